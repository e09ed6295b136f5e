package stream

import (
	"context"
	"errors"
	"io"
	"slices"

	"stowage/bracket"
	"stowage/internal/placement/itemrules"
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
	if s.tracked = scratch; s.keepsRules() {
		var logged Scratch
		s.tracked, logged = itemrules.Halves(scratch)
		s.intake = &intake{log: itemrules.NewLog(logged)}
	}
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
	deal := answer.Place
	if answer.ruled != nil {
		deal = func(plans []bracket.Plan, place func(int64) error) error {
			return s.dealRuled(u.rules[0], answer.ruled.Statement, plans[0], place)
		}
	}
	if q.Seed == 0 {
		return estimate, deal(answer.plans, place)
	}
	shuffled := newShuffle(answer.plans, q.Seed)
	return estimate, deal(shuffled.plans, func(bin int64) error { return place(shuffled.bin(bin)) })
}

// dealRuled gives each item that was logged the next free slot of its class.
func (s *Stream) dealRuled(table *itemrules.Table, stated *itemrules.Statement, plan bracket.Plan, place func(bin int64) error) error {
	if stated.Padded {
		return badSetting("budget", "the summary has merged groups that are spread, so their items cannot be placed; raise it")
	}
	type run struct{ first, each, slots, taken int64 } // the slots of one class in the bins of one pattern
	runs := make([][]run, len(stated.Classes))
	var first int64
	for _, p := range plan.Patterns {
		for _, slot := range p.Slots {
			runs[slot.Size] = append(runs[slot.Size], run{first: first, each: slot.Count, slots: slot.Count * p.Count})
		}
		first += p.Count
	}
	return s.intake.log.Replay(table, stated, func(class int, count int64) (err error) {
		for ; count > 0 && err == nil; count-- {
			next := &runs[class][0]
			err = place(next.first + next.taken/next.each)
			if next.taken++; next.taken == next.slots {
				runs[class] = runs[class][1:]
			}
		}
		return err
	})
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
			ends, names = append(ends, bins), append(names, a.types[p.Type].Name)
		}
	}
	return func(bin int64) string {
		i, _ := slices.BinarySearch(ends, bin+1)
		return names[i]
	}
}
