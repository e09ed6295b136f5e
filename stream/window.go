package stream

import (
	"cmp"
	"slices"
	"time"

	"stowage/internal/base/decimal"
)

// A window is a union of panes. Unless Advance moves it, it depends only on the set of
// records that were taken, not on their order or on the clock: it ends after the newest, and
// a record is late only if it lies before a window that some record has already brought about.

// lastSecond, in the year 9575, bounds the dates of records, so that the end of any
// window prints as RFC 3339.
const lastSecond = 240_000_000_000

// paneMillis returns the length of a pane: the longest of which every window is a whole number.
func (w Window) paneMillis() int64 {
	return decimal.GCD(w.Size.Milliseconds(), w.Slide.Milliseconds())
}

// span returns the window that ends at end.
func (w Window) span(end int64) *Span {
	last := time.UnixMilli(end).UTC()
	return &Span{last.Add(-w.Size), last}
}

// Window returns the span that s covers, or nil if it has no window or has yet to take a record.
// The window of a stream in several parts is the latest of theirs.
func (s *Stream) Window() *Span {
	if s.end == 0 {
		return nil
	}
	return s.active.Window.span(s.end)
}

// windowPane returns the pane of r's time, which checkTime has passed, and moves the window up to it.
func (s *Stream) windowPane(r *Record) (*pane, error) {
	w := &s.active.Window
	at := r.Time.UnixMilli()
	if n := len(s.panes); n > 0 && at >= s.panes[n-1].start && at < s.panes[n-1].start+s.paneLength {
		return &s.panes[n-1], nil
	}
	s.paneLength = w.paneMillis()
	start := at - at%s.paneLength
	i, found := s.findPane(start)
	if found {
		return &s.panes[i], nil
	}
	p, err := s.newPane(start)
	if err != nil {
		return nil, err
	}
	i -= s.moveWindow(at)
	s.panes = slices.Insert(s.panes, i, p)
	return &s.panes[i], nil
}

// paneAt returns the pane that would take a record of some time, or nil if it is yet to be made.
func (s *Stream) paneAt(t time.Time) *pane {
	var start int64
	if w := &s.active.Window; w.Size != 0 {
		start = t.UnixMilli() - t.UnixMilli()%w.paneMillis()
	}
	if i, found := s.findPane(start); found {
		return &s.panes[i]
	}
	return nil
}

// moveWindow makes the window reach a time, and returns the number of panes that fell out.
func (s *Stream) moveWindow(at int64) (gone int) {
	w := &s.active.Window
	slide := w.Slide.Milliseconds()
	s.end = max(s.end, at-at%slide+slide)
	gone, _ = s.findPane(s.end - w.Size.Milliseconds())
	for _, old := range s.panes[:gone] {
		s.turnover -= old.Items
	}
	s.panes = slices.Delete(s.panes, 0, gone)
	return gone
}

// Advance moves the window on as a record of time t would, but adds no item. It reports
// whether the window moved. Records from before the new window are late from then on, so
// give a time up to which all have been applied. Without a window it does nothing.
//
// The stored form of a stream with no items has no window: advance it again after [Decode].
func (s *Stream) Advance(t time.Time) (moved bool) {
	if seconds := t.Unix(); s.active.Window.Size == 0 || seconds <= 0 || seconds >= lastSecond {
		return false
	}
	end := s.end
	s.moveWindow(t.UnixMilli())
	return s.end != end
}

// findPane returns the index of the first pane that does not start before start.
func (s *Stream) findPane(start int64) (index int, found bool) {
	return slices.BinarySearchFunc(s.panes, start, func(p pane, start int64) int { return cmp.Compare(p.start, start) })
}

func (s *Stream) checkTime(r *Record) error {
	w := &s.active.Window
	switch seconds := r.Time.Unix(); {
	case seconds < 0:
		return reject(ReasonMalformed, "the stream has a window, and the record has no timestamp")
	case seconds >= lastSecond:
		return reject(ReasonFuture, "the record is dated in the year %d", r.Time.Year())
	case !r.Received.IsZero() && r.Time.UnixMilli()-r.Received.UnixMilli() > w.MaxAhead.Milliseconds():
		return reject(ReasonFuture, "the record is dated %s, more than %v ahead of the clock; check the sender's clock or raise window.max_ahead",
			stamp(r.Time), w.MaxAhead)
	case r.Time.UnixMilli() < s.end-w.Size.Milliseconds():
		return reject(ReasonLate, "the record is dated %s, and the window starts at %s", stamp(r.Time), stamp(w.span(s.end).Start))
	}
	return nil
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
