// Package ingest turns the records of one partition into summaries of its streams. It does
// no I/O and reads no clock, so the same records give the same state.
package ingest

import (
	"errors"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/consumer/internal/objects"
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

	config *config.Config
	kind   stream.Kind
	rules  map[*config.Rule]*ruleCache
	record stream.Record // filled anew for each record
	now    int64         // the time of the present call, in Unix milliseconds

	account  account.Account // of what was left out of streams that are not known
	mapping  uint32          // of the source, as it is set now
	remapped bool            // some account has another mapping, and no record has been taken under this one

	reader    *source.Reader
	isDefault bool           // the key names the stream, and the value is one input record
	live      *liveSet       // nil without ids
	cluster   *cluster       // nil unless the ids hold Kubernetes objects
	targets   []*entry       // the streams of the present event's inputs
	firstDims map[*entry]int // the dimensions that the present event gives to empty streams

	streams map[string]*entry
	markers int                 // the entries with no summary
	changed map[string]struct{} // since the last save; a name not in streams is deleted

	memory *Memory
	bytes  int64 // charged to memory

	rejects     []*kgo.Record // not yet written
	rejectBytes int
	reasons     map[stream.Reason]*Tally // not yet reported
}

// New returns an empty state for a partition of a source.
func New(c *config.Config, from *source.Source, memory *Memory) *State {
	s := &State{
		config: c, kind: from.Kind, memory: memory, mapping: checksum(from.Mapping()), isDefault: from.IsDefault(),
		rules: map[*config.Rule]*ruleCache{}, firstDims: map[*entry]int{},
		streams: map[string]*entry{}, changed: map[string]struct{}{}, reasons: map[stream.Reason]*Tally{},
	}
	s.account.Mapping, s.reader = s.mapping, from.NewReader(s.parserOf)
	if from.ID.IsSet() {
		s.live, s.At.IDs = newLiveSet(from.ID.Field != ""), "key"
	}
	if from.ID.Field != "" {
		path, _ := wire.CleanPath(from.ID.Field) // the settings have been checked
		s.At.IDs = "field:" + path
	}
	if from.Format == config.FormatKubernetes {
		s.live, s.At.IDs = newLiveSet(false), objects.IDs
		s.cluster = &cluster{reader: from.NewObjectReader(), name: []byte(from.Stream.Name)}
	}
	return s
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
	s.mixMappings()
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
	if s.isDefault && s.applyUsual(r) {
		return nil
	}
	if s.cluster != nil {
		s.takeChange(r)
		return nil
	}
	event, err := s.reader.Read(r)
	blamed := event.Blamed
	if err == nil {
		blamed, err = s.applyEvent(r, event)
	}
	if err == nil {
		return nil
	}
	if _, stalled := errors.AsType[*source.Stall](err); stalled {
		return err
	}
	s.leaveOut(r, event, blamed, err)
	s.Reject(r, err)
	return nil
}

// applyUsual is a short cut for the commonest record of the items and jobs topics: a good one for
// a stream that is there. For any other it changes nothing and reports false.
func (s *State) applyUsual(r *kgo.Record) bool {
	e := s.streams[string(r.Key)]
	if e == nil || e.summary == nil || e.parser.Parse(r.Value, &s.record) != nil || s.record.Op == stream.OpReset || e.parser.Unmodelled != "" {
		return false
	}
	if s.record.Time = r.Timestamp; e.summary.Apply(s.record) != nil {
		return false
	}
	s.grown(e, r.Key, len(s.record.Sizes))
	return true
}
