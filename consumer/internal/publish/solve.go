package publish

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"go.uber.org/zap"

	"stowage/snapshot"
	"stowage/stream"
)

const (
	// partsPerRead bounds the streams read at once, times the partitions they may lie on.
	partsPerRead = 1024
	// shelfLife is how long streams that were read may wait before they are read again.
	shelfLife = time.Second
)

var errPanic = errors.New("the solver panicked")

// A job is one stream as it was read from Redis.
type job struct {
	name  string
	claim string
	views []snapshot.View
	index int // of the stream in the views
	read  time.Time
}

// dispatch reads released streams in batches, and starts a solve for each.
func (p *Publisher) dispatch(ctx context.Context) {
	var solves sync.WaitGroup
	defer solves.Wait()
	for ctx.Err() == nil {
		if names := p.queue.take(max(1, partsPerRead/int(p.Partitions))); len(names) > 0 && p.start(ctx, names, &solves) {
			continue
		}
		select {
		case <-p.queue.wake:
		case <-ctx.Done():
		}
	}
}

// start reports false if nothing can be published before the next release.
func (p *Publisher) start(ctx context.Context, names []string, solves *sync.WaitGroup) bool {
	views, err := p.read(ctx, names)
	if err != nil {
		if !errors.Is(err, snapshot.ErrUnsettled) || errors.Is(err, snapshot.ErrCorrupt) {
			p.failed(ctx, "cannot read the streams to publish", err)
		}
		p.queue.undo(names)
		return false
	}
	read := time.Now()
	for i, name := range names {
		j := job{name, p.claim(name), views, i, read}
		switch {
		case j.claim == "":
			p.queue.finish(name)
		case j.claim != views[p.home(name)].Owner, p.pasts.slow(name) && !p.Share.admitsSlow():
			p.queue.postpone(name)
		case time.Since(read) > shelfLife:
			p.queue.undo(names[i:])
			return true
		case !p.Share.acquire(ctx):
			return false
		default:
			solves.Go(func() { p.work(ctx, j) })
		}
	}
	return true
}

// work solves one stream in a slot of the share. It keeps the slot until the result is
// handed on, so that solving stops while Kafka takes nothing.
func (p *Publisher) work(ctx context.Context, j job) {
	defer p.Share.release()
	warm, began := p.pasts.warm(j.name), time.Now()
	estimate, err := p.estimate(ctx, j, warm)
	cost := time.Since(began)
	p.Share.spend(cost)
	if err != nil || estimate == nil {
		warm = nil
	}
	p.pasts.keep(j.name, past{warm, cost})
	if ctx.Err() != nil {
		return // a solve that was cut short is sound, but looser than the next owner's
	}

	var r result
	if err == nil {
		r, err = newResult(j, estimate)
	}
	if err != nil || estimate != nil {
		p.Metrics.SolveDuration.Observe(cost.Seconds())
		p.Metrics.Solves.WithLabelValues(outcome(err)).Inc()
	}
	if err != nil {
		// The same parts would fail again, so the stream waits for its next change.
		p.Log.Error("no estimate", zap.String("stream", j.name), zap.Error(err))
		p.Metrics.Streams.Delete(p.Kind.String(), j.name)
		p.queue.finish(j.name)
		return
	}
	select {
	case p.results <- r:
	case <-ctx.Done():
	}
}

func outcome(err error) string {
	switch {
	case err == nil:
		return "ok"
	case errors.Is(err, errPanic):
		return "panic"
	}
	return "error"
}

// estimate returns nil for a stream that is gone.
func (p *Publisher) estimate(ctx context.Context, j job, warm *stream.Warm) (_ *stream.Estimate, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v\n%s", errPanic, cause, debug.Stack())
		}
	}()
	stored, err := Gather(j.views, j.index, p.Config.RuleFor(j.name).Rule)
	if err != nil || len(stored.Parts) == 0 {
		return nil, err
	}
	e, err := p.solve(ctx, stream.Query{Warm: warm}, stored.Parts...)
	if err != nil {
		return nil, err
	}
	e.Stream, e.Time = j.name, j.read.UTC().Truncate(time.Millisecond)
	e.Rejected, e.Complete, e.Offsets = stored.Rejected, stored.Complete, stored.Offsets
	return &e, nil
}

func (p *Publisher) failed(ctx context.Context, message string, err error) {
	if ctx.Err() == nil {
		p.Metrics.PublishErrors.Inc()
		p.Log.Warn(message, zap.Error(err))
	}
}
