package pack

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

const (
	// leastFraction is the least part of a bin that is still rounded up to a whole one. Smaller
	// ones mostly find their pieces gone.
	leastFraction = 0.3
	// A bin stands for its pattern if it leaves no more than 1/faithful of the capacity more free.
	faithful = 32
	// realiseCost is the work of filling the slots of one pattern.
	realiseCost = 200
)

// follow packs by a fractional packing of g's rows: its whole bins, then those of the rest that
// can still be filled, then what is left over. It offers the result. Real prices are nearly linear
// in size, so a fleet's fractions are of huge machines, and are not rounded up.
func (sub *subproblem) follow(g model.Grouping, fractions []colgen.Fraction) (_ []model.Pattern, better bool) {
	m, types := sub.solver.meter, sub.in.TypesLeft()
	var whole []model.Pattern
	rests := make([]float64, len(fractions))
	for i, f := range fractions {
		f.Count = min(f.Whole(), types[f.Type].Limit)
		types[f.Type].Take(f.Count)
		rests[i] = f.Bins - float64(f.Count)
		if f.Count > 0 {
			whole = append(whole, f.Pattern)
		}
	}
	left := slices.Clone(sub.in.Counts)
	realiser := g.NewRealiser(left)
	patterns := realiser.Realise(whole)
	m.Spend(realiseCost * (len(patterns) + len(fractions)))
	for _, i := range model.Descending(rests) {
		if rests[i] < leastFraction || sub.in.Types != nil || m.Done() {
			break
		}
		for _, p := range realiser.Realise([]model.Pattern{{Count: 1, Slots: fractions[i].Slots}}) {
			if isFaithful(sub.in.Room(0, p.Slots...).Free, g.Rows.Room(0, fractions[i].Slots...).Free, sub.in.Capacity) {
				patterns = append(patterns, p)
			} else {
				realiser.Undo(p)
			}
		}
	}
	return sub.complete(patterns, left)
}

func isFaithful(free, patternFree, capacity []int64) bool {
	for k, c := range capacity {
		if free[k]-patternFree[k] > c/faithful {
			return false
		}
	}
	return true
}

// A dive looks for a packing as good as the solved linear program says there may be.
type dive struct {
	*subproblem
	*colgen.Dive
	from *colgen.Master
}

func newDive(sub *subproblem) search.Tactic { return &dive{subproblem: sub} }

func (d *dive) Turn(m work.Meter) bool {
	if d.solved == nil {
		return false
	}
	if d.from != d.solved {
		d.from, d.Dive = d.solved, colgen.NewDive(d.solved)
		d.Cutoff, d.Finish = d.cutoff, d.finish
	}
	return d.Run(m)
}

func (d *dive) cutoff() float64 {
	if cost := d.solver.goal.Cost; cost > 0 {
		return cost
	}
	return d.cost - 1
}

func (d *dive) finish(m work.Meter, fixed []model.Pattern, _ []int64) {
	left := slices.Clone(d.in.Counts)
	m.Spend(realiseCost * len(fixed))
	d.complete(d.solvedRows.Realise(fixed, left), left)
}
