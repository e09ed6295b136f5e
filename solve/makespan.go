package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve/internal/pack"
	"stowage/solve/internal/schedule"
)

// A Makespan is an interval that holds the least makespan, and a way to reach its upper end.
type Makespan struct {
	Lower, Upper float64
	// Plan may leave out machines that have no job.
	Plan bracket.Plan
	// Loads has, for each pattern, the most that one of its machines carries, sand
	// included, in the user's units.
	Loads [][]float64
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
	}
	ctx, cancel, epsilon := o.begin(ctx)
	defer cancel()
	var best Makespan
	found := false
	for index, in := range b.Hard {
		if in.Scale != 0 || found && best.Upper <= best.Lower*(1+epsilon) {
			continue
		}
		m, err := newShop(b, index, machines, scale).solve(ctx, epsilon)
		if err != nil {
			return Makespan{}, err
		}
		lower := max(best.Lower, m.Lower)
		if !found || m.Upper < best.Upper {
			best, found = m, true
		}
		best.Lower = lower
	}
	switch {
	case !found:
		return Makespan{}, errors.New("a summary made for packing cannot be scheduled")
	case best.Lower > best.Upper*(1+1e-12):
		return Makespan{}, errCrossed
	}
	best.Lower = min(best.Lower, best.Upper)
	return best, nil
}

// A shop is one hard instance and its machines, ready for the scheduling solver.
type shop struct {
	table
	stream  bracket.Bracket
	problem schedule.Problem
	grids   []grid
	scale   float64 // what divides all loads, if one number does; else the grids divide
	grain   int64   // units of the grids in one unit of the problem
	// lots gives, for each class of the problem, the jobs of the table that make one piece.
	lots []pack.Slot
}

func newShop(b bracket.Bracket, index int, machines int64, scale []quantity.Quantity) *shop {
	s := &shop{table: tabulate(b, index, false), stream: b, scale: 1, grain: 1, grids: make([]grid, b.Dims)}
	s.problem = schedule.Problem{Machines: machines, Exact: b.Exact}
	if slices.ContainsFunc(scale, func(q quantity.Quantity) bool { return q.Cmp(scale[0]) != 0 }) {
		for k, q := range scale {
			s.grids[k].divisor = q.Float64()
		}
	} else if scale != nil {
		s.scale = scale[0].Float64()
	}
	exponent := gridFor(exactly(s.roughMakespan()), 15).exponent
	for k := range s.grids {
		s.grids[k].exponent = exponent
	}
	s.measureHard()
	if s.problem.Exact {
		s.divideByGrain()
		return s
	}
	easy := b.Easy
	if b.Exact {
		easy = b.Hard[:1]
	}
	for _, in := range easy {
		if in.Scale == 0 {
			s.problem.Easy = append(s.problem.Easy, s.measureEasy(in.Classes))
		}
	}
	for k, total := range b.Total {
		share := s.grids[k].scale(total.Rat())
		s.problem.Lower = max(s.problem.Lower, whole(share.Quo(share, big.NewRat(machines, 1)), down).Int64())
	}
	return s
}

// roughMakespan returns a positive number a little above the largest piece, and above an
// even share of all of them.
func (s *shop) roughMakespan() float64 {
	sand := s.stream.Hard[s.plan.Instance].Sand
	rough := 0.0
	for k, g := range s.grids {
		volume, largest := sand.Total.Float64(), sand.Largest
		for _, c := range s.classes {
			volume, largest = volume+c.Size[k]*float64(c.Count), max(largest, c.Size[k])
		}
		load := max(volume/float64(s.problem.Machines), largest)
		if g.divisor != 0 {
			load /= g.divisor
		}
		rough = max(rough, load*1.001)
	}
	if rough == 0 {
		return 1
	}
	return rough
}

// measureHard restates the table in integers. Where a machine gets many millions of one
// job, they are measured by the thousand or more, so that rounding each one up adds little.
func (s *shop) measureHard() {
	const mostEach = 1e7
	hard := s.stream.Hard[s.plan.Instance]
	in := &pack.Instance{Capacity: make([]int64, len(s.grids))}
	size := make([]int64, len(s.grids))
	for class, c := range s.classes {
		for left := c.Count; left > 0; {
			digits := 0
			for left/int64(powers[digits])/s.problem.Machines > mostEach {
				digits++
			}
			for k, g := range s.grids {
				var exact bool
				g.exponent -= digits
				size[k], exact = g.units(c.Size[k], up)
				s.problem.Exact = s.problem.Exact && exact && digits == 0
			}
			jobs := int64(powers[digits])
			in.Append(size, left/jobs)
			s.lots, left = append(s.lots, pack.Slot{Class: class, Count: jobs}), left%jobs
			if hard.Kind == "containers" {
				s.problem.Containers = append(s.problem.Containers, c.Holds > 0)
			}
		}
	}
	if g := s.grids[0]; hard.Sand.Count > 0 {
		in.Sand.Total = pack.WideOf(whole(g.scale(hard.Sand.Total.Rat()), up))
		in.Sand.Largest, _ = g.units(hard.Sand.Largest, up)
	}
	s.problem.Hard = in
}

func (s *shop) measureEasy(classes []bracket.Class) *pack.Instance {
	in := &pack.Instance{Capacity: make([]int64, len(s.grids))}
	size := make([]int64, len(s.grids))
	for _, c := range classes {
		for k, g := range s.grids {
			size[k], _ = g.units(c.Size[k], down)
		}
		if c.Count > 0 {
			in.Append(size, c.Count)
		}
	}
	return in
}

// divideByGrain uses that every load is a multiple of what divides all jobs, which lets
// the bounds be rounded up to one.
func (s *shop) divideByGrain() {
	sizes, grain := s.problem.Hard.Sizes, int64(0)
	for _, size := range sizes {
		grain = pack.GCD(size, grain)
	}
	s.grain = max(grain, 1)
	for i := range sizes {
		sizes[i] /= s.grain
	}
}

func (s *shop) solve(ctx context.Context, epsilon float64) (Makespan, error) {
	in := s.problem.Hard
	result := schedule.Solve(ctx, s.problem, epsilon)
	checked := *in
	checked.Capacity = slices.Repeat([]int64{result.Makespan}, in.Dims())
	if err := checked.Check(result.Patterns); err != nil {
		return Makespan{}, fmt.Errorf("internal error: the schedule failed its check: %w", err)
	}
	idle := s.problem.Machines - pack.CountBins(result.Patterns)
	if idle < 0 {
		return Makespan{}, errors.New("internal error: the schedule uses too many machines")
	}
	patterns := result.Patterns
	if idle > 0 && (!in.Sand.Total.IsZero() || len(patterns) == 0) {
		patterns = append(patterns, pack.Pattern{Count: idle})
	}
	m := Makespan{Lower: s.grids[0].float(result.Lower*s.grain) / s.scale}
	m.Plan = s.planOf(patterns, result.Level)
	s.weigh(&m)
	return m, nil
}

// planOf restates patterns in the table's jobs, with sand poured up to level.
func (s *shop) planOf(patterns []pack.Pattern, level int64) bracket.Plan {
	shares := make([]int64, len(patterns))
	jobs := make([]pack.Pattern, len(patterns))
	for i, p := range patterns {
		shares[i], jobs[i].Count = max(0, level-schedule.Load(s.problem.Hard, p.Slots)[0]), p.Count
		for _, slot := range p.Slots {
			lot := s.lots[slot.Class]
			jobs[i].Slots = append(jobs[i].Slots, pack.Slot{Class: lot.Class, Count: lot.Count * slot.Count})
		}
	}
	return s.withPatterns(jobs, s.grids[0], func(i int) int64 { return shares[i] })
}

// weigh adds up the plan's loads from the sizes as written, so that the estimate rests on
// the plan alone and not on the solver's units.
func (s *shop) weigh(m *Makespan) {
	sand := s.stream.Hard[s.plan.Instance].Sand
	sandTotal := sand.Total.Float64()
	sizes := make([]quantity.Quantity, 0, len(s.classes)*len(s.grids))
	for _, c := range s.classes {
		for _, size := range c.Size {
			sizes = append(sizes, quantityOf(size))
		}
	}
	for _, p := range m.Plan.Patterns {
		load := make([]float64, len(s.grids))
		for k, g := range s.grids {
			var sum quantity.Total
			for _, slot := range p.Slots {
				sum.Add(sizes[slot.Size*len(s.grids)+k], slot.Count)
			}
			if share := p.Sand.Float64(); share > 0 && share+sand.Largest > sandTotal {
				sum.Merge(sand.Total)
			} else if share > 0 {
				sum.Add(p.Sand, 1)
				sum.Add(quantityOf(sand.Largest), 1)
			}
			load[k] = sum.Float64()
			m.Upper = max(m.Upper, load[k]/cmp.Or(g.divisor, s.scale))
		}
		m.Loads = append(m.Loads, load)
	}
}
