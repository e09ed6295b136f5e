package schedule

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/search"
)

// An exchange is a local search that moves and swaps lots between machines. It lowers the squared
// excess of the loads over a line, which it redraws between the floor and the peak every few sweeps.
type exchange struct {
	*solver
	idle    int64     // work since the peak last fell by much
	scratch []float64 // three loads; the last stays 0
}

const (
	// mostSampled is how many lots of a machine one exchange looks at.
	mostSampled = 24
	// sweepsPerLine is how long a line stays.
	sweepsPerLine = 16
	// highestLine is the part of the way from the floor to the peak that a line may lie.
	highestLine = 0.9
	// A gain counts if it is over progress of the way from the peak to the floor. The search
	// gives up after idleWorkPerPair for each pair of jobs without one.
	progress        = 0.01
	idleWorkPerPair = 10_000
)

func newExchange(s *solver) search.Tactic {
	if s.listed == nil || len(s.listed.machines) < 2 {
		return nil
	}
	return &exchange{solver: s, scratch: make([]float64, 3*s.Hard.Dims())}
}

func (e *exchange) Turn(m work.Meter) bool {
	a, floor := e.listed, float64(max(e.floor, e.Result.Lower))
	enough := max(floor, float64(e.aimed()))
	pieces := float64(e.Hard.Pieces())
	patient := func() bool { return float64(e.idle) < idleWorkPerPair*pieces*pieces }
	if a.bestPeak <= enough || !patient() {
		return false
	}
	for a.bestPeak > enough && patient() && !m.Done() {
		before, spent := a.bestPeak, m.Spent()
		line := floor + (before-floor)*highestLine*e.random.Float64()
		for sweep := 0; sweep < sweepsPerLine && !e.meter.Done(); sweep++ {
			e.sweep(m, line)
		}
		a.note(m)
		e.idle += m.Spent() - spent
		if a.bestPeak < before-(before-floor)*progress {
			e.idle = 0
		}
	}
	e.offer(a.best)
	return true
}

// sweep gives each machine that is over the line a try with another, chosen at random.
func (e *exchange) sweep(m work.Meter, line float64) {
	machines := e.listed.machines
	over := slices.DeleteFunc(slices.Clone(machines), func(m *machine) bool { return slices.Max(m.load) <= line })
	m.Spend(lotCost + 4*stepCost*len(machines))
	for i := 0; len(over) > 0 && i < max(len(over), len(machines)/2) && !e.meter.Done(); i++ {
		if from, to := over[i%len(over)], machines[e.random.IntN(len(machines))]; from != to {
			e.exchange(m, from, to, line)
		}
	}
}

// exchange makes the best move of a lot from one machine to another, or swap of two, among a
// sample. It takes one that changes nothing, too, so as to drift.
func (e *exchange) exchange(m work.Meter, from, to *machine, line float64) {
	dims := len(from.load)
	fromOver, toOver, nothing := e.scratch[:dims], e.scratch[dims:2*dims], e.scratch[2*dims:]
	least := 0.0
	for k := range dims {
		least += squared(from.load[k]-line) + squared(to.load[k]-line)
	}
	out, back := -1, -1
	outs, backs := e.sample(from), e.sample(to)
	for i := range outs {
		for k, s := range from.lots[i].size {
			fromOver[k], toOver[k] = from.load[k]-s-line, to.load[k]+s-line
		}
		for j := -1; j < backs; j++ {
			size := nothing
			if j >= 0 {
				size = to.lots[j].size
			}
			excess := 0.0
			for k, s := range size {
				excess += squared(fromOver[k]+s) + squared(toOver[k]-s)
			}
			if excess <= least {
				least, out, back = excess, i, j
			}
		}
	}
	if out >= 0 {
		moved := from.remove(out)
		if back >= 0 {
			from.add(to.remove(back))
		}
		to.add(moved)
	}
	m.Spend(lotCost + stepCost*(dims+1)*outs*(backs+1))
}

// sample draws some of m's lots at random to the front, and returns their number.
func (e *exchange) sample(m *machine) int {
	if len(m.lots) <= mostSampled {
		return len(m.lots)
	}
	for i := range mostSampled {
		j := i + e.random.IntN(len(m.lots)-i)
		m.lots[i], m.lots[j] = m.lots[j], m.lots[i]
	}
	return mostSampled
}

// squared grows as the square of a positive x, and is 0 for any other. It has no branch.
func squared(x float64) float64 {
	x += math.Abs(x)
	return x * x
}
