package schedule

import (
	"context"
	"slices"
	"time"

	"stowage/solve/internal/pack"
)

// decide asks the packing solver whether the jobs fit the machines within a makespan. A
// yes improves the schedule and a no the lower bound; it reports whether it had either.
func (s *solver) decide(ctx context.Context, makespan int64) (yes, no bool) {
	if makespan == 0 { // the packing solver needs a positive capacity
		return false, false
	}
	hard, fits := within(s.Hard, makespan)
	p := pack.Problem{Hard: [][]*pack.Instance{{hard}}, Exact: s.Exact && fits}
	p.Easy = func() (all []*pack.Instance) {
		for _, in := range s.Easy {
			easy, _ := within(in, makespan) // no easy job exceeds the lower bound
			all = append(all, easy)
		}
		return all
	}
	if !fits { // only a no is to be had
		p.Hard[0][0], p.Exact = p.Easy()[0], true
	}
	result, err := pack.Solve(ctx, p, pack.Goal{Epsilon: max(s.epsilon, 1e-3), Bins: s.Machines})
	if err != nil {
		return false, false
	}
	if fits && result.Bins <= s.Machines {
		s.offer(result.Groups[0])
		return true, false
	}
	if result.Lower > s.Machines {
		s.Result.Lower = makespan + 1
	}
	return false, result.Lower > s.Machines
}

// within returns the jobs as a packing instance, and whether each fits. The sand stays
// out: it goes into the gaps, so the best schedule of the rest is the best for it too.
func within(in *pack.Instance, makespan int64) (_ *pack.Instance, fits bool) {
	out := &pack.Instance{Capacity: slices.Repeat([]int64{makespan}, in.Dims()), Sizes: in.Sizes, Counts: in.Counts}
	return out, len(in.Sizes) == 0 || slices.Max(in.Sizes) <= makespan
}

// packLoosely finds a first schedule when the machines are too many to list.
func (s *solver) packLoosely(ctx context.Context, floor int64) {
	ended, cancel := context.WithCancel(ctx)
	cancel() // greedy packing alone
	for slack := 1 + floor/64; s.Result.Makespan > pack.MaxCapacity; slack *= 4 {
		makespan := min(floor+slack, pack.MaxCapacity)
		if s.decide(ended, makespan); makespan == pack.MaxCapacity {
			return
		}
	}
}

// A bisection picks the makespans to decide. Some stay undecided in the time given; it
// then works on both sides of those, and asks again later with more time.
type bisection struct {
	*solver
	floor int64 // the hard instance has no schedule below it
}

// run makes one sweep, with the given time for each question, and reports whether more
// time could help.
func (b *bisection) run(ctx context.Context, each time.Duration) (again bool) {
	if len(b.Hard.Counts) == 0 || len(b.Easy) == 0 {
		return false
	}
	r := &b.Result
	step := max(1, int64(float64(r.Lower)*b.epsilon/4))
	low, high := int64(-1), int64(-1) // the least and the greatest undecided makespan
	for doubts := 0; doubts < 3 && !b.met() && ctx.Err() == nil; {
		if high < r.Lower || low >= r.Makespan {
			low, high = -1, -1
		}
		above, below := r.Makespan-max(high, b.floor-1), low-r.Lower
		var makespan int64
		switch {
		case low < 0:
			makespan = min(max((r.Lower+r.Makespan)/2, b.enough()), r.Makespan-1)
		case above > step && above >= below:
			makespan = r.Makespan - (above+1)/2
		case below >= step:
			makespan = r.Lower + below/2
		default:
			return again
		}
		own, cancel := context.WithTimeout(ctx, each)
		before := r.Makespan
		yes, no := b.decide(own, makespan)
		timedOut := own.Err() != nil
		cancel()
		if no || yes && r.Makespan <= makespan {
			continue
		}
		if again = again || timedOut || r.Makespan < before; timedOut {
			doubts++
		}
		if high = max(high, makespan); low < 0 || makespan < low {
			low = makespan
		}
	}
	return true
}
