package publish

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"stowage/consumer/internal/account"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// namesPage is the number of names that are read from the list at once.
const namesPage = 4096

// recountInterval keeps a trickle of records that name no stream from having every stream
// published in every round.
const recountInterval = 10 * time.Second

// A follower finds the streams that changed, whichever worker saved them. It pulls, and
// falls back on looking at every stream, so there is no notice that could be lost.
type follower struct {
	*Publisher
	views    []saved.View     // up to which changes have been marked
	followed map[int32]string // the claims for which they were

	recount   bool // the marks of some partition have changed since recounted
	recounted time.Time

	delays map[string][]account.Mark // of each topic of objects, at the last poll

	oldAtPoll, oldAtScan int64 // the old estimates that had been observed
}

// follow marks the changed streams, and reports whether they can be published.
func (f *follower) follow(ctx context.Context) bool {
	began := time.Now()
	err := f.markChanges(ctx)
	if ctx.Err() != nil {
		return false
	}
	metrics.SetBool(f.Metrics.PublishHeld.WithLabelValues(f.Kind.String()), err != nil)
	if err != nil && !errors.Is(err, snapshot.ErrUnsettled) {
		f.Metrics.PublishErrors.Inc()
	}
	switch held := f.held.Load(); {
	case err == nil:
		f.held.Store(nil)
	case held == nil:
		f.held.Store(&hold{began, err})
	default:
		f.held.Store(&hold{held.since, err})
	}
	return err == nil
}

func (f *follower) markChanges(ctx context.Context) error {
	f.mu.Lock()
	claims := maps.Clone(f.claims)
	f.mu.Unlock()
	if len(claims) == 0 {
		f.followed = nil
		return nil
	}
	views, err := f.read(ctx, nil)
	if err != nil {
		return err
	}
	// An error here, such as a full Redis, costs only the list that the dashboard shows.
	if missing, _ := f.Published.CheckList(ctx, slices.Collect(maps.Keys(claims))); missing {
		f.followed = nil
	}

	if len(f.followed) > 0 {
		switch err := f.markLogged(ctx, views, claims); {
		case errors.Is(err, snapshot.ErrChangesUnknown):
			f.followed = nil
		case err != nil:
			return err
		}
	}
	f.markDelayed(views, claims)
	gained := maps.Clone(claims)
	maps.DeleteFunc(gained, func(home int32, token string) bool { return f.followed[home] == token })
	// The old estimates are read while the worker starts. Scan again once no more have come
	// since the last poll.
	old := f.onTopic.oldRecords()
	oldEnded := old == f.oldAtPoll && old != f.oldAtScan
	if len(gained) > 0 || oldEnded {
		if err := f.scan(ctx, views, gained, claims); err != nil {
			return err
		}
		f.oldAtScan = old
	}
	f.oldAtPoll = old
	f.followed, f.views = claims, views
	return nil
}

// markLogged marks the streams that the saves since the last poll have named.
func (f *follower) markLogged(ctx context.Context, views []saved.View, homes map[int32]string) error {
	if f.marksChanged(views) {
		return snapshot.ErrChangesUnknown
	}
	for i, view := range views {
		before := f.views[i].Head
		names, err := f.snapshot(view).Changes(ctx, before, view.Head)
		if err != nil {
			return err
		}
		f.mark(names, homes)
	}
	return nil
}

// markDelayed marks the clusters whose watcher or workers have fallen behind, or caught up. No save need tell of that.
func (f *follower) markDelayed(views []saved.View, homes map[int32]string) {
	for _, input := range topics.Inputs(f.Config) {
		if !input.IsCluster() {
			continue
		}
		if delays := saved.Delays(views, input.Name); !slices.Equal(delays, f.delays[input.Name]) {
			f.delays[input.Name] = delays
			f.mark([]string{input.Source.Stream.Name}, homes)
		}
	}
}

// marksChanged reports whether every stream is to be published again, for the marks of a partition.
// A new kind of mark, or the end of one, is news at once. Growing counts can wait.
func (f *follower) marksChanged(views []saved.View) bool {
	sameKind := func(a, b account.Mark) bool { return a.Code == b.Code }
	for i, view := range views {
		before, now := saved.PartitionMarks(f.views[i].Head), saved.PartitionMarks(view.Head)
		f.recount = f.recount || !slices.Equal(before, now)
		if view.Head.Losses != f.views[i].Head.Losses || !slices.EqualFunc(before, now, sameKind) {
			f.recounted = time.Time{}
		}
	}
	if !f.recount || time.Since(f.recounted) < recountInterval {
		return false
	}
	f.recount, f.recounted = false, time.Now()
	return true
}

// scan looks at every stream. It marks the stored ones of the gained homes, and of all
// homes those that are not stored but still listed or on the topic, which need a tombstone.
func (f *follower) scan(ctx context.Context, views []saved.View, gained, all map[int32]string) error {
	orphans := map[string]struct{}{}
	for _, name := range f.onTopic.list() {
		orphans[name] = struct{}{}
	}
	for after, more := "", true; more; {
		names, err := f.Published.Names(ctx, after, namesPage)
		if err != nil {
			return err
		}
		for _, name := range names {
			orphans[name], after = struct{}{}, name
		}
		more = len(names) == namesPage
	}
	for _, view := range views {
		names, err := f.snapshot(view).Names(ctx)
		if err != nil {
			return err
		}
		f.mark(names, gained)
		for _, name := range names {
			delete(orphans, name)
		}
	}
	f.mark(slices.Collect(maps.Keys(orphans)), all)
	return nil
}

func (f *follower) snapshot(view saved.View) snapshot.Partition {
	return f.Store.Partition(view.Partition.Topic, view.Partition.Number)
}

func (f *follower) mark(names []string, homes map[int32]string) {
	for _, name := range names {
		if _, ok := homes[f.home(name)]; ok {
			f.queue.mark(name)
		}
	}
}
