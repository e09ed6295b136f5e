package pack

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/refill"
	"stowage/solve/internal/search"
)

// A holeFitting solves the program of [colgen.Holes], with more pieces kept whole each time. Its
// prices bound the fleet, and its solution shares the pieces out among the types.
type holeFitting struct {
	*subproblem
	program *colgen.Holes // nil between programs
	fluid   int64
}

// mostFluid ends the series. Each program takes about four times the work of the last, and gains less.
const mostFluid = 4

func newHoleFitting(sub *subproblem) search.Tactic { return &holeFitting{subproblem: sub, fluid: 2} }

// newHoleBound is for the easy side, as newRateBound is.
func newHoleBound(sub *subproblem) search.Tactic {
	if sub.groups != nil {
		return nil
	}
	return newHoleFitting(sub)
}

// NextWork holds a program back until it is likely to end, since part of one is worth nothing.
func (f *holeFitting) NextWork() int64 {
	if f.quoted == nil || f.program != nil {
		return 0
	}
	classes := min(len(f.in.Counts), 1<<14) // more would overflow, and are never due
	return (250*int64(classes*classes) + f.quoted.programWork(f.in, classes)) << (2 * (f.fluid - 2))
}

func (f *holeFitting) Turn(m work.Meter) bool {
	if f.quoted == nil || f.fluid > mostFluid {
		return false
	}
	if f.program == nil {
		f.program = colgen.NewHoles(m, f.in, f.fluid, f.quoted.bought)
	}
	solved := f.program.Improve(m)
	if f.reprove(f.program.Proof); solved {
		if f.groups != nil && f.worths != nil {
			f.shareOut(f.program.Quotas())
		}
		f.program, f.fluid = nil, f.fluid+1
	}
	return true
}

const (
	// keptWorth is the least that a bin of a quota must be worth, for its price. The last few are
	// worth less, and their pieces are better packed with those of the other types.
	keptWorth = 0.95
	// freshStart is how much more than the best a new fleet may cost, for refilling to start from it.
	// It soon gets further from there than from a fleet that it has long worked on.
	freshStart = 0.01
)

// shareOut packs each type's quota by itself. A full bin leaves the rest as even as the quota was,
// where a choice among all types and pieces leaves the awkward ones for last.
func (sub *subproblem) shareOut(quotas [][]int64) {
	m, left := sub.solver.meter, slices.Clone(sub.in.Counts)
	var fleet []model.Pattern
	for t, quota := range quotas {
		if quota == nil || slices.Max(quota) == 0 {
			continue
		}
		own := sub.in.WithTypes(sub.in.Types[t : t+1])
		own.Counts = quota
		rates := colgen.Rates{own.Weights()}
		for _, p := range refill.New(own, rates, rates.Prices(m, own), nil, sub.solver.random).Build(m, slices.Min(thrifts[:]), nil, slices.Clone(quota)) {
			if p.Type = t; model.Worth(p.Slots, sub.worths) >= keptWorth*float64(own.Types[0].Price) {
				model.Repeat(p.Slots, left, p.Count)
				fleet = append(fleet, p)
			}
		}
	}
	if fleet, better := sub.complete(fleet, left); !better && fleet != nil && sub.in.Cost(fleet) <= sub.cost*(1+freshStart) {
		sub.startFrom(fleet)
	}
}
