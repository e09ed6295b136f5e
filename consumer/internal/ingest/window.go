package ingest

import (
	"cmp"
	"slices"
	"time"

	"stowage/consumer/internal/account"
	"stowage/consumer/internal/ids"
	"stowage/internal/base/caveat"
)

// windowDue returns the time up to which the clock would move a stream's window, and whether
// that is in a later step than the last.
func (e *entry) windowDue(now int64) (clock int64, due bool) {
	if e.rule.WindowGrace == 0 || e.summary == nil {
		return 0, false
	}
	clock = now - e.rule.WindowGrace.Milliseconds()
	slide := cmp.Or(e.rule.Window.Slide, e.rule.Window.Size).Milliseconds()
	return clock, clock/slide > max(e.Clock, e.rested)/slide
}

// WindowsDue reports whether AdvanceWindows would have anything to do.
func (s *State) WindowsDue(now int64) bool {
	for _, e := range s.streams {
		if _, due := e.windowDue(now); due {
			return true
		}
	}
	return false
}

// AdvanceWindows moves the windows that follow the clock. One part's window is the whole
// stream's, so every partition must be saved with all that was written before now. A window stays
// where it is once it holds no item and no mark, of its own or of those that the partitions share.
func (s *State) AdvanceWindows(now int64, shared []account.Mark) {
	for name, e := range s.streams {
		clock, due := e.windowDue(now)
		inWindow := func(m account.Mark) bool { return m.Dated > 0 && m.Within(e.windowStart()) }
		switch {
		case !due:
		case e.summary.Empty() && !slices.ContainsFunc(e.account.Marks, inWindow) && !slices.ContainsFunc(shared, inWindow):
			e.rested = clock
		case s.advance(e, clock):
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

// dropOutdated takes from the ids and their doubts what has left its stream's window, once that is
// a fifth of them or the ids are at their limit. It leaves marks that only a wider window would show.
func (s *State) dropOutdated() {
	l := s.live
	atLimit := l.Len() >= s.config.Limits.IDs
	if !l.moved && (!l.outdated || !atLimit) {
		return
	}
	starts := map[string]int64{}
	for name, e := range s.streams {
		starts[name] = e.windowStart()
	}
	var kept []byte
	newest := map[string]int64{} // of what is outdated
	current := func(holding []byte, _ int64) []byte {
		kept = filterInputs(kept[:0], holding, func(name, body []byte) bool {
			dated := dateOf(body)
			if dated == 0 || dated >= starts[string(name)] {
				return true
			}
			newest[string(name)] = max(newest[string(name)], dated)
			return false
		})
		return kept
	}
	outdated := func(t *ids.Table) (n int) {
		for holding, holders := range t.Holdings() {
			if len(current(holding, holders)) < len(holding) {
				n += int(holders)
			}
		}
		return n
	}
	n := outdated(&l.Table)
	if l.moved, l.outdated = false, n > 0 && 5*n < l.Len() && !atLimit; n > 0 && !l.outdated {
		l.Map(current)
	} else {
		clear(newest)
	}
	if outdated(&l.doubts) > 0 {
		l.doubts.Map(current)
	}
	for name, dated := range newest {
		s.streams[name].account.Charge(caveat.WindowWidened, account.Mark{Dated: dated})
		s.markChanged(s.streams[name], name)
	}
}
