package fleet

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A repacking is a large neighbourhood search. It takes a few bins out of the best fleet, those
// that waste most among them, and dives for a cheaper fleet of just their pieces.
type repacking struct {
	*subproblem
	failed int // tries since the fleet last got cheaper
}

const (
	// A try takes out from two to mostRepacked bins.
	mostRepacked = 6
	// repackWork is the most work of one try, and patientTries how many in a row may fail.
	repackWork   = 20_000_000
	patientTries = 200
	// mostRepackedRows keeps a try's linear programs quick. More sizes are not tried.
	mostRepackedRows = 100
)

func newRepacking(sub *subproblem) search.Tactic { return &repacking{subproblem: sub} }

func (r *repacking) Turn(m work.Meter) bool {
	// Where a linear program is on its way, its fleet is a better start.
	if r.best == nil || r.solved == nil && len(r.in.Counts) <= mostRows {
		return false
	}
	bins := min(model.CountBins(r.best), patientTries)
	patience := int(min(bins*bins, patientTries)) // few bins have few subsets
	for r.failed < patience && !m.Done() {
		r.failed++
		if r.try() {
			r.failed = 0
			return true
		}
	}
	return r.failed < patience
}

func (r *repacking) try() (cheaper bool) {
	m := r.solver.meter.Part(repackWork)
	kept, taken := r.split(m)
	counts := make([]int64, len(r.in.Counts))
	for _, p := range taken {
		for _, s := range p.Slots {
			counts[s.Class] += s.Count
		}
	}
	rows, origin, place := r.in.Subset(counts)
	m.Spend(typeCost * len(counts))
	if len(origin) > mostRepackedRows {
		return false
	}
	better := r.solver.cheapen(m, rows, typesLeft(r.types, kept), model.Renumbered(taken, place))
	return better != nil && r.offer(append(kept, model.Renumbered(better, origin)...))
}

// cheapen dives for a cheaper fleet of a few sizes than the one given, and returns nil if it finds none.
func (s *solver) cheapen(m work.Meter, rows *model.Instance, types []model.BinType, fleet []model.Pattern) (best []model.Pattern) {
	cost := costOf(types, fleet)
	types = affordable(types, cost)
	master := colgen.NewMaster(m, rows, types, fleet, tolerance, s.random)
	master.Rough = true
	master.Improve(m.Part(m.Left()/3), 0, cutoff(cost))
	if master.Value() > cutoff(cost) {
		return nil
	}
	dive := colgen.NewDive(master)
	dive.Cutoff = func() float64 { return cutoff(cost) }
	dive.Finish = func(m work.Meter, fixed []model.Pattern, left []int64) {
		if patterns, ok := finish(m, rows, types, fixed, left); ok && costOf(types, patterns) < cost {
			best, cost = patterns, costOf(types, patterns)
		}
	}
	for !m.Done() && dive.Run(m) {
	}
	return best
}

// split takes some single bins out of the best fleet. Half of them are drawn by what they waste.
func (r *repacking) split(m work.Meter) (kept, taken []model.Pattern) {
	random := r.solver.random
	kept = slices.Clone(r.best)
	waste := make([]float64, len(kept))
	for i, p := range kept {
		waste[i] = r.waste(p)
	}
	m.Spend(2 * model.SortCost * len(kept))
	for n := range 2 + random.IntN(mostRepacked-1) {
		pick, least := -1, math.Inf(1)
		for i, p := range kept {
			weight := 1.0
			if n%2 == 0 {
				weight = waste[i]
			}
			if key := random.Float64() / weight; p.Count > 0 && key < least {
				pick, least = i, key
			}
		}
		if pick >= 0 {
			kept[pick].Count--
			taken = append(taken, model.Pattern{Count: 1, Slots: kept[pick].Slots, Type: kept[pick].Type})
		}
	}
	return slices.DeleteFunc(kept, func(p model.Pattern) bool { return p.Count == 0 }), taken
}

// waste returns about how much of a bin's price buys nothing: by the program's prices if it is
// solved, and else by the free share of the bin's fullest dimension.
func (r *repacking) waste(p model.Pattern) float64 {
	const least = 1e-4 // so that any bin can be drawn
	bin, used := r.types[p.Type], 0.0
	price := max(float64(bin.Price), 1)
	if r.solved != nil {
		used = model.Worth(p.Slots, r.solved.Prices()) / price
	} else {
		for k, load := range r.in.Load(p.Slots) {
			used = max(used, float64(load)/float64(max(bin.Capacity[k], 1)))
		}
	}
	return price * max(1-used, least)
}
