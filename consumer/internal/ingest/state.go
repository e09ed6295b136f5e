// Package ingest turns the records of one partition into summaries of its streams. It does
// no I/O and reads no clock, so the same records give the same state.
package ingest

import (
	"errors"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/wire"
	"stowage/snapshot"
	"stowage/stream"
)

// A State is all that one partition holds: its streams, and the position at which they
// stand. It is not safe for concurrent use.
type State struct {
	// At is the position. Take advances it, and the owner moves it past a loss.
	At snapshot.Position

	config  *config.Config
	kind    stream.Kind
	parsers parsers
	record  stream.Record // filled anew for each record

	streams map[string]*entry
	changed map[string]struct{} // since the last save; a name not in streams is deleted

	memory *Memory
	bytes  int64 // charged to memory

	rejects     []*kgo.Record // not yet written
	rejectBytes int
	reasons     map[stream.Reason]int // not yet counted in the metrics
}

// An entry is a partition's part of one stream.
type entry struct {
	summary *stream.Stream // nil in a marker
	parser  *wire.Parser
	snapshot.Metadata
	rule       *config.Rule
	bytes      int64
	unmeasured int32 // sizes taken since bytes was measured
	changed    bool  // it is in State.changed; the flag saves a look-up for each record
}

// New returns an empty state.
func New(c *config.Config, kind stream.Kind, memory *Memory) *State {
	return &State{
		config: c, kind: kind, memory: memory, parsers: newParsers(c.Limits),
		streams: map[string]*entry{}, changed: map[string]struct{}{}, reasons: map[stream.Reason]int{},
	}
}

// Len returns the number of parts, markers included.
func (s *State) Len() int { return len(s.streams) }

// IDs returns the number of live ids.
func (s *State) IDs() int { return 0 }

// ErrGap means that the next record does not follow on from the position. The owner must
// find out what became of the offsets between, and move the position.
var ErrGap = errors.New("offsets were skipped")

// Take applies or rejects each record, and recycles it while it is still in the processor's
// cache. It returns how many there were, control records aside. It stops at a record that
// it cannot take yet, and returns the rest with [ErrGap] or [ErrExhausted]. A record before
// At has been counted already and is passed over, so a repeated delivery changes nothing.
func (s *State) Take(records []*kgo.Record, now time.Time) (taken int, rest []*kgo.Record, err error) {
	s.record.Received = now
	milliseconds := now.UnixMilli()
	for i, r := range records {
		switch {
		case r.Offset < s.At.Next:
			continue
		case r.Offset > s.At.Next:
			return taken, records[i:], ErrGap
		case s.memory.Exhausted():
			return taken, records[i:], ErrExhausted
		case !r.Attrs.IsControl():
			if err := s.apply(r, milliseconds); err != nil {
				s.Reject(r, err)
			}
			taken++
			s.At.Newest = max(s.At.Newest, r.Timestamp.UnixMilli())
		}
		s.At.Next, s.At.Epoch = r.Offset+1, r.LeaderEpoch
		r.Recycle()
	}
	return taken, nil, nil
}

func (s *State) apply(r *kgo.Record, now int64) error {
	e := s.streams[string(r.Key)]
	if e == nil || e.summary == nil {
		return s.applyFirst(r, now)
	}
	err := e.parser.Parse(r.Value, &s.record)
	if err == nil && s.record.Op == stream.OpReset {
		s.reset(string(r.Key), now)
		return nil
	}
	if err == nil {
		s.record.Time = r.Timestamp
		err = e.summary.Apply(s.record)
	}
	if err != nil {
		e.Rejected++
	}
	e.Touched = max(e.Touched, now)
	if !e.changed {
		e.changed = true
		s.changed[string(r.Key)] = struct{}{}
	}
	e.unmeasured += int32(len(s.record.Sizes))
	if s.memory.tight() || e.mayHaveDoubled() {
		s.measure(e, len(r.Key))
	}
	return err
}

// applyFirst starts a stream, even with a bad record: its estimate then shows the reject.
func (s *State) applyFirst(r *kgo.Record, now int64) error {
	if err := wire.CheckKey(r.Key); err != nil {
		return err
	}
	name := string(r.Key)
	rule := s.config.RuleFor(name)
	summary, err := stream.New(s.kind, rule.Rule)
	if err != nil {
		return &stream.Rejection{Reason: stream.ReasonLimit, Detail: "the stream's rule does not apply: " + err.Error()}
	}
	parser, err := s.parsers.get(rule, summary.Dimensions())
	if err != nil {
		return err
	}
	parseErr := parser.Parse(r.Value, &s.record)
	if parseErr == nil && s.record.Op == stream.OpReset {
		s.reset(name, now)
		return nil
	}
	e := s.streams[name]
	if err := s.admit(e == nil); err != nil {
		if parseErr != nil {
			return parseErr
		}
		return err
	}
	if e == nil {
		e = &entry{rule: rule}
		s.streams[name] = e
	}
	// Times at or before an expiry would make the new summary pass for the expired one.
	now = max(now, e.Expired+1)
	e.summary, e.parser, e.Born = summary, parser, now
	err = s.apply(r, now)
	s.measure(e, len(name))
	return err
}

// reset forgets a stream. On a partition that has lost records it leaves a marker, which
// says that none of those count any more.
func (s *State) reset(name string, now int64) {
	known := s.streams[name] != nil
	s.drop(name)
	// Resets of streams that are not here must not grow the state without end.
	if !known && len(s.changed) >= s.config.Limits.Streams {
		return
	}
	s.changed[name] = struct{}{}
	if s.At.Losses > 0 && len(s.streams) < s.config.Limits.Streams {
		s.leaveMarker(name, snapshot.Metadata{Touched: now, Cleared: s.At.Losses})
	}
}

func (s *State) drop(name string) {
	if e := s.streams[name]; e != nil {
		s.resize(e, 0)
		delete(s.streams, name)
		s.changed[name] = struct{}{}
	}
}

func (s *State) leaveMarker(name string, metadata snapshot.Metadata) {
	e := &entry{Metadata: metadata, rule: s.config.RuleFor(name), changed: true}
	s.streams[name] = e
	s.measure(e, len(name))
}
