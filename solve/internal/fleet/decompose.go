package fleet

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/pack"
	"stowage/solve/internal/search"
)

// A decomposition serves more sizes than a linear program can hold. A program on clusters of them,
// at their mean sizes, says which types to buy and what share of each cluster goes to each. The
// pieces of each type are then a plain packing problem, and nothing is lost to rounding. Those of
// each type's worst bins are decomposed again, until few are left.
type decomposition struct {
	*subproblem
	clusters int
	effort   int64 // of packing, for each class
}

const (
	// Each decomposition has half as many clusters again, up to mostClusters, and twice the effort.
	firstClusters = 24
	mostClusters  = 128
	firstEffort   = 2000
	// fewestBins of a type must be affordable. Each type leaves one part full.
	fewestBins = 24
	// dealtParts is the part of a class's remaining pieces that is dealt at once.
	dealtParts = 16
)

func newDecomposition(sub *subproblem) search.Tactic {
	if len(sub.in.Counts) <= mostRepackedRows {
		return nil
	}
	return &decomposition{subproblem: sub, clusters: firstClusters, effort: firstEffort}
}

// Turn makes one whole fleet, since part of one is worth nothing.
func (d *decomposition) Turn(work.Meter) bool {
	if d.clusters > mostClusters {
		return false
	}
	m := d.solver.meter
	var fleet []model.Pattern
	left := slices.Clone(d.in.Counts)
	for before, cost := math.MaxInt, d.cost; ; {
		rest, origin, _ := d.in.Subset(left)
		if len(origin) <= mostRepackedRows || len(origin) > before*9/10 {
			break
		}
		before = len(origin)
		var some []model.Pattern
		some, cost = d.packByType(m, rest, typesLeft(d.types, fleet), cost)
		for _, p := range model.Renumbered(some, origin) {
			model.Repeat(p.Slots, left, p.Count)
			fleet = append(fleet, p)
		}
	}
	if patterns, ok := finish(m, d.in, d.types, fleet, left); ok {
		d.offer(patterns)
	}
	if rest, origin, _ := d.in.Subset(left); len(origin) > 0 && len(origin) <= mostRepackedRows {
		types := typesLeft(d.types, fleet)
		if greedy, ok := complete(m, rest, types, nil, rest.Counts); ok {
			if better := d.solver.cheapen(m.Part(repackWork), rest, types, greedy); better != nil {
				d.offer(downsize(m, d.in, d.types, append(fleet, model.Renumbered(better, origin)...)))
			}
		}
	}
	d.clusters, d.effort = d.clusters*3/2, 2*d.effort
	return true
}

// packByType returns a fleet for most of an instance's pieces, which cost about so much, and
// about what the others cost.
func (d *decomposition) packByType(m work.Meter, in *model.Instance, types []model.BinType, cost float64) (fleet []model.Pattern, rest float64) {
	means, sets := in.Cluster(m, d.clusters)
	master := colgen.NewMaster(m, means, realistic(in, means, sets, types, cost), nil, 2*tolerance, d.solver.random)
	master.Rough = true
	master.Improve(m.Part(m.Left()/4), 0, math.Inf(1))
	effort := min(d.effort*int64(len(in.Counts)), m.Left()*3/4)
	m.Spend(model.SortCost * len(in.Counts))
	fractions, bins := master.Fractions(), make([]float64, len(types))
	for _, f := range fractions {
		bins[f.Type] += f.Bins
	}
	for t, counts := range deal(in, types, sets, means.Counts, fractions) {
		if counts == nil || bins[t] < 1 {
			continue
		}
		own, origin, _ := in.Subset(counts)
		own.Capacity = slices.Clone(types[t].Capacity)
		for k, c := range own.Capacity {
			own.Capacity[k] = max(c, 1) // no piece has a size where the type has none
		}
		share := m.Part(int64(float64(effort) * float64(own.Pieces()) / float64(in.Pieces())))
		result, err := pack.Solve(share, pack.Problem{Hard: [][]*model.Instance{{own}}, Exact: true}, pack.Goal{Epsilon: d.solver.aim() / 4})
		if err != nil {
			continue
		}
		for _, p := range model.Renumbered(fullest(own, result.Groups[0], min(int64(bins[t]), result.Bins-1, types[t].Limit)), origin) {
			p.Type = t
			fleet = append(fleet, p)
		}
	}
	return fleet, master.Value() - costOf(types, fleet)
}

// realistic returns the types as a program on mean sizes should see them. Pieces differ from their
// cluster's mean, so a bin loses about that difference, which tells against small types. Types so
// dear that few bins of them would be bought are left out, unless a cluster needs them.
func realistic(in, means *model.Instance, sets [][]int, types []model.BinType, cost float64) []model.BinType {
	dearest := cost / fewestBins
	spread, volume := make([]float64, in.Dims()), make([]float64, in.Dims())
	for row, members := range sets {
		if t := slices.IndexFunc(types, func(t model.BinType) bool { return t.Limit > 0 && model.Fits(means.Size(row), t.Capacity) }); t >= 0 {
			dearest = max(dearest, 2*float64(types[t].Price))
		}
		for _, class := range members {
			for k, size := range in.Size(class) {
				weight := float64(in.Counts[class]) * float64(size)
				spread[k] += weight * math.Abs(float64(size-means.Size(row)[k]))
				volume[k] += weight
			}
		}
	}
	types = slices.Clone(affordable(types, max(dearest, float64(types[0].Price))))
	for t := range types {
		types[t].Capacity = slices.Clone(types[t].Capacity)
		for k, c := range types[t].Capacity {
			types[t].Capacity[k] -= min(int64(spread[k]/max(volume[k], 1)/2), c/16)
		}
	}
	return types
}

// deal shares the pieces out among the types, as the fractions do the clusters, whose counts are
// given. It returns the counts of each type's classes; a type with none has nil.
func deal(in *model.Instance, types []model.BinType, sets [][]int, demand []int64, fractions []colgen.Fraction) [][]int64 {
	type claim struct {
		t           int
		slots, owed float64
	}
	claims := make([][]claim, len(sets))
	for _, f := range fractions {
		for _, s := range f.Slots {
			claims[s.Class] = append(claims[s.Class], claim{t: f.Type, slots: f.Bins * float64(s.Count)})
		}
	}
	counts, spare := make([][]int64, len(types)), 0.0
	for row, members := range sets {
		// A scalar program lets pieces take the slots of the row before, if that has too many.
		if in.Dims() == 1 && spare > 0.5 {
			claims[row] = append(claims[row], claims[row-1]...)
		}
		total := 0.0
		for _, c := range claims[row] {
			total += c.slots
		}
		for _, class := range members {
			// Each claim is owed its share of every piece, and the one that is owed most is served.
			for left := in.Counts[class]; left > 0; {
				n, best := (left-1)/dealtParts+1, -1
				for i := range claims[row] {
					c := &claims[row][i]
					c.owed += float64(n) * c.slots / total
					if model.Fits(in.Size(class), types[c.t].Capacity) && (best < 0 || c.owed > claims[row][best].owed) {
						best = i
					}
				}
				left -= n
				if best < 0 {
					continue
				}
				c := &claims[row][best]
				if counts[c.t] == nil {
					counts[c.t] = make([]int64, len(in.Counts))
				}
				counts[c.t][class] += n
				c.owed -= float64(n)
			}
		}
		spare = total - float64(demand[row])
		for i := range claims[row] {
			claims[row][i] = claim{t: claims[row][i].t, slots: claims[row][i].slots * spare / total}
		}
	}
	return counts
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
