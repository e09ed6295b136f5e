package fleet

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

const (
	// A linear program has at most mostRows. Series of them start at fewestRows.
	fewestRows = 32
	mostRows   = 400
	// tolerance is how near to its optimum a program is solved. Real prices are nearly linear in
	// size, so a great many types lie within a finer one, and each would need a search.
	tolerance = 5e-4
)

// A relaxation solves the linear program on the subproblem's own sizes: roughly at first, for the
// dive to start from, and then with proofs.
type relaxation struct {
	*subproblem
	master *colgen.Master
}

func newRelaxation(sub *subproblem) search.Tactic {
	if len(sub.in.Counts) > mostRows {
		return nil
	}
	return &relaxation{subproblem: sub}
}

func (r *relaxation) Turn(m work.Meter) bool {
	if r.master == nil {
		r.master = colgen.NewMaster(m, r.in, affordable(r.types, r.cost), r.best, tolerance, r.solver.random)
		r.master.Rough = true
	}
	// The program proves no more than its value, so once that is near the bound, it is of no more use.
	if r.master.Finished || r.solved != nil && (!r.solver.exact || r.master.Value() < r.solver.lower*(1+(r.solver.cost/r.solver.lower-1)/4)) {
		return false
	}
	r.master.Improve(m, 0, math.Inf(1))
	if r.solver.exact {
		r.solver.prove(r.master)
	}
	if r.solver.meter.Done() {
		return false
	}
	r.round(r.master.Fractions())
	if r.master.Finished && r.master.Rough {
		r.solved, r.master.Finished, r.master.Rough = r.master, false, false
		r.solver.scheduler.Wake()
	}
	return true
}

// affordable returns the types, which ascend in price, that cost no more than a whole fleet does.
// The cheapest fleet has no other, so a bound without them holds.
func affordable(types []model.BinType, cost float64) []model.BinType {
	n := len(types)
	for float64(types[n-1].Price) > cost*(1+1e-9) {
		n--
	}
	return types[:n]
}

// round keeps the whole bins of a fractional fleet, and packs the rest greedily.
func (sub *subproblem) round(fractions []colgen.Fraction) {
	var whole []model.Pattern
	available := typesLeft(sub.types, nil)
	for _, f := range fractions {
		f.Count = min(f.Whole(), available[f.Type].Limit)
		if f.Count > 0 {
			available[f.Type].Take(f.Count)
			whole = append(whole, f.Pattern)
		}
	}
	left := slices.Clone(sub.in.Counts)
	whole = sub.in.SlotsFor(sub.in).Realise(whole, left)
	if patterns, ok := complete(sub.solver.meter, sub.in, sub.types, whole, left); ok {
		sub.offer(patterns)
	}
}

// cutoff returns the highest cost that is worth a search, given the present one.
func cutoff(cost float64) float64 {
	const leastGain = 1e-4
	return min(cost-1, cost*(1-leastGain))
}

// A dive looks for a fleet near the cost of the solved linear program. Rounding that program up
// would waste much: it is full of ties, and of fractions of huge machines.
type dive struct {
	*subproblem
	*colgen.Dive
}

func newDive(sub *subproblem) search.Tactic { return &dive{subproblem: sub} }

func (d *dive) Turn(m work.Meter) bool {
	if d.solved == nil {
		return false
	}
	if d.Dive == nil {
		d.Dive = colgen.NewDive(d.solved)
		d.Cutoff = func() float64 { return cutoff(d.cost) }
		d.Finish = func(_ work.Meter, fixed []model.Pattern, left []int64) {
			if patterns, ok := finish(d.solver.meter, d.in, d.types, fixed, left); ok {
				d.offer(patterns)
			}
		}
	}
	return d.Run(m)
}

// finish completes some fixed bins greedily, or with a single bin for all the rest if that is cheaper.
func finish(m work.Meter, in *model.Instance, types []model.BinType, fixed []model.Pattern, left []int64) ([]model.Pattern, bool) {
	patterns, ok := complete(m, in, types, fixed, left)
	rest := *in
	rest.Counts = left
	load, last := make([]int64, in.Dims()), model.Pattern{Count: 1}
	for k := range load {
		load[k] = rest.Volume(k).Ceil(1)
	}
	for class, count := range left {
		if count > 0 {
			last.Slots = append(last.Slots, model.Slot{Class: class, Count: count})
		}
	}
	last.Type, _ = bestType(m, load, 1, typesLeft(types, fixed))
	if last.Type < 0 || last.Slots == nil {
		return patterns, ok
	}
	other := downsize(m, in, types, append(slices.Clip(fixed), last))
	if !ok || costOf(types, other) < costOf(types, patterns) {
		return other, true
	}
	return patterns, true
}
