package publish

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/saved"
	"stowage/snapshot"
	"stowage/stream"
)

const (
	// partsPerRead bounds the streams read at once, times the partitions they may lie on.
	partsPerRead = 1024
	// maxReadAge is how long streams that were read may wait for a solve before they are
	// read again. Longer, and estimates would be out of date as they are published.
	maxReadAge = time.Second
)

var errPanic = errors.New("the solver panicked")

// A task is one stream as it was read from Redis.
type task struct {
	name  string
	claim string
	rule  stream.Rule
	saved saved.Stream
	read  time.Time

	fingerprint fingerprint
	earlier     *answer // of the same fingerprint, or nil
}

// dispatch reads the streams of each round in batches, and starts the work on each.
func (p *Publisher) dispatch(ctx context.Context) {
	var solves sync.WaitGroup
	defer solves.Wait()
	for ctx.Err() == nil {
		names := p.queue.take(max(1, partsPerRead/p.partitions))
		if len(names) > 0 && p.start(ctx, names, &solves) {
			continue
		}
		select {
		case <-p.queue.wake:
		case <-ctx.Done():
		}
	}
}

// start reports false if nothing can be published before the next round.
func (p *Publisher) start(ctx context.Context, names []string, solves *sync.WaitGroup) bool {
	views, err := p.read(ctx, names)
	var answers [][]byte
	if err == nil {
		answers, err = p.Catalog.Answers(ctx, names)
	}
	if err != nil {
		if !errors.Is(err, snapshot.ErrUnsettled) || errors.Is(err, snapshot.ErrCorrupt) {
			p.failed(ctx, "cannot read the streams to publish", err)
		}
		p.queue.undo(names)
		return false
	}
	read := time.Now()
	for i, name := range names {
		t := task{name: name, claim: p.claim(name), rule: p.Config.RuleFor(name).Rule, saved: saved.Gather(views, i), read: read}
		switch {
		case ctx.Err() != nil:
			return false
		case t.claim == "":
			p.queue.finish(name) // its home has moved, and the new owner publishes it
		case t.claim != views[p.home(name)].Owner:
			p.queue.postpone(name) // this worker is fenced, and about to notice
		case time.Since(read) > maxReadAge:
			p.queue.undo(names[i:])
			return true
		case len(t.saved.Parts) == 0:
			p.recent.keep(name, lastSolve{})
			p.send(ctx, t.tombstone())
		default:
			p.reuseOrSolve(ctx, t, answers[i], solves)
		}
	}
	return true
}

// reuseOrSolve publishes the final answer that an unchanged stream has, without waiting for
// the limiter. For any other stream it starts a solve.
func (p *Publisher) reuseOrSolve(ctx context.Context, t task, sealed []byte, solves *sync.WaitGroup) {
	var err error
	if t.fingerprint, err = fingerprintOf(t.saved, t.rule); err != nil {
		p.giveUp(t, err)
		return
	}
	t.earlier = narrowest(t.fingerprint.open(sealed), t.fingerprint.open(p.recent.get(t.name).sealed))
	switch {
	case t.earlier != nil && t.earlier.final:
		r, err := t.result(t.earlier)
		if err != nil {
			p.giveUp(t, err)
			return
		}
		p.Metrics.SolvesSkipped.Inc()
		p.send(ctx, r)
	case p.recent.slow(t.name) && !p.Limiter.admitsSlow():
		p.queue.postpone(t.name)
	case p.Limiter.acquire(ctx):
		solves.Go(func() { p.work(ctx, t) })
	}
}

// work solves one stream in a slot of the limiter. It keeps the slot until the result is
// handed on, so that solving stops while Kafka takes nothing.
func (p *Publisher) work(ctx context.Context, t task) {
	defer p.Limiter.release()
	warm, began := p.recent.warm(t.name), time.Now()
	estimate, err := p.estimate(ctx, t, warm)
	cost := time.Since(began)
	p.Limiter.spend(cost)
	if ctx.Err() != nil {
		return // a solve that was interrupted is sound, but looser than the next owner's
	}

	var r result
	if err == nil {
		r, err = t.result(narrowest(t.earlier, &answer{estimate: estimate, final: !estimate.CutShort}))
	}
	p.Metrics.SolveDuration.Observe(cost.Seconds())
	p.Metrics.Solves.WithLabelValues(outcome(err)).Inc()
	if err != nil {
		p.recent.keep(t.name, lastSolve{cost: cost})
		p.giveUp(t, err)
		return
	}
	p.recent.keep(t.name, lastSolve{warm: warm, cost: cost, sealed: r.entry.Answer})
	p.send(ctx, r)
}

func (p *Publisher) estimate(ctx context.Context, t task, warm *stream.Warm) (_ stream.Estimate, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v\n%s", errPanic, cause, debug.Stack())
		}
	}()
	parts, err := t.saved.Decode(t.rule)
	if err != nil {
		return stream.Estimate{}, err
	}
	return p.solve(ctx, stream.Query{Warm: warm}, parts...)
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

// send hands a result to the writer.
func (p *Publisher) send(ctx context.Context, r result) {
	select {
	case p.results <- r:
	case <-ctx.Done():
	}
}

// giveUp leaves a stream until its next change: the same parts would fail again.
func (p *Publisher) giveUp(t task, err error) {
	p.Log.Error("no estimate", zap.String("stream", t.name), zap.Error(err))
	p.Metrics.Streams.Delete(p.Kind.String(), t.name)
	p.queue.finish(t.name)
}

func (p *Publisher) failed(ctx context.Context, message string, err error) {
	if ctx.Err() == nil {
		p.Metrics.PublishErrors.Inc()
		p.Log.Warn(message, zap.Error(err))
	}
}
