package placement

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
	"stowage/solve"
)

// A relaxation keeps a few of the rules, each as one more dimension, and so is a plain fleet. A bar
// is a set of pools: their types have no room in its dimension, and an item that may use none of
// them takes some. A clique has its room in every type.
type relaxation struct {
	*outline
	bars    []*poolSet
	cliques []*clique
	forced  []int64 // the bins of each type that every fleet has
}

// A relaxed fleet has a place for every item, but may break the rules that were dropped.
type relaxed struct {
	lower, cost float64
	patterns    []Pattern // whose slots are of rows; nil if no fleet was found
	rows        [][]part  // the parts that the relaxation does not tell apart
}

// mostBars bounds the dimensions. With more, the solver takes too long to find its rates.
const mostBars = 24

// mostExact is the largest capacity of a dimension that the solver is sure not to round.
const mostExact = 1e15

// bars returns the fewest that say where each part may go, or else those that bind most items.
func (o *outline) bars() []*poolSet {
	var sets []*poolSet
	items := map[*poolSet]int64{}
	for _, p := range o.parts {
		if len(p.pools.list) < len(o.pools) {
			sets, items[p.pools] = append(sets, p.pools), items[p.pools]+p.count
		}
	}
	var bars []*poolSet
	if o.mostItems() > mostExact {
		return nil
	}
	if sets = distinct(sets); len(o.pools) < min(len(sets), mostBars+1) {
		for own := range o.pools {
			bars = append(bars, o.poolsWhere(func(pool int) bool { return pool == own }))
		}
		return bars
	}
	slices.SortStableFunc(sets, func(a, b *poolSet) int { return cmp.Compare(items[b], items[a]) })
	for _, s := range sets[:min(len(sets), mostBars)] {
		bars = append(bars, o.complement(s))
	}
	return bars
}

// mostItems bounds the items in one bin. Each that is not empty takes a unit of some dimension.
func (o *outline) mostItems() (most float64) {
	var empty float64
	for _, c := range o.classes {
		if !slices.ContainsFunc(c.size[:o.dims-1], func(s int64) bool { return s > 0 }) {
			empty += float64(c.count)
		}
	}
	for _, t := range o.types {
		units := empty
		for _, c := range t.capacity[:o.dims-1] {
			units += float64(c)
		}
		most = max(most, min(units, float64(t.capacity[o.dims-1])))
	}
	return most
}

func (o *outline) complement(s *poolSet) *poolSet {
	return o.poolsWhere(func(pool int) bool { return !s.has[pool] })
}

// relax solves a relaxation with a share of the work that is left. The error is a [*NoFleetError] if it has no fleet.
func (s *solver) relax(r relaxation, share int64) (relaxed, error) {
	m := s.meter
	b, rowOf := r.bracket(m)
	types, origin, paid := r.binTypes(b.Items)
	mix, err := solve.Fleet(s.ctx, b, types, solve.Options{Epsilon: s.Epsilon, Effort: work.Time(max(m.Left()/share, 1))})
	m.Spend(int(work.Within(max(mix.Spent, 1))))
	s.cutShort = s.cutShort || mix.CutShort
	for range mix.Discarded {
		m.Discard()
	}
	result := relaxed{lower: decimal.Outward(paid.Add(paid, decimal.Rat(mix.Lower)), decimal.Down), cost: math.Inf(1)}
	switch {
	case errors.Is(err, solve.ErrNoFleet), errors.Is(err, solve.ErrOversize):
		return result, &NoFleetError{Proven: true, Rules: r.names()}
	case errors.Is(err, solve.ErrNoFleetFound):
		return result, nil
	case err != nil:
		return result, err
	}
	result.rows = make([][]part, len(mix.Plan.Sizes))
	for i, p := range r.parts {
		row := mix.Plan.SlotOf[rowOf[i]]
		result.rows[row] = append(result.rows[row], p)
	}
	for _, p := range mix.Plan.Patterns {
		pattern := Pattern{Count: p.Count, Type: origin[p.Type]}
		for _, s := range p.Slots {
			pattern.Slots = append(pattern.Slots, Slot{s.Size, s.Count})
		}
		result.patterns = append(result.patterns, pattern)
	}
	used := slices.Clone(r.forced) // the forced bins are paid for even if they stay empty
	for _, p := range result.patterns {
		used[p.Type] -= p.Count
	}
	all := slices.Clone(result.patterns)
	for t, idle := range used {
		if idle > 0 {
			all = append(all, Pattern{Count: idle, Type: t})
		}
	}
	result.patterns, result.cost = all, r.problem.cost(all, decimal.Up)
	return result, nil
}

func (r relaxation) names() (names []string) {
	for _, c := range r.cliques {
		names = append(names, c.names...)
	}
	if r.bars != nil {
		names = append(names, r.restrictions(r.parts)...)
	}
	return names
}

// bracket returns the items, and the class that each part has there.
func (r relaxation) bracket(m work.Meter) (b bracket.Bracket, rowOf []int) {
	b = bracket.Bracket{Dims: r.dims - 1 + len(r.bars) + len(r.cliques), Exact: true, Hard: []bracket.Instance{{Kind: "rules"}}}
	b.Total = make([]quantity.Total, b.Dims)
	weights := map[int][]int64{}
	for i, c := range r.cliques {
		for j, class := range c.classes {
			if weights[class] == nil {
				weights[class] = make([]int64, len(r.cliques))
			}
			weights[class][i] = c.weights[j]
		}
	}
	barred, places, classes := map[*poolSet][]int64{}, map[string]int{}, &b.Hard[0].Classes
	for _, p := range r.parts {
		for len(barred[p.pools]) < len(r.bars) {
			bar := r.bars[len(barred[p.pools])]
			barred[p.pools] = append(barred[p.pools], oneIf[int64](!slices.ContainsFunc(p.pools.list, func(pool int) bool { return bar.has[pool] })))
		}
		size := make([]float64, b.Dims)
		for k, s := range slices.Concat(r.classes[p.class].size[:r.dims-1], barred[p.pools], weights[p.class]) {
			size[k] = float64(s)
		}
		key := fmt.Sprint(size)
		if _, known := places[key]; !known {
			places[key], *classes = len(*classes), append(*classes, bracket.Class{Size: size})
		}
		(*classes)[places[key]].Count += p.count
		b.Items, rowOf = b.Items+p.count, append(rowOf, places[key])
	}
	for _, c := range *classes {
		for k, s := range c.Size {
			b.Total[k].Add(quantity.New(uint64(s), 0), c.Count)
		}
	}
	m.Spend(100 * b.Dims * len(r.parts))
	return b, rowOf
}

// binTypes returns the types that can matter, with their indices. The bins that are forced are
// paid for beforehand, and then free.
func (r relaxation) binTypes(items int64) (types []solve.BinType, origin []int, paid *big.Rat) {
	var total quantity.Total
	for pool, useful := range r.pools {
		var extra []int64
		for _, bar := range r.bars {
			extra = append(extra, min(items, mostExact)*oneIf[int64](!bar.has[pool]))
		}
		for _, c := range r.cliques {
			extra = append(extra, c.room)
		}
		for _, t := range useful {
			bin := &r.types[t]
			given := solve.BinType{Price: r.problem.Types[t].Price, MaxItems: bin.capacity[r.dims-1]}
			for _, c := range slices.Concat(bin.capacity[:r.dims-1], extra) {
				given.Capacity = append(given.Capacity, quantity.New(uint64(c), 0))
			}
			if r.forced[t] > 0 {
				total.Add(given.Price, r.forced[t])
				types, origin = append(types, solve.BinType{Capacity: given.Capacity, MaxItems: given.MaxItems, Limit: r.forced[t]}), append(origin, t)
			}
			if bin.limit > r.forced[t] {
				given.Limit = (bin.limit - r.forced[t]) * oneIf[int64](bin.limit != noLimit)
				types, origin = append(types, given), append(origin, t)
			}
		}
	}
	return types, origin, total.Rat()
}
