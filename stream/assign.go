package stream

import (
	"context"
	"errors"
	"io"
	"slices"
)

// Scratch is storage that grows as it is written, such as a temporary file.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// Track makes s note in scratch where each item goes, so that [Stream.Place] can place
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

// Assign is [Stream.Place] without the bins' types.
//
// Deprecated: Use [Stream.Place].
func (s *Stream) Assign(ctx context.Context, q Query, emit func(bin int64) error) (Estimate, error) {
	return s.Place(ctx, q, func(p Placement) error { return emit(p.Bin) })
}

// A Placement says where one item goes.
type Placement struct {
	Bin  int64  // or machine, counted from 0
	Type string // of the bin, in a fleet
}

// Place solves a stream that was tracked, and calls emit with the place of each item, in the
// order of arrival. The placement is within the estimate that it returns. It stops at the first
// error of emit or of the scratch.
func (s *Stream) Place(ctx context.Context, q Query, emit func(Placement) error) (Estimate, error) {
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
	typeOf := answer.typesOfBins()
	place := func(bin int64) error { return emit(Placement{bin, typeOf(bin)}) }
	if q.Seed == 0 {
		return estimate, answer.Place(answer.plans, place)
	}
	shuffled := newShuffle(answer.plans, q.Seed)
	return estimate, answer.Place(shuffled.plans, func(bin int64) error { return place(shuffled.bin(bin)) })
}

// typesOfBins returns a function that names the type of a bin. Bins are numbered through the patterns.
func (a solution) typesOfBins() func(bin int64) string {
	if a.types == nil {
		return func(int64) string { return "" }
	}
	var ends []int64
	var names []string
	var bins int64
	for _, plan := range a.plans {
		for _, p := range plan.Patterns {
			bins += p.Count
			ends, names = append(ends, bins), append(names, a.types[p.Type].name)
		}
	}
	return func(bin int64) string {
		i, _ := slices.BinarySearch(ends, bin+1)
		return names[i]
	}
}
