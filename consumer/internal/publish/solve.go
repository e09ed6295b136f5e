package publish

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"go.uber.org/zap"

	"stowage/stream"
)

var (
	errPanic    = errors.New("the solver panicked")
	errUnsolved = errors.New(`its solve fails; the log has the cause under "no estimate"`)
)

// work solves one stream under the context solving, in a slot of the limiter.
func (p *Publisher) work(ctx, solving context.Context, t task, release func()) {
	last, began := p.recent.get(t.name), time.Now()
	q := p.query(t, last)
	estimate, err := p.estimate(solving, t, &q)
	cost, interrupted := time.Since(began), solving.Err() != nil
	release()
	if ctx.Err() != nil {
		return // a solve that was interrupted is sound, but looser than the next owner's
	}
	if interrupted && err != nil {
		p.finish(t.name, t.next(t.earlier, true)) // only a tightening is interrupted, and this one was too soon
		return
	}

	var best *answer
	var r result
	if err == nil {
		best = narrowest(t.earlier, &answer{estimate: estimate, final: isFinal(estimate, q, t.rule)})
		r, err = t.result(best)
	}
	p.Metrics.SolveDuration.Observe(cost.Seconds())
	p.Metrics.Solves.WithLabelValues(outcome(err)).Inc()
	if !t.priority.tightens() {
		last = last.after(began, cost, t.bytes())
	}
	if t.priority == cheap && last.dear {
		p.queue.addRival()
	}
	if err != nil {
		last.warm = nil // it may be half written
		p.recent.keep(t.name, last)
		p.giveUp(t, err)
		return
	}

	r.next = t.next(best, estimate.CutShort)
	if t.priority.tightens() && !improves(best.estimate, t.earlier.estimate) {
		p.keepEarlier(ctx, t, best.final, r.next)
		return
	}
	last.warm, last.sealed = q.Warm, r.entry.Answer
	last.cost = max(last.cost, cost)
	p.recent.keep(t.name, last)
	p.send(ctx, r)
}

// estimate leaves in q the effort that it used.
func (p *Publisher) estimate(ctx context.Context, t task, q *stream.Query) (_ stream.Estimate, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v\n%s", errPanic, cause, debug.Stack())
		}
	}()
	parts, err := t.saved.Decode(t.rule)
	if err != nil {
		return stream.Estimate{}, err
	}
	e, err := p.solve(ctx, *q, parts...)
	if errors.Is(err, stream.ErrNoFleetFound) && q.Effort > 0 && q.Effort < t.rule.TimeLimit {
		q.Effort = 0 // there is no quick answer
		return p.solve(ctx, *q, parts...)
	}
	return e, err
}

// improves reports whether an estimate that is no wider than an earlier one is worth a record.
func improves(e, earlier stream.Estimate) bool {
	return !within(earlier, e) || earlier.CutShort && !e.CutShort
}

// keepEarlier ends a tightening that gained nothing. It publishes no record, and only notes
// in the catalog if the answer is final from here on.
func (p *Publisher) keepEarlier(ctx context.Context, t task, final bool, next *turn) {
	if final && !t.earlier.final {
		r, err := t.result(&answer{estimate: t.earlier.estimate, final: true})
		if err == nil {
			err = p.Published.ReplaceAnswer(ctx, t.name, t.sealed, r.entry.Answer)
		}
		if err != nil {
			p.Log.Debug("the next publisher will solve a stream again", zap.String("stream", t.name), zap.Error(err))
		}
	}
	p.finish(t.name, next)
}

// finish gives a stream back to the queue, with the tightening that is to follow, if any.
func (p *Publisher) finish(name string, next *turn) {
	if next == nil {
		p.queue.finish(name)
	} else {
		p.queue.tighten(*next, p.restBefore(p.recent.get(name)))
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

// giveUp leaves a stream until its next change: the same parts would fail again.
func (p *Publisher) giveUp(t task, err error) {
	if t.priority.tightens() {
		p.Log.Error("no tighter estimate", zap.String("stream", t.name), zap.Error(err))
		p.queue.finish(t.name)
		return
	}
	p.Log.Error("no estimate", zap.String("stream", t.name), zap.Error(err))
	p.Metrics.Streams.Delete(p.Kind.String(), t.name)
	p.queue.fail(t.name, errUnsolved)
	if p.claim(t.name) == "" { // Resign passed over it while it was out
		p.queue.drop(func(name string) bool { return name == t.name })
	}
}
