package source

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/input/kube"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// StatusKey is the key of the watcher's status.
const StatusKey = "stowage.watcher"

// A Change is what one record of a source of format kubernetes says.
type Change struct {
	Op ChangeOp
	// ID is the object's uid or, if it has none, its Name. With a rejection it is empty if it cannot be read.
	ID string
	// Name is "Kind/namespace/name", and Version the resourceVersion if that is a number.
	Name    string
	Version uint64
	// Object is set for Put and Skip.
	Object *kube.Object
	// Pruned is all that may be kept or shown of the value. With a rejection it is nil if there is no such thing.
	Pruned []byte
	Status Status
}

// A ChangeOp says what a record does.
type ChangeOp uint8

// The ops.
const (
	Nothing   ChangeOp = iota // a watch's bookmark
	Put                       // adds or replaces the object
	Delete                    // removes it
	Tombstone                 // removes what the key last named
	Skip                      // the object is of a kind that does not matter
	Report                    // sets the watcher's status
)

// A Status is the watcher's word on whether the topic equals the cluster.
type Status struct {
	Synced bool
	Time   time.Time
	Every  time.Duration // how soon the next is due
	Detail string
}

// An ObjectReader reads the records of one partition of a source of format kubernetes. It is not safe for concurrent use.
type ObjectReader struct {
	valueBytes int
	finder     *wire.Finder
}

// The places of the fields that an ObjectReader finds.
const (
	kindField = iota
	typeField
	objectField
	uidField
	versionField
	nameField
	namespaceField
)

// NewObjectReader returns a reader for a source of format kubernetes.
func (s *Source) NewObjectReader() *ObjectReader {
	const nesting = 10_000 // as package json, which reads the rest
	return &ObjectReader{s.limits.ValueBytes, wire.NewFinder(nesting, "kind", "type", "object", "metadata.uid", "metadata.resourceVersion", "metadata.name", "metadata.namespace")}
}

// Read maps one record. The error is a *stream.Rejection, which quotes no part of the value that is pruned away.
func (r *ObjectReader) Read(record *kgo.Record) (c Change, err error) {
	value := record.Value
	if len(value) == 0 || wire.IsNull(value) {
		if c.Op = Tombstone; len(record.Key) == 0 {
			return c, wire.Reject(stream.ReasonNoKey, "a tombstone has no key, so it names no object")
		}
		return c, nil
	}
	fields, event := r.find(value), ""
	if fields[objectField].Kind == wire.Composite && (fields[kindField].Kind == wire.Absent || kube.IsEventType(scalar(fields[typeField]))) {
		var wrapped struct{ Object json.RawMessage }
		if event = scalar(fields[typeField]); json.Unmarshal(value, &wrapped) == nil {
			value, fields = wrapped.Object, r.find(wrapped.Object)
		}
	}
	c.ID = scalar(fields[uidField])
	c.Version, _ = strconv.ParseUint(scalar(fields[versionField]), 10, 64)
	if named := (kube.Metadata{Name: scalar(fields[nameField]), Namespace: scalar(fields[namespaceField])}); named.Name != "" {
		c.Name = scalar(fields[kindField]) + "/" + named.FullName() // for a rejection
	}
	switch {
	case len(record.Value) > r.valueBytes:
		return c, wire.TooLong(record.Value, r.valueBytes)
	case event == "BOOKMARK":
		return Change{}, nil
	case event == "ERROR":
		return c, malformed("the exporter's watch failed, so it may have missed changes")
	case event != "" && !kube.IsEventType(event):
		return c, malformed("an event's type is ADDED, MODIFIED, DELETED or BOOKMARK, and not %.32q", event)
	case scalar(fields[kindField]) == "WatcherStatus":
		c.Op, c.ID = Report, StatusKey
		return c, c.Status.read(value)
	}
	if err := c.read(value, event == "DELETED"); err != nil {
		c.Pruned, _ = kube.Prune(value)
		return c, malformed("%.500v", err)
	}
	if c.ID == "" && c.Op != Skip {
		return c, wire.Reject(stream.ReasonNoKey, "the object has neither a uid nor a name")
	}
	return c, nil
}

// find does what it can with a value that is no JSON, whose fault the parser then names.
func (r *ObjectReader) find(value []byte) []wire.Field {
	fields, _ := r.finder.Find(value)
	return fields
}

func scalar(f wire.Field) string {
	if f.Kind != wire.Scalar {
		return ""
	}
	return string(f.Text)
}

func malformed(format string, args ...any) error {
	return wire.Reject(stream.ReasonMalformed, format, args...)
}

// workloadKinds matter by their templates, which the event of a deletion may leave out.
var workloadKinds = []string{"DaemonSet", "Deployment", "StatefulSet", "ReplicaSet", "ReplicationController", "Job"}

func (c *Change) read(value []byte, deleted bool) error {
	o, err := kube.Parse(value)
	if err != nil && deleted { // its name is all that is needed
		var named struct {
			Kind     string
			Metadata struct{ Name, Namespace string }
		}
		if json.Unmarshal(value, &named) == nil || c.ID != "" {
			c.Op, o, err = Delete, &kube.Object{Kind: named.Kind, Metadata: kube.Metadata{Name: named.Metadata.Name, Namespace: named.Metadata.Namespace}}, nil
		}
	}
	if err != nil {
		return err
	}
	if o.Metadata.Name != "" {
		c.Name = o.Kind + "/" + o.Metadata.FullName()
	}
	switch c.ID, c.Object = cmp.Or(c.ID, o.Metadata.UID, c.Name), o; {
	case c.Op == Delete:
	case deleted && slices.Contains(workloadKinds, o.Kind):
		c.Op = Delete
	case !o.Matters():
		c.Op = Skip
	case deleted || o.Event == "DELETED":
		c.Op = Delete
	case o.Event != "":
		return malformed("an event holds another event")
	default:
		c.Op = Put
		c.Pruned, err = o.Reduce(value)
	}
	return err
}

func (s *Status) read(value []byte) (err error) {
	var written struct {
		Synced        bool
		Time          time.Time
		Every, Detail string
	}
	if err = json.Unmarshal(value, &written); err == nil {
		s.Synced, s.Time, s.Detail = written.Synced, written.Time, written.Detail
		s.Every, err = time.ParseDuration(written.Every)
	}
	if err != nil || s.Every <= 0 || s.Time.Unix() <= 0 {
		return malformed("the watcher's status needs a time in RFC 3339, and a positive duration as every")
	}
	return nil
}
