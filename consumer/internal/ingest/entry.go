package ingest

import (
	"time"

	"stowage/config"
	"stowage/internal/input/wire"
	"stowage/snapshot"
	"stowage/stream"
)

// An entry is a partition's part of one stream.
type entry struct {
	summary *stream.Stream // nil in a marker
	parser  *wire.Parser
	snapshot.Metadata
	rejections []snapshot.Rejection
	rule       *config.Rule
	form       form // set only with ids
	stale      bool // the summary holds items that have departed
	bytes      int64
	unmeasured int32 // sizes taken since bytes was measured
	changed    bool  // it is in State.changed; the flag saves a look-up for each record
}

// open returns a stream that has a summary, and starts it if need be.
func (s *State) open(name []byte) (*entry, error) {
	if e := s.streams[string(name)]; e != nil && e.summary != nil {
		return e, nil
	}
	fresh := &entry{rule: s.config.RuleFor(string(name))}
	if err := s.startSummary(fresh); err != nil {
		return nil, err
	}
	if err := s.add(string(name), fresh); err != nil {
		return nil, err
	}
	return fresh, nil
}

// startSummary gives an entry an empty summary under its rule.
func (s *State) startSummary(e *entry) error {
	summary, err := stream.New(s.kind, e.rule.Rule)
	if err != nil {
		return overLimit("the stream's rule does not apply: %v", err)
	}
	return s.setSummary(e, summary)
}

func (s *State) setSummary(e *entry, summary *stream.Stream) error {
	parser, err := s.parsers.get(e.rule, summary.Dimensions())
	if err != nil {
		return err
	}
	summary.Advance(time.UnixMilli(e.Clock))
	e.summary, e.parser = summary, parser
	if s.live != nil {
		e.form = formOf(summary.Dimensions(), e.rule.Window.Size > 0)
	}
	return nil
}

// add makes a fresh entry the stream's, in place of its marker if it has one.
func (s *State) add(name string, fresh *entry) error {
	marker := s.streams[name]
	if err := s.admit(marker == nil); err != nil {
		return err
	}
	if marker != nil {
		fresh.Metadata, fresh.bytes = marker.Metadata, marker.bytes
	}
	// Times at or before an expiry would make the new summary pass for the expired one.
	fresh.Born = max(s.now, fresh.Expired+1)
	fresh.Touched = max(fresh.Touched, fresh.Born)
	fresh.changed = true
	s.streams[name], s.changed[name] = fresh, struct{}{}
	s.measure(fresh, len(name))
	fresh.unmeasured = int32(fresh.bytes) // so that it is measured again after its first record, which makes its first pane
	return nil
}

// touch notes that a stream has had a record.
func (s *State) touch(e *entry, name []byte) {
	e.Touched = max(e.Touched, s.now)
	if !e.changed {
		e.changed = true
		s.changed[string(name)] = struct{}{}
	}
}

// grown is touch for a record that may have added so many sizes.
func (s *State) grown(e *entry, name []byte, sizes int) {
	s.touch(e, name)
	e.unmeasured += int32(sizes)
	if s.memory.tight() || e.mayHaveDoubled() {
		s.measure(e, len(name))
	}
}

// Reset forgets a stream, as a record that resets it does.
func (s *State) Reset(name string, now time.Time) {
	s.now = now.UnixMilli()
	s.reset(name)
}

// reset forgets a stream. On a partition that has lost records it leaves a marker, which
// says that none of those count any more.
func (s *State) reset(name string) {
	known := s.streams[name] != nil
	s.drop(name)
	// Resets of streams that are not here must not grow the state without end.
	if !known && len(s.changed) >= s.config.Limits.Streams {
		return
	}
	s.changed[name] = struct{}{}
	if s.At.Losses > 0 && len(s.streams) < s.config.Limits.Streams {
		s.leaveMarker(name, snapshot.Metadata{Touched: s.now, Cleared: s.At.Losses})
	}
}

func (s *State) drop(name string) {
	if e := s.streams[name]; e != nil {
		s.resize(e, 0)
		delete(s.streams, name)
		s.changed[name] = struct{}{}
		if s.live != nil && e.summary != nil {
			delete(s.live.stale, e)
			s.live.forgotten[name] = struct{}{}
		}
	}
}

func (s *State) leaveMarker(name string, metadata snapshot.Metadata) {
	e := &entry{Metadata: metadata, rule: s.config.RuleFor(name), changed: true}
	s.streams[name] = e
	s.measure(e, len(name))
}
