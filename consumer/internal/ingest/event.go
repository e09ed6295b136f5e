package ingest

import (
	"cmp"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
	"stowage/internal/input/wire"
	"stowage/internal/remote/source"
	"stowage/stream"
)

// applyEvent applies all of an event or none of it. With an error it returns the stream at fault.
func (s *State) applyEvent(r *kgo.Record, event *source.Event) (blamed []byte, err error) {
	switch {
	case event.Ignored:
		s.account.Note(account.Filters, true)
		return nil, nil
	case event.Tombstone:
		s.live.RemoveKey(r.Key, s.release)
		s.live.doubts.RemoveKey(r.Key, func([]byte) {})
		return nil, nil
	case s.live == nil:
		return s.applyInputs(r, event.Inputs)
	}
	if blamed, err := s.check(r, event.Inputs); err != nil {
		return blamed, err
	}
	for _, e := range s.targets {
		s.noteTime(e, r.Timestamp) // even if the id is refused, so that the window makes room
	}
	s.account.Note(account.Filters, event.Filtered)
	changed, err := s.hold(r.Key, event)
	if err != nil {
		return event.Inputs[0].Stream, err // an event with no input is never refused
	}
	s.endDoubt(r.Key, event.ID)
	for i, e := range s.targets {
		input := &event.Inputs[i]
		if changed {
			s.arrive(e, input.Stream, input.Record)
		}
		s.taken(e, input)
	}
	return nil, nil
}

// check asks each input's stream whether it would take it, and lists them in s.targets.
func (s *State) check(r *kgo.Record, inputs []source.Input) (blamed []byte, err error) {
	s.targets = s.targets[:0]
	clear(s.firstDims)
	for i := range inputs {
		input := &inputs[i]
		if input.Record.Op == stream.OpReset {
			continue
		}
		input.Record.Time, input.Record.Received = r.Timestamp, s.record.Received
		e, err := s.open(input.Stream)
		if err == nil {
			err = e.summary.Check(input.Record)
		}
		if err == nil && len(inputs) > 1 && e.summary.Empty() {
			err = s.checkFirstDimensions(e, &input.Record)
		}
		if err != nil {
			return input.Stream, err
		}
		s.targets = append(s.targets, e)
	}
	return nil, nil
}

// checkFirstDimensions holds the inputs of one event to the same number of dimensions in a
// stream with no items. Check cannot, where the first of them is yet to set that number.
func (s *State) checkFirstDimensions(e *entry, record *stream.Record) error {
	dims := cmp.Or(record.Dims, len(record.Sizes))
	if first, seen := s.firstDims[e]; seen && first != dims {
		return wire.Reject(stream.ReasonDimensions, "the outputs for one stream have sizes of %d and of %d dimensions", first, dims)
	}
	s.firstDims[e] = dims
	return nil
}

// applyInputs applies the inputs of a record of a source with no ids.
func (s *State) applyInputs(r *kgo.Record, inputs []source.Input) (blamed []byte, err error) {
	if len(inputs) > 1 {
		if blamed, err := s.check(r, inputs); err != nil {
			return blamed, err
		}
	}
	for i := range inputs {
		input := &inputs[i]
		if input.Record.Op == stream.OpReset {
			s.reset(string(input.Stream))
			continue
		}
		input.Record.Time, input.Record.Received = r.Timestamp, s.record.Received
		e, err := s.open(input.Stream)
		if err == nil {
			err = e.summary.Apply(input.Record)
		}
		if err != nil {
			return input.Stream, err
		}
		s.taken(e, input)
	}
	return nil, nil
}

// taken notes that a stream has counted an input, perhaps without one of its resources.
func (s *State) taken(e *entry, input *source.Input) {
	r := &input.Record
	if input.Unmodelled != "" {
		items := max(r.Count, 1) * int64(len(r.Sizes)/max(r.Dims, 1))
		if old, _ := e.account.Find(caveat.UnmodelledResource); r.Op == stream.OpRemove {
			e.account.Recount(caveat.UnmodelledResource, max(0, old.Count-items))
		} else {
			s.mark(input.Stream, caveat.UnmodelledResource, account.Mark{Count: items, Cause: input.Unmodelled, Dated: max(0, r.Time.UnixMilli()), Read: s.now})
		}
	}
	s.grown(e, input.Stream, len(r.Sizes))
}
