package publish

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/published"
	"stowage/internal/base/caveat"
	"stowage/stream"
)

// A result is an estimate, or a tombstone, that is ready to be written.
type result struct {
	turn
	outcome // once it is written
	claim   string
	value   []byte // nil for a tombstone
	gone    bool   // the stream is not saved any more
	entry   published.Entry
	figures metrics.Figures
}

// publish completes an answer with what the snapshots say of its stream, and sends it. The
// answer is sealed without their caveats, which may end while the items stay the same.
func (p *Publisher) publish(ctx context.Context, t task, a *answer, o outcome) {
	e := a.estimate
	e.Stream, e.Time = t.name, t.read.UTC().Truncate(time.Millisecond)
	t.saved.Fill(&e)
	r, err := t.result(e, o)
	own := r.value
	if err == nil && len(e.Caveats) > len(a.estimate.Caveats) {
		own, err = json.Marshal(stream.Published(a.estimate))
	}
	if err != nil {
		p.publishFault(ctx, t, err, outcome{spent: o.spent})
		return
	}
	r.entry.Estimate = withBasis(r.entry.Estimate, t.saved, t.ruleDigest)
	r.entry.Answer, r.entry.Repeat = t.fingerprint.seal(own, a.final), a == t.earlier && t.inHistory
	r.entry.Point = published.Point{Time: e.Time, Estimate: e.Estimate, LowerBound: e.LowerBound, Items: e.Items}
	r.figures.Bounds = &metrics.Bounds{Estimate: e.Estimate, LowerBound: e.LowerBound, Gap: e.Gap, Items: float64(e.Items), Today: e.Today}
	if e.Complete { // a gauge can be shown without the caveats
		r.figures.Bounds.Saving = e.Saving
	}
	t.last.sealed = r.entry.Answer
	p.recent.keep(t.name, t.last)
	p.send(ctx, r)
}

// publishFault says that a stream has no estimate, which is an answer too: the same parts would
// fail again. Its last record is published again with a caveat. If there is none, a tombstone
// takes the place of whatever the topic may hold.
func (p *Publisher) publishFault(ctx context.Context, t task, fault error, o outcome) {
	if t.tightens() && t.earlier != nil {
		p.Log.Error("no tighter estimate", zap.String("stream", t.name), zap.Error(fault))
		p.queue.done(t.name, o)
		return
	}
	p.Log.Error("no estimate", zap.String("stream", t.name), zap.Error(fault))
	t.last.warm = nil // it may be half written
	p.recent.keep(t.name, t.last)
	records, err := p.Published.Estimates(ctx, []string{t.name})
	if err != nil {
		p.queue.done(t.name, outcome{o.spent, &t.turn, fmt.Errorf("reading its last estimate: %w", err)})
		return
	}
	var e stream.Estimate
	found := json.Unmarshal(records[0], (*stream.Published)(&e)) == nil
	e.Caveats = slices.DeleteFunc(e.Caveats, func(c stream.Caveat) bool { return c.Code == caveat.NoEstimate.Code })
	caveat.Add(&e.Caveats, &e.Complete, caveat.NoEstimate.Of(0, fault.Error()))
	r, err := t.result(e, o)
	if !found || err != nil {
		r.value, r.entry.Estimate = nil, nil
	}
	r.entry.Answer, r.entry.Repeat = t.sealed, true
	p.send(ctx, r)
}

func (t task) result(e stream.Estimate, o outcome) (r result, err error) {
	r = result{turn: t.turn, outcome: o, claim: t.claim, figures: metrics.Figures{Caveats: e.Caveats, IsCluster: t.saved.IsCluster()}}
	r.value, err = json.Marshal(stream.Published(e))
	if r.entry.Estimate = r.value; err == nil && e.Plan != nil {
		e.Plan = nil // Redis serves lists, which show no plans
		r.entry.Estimate, err = json.Marshal(stream.Published(e))
	}
	return r, err
}
