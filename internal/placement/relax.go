package placement

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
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
	component
	forced  []int64 // the bins of each type that every fleet has
	bars    []*poolSet
	cliques []*clique
}

// A relaxed fleet has a place for each item of some parts, but may break the rules that were dropped.
type relaxed struct {
	Bounds             // the cost is +Inf if no fleet was found
	patterns []Pattern // whose slots are of rows
	rows     [][]part  // the parts that the relaxation does not tell apart
}

// add takes in the fleet of other items in other pools.
func (r *relaxed) add(other relaxed) {
	r.Bounds.add(other.Bounds)
	for _, p := range other.patterns {
		p.Slots = slices.Clone(p.Slots)
		for i := range p.Slots {
			p.Slots[i].Class += len(r.rows)
		}
		r.patterns = append(r.patterns, p)
	}
	r.rows = append(r.rows, other.rows...)
}

// add adds costs as they are printed. Without a fleet for both there is none for the whole.
func (b *Bounds) add(other Bounds) {
	b.Lower = decimal.Sum(b.Lower, other.Lower, decimal.Down)
	if math.IsInf(b.Cost+other.Cost, 1) {
		b.Cost = math.Inf(1)
	} else {
		b.Cost = decimal.Sum(b.Cost, other.Cost, decimal.Up)
	}
}

const (
	// mostBars bounds the dimensions. The solver folds them into one, but each is restated for every type.
	mostBars = 64
	// A relaxation gets at most so much work for each row and type. A small one soon has its bound, and
	// would spend the rest on a fleet that is only a start.
	rowWork, typeWork = 40_000_000, 200_000
	// mostExact is the largest capacity that the solver is sure not to round.
	mostExact = 1e15
)

// barsOf returns the fewest bars that say where each part may go, or else those that bind most items.
func (o *outline) barsOf(c component) (bars []*poolSet) {
	var sets []*poolSet
	items := map[*poolSet]int64{}
	for _, p := range c.items {
		if len(p.pools.list) < len(c.reach) {
			sets, items[p.pools] = append(sets, p.pools), items[p.pools]+p.count
		}
	}
	switch sets = distinct(sets); {
	case o.mostItems(c.reach) > mostExact:
	case len(c.reach) < min(len(sets), mostBars+1):
		for _, own := range c.reach {
			bars = append(bars, o.poolsWhere(func(pool int) bool { return pool == own }))
		}
	default:
		slices.SortStableFunc(sets, func(a, b *poolSet) int { return cmp.Compare(items[b], items[a]) })
		for _, s := range sets[:min(len(sets), mostBars)] {
			bars = append(bars, o.poolsWhere(func(pool int) bool { return !s.has[pool] }))
		}
	}
	return bars
}

// mostItems bounds the items in a bin of some pools. Each that is not empty takes a unit of some dimension.
func (o *outline) mostItems(pools []int) (most float64) {
	for _, pool := range pools {
		for _, t := range o.pools[pool] {
			capacity, units := o.types[t].capacity, o.emptyItems
			for _, c := range capacity[:o.dims-1] {
				units += float64(c)
			}
			most = max(most, min(units, float64(capacity[o.dims-1])))
		}
	}
	return most
}

// relax solves a relaxation with up to so much work. The error is a [*NoFleetError] if it has no fleet.
func (s *solver) relax(r relaxation, effort int64) (relaxed, error) {
	b, rowOf := r.bracket(s.meter)
	types, origin, forced := r.binTypes(b.Items)
	most := rowWork*int64(len(b.Hard[0].Classes)) + typeWork*int64(len(types))
	effort = min(effort, most)
	mix, err := solve.Fleet(s.ctx, b, types, solve.Options{Epsilon: s.Epsilon, Effort: work.Time(max(effort, 1))})
	s.meter.Spend(int(work.Within(max(mix.Spent, 1))))
	s.starved = s.starved || effort < most && mix.Spent >= work.Time(effort)
	s.cutShort, s.discarded = s.cutShort || mix.CutShort, s.discarded+mix.Discarded
	result := relaxed{Bounds: Bounds{decimal.Sum(r.problem.cost(forced, decimal.Down), mix.Lower, decimal.Down), math.Inf(1)}}
	switch {
	case errors.Is(err, solve.ErrNoFleet), errors.Is(err, solve.ErrOversize):
		return result, &NoFleetError{Proven: true, Rules: r.names()}
	case errors.Is(err, solve.ErrNoFleetFound):
		return result, nil
	case err != nil:
		return result, err
	}
	result.rows = make([][]part, len(mix.Plan.Sizes))
	for i, p := range r.items {
		row := mix.Plan.SlotOf[rowOf[i]]
		result.rows[row] = append(result.rows[row], p)
	}
	used := map[int]int64{}
	for _, p := range mix.Plan.Patterns {
		pattern := Pattern{Count: p.Count, Type: origin[p.Type]}
		for _, s := range p.Slots {
			pattern.Slots = append(pattern.Slots, Slot{s.Size, s.Count})
		}
		result.patterns, used[pattern.Type] = append(result.patterns, pattern), used[pattern.Type]+p.Count
	}
	for _, idle := range forced {
		if idle.Count -= used[idle.Type]; idle.Count > 0 {
			result.patterns = append(result.patterns, idle)
		}
	}
	result.Cost = r.problem.cost(result.patterns, decimal.Up)
	return result, nil
}

func (r relaxation) names() (names []string) {
	for _, c := range r.cliques {
		names = append(names, c.names...)
	}
	if r.bars != nil || len(r.reach) < len(r.pools) {
		names = append(names, r.restrictions(r.items)...)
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
	var key []byte
	for _, p := range r.items {
		for _, bar := range r.bars[len(barred[p.pools]):] {
			barred[p.pools] = append(barred[p.pools], oneIf[int64](!slices.ContainsFunc(p.pools.list, func(pool int) bool { return bar.has[pool] })))
		}
		size := make([]float64, b.Dims)
		key = key[:0]
		for k, s := range slices.Concat(r.classes[p.class].size[:r.dims-1], barred[p.pools], weights[p.class]) {
			size[k], key = float64(s), binary.AppendVarint(key, s)
		}
		row, known := places[string(key)]
		if !known {
			row, *classes = len(*classes), append(*classes, bracket.Class{Size: size})
			places[string(key)] = row
		}
		(*classes)[row].Count += p.count
		b.Items, rowOf = b.Items+p.count, append(rowOf, row)
	}
	for _, c := range *classes {
		for k, s := range c.Size {
			b.Total[k].Add(quantity.New(uint64(s), 0), c.Count)
		}
	}
	m.Spend((300 + 20*b.Dims) * len(rowOf))
	return b, rowOf
}

// binTypes returns the types that can matter, with their indices. The bins that are forced are
// paid for beforehand, and then free.
func (r relaxation) binTypes(items int64) (types []solve.BinType, origin []int, forced []Pattern) {
	for _, pool := range r.reach {
		var extra []int64
		for _, bar := range r.bars {
			extra = append(extra, min(items, mostExact)*oneIf[int64](!bar.has[pool]))
		}
		for _, c := range r.cliques {
			extra = append(extra, c.room)
		}
		for _, t := range r.pools[pool] {
			bin := &r.types[t]
			given := solve.BinType{Price: r.problem.Types[t].Price, MaxItems: bin.capacity[r.dims-1]}
			for _, c := range slices.Concat(bin.capacity[:r.dims-1], extra) {
				given.Capacity = append(given.Capacity, quantity.New(uint64(c), 0))
			}
			if n := r.forced[t]; n > 0 {
				forced = append(forced, Pattern{Count: n, Type: t})
				types, origin = append(types, solve.BinType{Capacity: given.Capacity, MaxItems: given.MaxItems, Limit: n}), append(origin, t)
			}
			if bin.limit > r.forced[t] {
				given.Limit = (bin.limit - r.forced[t]) * oneIf[int64](bin.limit != noLimit)
				types, origin = append(types, given), append(origin, t)
			}
		}
	}
	return types, origin, forced
}
