package ingest

import (
	"math"
	"slices"

	"stowage/consumer/internal/account"
	"stowage/snapshot"
)

func (e *entry) idleTooLong(touched, now int64) bool {
	return e.rule.IdleExpiry > 0 && now-touched >= e.rule.IdleExpiry.Milliseconds() && !e.holdsIDs()
}

// Idle returns the streams whose part here has been idle for long enough.
func (s *State) Idle(now int64) (names []string) {
	for name, e := range s.streams {
		if e.idleTooLong(e.Touched, now) {
			names = append(names, name)
		}
	}
	return names
}

// Expire drops an idle part, unless the stream's other parts keep it alive, by a later
// record or by a live id.
//
// While any of those still has a summary, a marker stays. It voids them too, so that what
// is left is not published as the whole before their owners have dropped it.
func (s *State) Expire(name string, others []*snapshot.Part, now int64) {
	e := s.streams[name]
	if e == nil {
		return
	}
	touched := e.Touched
	for _, other := range others {
		touched = max(touched, other.Touched)
		if a, err := account.OfPart(other); a.Is(account.Live) || err != nil {
			touched = max(touched, now)
		}
	}
	otherSummaryBornBy := func(time int64) bool {
		return slices.ContainsFunc(others, func(other *snapshot.Part) bool { return len(other.Summary) > 0 && other.Born <= time })
	}

	switch {
	case !e.idleTooLong(touched, now):
		if e.summary == nil && !e.saysSomething() && !otherSummaryBornBy(e.Expired) {
			s.drop(name) // the stream has started anew elsewhere
		}
	case !otherSummaryBornBy(touched):
		s.drop(name)
	case e.summary != nil || e.Expired != touched:
		s.drop(name)
		s.leaveMarker(name, math.MaxInt)
		s.streams[name].Metadata = snapshot.Metadata{Touched: e.Touched, Expired: touched}
	}
}
