package ingest

import (
	"bytes"
	"math"
	"time"

	"stowage/consumer/internal/ids"
	"stowage/internal/remote/source"
	"stowage/quantity"
	"stowage/stream"
)

// A liveSet is the ids of a partition. Its streams' summaries are ordinary ones, made from it.
// An arrival is added to its summary. A departure cannot be, so it makes the summary stale,
// and the next save makes a new one from the distinct holdings. What is saved and published is
// therefore always the summary of the live items, each sent once.
type liveSet struct {
	ids.Table
	stale     map[*entry]string   // with their names
	forgotten map[string]struct{} // streams that were dropped, and whose items the ids still hold
	bytes     int64               // charged to memory

	holding, body []byte // scratch
}

func newLiveSet(byField bool) *liveSet {
	return &liveSet{Table: ids.Table{ByField: byField}, stale: map[*entry]string{}, forgotten: map[string]struct{}{}}
}

// IDs returns the number of live ids.
func (s *State) IDs() int {
	if s.live == nil {
		return 0
	}
	return s.live.Len()
}

// SharesKeys reports whether a key has had two live ids, of which compaction would keep one.
func (s *State) SharesKeys() bool { return s.live != nil && s.live.SharesKeys() }

// hold makes an id hold the inputs of an event, which their streams have checked. It reports
// whether that differs from what it held.
func (s *State) hold(key []byte, event *source.Event) (changed bool, err error) {
	l := s.live
	l.holding = l.holding[:0]
	for i, e := range s.targets {
		l.body = e.form.appendBody(l.body[:0], &event.Inputs[i].Record)
		l.holding = appendInput(l.holding, event.Inputs[i].Stream, l.body)
	}
	if len(l.holding) > 0 && l.Full() {
		return false, overLimit("the partition's ids hold all that one table can; give the topic more partitions")
	}
	before, ok := l.Put(key, event.ID, l.holding, l.Len() < s.config.Limits.IDs)
	if !ok {
		return false, overLimit("the partition holds %d live ids, which is limits.ids", s.config.Limits.IDs)
	}
	if bytes.Equal(before, l.holding) {
		return false, nil
	}
	s.release(before)
	return true, nil
}

// release notes that an id no longer has a holding.
func (s *State) release(holding []byte) {
	_ = eachInput(holding, func(name, _ []byte) { // it was checked as it was loaded
		if e := s.streams[string(name)]; e != nil && e.summary != nil {
			s.touch(e, name)
			s.markStale(e, name)
		}
	})
}

func (s *State) markStale(e *entry, name []byte) {
	if !e.stale {
		e.stale, s.live.stale[e] = true, string(name)
	}
}

// sweep takes the items of forgotten streams from the ids. One pass serves them all.
func (s *State) sweep() {
	l := s.live
	if l == nil || len(l.forgotten) == 0 {
		return
	}
	l.Map(func(holding []byte) []byte {
		l.holding = l.holding[:0]
		_ = eachInput(holding, func(name, body []byte) {
			if _, gone := l.forgotten[string(name)]; !gone {
				l.holding = appendInput(l.holding, name, body)
			}
		})
		return l.holding
	})
	clear(l.forgotten)
}

// Refresh makes the stale summaries anew, as a save needs. It takes one pass over the
// partition's distinct holdings, and none if nothing has departed. It returns the streams
// that have come to omit items, because their rule has changed.
func (s *State) Refresh() (omitting []string) {
	s.sweep()
	l := s.live
	if l == nil || len(l.stale) == 0 {
		return nil
	}
	wasWhole := map[*entry]bool{}
	for e, name := range l.stale {
		wasWhole[e] = e.Omitted == 0
		e.Omitted = 0
		if err := s.startSummary(e); err != nil {
			e.Omitted, e.stale = 1, false // the old summary stays, and says that it is not complete
		}
		e.changed, s.changed[name] = true, struct{}{}
	}

	var record stream.Record
	var scratch []quantity.Quantity
	for holding, ids := range l.Holdings {
		_ = eachInput(holding, func(name, body []byte) {
			e := s.streams[string(name)]
			if e == nil || !e.stale {
				return
			}
			if !e.form.decodeBody(body, &record, &scratch) || record.Count > math.MaxInt64/ids {
				e.Omitted += ids
				return
			}
			record.Count *= ids
			if err := e.summary.Apply(record); err != nil && stream.ReasonOf(err) != stream.ReasonLate {
				e.Omitted += ids
			}
		})
	}
	for e, name := range l.stale {
		e.stale = false
		if e.Omitted > 0 && wasWhole[e] {
			omitting = append(omitting, name)
		}
	}
	clear(l.stale)
	return omitting
}

// noteTime keeps the window of a stream with ids from going back when its newest id departs.
func (e *entry) noteTime(t time.Time) {
	if e.form.dated {
		e.Clock = max(e.Clock, t.UnixMilli())
		e.summary.Advance(t)
	}
}

// chargeIDs charges the worker's memory for the table as it has grown or shrunk.
func (s *State) chargeIDs() {
	if l := s.live; l != nil {
		change := int64(l.MemoryBytes()) - l.bytes
		l.bytes += change
		s.bytes += change
		s.memory.used.Add(change)
	}
}
