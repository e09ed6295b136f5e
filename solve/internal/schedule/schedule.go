// Package schedule minimises the makespan of high-multiplicity jobs, scalar and vector,
// in integers. It balances loads greedily and by local search, and then bisects on the
// makespan with the packing solver, which moves both bounds.
package schedule

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"stowage/solve/internal/pack"
)

// MaxLoad is the most that a job, or an even share of all jobs, may measure. It leaves
// room below pack.MaxCapacity for a poor schedule in 32 dimensions.
const MaxLoad = 1e15

// A Problem is a bracket in integers. The instances' Capacity gives only their dimensions.
type Problem struct {
	Hard *pack.Instance
	// Containers, if not nil, marks the hard classes that are the paper's containers.
	Containers []bool
	Easy       []*pack.Instance
	// Exact says that Hard is the stream itself; Easy is then not needed.
	Exact    bool
	Machines int64
	Lower    int64 // a lower bound that is already known
}

// A Result is a schedule of the hard instance and a lower bound on the stream.
type Result struct {
	Lower, Makespan int64
	// Patterns leave out the sand, and the machines that have no job.
	Patterns []pack.Pattern
	// Level is the load up to which all machines must take sand, for all of it to be placed.
	Level int64
}

type solver struct {
	Problem
	Result  Result
	epsilon float64
	random  *rand.Rand
}

// closingPatience is how long the bounds of an exact problem get to meet, once they are
// within epsilon.
const closingPatience = 5 * time.Millisecond

// Solve narrows the bounds until they are within epsilon, nothing is left to try, or ctx
// ends. It returns a schedule even if ctx has ended already.
func Solve(ctx context.Context, p Problem, epsilon float64) Result {
	s := &solver{Problem: p, epsilon: epsilon, random: rand.New(rand.NewPCG(1, 2))}
	if p.Exact {
		s.Easy = []*pack.Instance{p.Hard}
	}
	s.Result = Result{Lower: p.Lower, Makespan: pack.MaxCapacity + 1}
	for _, in := range s.Easy {
		s.Result.Lower = max(s.Result.Lower, lowerBound(in, p.Machines))
	}
	floor := max(s.Result.Lower, lowerBound(p.Hard, p.Machines))

	var b *balancer
	if s.balanceable() {
		b = s.startBalancer(ctx, floor)
		s.offer(b.best)
	} else {
		s.packLoosely(ctx, floor)
	}
	s.narrow(ctx, b, floor)
	if p.Exact && s.met() {
		closing, cancel := context.WithTimeout(ctx, closingPatience)
		defer cancel()
		s.epsilon = 0
		s.narrow(closing, b, floor)
	}
	return s.Result
}

// narrow gives local search and bisection turns of growing length.
func (s *solver) narrow(ctx context.Context, b *balancer, floor int64) {
	bisection := bisection{solver: s, floor: floor}
	for turn := 0; turn < 12 && !s.met() && ctx.Err() == nil; turn++ {
		length := 20 * time.Millisecond << turn
		if b != nil {
			own, cancel := context.WithTimeout(ctx, 2*length)
			b.improve(own, max(floor, s.Result.Lower), max(floor, s.enough()), 100_000<<(2*turn))
			cancel()
			s.offer(b.best)
		}
		if !bisection.run(ctx, length) {
			return
		}
	}
}

func (s *solver) enough() int64 {
	return s.Result.Lower + int64(float64(s.Result.Lower)*s.epsilon)
}

func (s *solver) met() bool { return s.Result.Makespan <= s.enough() }

// offer keeps a schedule if it is the best so far.
func (s *solver) offer(patterns []pack.Pattern) {
	if makespan, level := s.makespan(patterns); makespan < s.Result.Makespan {
		s.Result = Result{s.Result.Lower, makespan, patterns, level}
	}
}

// makespan returns the peak load of a schedule once the sand is poured in, and its level.
func (s *solver) makespan(patterns []pack.Pattern) (peak, level int64) {
	loads := make([]int64, len(patterns))
	for i, p := range patterns {
		loads[i] = slices.Max(Load(s.Hard, p.Slots))
		peak = max(peak, loads[i])
	}
	sand := s.Hard.Sand
	if sand.Total.IsZero() {
		return peak, 0
	}
	idle := s.Machines - pack.CountBins(patterns)
	low, high := int64(0), peak+sand.Total.Ceil(s.Machines)
	for low < high {
		level = (low + high) / 2
		room := pack.Wide{}.Plus(idle, level)
		for i, p := range patterns {
			room = room.Plus(p.Count, max(0, level-loads[i]))
		}
		if sand.Total.Excess(room).IsZero() {
			high = level
		} else {
			low = level + 1
		}
	}
	return max(peak, high+sand.Largest), high
}

// Load returns the sum of slots in each dimension.
func Load(in *pack.Instance, slots []pack.Slot) []int64 {
	load := make([]int64, in.Dims())
	for _, s := range slots {
		for k, size := range in.Size(s.Class) {
			load[k] += s.Count * size
		}
	}
	return load
}
