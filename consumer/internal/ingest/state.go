// Package ingest turns the records of one partition into summaries of its streams. It does
// no I/O and reads no clock, so the same records give the same state.
package ingest

import (
	"cmp"
	"errors"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/input/wire"
	"stowage/internal/remote/source"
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
	now     int64         // the time of the present call, in Unix milliseconds

	reader    *source.Reader // nil for the items and jobs topics
	live      *liveSet       // nil without ids
	targets   []*entry       // the streams of the present event's inputs
	firstDims map[*entry]int // the dimensions that the present event gives to empty streams

	streams map[string]*entry
	changed map[string]struct{} // since the last save; a name not in streams is deleted

	memory *Memory
	bytes  int64 // charged to memory

	rejects     []*kgo.Record // not yet written
	rejectBytes int
	reasons     map[stream.Reason]*Tally // not yet reported
}

// New returns an empty state.
func New(c *config.Config, kind stream.Kind, memory *Memory) *State {
	return &State{
		config: c, kind: kind, memory: memory, parsers: newParsers(c.Limits),
		streams: map[string]*entry{}, changed: map[string]struct{}{}, reasons: map[stream.Reason]*Tally{},
	}
}

// Len returns the number of parts, markers included.
func (s *State) Len() int { return len(s.streams) }

// ErrGap means that the next record does not follow on from the position. The owner must
// find out what became of the offsets between, and move the position.
var ErrGap = errors.New("offsets were skipped")

// Take applies or rejects each record, and recycles it while it is still in the processor's
// cache. It returns how many there were, control records aside. It stops at a record that
// it cannot take yet, and returns the rest with [ErrGap], [ErrExhausted] or a
// [*source.Stall]. A record before At has been counted already and is passed over, so a
// repeated delivery changes nothing.
func (s *State) Take(records []*kgo.Record, now time.Time) (taken int, rest []*kgo.Record, err error) {
	s.record.Received, s.now = now, now.UnixMilli()
	s.sweep()
	defer s.chargeIDs()
	for i, r := range records {
		switch {
		case r.Offset < s.At.Next:
			continue
		case r.Offset > s.At.Next:
			return taken, records[i:], ErrGap
		case s.memory.Exhausted():
			return taken, records[i:], ErrExhausted
		case !r.Attrs.IsControl():
			if err := s.take(r); err != nil {
				return taken, records[i:], err
			}
			taken++
			s.At.Newest = max(s.At.Newest, r.Timestamp.UnixMilli())
		}
		s.At.Next, s.At.Epoch = r.Offset+1, r.LeaderEpoch
		r.Recycle()
	}
	return taken, nil, nil
}

// take applies or rejects a record. It fails only with a stall.
func (s *State) take(r *kgo.Record) error {
	if s.reader != nil {
		return s.takeEvent(r)
	}
	if err := s.apply(r); err != nil {
		s.Reject(r, err)
	}
	return nil
}

func (s *State) apply(r *kgo.Record) error {
	e := s.streams[string(r.Key)]
	if e == nil || e.summary == nil {
		return s.applyFirst(r)
	}
	err := e.parser.Parse(r.Value, &s.record)
	if err == nil && s.record.Op == stream.OpReset {
		s.reset(string(r.Key))
		return nil
	}
	if err == nil {
		s.record.Time = r.Timestamp
		err = e.summary.Apply(s.record)
	}
	if err != nil {
		s.blame(e, r, err)
	}
	s.grown(e, r.Key, len(s.record.Sizes))
	return err
}

// applyFirst starts a stream, even with a bad record: its estimate then shows the reject.
func (s *State) applyFirst(r *kgo.Record) error {
	if err := wire.CheckKey(r.Key); err != nil {
		return err
	}
	name := string(r.Key)
	fresh := &entry{rule: s.config.RuleFor(name)}
	if err := s.startSummary(fresh); err != nil {
		return err
	}
	parseErr := fresh.parser.Parse(r.Value, &s.record)
	if parseErr == nil && s.record.Op == stream.OpReset {
		s.reset(name)
		return nil
	}
	if err := s.add(name, fresh); err != nil {
		return cmp.Or(parseErr, err)
	}
	return s.apply(r)
}
