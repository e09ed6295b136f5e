package ingest

import (
	"cmp"
	"time"
)

// windowDue returns the time up to which the clock would move a stream's window, and whether
// that is in a later step than the last. A window that has emptied stays where it is.
func (e *entry) windowDue(now int64) (clock int64, due bool) {
	if e.rule.WindowGrace == 0 || e.summary == nil || e.summary.Empty() {
		return 0, false
	}
	clock = now - e.rule.WindowGrace.Milliseconds()
	slide := cmp.Or(e.rule.Window.Slide, e.rule.Window.Size).Milliseconds()
	return clock, clock/slide > e.Clock/slide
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
// stream's, so every partition must be saved with all that was written before now.
func (s *State) AdvanceWindows(now int64) {
	for name, e := range s.streams {
		clock, due := e.windowDue(now)
		if !due {
			continue
		}
		e.Clock = clock
		if e.summary.Advance(time.UnixMilli(clock)) {
			e.changed, s.changed[name] = true, struct{}{}
		}
	}
}
