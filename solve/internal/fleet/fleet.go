// Package fleet finds the cheapest mix of bin types for high-multiplicity pieces, in integers.
// It is column generation with a price on each pattern and a row for each limit. Floats guide
// it; every fleet and every bound is settled exactly.
package fleet

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A Problem is a bracket in integers, with the types that may hold it. The instances' Capacity
// gives only their dimensions.
type Problem struct {
	// Hard holds the alternatives to pack. Some type of HardTypes holds each of their pieces.
	Hard []*model.Instance
	Easy []*model.Instance
	// The two lists are the same types, with capacities rounded down and up.
	HardTypes, EasyTypes []model.BinType
	// Volume is no more than the stream's sum, in each dimension.
	Volume []*big.Int
	// Exact says that the only hard instance is the stream itself; Easy is then not needed.
	Exact bool
}

// A Result is a fleet for one alternative, and a lower bound on the cost of any for the stream.
type Result struct {
	Lower       *big.Int
	Alternative int
	Patterns    []model.Pattern
}

// The causes for which there is no fleet. With ErrNotFound the result's Lower holds.
var (
	ErrNone     = errors.New("the types' limits cannot hold the items")
	ErrNotFound = errors.New("no fleet within the types' limits was found in time, though one may exist")
)

// A solver is the state that the tactics of one solve share.
type solver struct {
	meter     work.Meter // ends with the search
	epsilon   float64
	random    *rand.Rand
	scheduler search.Scheduler
	exact     bool

	bound *big.Int // nil once it is proven that no fleet exists
	lower float64  // about bound
	best  *subproblem
	cost  float64 // of best's fleet, or +Inf
}

// tactics is how to make each, and its weight. One that does not apply is made as nil.
var (
	packingTactics = []tactic{
		{newEnumeration, 4},
		{newRelaxation, 1},
		{newDive, 4},
		{newRepacking, 2},
		{newDecomposition, 4},
	}
	boundingTactics = []tactic{
		{newAssignmentBound, 4},
		{newPriceBound, 1},
	}
)

type tactic struct {
	make   func(*subproblem) search.Tactic
	weight float64
}

const (
	// firstShare is the part of the work that the first greedy fleet may take before it hurries.
	firstShare = 8
	// closingWork is what an exact problem gets, once within epsilon, to reach a tenth of it.
	closingWork = 30e6
	// trailingWeight is the part of its weight that a tactic has while another alternative leads.
	trailingWeight = 0.25
)

// Solve narrows the bounds until they are within epsilon, nothing is left to try, or m is done.
// Unless limits stand in the way, it finds a fleet even if m is done already.
func Solve(m work.Meter, p Problem, epsilon float64) (Result, error) {
	s := &solver{meter: m, epsilon: epsilon, exact: p.Exact, random: rand.New(rand.NewPCG(1, 2)), bound: new(big.Int), cost: math.Inf(1)}
	s.raise(volumeBound(m, p.Volume, p.EasyTypes))
	hard, order := make([]*subproblem, len(p.Hard)), leastVolumeFirst(p)
	start := func(i int) {
		hard[i] = s.newSubproblem(p.Hard[i], p.HardTypes)
		hard[i].packGreedily(s.meter.Part(s.meter.Left() / firstShare))
		hard[i].add(packingTactics, hard[i].priority)
	}
	for s.best == nil && len(order) > 0 && (len(order) == len(hard) || !m.Done()) { // a fleet comes first
		start(order[0])
		order = order[1:]
	}
	always := func() float64 { return 1 }
	if p.Exact {
		hard[0].add(boundingTactics, always)
	}
	for _, in := range p.Easy {
		if !m.Done() { // now, so that the bounds get a turn before the other alternatives do
			s.newSubproblem(in, p.EasyTypes).add(boundingTactics, always)
		}
	}
	for _, i := range order {
		s.scheduler.Once(func() { start(i) })
	}
	s.search()

	switch {
	case s.best == nil && s.bound == nil:
		return Result{}, ErrNone
	case s.best == nil:
		return Result{Lower: s.bound}, ErrNotFound
	case s.bound == nil:
		return Result{}, errors.New("a fleet was found where none was said to exist")
	}
	result := Result{Lower: s.bound, Patterns: s.best.rawFleet()}
	for hard[result.Alternative] != s.best {
		result.Alternative++
	}
	if err := s.best.raw.Check(p.HardTypes, result.Patterns); err != nil {
		return Result{}, fmt.Errorf("the fleet failed its check: %w", err)
	}
	return result, nil
}

// leastVolumeFirst orders the alternatives by what they have lost to rounding.
func leastVolumeFirst(p Problem) []int {
	kept := make([]float64, len(p.Hard))
	for i, in := range p.Hard {
		for k, volume := range p.Volume {
			exact, _ := volume.Float64()
			kept[i] += exact / max(in.Volume(k).Float64(), 1)
		}
	}
	return model.Descending(kept)
}

func (s *solver) search() {
	for s.bound != nil && s.cost > s.lower {
		if s.within(s.epsilon) {
			if !s.exact || s.within(s.epsilon/10) {
				return
			}
			s.meter = s.meter.Part(search.Patience(closingWork, s.epsilon))
		}
		if s.meter.Done() || !s.scheduler.Turn(s.meter) {
			return
		}
	}
}

func (s *solver) within(gap float64) bool { return s.cost <= s.lower*(1+gap) }

// aim returns the gap that the tactics work towards now.
func (s *solver) aim() float64 { return search.Aim(s.epsilon, s.within) }

// raise keeps a lower bound if it is the best so far. nil says that no fleet exists.
func (s *solver) raise(bound *big.Int) {
	switch {
	case bound == nil || s.bound == nil:
		s.bound = nil
	case bound.Cmp(s.bound) > 0:
		s.bound = bound
		s.lower, _ = bound.Float64()
		s.scheduler.Wake()
	}
}

// add schedules the tactics of a table that apply, at their weights times a priority.
func (sub *subproblem) add(table []tactic, priority func() float64) {
	for _, row := range table {
		if len(sub.in.Counts) == 0 {
			continue
		}
		if t := row.make(sub); t != nil {
			sub.solver.scheduler.Add(t, func() float64 { return row.weight * priority() })
		}
	}
}

func (sub *subproblem) priority() float64 {
	if sub.cost > sub.solver.cost {
		return trailingWeight
	}
	return 1
}
