package solve

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve/internal/schedule"
)

// A Makespan is an interval that holds the least makespan, and a way to reach its upper end.
type Makespan struct {
	// Lower and Upper are rounded outward, so they hold as they are printed.
	Lower, Upper float64
	// Plan may leave out machines that have no job.
	Plan bracket.Plan
	// Loads has, for each pattern, about the most that one of its machines carries, sand
	// included, in the user's units.
	Loads [][]float64
	Outcome
}

// mostMachines keeps counts of machines, times small factors, within an int64.
const mostMachines = 1e15

// Schedule bounds the least makespan on so many machines. A load counts in multiples of
// scale, unless that is nil.
func Schedule(ctx context.Context, b bracket.Bracket, machines int64, scale []quantity.Quantity, o Options) (Makespan, error) {
	switch {
	case b.Items == 0:
		return Makespan{Plan: bracket.Plan{SandSlot: -1}}, nil
	case machines < 1 || machines > mostMachines:
		return Makespan{}, fmt.Errorf("the machines must number from 1 to 10^15, not %d", machines)
	case scale != nil && (len(scale) != b.Dims || slices.ContainsFunc(scale, quantity.Quantity.IsZero)):
		return Makespan{}, fmt.Errorf("the capacity needs a positive value for each of the stream's %d dimensions", b.Dims)
	case scale == nil:
		scale = slices.Repeat([]quantity.Quantity{quantity.New(1, 0)}, b.Dims)
	}
	alternatives := plainAlternatives(b)
	if alternatives == nil {
		return Makespan{}, errors.New("a summary made for packing cannot be scheduled")
	}

	m := o.meter(ctx)
	var best Makespan
	for i, index := range alternatives {
		if i > 0 && (best.Upper <= best.Lower*(1+o.epsilon()) || m.Done()) {
			break
		}
		var warm *schedule.Warm
		if o.Warm != nil && i == len(alternatives)-1 { // the last is the one that a summary has for every question
			warm = &o.Warm.schedule
		}
		own := m.Part(m.Left() / int64(len(alternatives)-i))
		own.Spend((planCost + 2*sizeCost*b.Dims) * len(b.Hard[index].Classes))
		next, err := newJobs(b, index, machines, scale).solve(own, o.epsilon(), warm)
		if err != nil {
			return Makespan{}, err
		}
		lower := max(best.Lower, next.Lower)
		if i == 0 || next.Upper < best.Upper {
			best = next
		}
		best.Lower = lower
	}
	if best.Lower > best.Upper {
		return Makespan{}, errCrossed
	}
	best.Outcome = outcome(m, m.Left() > 0 && !m.CutShort() && best.Upper > best.Lower*(1+o.epsilon()))
	return best, nil
}
