package try

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/input/kube"
	"stowage/internal/remote/source"
	"stowage/stream"
)

// showChange prints what a record of a source of format kubernetes does.
func (t *trial) showChange(place string, record *kgo.Record) {
	c, err := t.source.NewObjectReader().Read(record)
	outcome := "nothing: a bookmark"
	switch {
	case err != nil:
		outcome = fmt.Sprintf("rejected (%s): %v", stream.ReasonOf(err), err)
	case c.Op == source.Put:
		outcome = c.Name + describeObject(c.Object)
	case c.Op == source.Delete:
		outcome = "removes " + cmp.Or(c.Name, "the object")
	case c.Op == source.Tombstone:
		c.ID, outcome = string(record.Key), "removes the object that the key last named"
	case c.Op == source.Skip:
		outcome = "skipped: no estimate reads a " + c.Object.Kind
	case c.Op == source.Report && c.Status.Synced:
		outcome = "the watcher is synced"
	case c.Op == source.Report:
		outcome = strings.TrimSuffix("the watcher is not synced: "+c.Status.Detail, ": ")
	}
	t.row(place, t.source.Stream.Name, c.ID, outcome)
}

func describeObject(o *kube.Object) string {
	switch {
	case o.Kind == "Node":
		return " holds " + o.Status.Allocatable.String()
	case o.Kind != "Pod":
		return ""
	case o.Finished():
		return " has finished"
	}
	return " asks for " + o.Request().String()
}
