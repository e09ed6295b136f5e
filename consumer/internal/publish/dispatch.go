package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/saved"
	"stowage/snapshot"
	"stowage/stream"
)

const (
	// partsPerRead bounds the cheap streams read at once, times the partitions they may lie on.
	partsPerRead = 1024
	// dearPerRead is few, because each keeps the next waiting.
	dearPerRead = 4
	// maxReadAge is how long streams that were read may wait for a solve before they are
	// read again. Longer, and estimates would be out of date as they are published.
	maxReadAge = time.Second
)

var errFenced = errors.New("another worker has claimed the partition that publishes it")

// A task is one stream as it was read from Redis.
type task struct {
	turn
	claim  string
	rule   stream.Rule // with its defaults
	saved  saved.Stream
	sealed []byte // the catalog's answer
	read   time.Time

	ruleDigest  RuleDigest
	fingerprint fingerprint
	earlier     *answer // of the same fingerprint, or nil
}

// dispatch reads the streams of some priorities in batches, and starts the work on each.
func (p *Publisher) dispatch(ctx context.Context, batch int, from ...priority) {
	var solves sync.WaitGroup
	defer solves.Wait()
	for ctx.Err() == nil {
		turns, more := p.queue.take(batch, from...)
		if len(turns) > 0 && p.start(ctx, p.postponeBlocked(turns), &solves) {
			continue
		}
		select {
		case <-more:
		case <-ctx.Done():
		}
	}
}

// postponeBlocked spares the solves whose results could not be written, and returns the rest.
func (p *Publisher) postponeBlocked(turns []turn) []turn {
	return slices.DeleteFunc(turns, func(t turn) bool {
		err := p.writer(t.name).blocked()
		if err != nil {
			p.queue.postpone(t.name, err)
		}
		return err != nil
	})
}

// start reports false if nothing can be published before the next round.
func (p *Publisher) start(ctx context.Context, turns []turn, solves *sync.WaitGroup) bool {
	if len(turns) == 0 {
		return true
	}
	names := make([]string, len(turns))
	for i, t := range turns {
		names[i] = t.name
	}
	views, err := p.read(ctx, names)
	var answers [][]byte
	if err == nil {
		answers, err = p.Published.Answers(ctx, names)
	}
	if err != nil {
		if !errors.Is(err, snapshot.ErrUnsettled) || errors.Is(err, snapshot.ErrCorrupt) {
			p.failed(ctx, "cannot read the streams to publish", err)
		}
		p.queue.undo(turns, fmt.Errorf("reading it: %w", err))
		return false
	}
	read := time.Now()
	for i, name := range names {
		t := task{
			turn: turns[i], claim: p.claim(name), rule: p.Config.RuleFor(name).WithDefaults(),
			saved: saved.Gather(views, i), sealed: answers[i], read: read,
		}
		switch {
		case ctx.Err() != nil:
			return false
		case t.claim == "":
			p.queue.finish(name) // its home has moved, and the new owner publishes it
		case t.claim != views[p.home(name)].Owner:
			p.queue.postpone(name, errFenced) // this worker is about to notice
		case time.Since(read) > maxReadAge:
			p.queue.undo(turns[i:], nil)
			return true
		case len(t.saved.Parts) == 0:
			p.recent.forget(name)
			p.send(ctx, t.tombstone())
		default:
			p.reuseOrSolve(ctx, t, solves)
		}
	}
	return true
}

// reuseOrSolve publishes the answer that an unchanged stream has, without waiting for the
// limiter. For any other stream, and for a tightening, it starts a solve.
func (p *Publisher) reuseOrSolve(ctx context.Context, t task, solves *sync.WaitGroup) {
	var err error
	if t.ruleDigest, err = p.digests.Of(p.Config.RuleFor(t.name)); err != nil {
		p.giveUp(t, err)
		return
	}
	t.fingerprint = fingerprintOf(t.saved, t.ruleDigest)
	last, stored := p.recent.get(t.name), t.fingerprint.open(t.sealed)
	t.earlier = narrowest(stored, t.fingerprint.open(last.sealed))
	switch {
	case t.priority.tightens() && t.earlier == nil:
		p.queue.finish(t.name) // it has changed, which the follower is about to see
	case t.priority.tightens():
		unchanged, stop := p.queue.untilChanged(ctx, t.name)
		p.startSolve(ctx, unchanged, stop, t, solves)
	case t.earlier != nil:
		p.reuse(ctx, t, stored != nil)
	case t.priority == cheap && isDear(last, t.bytes()):
		p.queue.demote(t.name)
	default:
		p.startSolve(ctx, ctx, func() {}, t, solves)
	}
}

// reuse publishes the earlier answer. It is tightened only if it is short of its rule, so a
// restart solves no stream that had come so far.
func (p *Publisher) reuse(ctx context.Context, t task, inHistory bool) {
	r, err := t.result(t.earlier)
	if err != nil {
		p.giveUp(t, err)
		return
	}
	r.entry.Repeat = inHistory
	if !t.earlier.final {
		r.next = &turn{name: t.name, priority: toRule}
	}
	p.Metrics.SolvesSkipped.Inc()
	p.send(ctx, r)
}

// startSolve waits for the limiter while the solve is wanted, and calls done at its end.
func (p *Publisher) startSolve(ctx, wanted context.Context, done func(), t task, solves *sync.WaitGroup) {
	solving, release := p.Limiter.acquire(wanted, t.priority)
	if release == nil {
		done()
		p.queue.undo([]turn{t.turn}, nil)
		return
	}
	solves.Go(func() {
		defer done()
		p.work(ctx, solving, t, release)
	})
}

func (t task) bytes() (n int) {
	for _, part := range t.saved.Parts {
		n += len(part.Summary)
	}
	return n
}

func (p *Publisher) failed(ctx context.Context, message string, err error) {
	if ctx.Err() == nil {
		p.Metrics.PublishErrors.Inc()
		p.Log.Warn(message, zap.Error(err))
	}
}
