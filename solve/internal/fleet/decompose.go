package fleet

import (
	"math"
	"slices"

	"stowage/internal/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/pack"
	"stowage/solve/internal/search"
)

// A decomposition serves more sizes than a linear program can hold. A program on clusters of them,
// at their mean sizes, says which types to buy and what share of each cluster goes to each. The
// pieces of each type are then a plain packing problem, and nothing is lost to rounding.
type decomposition struct {
	*subproblem
	asked  int // clusters
	sets   [][]int
	master *colgen.Master
	effort int64 // for packing all the types
}

// firstEffort is the work of packing, for each class, in the first decomposition. It doubles in each.
const firstEffort = 2000

func newDecomposition(sub *subproblem) search.Tactic {
	if len(sub.in.Counts) <= mostRows/4 {
		return nil
	}
	return &decomposition{subproblem: sub, effort: firstEffort * int64(len(sub.in.Counts))}
}

func (d *decomposition) Turn(m work.Meter) bool {
	if d.master == nil {
		if d.asked >= mostRows/2 {
			return false
		}
		d.asked = max(fewestRows, 2*d.asked)
		var means *model.Instance
		means, d.sets = d.in.Cluster(m, d.asked)
		d.master = colgen.NewMaster(m, means, affordable(d.types, d.cost), nil, 2*tolerance, d.solver.random)
		d.master.Rough = true
	}
	d.master.Improve(m, 0, math.Inf(1))
	if d.master.Finished {
		d.pack(d.share(d.master.Fractions()))
		d.master, d.effort = nil, 2*d.effort
	}
	return true
}

// share deals the pieces out among the types, as the fractions do the clusters. It returns the
// counts of each type's classes; a type with none has nil.
func (d *decomposition) share(fractions []colgen.Fraction) [][]int64 {
	type claim struct {
		t           int
		slots, owed float64
	}
	claims := make([][]claim, len(d.sets))
	for _, f := range fractions {
		for _, s := range f.Slots {
			claims[s.Class] = append(claims[s.Class], claim{t: f.Type, slots: f.Bins * float64(s.Count)})
		}
	}
	counts, spare := make([][]int64, len(d.types)), 0.0
	for row, members := range d.sets {
		// A scalar program lets pieces take the slots of the row before, if that has too many.
		if d.in.Dims() == 1 && spare > 0.5 {
			claims[row] = append(claims[row], claims[row-1]...)
		}
		total := 0.0
		for _, c := range claims[row] {
			total += c.slots
		}
		for _, class := range members {
			// Each claim is owed its share of every piece, and the one that is owed most is served.
			for left := d.in.Counts[class]; left > 0; {
				n, best := (left-1)/dealtParts+1, -1
				for i := range claims[row] {
					c := &claims[row][i]
					c.owed += float64(n) * c.slots / total
					if model.Fits(d.in.Size(class), d.types[c.t].Capacity) && (best < 0 || c.owed > claims[row][best].owed) {
						best = i
					}
				}
				left -= n
				if best < 0 {
					continue
				}
				c := &claims[row][best]
				if counts[c.t] == nil {
					counts[c.t] = make([]int64, len(d.in.Counts))
				}
				counts[c.t][class] += n
				c.owed -= float64(n)
			}
		}
		spare = total - float64(d.master.Rows.Counts[row])
		for i := range claims[row] {
			claims[row][i] = claim{t: claims[row][i].t, slots: claims[row][i].slots * spare / total}
		}
	}
	d.solver.meter.Spend(model.SortCost * len(d.in.Counts))
	return counts
}

// dealtParts is the part of a class's remaining pieces that is dealt at once.
const dealtParts = 16

// pack solves each type's pieces as plain bin packing, within its limit, and offers the fleet.
func (d *decomposition) pack(counts [][]int64) {
	s := d.solver
	left, pieces := slices.Clone(d.in.Counts), float64(d.in.Pieces())
	effort := min(d.effort, s.meter.Left()/2)
	var fleet []model.Pattern
	for t, own := range counts {
		if own == nil {
			continue
		}
		in, origin, _ := d.in.Subset(own)
		in.Capacity = slices.Clone(d.types[t].Capacity)
		for k := range in.Capacity {
			in.Capacity[k] = max(in.Capacity[k], 1) // no piece has a size there
		}
		m := s.meter.Part(int64(float64(effort) * float64(in.Pieces()) / pieces))
		result, err := pack.Solve(m, pack.Problem{Hard: [][]*model.Instance{{in}}, Exact: true}, pack.Goal{Epsilon: s.aim() / 4})
		if err != nil {
			return
		}
		for _, p := range model.Renumbered(fullest(in, result.Groups[0], min(result.Bins-1, d.types[t].Limit)), origin) {
			p.Type = t
			model.Repeat(p.Slots, left, p.Count)
			fleet = append(fleet, p)
		}
	}
	if patterns, ok := finish(s.meter, d.in, d.types, fleet, left); ok {
		d.offer(patterns)
	}
}

// fullest returns so many bins of a packing. The others' pieces are better placed with those that
// the other types leave.
func fullest(in *model.Instance, patterns []model.Pattern, bins int64) (kept []model.Pattern) {
	bulk, fill := in.Bulk(), make([]float64, len(patterns))
	for i, p := range patterns {
		fill[i] = model.Worth(p.Slots, bulk)
	}
	for _, i := range model.Descending(fill) {
		p := patterns[i]
		p.Count = min(p.Count, bins)
		if p.Count > 0 {
			kept = append(kept, p)
			bins -= p.Count
		}
	}
	return kept
}
