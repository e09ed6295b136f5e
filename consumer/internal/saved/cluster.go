package saved

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/consumer/internal/objects"
	"stowage/internal/base/caveat"
	"stowage/stream"
)

const (
	// quietAfter is how many of its statuses the watcher may miss.
	quietAfter = 4
	// unreadAfter is how old a head's CaughtUp may be, which its owner moves every minute or sooner.
	unreadAfter = 3 * time.Minute
)

// IsCluster reports whether the stream is one of Kubernetes objects. Then all its parts are.
func (s Stream) IsCluster() bool { return len(s.objects) > 0 }

// keepCluster leaves out the parts of a cluster's stream that hold anything but objects.
func (s *Stream) keepCluster(views []View, i int) {
	if !slices.ContainsFunc(views, func(view View) bool { return view.Head.IDs == objects.IDs && view.Parts[i] != nil }) {
		return
	}
	var foreign []string
	for _, view := range views {
		switch part := view.Parts[i]; {
		case part == nil || len(part.Summary) == 0:
		case view.Head.IDs == objects.IDs:
			s.objects = append(s.objects, objects.Part{Stored: view.stored, Head: view.Head, Summary: part.Summary})
		default:
			foreign = append(foreign, view.Partition.Topic)
		}
	}
	if !s.IsCluster() {
		return
	}
	s.Parts = slices.DeleteFunc(s.Parts, func(part Part) bool { return slices.Contains(foreign, part.Partition.Topic) })
	if len(foreign) > 0 {
		s.Marks = append(s.Marks, account.Mark{Code: caveat.ForeignItems.Code, Cause: "in " + foreign[0]})
	}
	for v, view := range views {
		if view.Partition.Number == 0 && s.fedBy(view.Partition.Topic) {
			s.Marks = append(s.Marks, Delays(views[v:], view.Partition.Topic)...)
		}
	}
}

// Delays returns the marks that say why what is saved of a topic of objects may not be the cluster
// as it is. They come and go with the time at which the views were read, too.
func Delays(views []View, topic string) (marks []account.Mark) {
	add := func(kind caveat.Kind, cause string) {
		if !slices.ContainsFunc(marks, func(m account.Mark) bool { return m.Code == kind.Code }) {
			marks = append(marks, account.Mark{Code: kind.Code, Cause: cause})
		}
	}
	var watched, unwatched bool
	for _, view := range views {
		if view.Partition.Topic != topic || view.Head.IDs != objects.IDs {
			continue
		}
		a := readable(account.OfPartition(view.Head.Position))
		if a.Is(account.Behind) || view.due.Sub(time.UnixMilli(view.Head.CaughtUp)) > unreadAfter {
			add(caveat.UnreadRecords, "in "+topic)
		}
		w := a.Watcher
		if watched, unwatched = watched || w != nil, unwatched || w == nil; w == nil {
			continue
		}
		if !w.Synced {
			add(caveat.WatcherNotSynced, w.Detail)
		}
		if (view.due.UnixMilli()-w.Time)/quietAfter > w.Every {
			add(caveat.WatcherQuiet, "the last is of "+time.UnixMilli(w.Time).UTC().Format(time.RFC3339))
		}
	}
	if watched && unwatched {
		add(caveat.WatcherNotSynced, "a partition of "+topic+" has no status yet")
	}
	return marks
}

// ErrUnread is wrapped by the error of [Reader.SolveCluster] if the objects could not be read now, and may be later.
var ErrUnread = errors.New("the cluster's objects cannot be read now")

// SolveCluster answers a query for a stream that is a cluster.
func (r *Reader) SolveCluster(ctx context.Context, name string, s Stream, rule *config.Rule, q stream.Query) (stream.Estimate, error) {
	mirror := r.mirrors[name]
	if mirror == nil {
		return stream.Estimate{}, fmt.Errorf("%w: no source of format kubernetes names the stream in this worker's settings", ErrUnread)
	}
	c, err := mirror.Cluster(ctx, s.objects)
	if err != nil && !errors.Is(err, objects.ErrUnreadable) {
		err = fmt.Errorf("%w: %w", ErrUnread, err)
	}
	if err != nil {
		return stream.Estimate{}, err
	}
	e, err := c.Solve(ctx, rule.Rule, q)
	if len(q.Capacity) == 0 {
		caveat.Add(&e.Caveats, &e.Complete, rule.Caveats...)
	}
	return e, err
}
