package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"stowage/internal/metrics"
	"stowage/snapshot"
)

const (
	catalogPage = 4096
	// holdWarning is how long publishing may wait before the log says why, and again.
	holdWarning = 15 * time.Second
)

// A follower finds the streams that changed, whichever worker saved them. It pulls, and
// falls back on looking at every stream, so there is no notice that could be lost.
type follower struct {
	*Publisher
	heads    []snapshot.Head  // up to which changes have been marked
	followed map[int32]string // the claims for which they were
	warned   time.Time        // zero unless publishing is held

	oldAtLook, oldAtSurvey int64 // the old estimates that had been observed
}

// follow marks the changed streams, and reports whether they can be published.
func (f *follower) follow(ctx context.Context) bool {
	err := f.markChanges(ctx)
	if ctx.Err() != nil {
		return false
	}
	metrics.SetBool(f.Metrics.PublishHeld.WithLabelValues(f.Kind.String()), err != nil)
	if err != nil && !errors.Is(err, snapshot.ErrUnsettled) {
		f.Metrics.PublishErrors.Inc()
	}
	switch {
	case err == nil:
		f.warned = time.Time{}
	case f.warned.IsZero():
		f.warned = time.Now()
		f.Log.Debug("publishing waits", zap.Error(err))
	case time.Since(f.warned) >= holdWarning:
		f.warned = time.Now()
		f.Log.Warn("publishing waits", zap.Error(err))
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
	if missing, _ := f.Catalog.Mark(ctx, slices.Collect(maps.Keys(claims))); missing {
		f.followed = nil
	}

	if len(f.followed) > 0 {
		switch err := f.markLogged(ctx, views, claims); {
		case errors.Is(err, snapshot.ErrGap):
			f.followed = nil
		case err != nil:
			return err
		}
	}
	fresh := maps.Clone(claims)
	maps.DeleteFunc(fresh, func(home int32, token string) bool { return f.followed[home] == token })
	// The old estimates are read while the worker starts. Survey again when they have ended.
	old := f.standing.oldRecords()
	if len(fresh) > 0 || old == f.oldAtLook && old != f.oldAtSurvey {
		if err := f.survey(ctx, fresh, claims); err != nil {
			return err
		}
		f.oldAtSurvey = old
	}
	f.oldAtLook = old
	f.followed, f.heads = claims, f.heads[:0]
	for _, view := range views {
		f.heads = append(f.heads, view.Head)
	}
	return nil
}

// markLogged marks the streams that the saves since the last look have named.
func (f *follower) markLogged(ctx context.Context, views []snapshot.View, homes map[int32]string) error {
	for number, view := range views {
		if view.Head.Losses != f.heads[number].Losses {
			return snapshot.ErrGap // a loss changes every estimate
		}
		names, err := f.Topic.Partition(int32(number)).Changes(ctx, f.heads[number], view.Head)
		if err != nil {
			return err
		}
		f.mark(names, homes)
	}
	return nil
}

// survey looks at every stream. It marks the stored ones of the fresh homes, and of all
// homes those that are not stored but still listed or standing, which need a tombstone.
func (f *follower) survey(ctx context.Context, fresh, all map[int32]string) error {
	orphans := map[string]struct{}{}
	for _, name := range f.standing.list() {
		orphans[name] = struct{}{}
	}
	for after, more := "", true; more; {
		names, err := f.Catalog.Names(ctx, after, catalogPage)
		if err != nil {
			return err
		}
		for _, name := range names {
			orphans[name], after = struct{}{}, name
		}
		more = len(names) == catalogPage
	}
	for number := range f.Partitions {
		names, err := f.Topic.Partition(number).Names(ctx)
		if err != nil {
			return err
		}
		f.mark(names, fresh)
		for _, name := range names {
			delete(orphans, name)
		}
	}
	f.mark(slices.Collect(maps.Keys(orphans)), all)
	return nil
}

func (f *follower) mark(names []string, homes map[int32]string) {
	for _, name := range names {
		if _, ok := homes[f.home(name)]; ok {
			f.queue.mark(name)
		}
	}
}

// read returns the saved parts of the streams, if this worker's idea of their homes is
// that of the other workers.
func (p *Publisher) read(ctx context.Context, names []string) ([]snapshot.View, error) {
	views, err := p.Topic.Read(ctx, names)
	if err == nil && len(views) != int(p.Partitions) {
		return nil, fmt.Errorf("%w: %d partitions are saved, and the topic has %d", snapshot.ErrUnsettled, len(views), p.Partitions)
	}
	return views, err
}
