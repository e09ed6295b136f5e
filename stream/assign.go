package stream

import (
	"context"
	"errors"
	"io"
)

// Scratch is storage that grows as it is written, such as a temporary file.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// Track makes s note in scratch where each item goes, so that [Stream.Assign] can place
// them all without holding them in memory. s must be empty, with the method auto and
// neither removals nor a window. Tracking ends with a reset, and is not stored.
func (s *Stream) Track(scratch Scratch) error {
	switch rule := s.active; {
	case !s.Empty():
		return errors.New("items can be tracked only from the first")
	case rule.method(s.kind) != autoMethod:
		return badSetting(s.kind.methodKey(), "items can be placed only with the method auto, not %s", rule.method(s.kind))
	case rule.Removals:
		return badSetting("removals", "items cannot be placed if they may leave")
	case rule.Window.Size != 0:
		return badSetting("window", "items cannot be placed if they may leave")
	}
	s.tracked = scratch
	return nil
}

// Assign solves a stream that was tracked, and calls emit with the bin or machine of
// each item, counted from 0, in the order of arrival. The placement is within the
// estimate that it returns. It stops at the first error of emit or of the scratch.
func (s *Stream) Assign(ctx context.Context, q Query, emit func(bin int64) error) (Estimate, error) {
	if s.tracked == nil {
		return Estimate{}, errors.New("items can be placed only if Track was called before the first")
	}
	u, err := unite([]*Stream{s}, q)
	if err != nil {
		return Estimate{}, err
	}
	wanted := q.Plan || s.active.Plan
	q.Plan = true
	estimate, answer, err := u.estimate(ctx, q)
	if !wanted {
		estimate.Plan = nil
	}
	if err != nil || s.Empty() {
		return estimate, err
	}
	return estimate, answer.Place(answer.plans, emit)
}
