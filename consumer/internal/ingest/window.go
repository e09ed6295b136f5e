package ingest

import (
	"cmp"
	"slices"
	"time"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
)

// windowDue returns the time up to which the clock would move a stream's window, and whether
// that is in a later step than the last. A window that has emptied, of marks too, stays where it is.
func (s *State) windowDue(e *entry, now int64) (clock int64, due bool) {
	if e.rule.WindowGrace == 0 || e.summary == nil {
		return 0, false
	}
	leaves := func(m account.Mark) bool { return m.Dated > 0 && m.Within(e.windowStart()) }
	if e.summary.Empty() && !slices.ContainsFunc(e.account.Marks, leaves) && !slices.ContainsFunc(s.account.Marks, leaves) {
		return 0, false
	}
	clock = now - e.rule.WindowGrace.Milliseconds()
	slide := cmp.Or(e.rule.Window.Slide, e.rule.Window.Size).Milliseconds()
	return clock, clock/slide > e.Clock/slide
}

// WindowsDue reports whether AdvanceWindows would have anything to do.
func (s *State) WindowsDue(now int64) bool {
	for _, e := range s.streams {
		if _, due := s.windowDue(e, now); due {
			return true
		}
	}
	return false
}

// AdvanceWindows moves the windows that follow the clock. One part's window is the whole
// stream's, so every partition must be saved with all that was written before now.
func (s *State) AdvanceWindows(now int64) {
	for name, e := range s.streams {
		clock, due := s.windowDue(e, now)
		if !due {
			continue
		}
		if s.advance(e, clock) {
			s.markChanged(e, name)
		}
	}
}

func (s *State) advance(e *entry, clock int64) (moved bool) {
	e.Clock = max(e.Clock, clock)
	if moved = e.summary.Advance(time.UnixMilli(clock)); moved && s.live != nil {
		s.live.moved = true
	}
	return moved
}

// noteTime keeps the window of a stream with ids from going back when its newest id departs.
func (s *State) noteTime(e *entry, t time.Time) {
	if e.form.dated {
		s.advance(e, t.UnixMilli())
	}
}

// windowStart returns the time before which the part holds nothing, or 0.
func (e *entry) windowStart() int64 {
	if e.summary != nil {
		if window := e.summary.Window(); window != nil {
			return window.Start.UnixMilli()
		}
	}
	return 0
}

// dropOutdated takes from the ids what has left its stream's window, once that is a fifth of them
// or they are at their limit. It leaves marks that only a wider window would show.
func (s *State) dropOutdated() {
	l := s.live
	if !l.moved {
		return
	}
	l.moved = false
	starts := map[string]int64{}
	for name, e := range s.streams {
		starts[name] = e.windowStart()
	}
	var kept []byte
	dropped := map[string]account.Mark{}
	current := func(holding []byte, ids int64) []byte {
		kept = filterInputs(kept[:0], holding, func(name, body []byte) bool {
			dated := dateOf(body)
			if dated == 0 || dated >= starts[string(name)] {
				return true
			}
			m := dropped[string(name)]
			dropped[string(name)] = account.Mark{Count: m.Count + ids, Dated: max(m.Dated, dated), Read: s.now}
			return false
		})
		return kept
	}
	var outdated int
	for holding, ids := range l.Holdings() {
		if len(current(holding, ids)) < len(holding) {
			outdated += int(ids)
		}
	}
	if outdated == 0 || 5*outdated < l.Len() && l.Len() < s.config.Limits.IDs {
		return
	}
	for name, m := range dropped {
		s.streams[name].account.Charge(caveat.DroppedIDs, m)
		s.markChanged(s.streams[name], name)
	}
	l.Map(current)
}
