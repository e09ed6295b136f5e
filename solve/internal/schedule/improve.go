package schedule

import (
	"context"
	"math"
	"slices"
)

// mostSampled is how many lots of a machine one exchange looks at.
const mostSampled = 24

// improve exchanges lots between machines until no load is above enough, about work steps
// pass with no gain, or ctx ends. It lowers the squared excess of the loads over a line,
// which it redraws between floor and the peak each time it has gone some way.
func (b *balancer) improve(ctx context.Context, floor, enough int64, work int) {
	if len(b.machines) < 2 {
		return
	}
	var over []*machine
	for left := work; left > 0 && b.bestPeak > float64(enough) && ctx.Err() == nil; {
		before := b.bestPeak
		line := float64(floor) + (before-float64(floor))*0.9*b.random.Float64()
		for sweep := 0; sweep < 16 && ctx.Err() == nil; sweep++ {
			over = over[:0]
			for _, m := range b.machines {
				if slices.Max(m.load) > line {
					over = append(over, m)
				}
			}
			left -= len(b.machines)
			for i := 0; len(over) > 0 && i < max(len(over), len(b.machines)/2); i++ {
				if from, to := over[i%len(over)], b.machines[b.random.IntN(len(b.machines))]; from != to {
					left -= b.exchange(from, to, line)
				}
			}
		}
		if b.note(); b.bestPeak < before-(before-float64(floor))/100 {
			left = work
		}
	}
}

// exchange makes the best move of a lot from one machine to another, or swap of two, among
// a sample. It takes one that changes nothing, too, so as to drift. It returns its work.
func (b *balancer) exchange(from, to *machine, line float64) (work int) {
	dims := len(from.load)
	fromOver, toOver, nothing := b.scratch[:dims], b.scratch[dims:2*dims], b.scratch[2*dims:]
	least := 0.0
	for k := range dims {
		least += squared(from.load[k]-line) + squared(to.load[k]-line)
	}
	out, back := -1, -1
	outs, backs := b.sample(from), b.sample(to)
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
	return 8 + outs*(backs+1)
}

// sample draws some of m's lots at random to the front, and returns their number.
func (b *balancer) sample(m *machine) int {
	if len(m.lots) <= mostSampled {
		return len(m.lots)
	}
	for i := range mostSampled {
		j := i + b.random.IntN(len(m.lots)-i)
		m.lots[i], m.lots[j] = m.lots[j], m.lots[i]
	}
	return mostSampled
}

// squared grows as the square of a positive x, and is 0 for any other. It has no branch.
func squared(x float64) float64 {
	x += math.Abs(x)
	return x * x
}
