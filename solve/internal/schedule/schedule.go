// Package schedule minimises the makespan of high-multiplicity jobs, scalar and vector, in
// integers. It starts from a greedy schedule. Then local search lowers the makespan, and
// bisection with the packing solver moves both bounds.
package schedule

import (
	"math/rand/v2"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// LoadDigits is the most digits that a job, or an even share of all jobs, may have. It leaves
// room below model.MaxCapacity for a poor schedule in 32 dimensions.
const LoadDigits = 15

// A Problem is a bracket in integers. The instances' Capacity gives only their dimensions.
type Problem struct {
	Hard *model.Instance
	// Containers marks the hard classes that are several small jobs together.
	Containers []bool
	Easy       []*model.Instance
	// Exact says that Hard is the stream itself; Easy is then not needed.
	Exact    bool
	Machines int64
	Lower    int64 // a lower bound that is already known
}

// A Result is a schedule of the hard instance and a lower bound on the stream.
type Result struct {
	Lower, Makespan int64
	// Patterns leave out the sand, and the machines that have no job.
	Patterns []model.Pattern
	// Level is the load up to which all machines must take sand, for all of it to be placed.
	Level int64
}

// A solver is the state that the tactics of one solve share.
type solver struct {
	Problem
	Result    Result
	meter     work.Meter // ends with the search
	epsilon   float64
	random    *rand.Rand
	scheduler search.Scheduler
	floor     int64       // the hard instance has no schedule below it
	refuted   int64       // the easy instances alone have no schedule below it
	listed    *assignment // nil where the machines are too many to list
}

// tactics is how to make each, and its weight. One that does not apply is made as nil.
var tactics = []struct {
	make   func(*solver) search.Tactic
	weight float64
}{
	{newExchange, 1},
	{newBisection, 2},
	{newScatter, 0.5},
}

// closingWork is what the bounds of an exact problem get to meet, once they are within epsilon.
const closingWork = 5e6

// Solve narrows the bounds until they are within epsilon, nothing is left to try, or m is
// done. It returns a schedule even if m is done already. warm may be nil.
func Solve(m work.Meter, p Problem, epsilon float64, warm *Warm) Result {
	s := &solver{Problem: p, meter: m, epsilon: epsilon, random: rand.New(rand.NewPCG(1, 2))}
	if p.Exact {
		s.Easy = []*model.Instance{p.Hard}
	}
	s.Result = Result{Lower: p.Lower, Makespan: model.MaxCapacity + 1}
	for _, in := range s.Easy {
		s.Result.Lower = max(s.Result.Lower, lowerBound(m, in, p.Machines))
	}
	s.floor = s.Result.Lower
	if !p.Exact {
		s.floor = max(s.floor, lowerBound(m, p.Hard, p.Machines))
	}
	if s.listable() {
		s.listed = s.newAssignment()
		s.listed.place(m, s.cutLots(p.Hard.Counts))
		s.offer(s.listed.note(m))
	} else {
		s.packLoosely()
	}
	// A solve that follows another has had its chance to close the gap.
	closing := p.Exact && (warm == nil || warm.machines == 0)
	if warm != nil {
		defer s.remember(warm, !s.within(epsilon))
		s.restart(warm)
	}
	s.search(closing)
	return s.Result
}

func (s *solver) search(closing bool) {
	for _, row := range tactics {
		if t := row.make(s); t != nil {
			s.scheduler.Add(t, func() float64 { return row.weight })
		}
	}
	for {
		if s.within(s.epsilon) {
			if !closing || s.within(0) {
				return
			}
			s.meter = s.meter.Part(search.Patience(closingWork, s.epsilon))
		}
		if s.meter.Done() || !s.scheduler.Turn(s.meter) {
			return
		}
	}
}

func (s *solver) above(gap float64) int64 { return s.Result.Lower + int64(float64(s.Result.Lower)*gap) }

func (s *solver) within(gap float64) bool { return s.Result.Makespan <= s.above(gap) }

// aim returns the gap that the tactics work towards now.
func (s *solver) aim() float64 { return search.Aim(s.epsilon, s.within) }

// aimed returns the makespan that meets the aim, or is at least better than the present one.
func (s *solver) aimed() int64 { return min(s.above(s.aim()), s.Result.Makespan-1) }

// offer keeps a schedule if it is the best so far.
func (s *solver) offer(patterns []model.Pattern) {
	if makespan, level := s.makespan(patterns); makespan < s.Result.Makespan {
		s.Result = Result{s.Result.Lower, makespan, patterns, level}
		s.scheduler.Wake()
	}
}

// makespan returns the peak load of a schedule once the sand is poured in, and its level. A
// machine takes sand while it is below the level, and so passes it by less than the largest item.
func (s *solver) makespan(patterns []model.Pattern) (peak, level int64) {
	loads := make([]int64, len(patterns))
	for i, p := range patterns {
		loads[i] = slices.Max(s.Hard.Load(p.Slots))
		peak = max(peak, loads[i])
		s.meter.Spend(lotCost + stepCost*len(p.Slots))
	}
	sand := s.Hard.Sand
	if sand.Total.IsZero() {
		return peak, 0
	}
	idle := s.Machines - model.CountBins(patterns)
	low, high := int64(0), peak+sand.Total.Ceil(s.Machines)
	for low < high {
		level = (low + high) / 2
		room := model.Uint128{}.Plus(idle, level)
		for i, p := range patterns {
			room = room.Plus(p.Count, max(0, level-loads[i]))
		}
		s.meter.Spend(stepCost * len(patterns))
		if sand.Total.Excess(room).IsZero() {
			high = level
		} else {
			low = level + 1
		}
	}
	return max(peak, high+sand.Largest), high
}
