package ingest

import (
	"time"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/internal/input/wire"
	"stowage/snapshot"
	"stowage/stream"
)

// spareMarkers is how many refused streams a partition names. They count against no limit, since
// it is a limit that refused them. Past them, a refusal marks every stream of the topic.
const spareMarkers = 1 << 14

// An entry is a partition's part of one stream.
type entry struct {
	summary *stream.Stream // nil in a marker
	parser  *wire.Parser
	snapshot.Metadata
	account    account.Account
	rejections []snapshot.Rejection
	rule       *config.Rule
	bytes      int64
	rested     int64 // the last clock for which its window had no need to move
	unmeasured int32 // sizes taken since bytes was measured
	remapped   bool  // its items were all read under other fields than the rule's
	changed    bool  // it is in State.changed; the flag saves a look-up for each record

	withIDs    bool // and only then are the rest used
	stale      bool // the summary holds items that have departed
	rebuilding bool // a checkpoint is making its next summary, which arrivals wait for
	arrivals   []stream.Record
	form       form
}

// saysSomething reports whether a marker is needed for more than an expiry.
func (e *entry) saysSomething() bool {
	return e.Cleared > 0 || e.account.Reset > 0 || len(e.account.Marks) > 0
}

// open returns a stream that has a summary, and starts it if need be.
func (s *State) open(name []byte) (*entry, error) {
	marker := s.streams[string(name)]
	if marker != nil && marker.summary != nil {
		return marker, nil
	}
	if err := s.admit(); err != nil {
		return nil, err
	}
	e := marker
	if e == nil {
		e = s.newEntry(string(name))
	}
	if err := s.startSummary(e); err != nil {
		return nil, err
	}
	if marker != nil {
		s.markers--
	}
	// Times at or before an expiry would make the new summary pass for the expired one.
	e.Born = max(s.now, e.Expired+1)
	e.Touched = max(e.Touched, e.Born)
	if e.rule.IdleExpiry > 0 {
		e.account.Horizon = e.Born - e.rule.IdleExpiry.Milliseconds()
	}
	s.streams[string(name)] = e
	s.markChanged(e, string(name))
	s.measure(e, len(name))
	e.unmeasured = int32(e.bytes) // so that it is measured again after its first record, which makes its first pane
	return e, nil
}

func (s *State) newEntry(name string) *entry {
	e := &entry{rule: s.config.RuleFor(name), withIDs: s.live != nil}
	if s.cluster != nil {
		e.rule = &s.cluster.rule
	}
	e.account.Mapping = s.cached(e.rule).mapping
	return e
}

// startSummary gives an entry an empty summary under its rule.
func (s *State) startSummary(e *entry) error {
	c := s.cached(e.rule)
	if c.err != nil {
		return c.err
	}
	return s.setSummary(e, c.blank.Fresh())
}

func (s *State) setSummary(e *entry, summary *stream.Stream) error {
	parser, err := s.parser(e.rule, summary.Dimensions())
	if err != nil {
		return err
	}
	summary.Advance(time.UnixMilli(e.Clock))
	e.summary, e.parser = summary, parser
	if e.withIDs {
		e.form = formOf(summary.Dimensions(), e.rule.Window.Size > 0)
	}
	return nil
}

func (s *State) markChanged(e *entry, name string) { e.changed, s.changed[name] = true, struct{}{} }

// touch notes that a stream has had a record.
func (s *State) touch(e *entry, name []byte) {
	e.Touched = max(e.Touched, s.now)
	if !e.changed {
		s.markChanged(e, string(name))
	}
}

// grown is touch for a record that may have added so many sizes.
func (s *State) grown(e *entry, name []byte, sizes int) {
	s.touch(e, name)
	if e.remapped {
		s.mixFields(e)
	}
	if e.unmeasured += int32(sizes); e.rule.Placement {
		e.unmeasured += int32(sizes) * ruledSizes
	}
	if s.memory.tight() || e.mayHaveDoubled() {
		s.measure(e, len(name))
	}
}

// Reset forgets a stream, as a record that resets it does.
func (s *State) Reset(name string, now time.Time) {
	s.now = now.UnixMilli()
	s.mixMappings()
	s.reset(name)
}

// reset forgets a stream. If the partition has marks it leaves a marker, which says that none of
// them bears on the stream any more.
func (s *State) reset(name string) {
	known, marked := s.streams[name] != nil, len(s.account.Marks) > 0
	s.drop(name)
	if marked && s.leaveMarker(name, s.config.Limits.Streams+spareMarkers) { // refused streams leave room for these
		s.account.Reset = s.account.LastRead()
		s.streams[name].Cleared, s.streams[name].account.Reset = s.At.Losses, s.account.Reset
	} else if known || len(s.changed) < s.config.Limits.Streams { // resets of streams that are not here must not pile up
		s.changed[name] = struct{}{}
	}
	if s.cluster != nil && name == string(s.cluster.name) {
		s.resetCluster()
	}
}

func (s *State) drop(name string) {
	e := s.streams[name]
	if e == nil {
		return
	}
	s.resize(e, 0)
	delete(s.streams, name)
	s.changed[name] = struct{}{}
	if e.summary == nil {
		s.markers--
	}
	if s.live != nil && (e.summary != nil || len(e.account.Marks) > 0) {
		delete(s.live.stale, e)
		s.live.forgotten[name] = struct{}{}
	}
}

// leaveMarker gives a stream that has no entry one with no summary, unless there are so many.
func (s *State) leaveMarker(name string, most int) bool {
	if s.markers >= most {
		return false
	}
	e := s.newEntry(name)
	e.Touched, s.streams[name] = s.now, e
	s.markers++
	s.markChanged(e, name)
	return true
}
