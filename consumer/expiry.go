package consumer

import (
	"context"
	"errors"
	"slices"

	"stowage/config"
	"stowage/snapshot"
)

// expiryBatch is the number of idle streams that are looked up at once.
const expiryBatch = 128

// expire drops this partition's parts of the streams that have had no record on any
// partition for their idle_expiry.
//
// A stream is not idle while its records wait unread, as after an outage. So idleness is
// judged as of a horizon, once every partition has been saved up to it.
func (p *partition) expire(ctx context.Context) error {
	s := p.session
	latest := s.ends[p.kind].Load()
	if latest == nil || !slices.ContainsFunc(s.Config.Streams, func(r config.Rule) bool { return r.IdleExpiry > 0 }) {
		return nil
	}
	if p.horizon == nil {
		p.horizon = latest
	}
	now := p.horizon.time.UnixMilli()
	p.mu.Lock()
	idle := p.ledger.idle(now)
	p.mu.Unlock()

	for names := range slices.Chunk(idle, expiryBatch) {
		views, err := s.source.Topics[p.kind].Read(ctx, names)
		if errors.Is(err, snapshot.ErrUnsettled) || err == nil && !p.horizon.passed(views, latest) {
			return nil
		}
		if err != nil {
			return err
		}
		p.mu.Lock()
		for i, name := range names {
			p.ledger.expire(name, othersParts(views, i, p.id.number), now)
		}
		p.mu.Unlock()
	}
	p.horizon = nil
	return nil
}

// othersParts returns the parts of the ith stream on all partitions but one.
func othersParts(views []snapshot.View, i int, own int32) (others []*snapshot.Part) {
	for number, view := range views {
		if part := view.Parts[i]; part != nil && int32(number) != own {
			others = append(others, part)
		}
	}
	return others
}

// passed reports whether every partition is saved up to h, or to its latest end if its
// log has since been cut.
func (h *horizon) passed(views []snapshot.View, latest *horizon) bool {
	if len(views) != len(h.ends) {
		return false
	}
	for number, view := range views {
		if view.Head.Next < min(h.ends[number], latest.ends[number]) {
			return false
		}
	}
	return true
}

func (e *entry) outlived(touched, now int64) bool {
	return e.rule.IdleExpiry > 0 && now-touched >= e.rule.IdleExpiry.Milliseconds()
}

// idle returns the streams whose part here has been idle for long enough.
func (l *ledger) idle(now int64) (names []string) {
	for name, e := range l.streams {
		if e.outlived(e.Touched, now) {
			names = append(names, name)
		}
	}
	return names
}

// expire drops an idle part, unless the stream's other parts keep it alive.
//
// While any of those still has a summary, a marker stays. It voids them too, so that what
// is left is not published as the whole before their owners have dropped it.
func (l *ledger) expire(name string, others []*snapshot.Part, now int64) {
	e := l.streams[name]
	if e == nil {
		return
	}
	touched := e.Touched
	for _, other := range others {
		touched = max(touched, other.Touched)
	}
	olderThan := func(time int64) bool {
		return slices.ContainsFunc(others, func(other *snapshot.Part) bool { return len(other.Summary) > 0 && other.Born <= time })
	}

	switch {
	case !e.outlived(touched, now):
		if e.summary == nil && e.Cleared == 0 && !olderThan(e.Expired) {
			l.drop(name) // the stream has started anew elsewhere
		}
	case !olderThan(touched):
		l.drop(name)
	case e.summary != nil || e.Expired != touched:
		l.drop(name)
		l.leaveMarker(name, snapshot.Facts{Touched: e.Touched, Expired: touched})
	}
}
