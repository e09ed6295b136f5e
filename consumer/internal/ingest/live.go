package ingest

import (
	"bytes"
	"errors"
	"slices"

	"stowage/consumer/internal/account"
	"stowage/consumer/internal/ids"
	"stowage/internal/base/caveat"
	"stowage/internal/placement/itemrules"
	"stowage/internal/remote/source"
	"stowage/stream"
)

// A liveSet is the ids of a partition. Its streams' summaries are ordinary ones, made from it.
// An arrival is added to its summary. A departure cannot be, so it makes the summary stale,
// and the next save makes a new one from the distinct holdings. What is saved and published is
// therefore always the summary of the live items, each sent once.
type liveSet struct {
	ids.Table
	doubts    ids.Table
	recount   bool                // the marks may not follow the doubts
	moved     bool                // a window has, since the ids that left it were dropped
	outdated  bool                // some of those were kept, being few
	stale     map[*entry]string   // with their names
	forgotten map[string]struct{} // streams that were dropped, and whose items the ids still hold
	bytes     int64               // charged to memory

	holding, body []byte              // scratch
	signature     itemrules.Signature // likewise
}

func newLiveSet(byField bool) *liveSet {
	return &liveSet{Table: ids.Table{ByField: byField}, doubts: ids.Table{ByField: byField}, stale: map[*entry]string{}, forgotten: map[string]struct{}{}}
}

// IDs returns the number of live ids.
func (s *State) IDs() int {
	if s.live == nil {
		return 0
	}
	return s.live.Len()
}

// SharesKeys reports whether a key has had two live ids, of which compaction would keep one.
func (s *State) SharesKeys() bool {
	return s.live != nil && s.live.SharesKeys() || s.cluster != nil && s.account.Is(account.SharesKeys)
}

var errTableFull = overLimit("the partition's ids hold all that one table can; give the topic more partitions")

func (s *State) tooManyIDs() error {
	return overLimit("the partition holds %d live ids, which is limits.ids", s.config.Limits.IDs)
}

// hold makes an id hold the inputs of an event, which their streams have checked. It reports
// whether that differs from what it held.
func (s *State) hold(key []byte, event *source.Event) (changed bool, err error) {
	l := s.live
	l.holding = l.holding[:0]
	for i, e := range s.targets {
		l.body = e.form.appendBody(l.body[:0], &event.Inputs[i].Record, &l.signature)
		l.holding = appendInput(l.holding, event.Inputs[i].Stream, l.body)
	}
	if len(l.holding) > 0 && l.Full() {
		return false, errTableFull
	}
	if l.Len() >= s.config.Limits.IDs {
		s.dropOutdated()
	}
	before, ok := l.Put(key, event.ID, l.holding, l.Len() < s.config.Limits.IDs)
	if !ok {
		return false, s.tooManyIDs()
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

// arrive adds the record of an id to its summary, if that is to be used again.
func (s *State) arrive(e *entry, name []byte, record stream.Record) {
	switch {
	case e.stale:
	case e.rebuilding:
		record.Sizes = slices.Clone(record.Sizes)
		e.arrivals = append(e.arrivals, record)
	case e.summary.Apply(record) != nil:
		s.markStale(e, name) // the inputs together pass a limit, and the next save will say so
	}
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
	var kept []byte
	forget := func(holding []byte, _ int64) []byte {
		kept = filterInputs(kept[:0], holding, func(name, _ []byte) bool {
			_, gone := l.forgotten[string(name)]
			return !gone
		})
		return kept
	}
	l.Map(forget)
	l.doubts.Map(forget)
	clear(l.forgotten)
}

// holdsIDs reports whether a stream has live ids, or ids in doubt, that would still count after it
// had been idle for its idle_expiry.
func (e *entry) holdsIDs() bool {
	if size := e.rule.Window.Size; !e.withIDs || size > 0 && size <= e.rule.IdleExpiry {
		return false
	}
	return e.stale || e.rebuilding || e.Omitted > 0 || e.account.Has(caveat.StaleIDs) || e.summary != nil && !e.summary.Empty()
}

// pages is ids.Table.Pages for both tables, which share one log.
func (l *liveSet) pages(all bool) (pages [][]byte, replace bool) {
	replace = all || l.Outgrown() || l.doubts.Outgrown()
	pages, _ = l.Pages(replace)
	doubts, _ := l.doubts.Pages(replace)
	for _, page := range doubts {
		pages = append(pages, append([]byte{ids.DoubtPage}, page...))
	}
	return pages, replace
}

// load fills both tables, and empties the list.
func (l *liveSet) load(pages [][]byte) error {
	var doubts [][]byte
	for i, page := range pages {
		if len(page) > 0 && page[0] == ids.DoubtPage {
			doubts, pages[i] = append(doubts, page[1:]), nil
		}
	}
	return errors.Join(
		l.Load(pages, func(holding []byte) error { return eachInput(holding, func(_, _ []byte) {}) }),
		l.doubts.Load(doubts, checkDoubts))
}

// chargeIDs charges the worker's memory for the table as it has grown or shrunk.
func (s *State) chargeIDs() {
	if l := s.live; l != nil {
		change := int64(l.MemoryBytes()+l.doubts.MemoryBytes()) - l.bytes
		l.bytes += change
		s.bytes += change
		s.memory.used.Add(change)
	}
}
