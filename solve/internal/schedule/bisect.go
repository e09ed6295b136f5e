package schedule

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/pack"
	"stowage/solve/internal/search"
)

// packingEpsilon is the least gap that sets how finely a question's linear programs are solved.
// They sharpen themselves where one bin is in doubt.
const packingEpsilon = 1e-3

// decide asks the packing solver whether the jobs fit the machines within a makespan. A yes
// improves the schedule, and a no the lower bound.
func (s *solver) decide(m work.Meter, makespan int64) {
	if makespan == 0 { // the packing solver needs a positive capacity
		return
	}
	hard, fits := within(s.Hard, makespan)
	p := pack.Problem{Hard: [][]*model.Instance{{hard}}, Exact: s.Exact && fits}
	p.Easy = func() (all []*model.Instance) {
		for _, in := range s.Easy {
			easy, _ := within(in, makespan) // no easy job exceeds the lower bound
			all = append(all, easy)
		}
		return all
	}
	if !fits { // only a no is to be had
		p.Hard[0][0], p.Exact = p.Easy()[0], true
	}
	result, err := pack.Solve(m, p, pack.Goal{Epsilon: max(s.aim(), packingEpsilon), Cost: float64(s.Machines)})
	switch {
	case err != nil: // the search goes on without the false packing
		m.Discard()
	case fits && result.Bins <= s.Machines:
		s.offer(result.Groups[0])
	case result.Lower.Int64() > s.Machines:
		// Loads are whole numbers, so the next that might do is one more.
		s.refuted, s.Result.Lower = makespan+1, makespan+1
		s.scheduler.Wake()
	}
}

// within returns the jobs as a packing instance, and whether each fits. The sand stays out: it
// goes into the gaps, so the best schedule of the rest is the best for it too.
func within(in *model.Instance, makespan int64) (_ *model.Instance, fits bool) {
	out := &model.Instance{Capacity: slices.Repeat([]int64{makespan}, in.Dims()), Sizes: in.Sizes, Counts: in.Counts}
	return out, len(in.Sizes) == 0 || slices.Max(in.Sizes) <= makespan
}

// packLoosely finds a first schedule when the machines are too many to list, by greedy packing
// into bins that are ever larger.
func (s *solver) packLoosely() {
	for slack := 1 + s.floor/64; s.Result.Makespan > model.MaxCapacity; slack *= 4 {
		makespan := min(s.floor+slack, model.MaxCapacity)
		s.decide(s.meter.Part(0), makespan)
		if makespan == model.MaxCapacity {
			return
		}
	}
}

// A bisection picks the makespans to decide. Some stay undecided within the work given; it then
// asks on both sides of those, and starts again with more work for each question.
type bisection struct {
	*solver
	each      int64 // work for one question
	low, high int64 // the least and the greatest undecided makespan, or none
	starved   int   // questions of this sweep that ran out of work
}

const (
	none = -1
	// firstQuestion is the work for one question in the first sweep.
	firstQuestion = 10_000_000
	// A sweep ends when so many questions have run out of work. More would mostly do the same.
	mostStarved = 3
)

func newBisection(s *solver) search.Tactic {
	if len(s.Hard.Counts) == 0 || len(s.Easy) == 0 {
		return nil
	}
	return &bisection{solver: s, each: firstQuestion, low: none, high: none}
}

func (b *bisection) Turn(work.Meter) bool {
	makespan, ok := b.next()
	if !ok && b.starved == 0 {
		return false // more work would decide nothing
	}
	if !ok || b.starved >= mostStarved {
		b.each, b.low, b.high, b.starved = min(2*b.each, work.Unlimited), none, none, 0
		return true
	}
	m := b.meter.Part(b.each)
	b.decide(m, makespan)
	if b.Result.Lower > makespan || b.Result.Makespan <= makespan {
		return true
	}
	if m.Left() == 0 {
		b.starved++
	}
	b.high = max(b.high, makespan)
	if b.low == none || makespan < b.low {
		b.low = makespan
	}
	return true
}

// next halves the widest range that is open, unless none is wider than a quarter of the aim.
func (b *bisection) next() (makespan int64, ok bool) {
	r := &b.Result
	if b.high < r.Lower || b.low >= r.Makespan {
		b.low, b.high = none, none
	}
	if b.low == none {
		return max((r.Lower+r.Makespan-1)/2, b.aimed()), true
	}
	step := max(1, int64(float64(r.Lower)*b.aim()/4))
	above, below := r.Makespan-max(b.high, b.floor-1), b.low-r.Lower
	switch {
	case above > step && above >= below:
		return r.Makespan - (above+1)/2, true
	case below >= step:
		return r.Lower + below/2, true
	}
	return 0, false
}
