package publish

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/saved"
	"stowage/internal/base/work"
	"stowage/snapshot"
	"stowage/stream"
)

var errPanic = errors.New("the solver panicked, which the worker has logged")

// work solves one stream in a slot of the limiter, and passes on what comes of it.
func (p *Publisher) work(ctx context.Context, t task) {
	began, q := time.Now(), t.query(time.Since(t.changed)-p.Config.PublishInterval)
	solving, tally := work.WithTally(t.wanted)
	e, err := p.estimate(solving, t, &q)
	o := outcome{spent: time.Duration(tally.Units()) + fixedWork + time.Duration(t.bytes())*byteWork}
	p.Limiter.release(t.lane(), o.spent)

	// More work may help a solve that has neither met its rule nor proved a fault.
	final := err == nil && isFinal(e, q, t.rule)
	wantsMore := isQuick(q, t.rule) && (err == nil && !final || errors.Is(err, stream.ErrNoFleetFound))
	expected := o.spent
	if wantsMore && int64(o.spent) > work.Within(q.Effort)/2 {
		expected = roundTime
	}
	switch {
	case ctx.Err() != nil:
		return // a solve that was interrupted is sound, but looser than the next owner's
	case t.wanted.Err() != nil && (err != nil || t.earlier == nil):
		o.next = p.tightening(t) // only a tightening is interrupted, and this one was too soon
		p.queue.done(t.name, o)
		return
	case errors.Is(err, saved.ErrUnread):
		if !errors.Is(err, snapshot.ErrMoved) {
			p.failed(ctx, "cannot read the streams to publish", err)
		}
		o.next, o.cause = &t.turn, err
		p.queue.done(t.name, o)
		return
	case t.lane() == cheapLane && t.share > minShare && (wantsMore || o.spent > cheapWork):
		t.work, o.next = max(expected, minShare), &t.turn // it goes back for its full share
		p.queue.done(t.name, o)
		return
	case !t.tightens():
		t.last = t.last.after(t.read, expected)
	}
	p.Metrics.SolveDuration.Observe(time.Since(began).Seconds())
	p.Metrics.Solves.WithLabelValues(label(err)).Inc()
	if err != nil {
		if wantsMore {
			o.next = p.tightening(t)
		}
		p.publishFault(ctx, t, err, o)
		return
	}

	best := narrowest(t.earlier, &answer{estimate: e, final: final})
	// A cluster rests at its rule, where its answer is that of the command estimate.
	if rests := q.Epsilon > 0 && final || best.final && (t.saved.IsCluster() || meets(best.estimate, t.rule.Epsilon/beyondDivisor)); !rests {
		o.next = p.tightening(t)
	}
	if t.earlier != nil && !improves(best.estimate, t.earlier.estimate) {
		p.keepEarlier(ctx, t, best.final)
		p.queue.done(t.name, o)
		return
	}
	t.last.warm = q.Warm
	p.publish(ctx, t, best, o)
}

// estimate leaves in q the effort that it used.
func (p *Publisher) estimate(ctx context.Context, t task, q *stream.Query) (e stream.Estimate, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			p.Log.Error("the solver panicked", zap.String("stream", t.name), zap.Any("cause", cause), zap.Stack("stack"))
			err = errPanic
		}
	}()
	if t.saved.IsCluster() {
		return p.Saved.SolveCluster(ctx, t.name, t.saved, p.Config.RuleFor(t.name), *q)
	}
	parts, err := t.saved.Decode(t.rule)
	if err != nil {
		return e, err
	}
	e, err = p.solve(ctx, *q, parts...)
	if errors.Is(err, stream.ErrNoFleetFound) && t.lane() == expensiveLane && isQuick(*q, t.rule) {
		q.Effort = work.Time(int64(roundTime)) // the most that any first answer gets
		return p.solve(ctx, *q, parts...)
	}
	return e, err
}

func label(err error) string {
	switch {
	case err == nil:
		return "ok"
	case errors.Is(err, errPanic):
		return "panic"
	}
	return "error"
}

// improves reports whether an estimate that is no wider than an earlier one is worth a record.
func improves(e, earlier stream.Estimate) bool {
	if was, is := earlier.WithoutRules, e.WithoutRules; was != nil && is != nil && is.Estimate-is.LowerBound < was.Estimate-was.LowerBound {
		return true
	}
	return !within(earlier, e) || earlier.CutShort && !e.CutShort || len(e.CostlyRules) > len(earlier.CostlyRules)
}

// keepEarlier ends a tightening that gained nothing. It publishes no record, and only notes
// in Redis if the answer is final from here on.
func (p *Publisher) keepEarlier(ctx context.Context, t task, final bool) {
	if !final || t.earlier.final {
		return
	}
	record, err := json.Marshal(stream.Published(t.earlier.estimate))
	if err == nil {
		err = p.Published.ReplaceAnswer(ctx, t.name, t.sealed, t.fingerprint.seal(record, true))
	}
	if err != nil {
		p.Log.Debug("the next publisher will solve a stream again", zap.String("stream", t.name), zap.Error(err))
	}
}
