package placement

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
)

// An instance is a problem in whole numbers. Its classes and types have the problem's indices.
type instance struct {
	problem *Problem
	dims    int // the problem's, and one more that counts the items
	classes []class
	types   []binType
	// A pool is the types that no rule tells apart. It lists those that can matter, the cheapest first.
	pools     [][]int
	rules     []rule
	sets      setTable
	priceGrid decimal.Grid
	exact     bool // nothing was rounded, tightened or dropped
}

type class struct {
	size    []int64
	count   int64
	allowed *poolSet
	roles   []role
}

type binType struct {
	capacity        []int64
	price           float64 // a whole number
	limit           int64
	pool            int
	existing, fixed bool
}

const noLimit = math.MaxInt64

// The digits of the largest capacity and of the highest price. Sizes stay exact as floats, and so
// do the sums of thousands of prices.
const capacityDigits, priceDigits = 15, 12

// newInstance restates a problem with its sizes rounded one way, and its capacities the other.
// Rounded down it is for bounds, and lacks the rules that were tightened.
func newInstance(m work.Meter, p *Problem, r decimal.Rounding) *instance {
	in := &instance{problem: p, dims: len(p.Types[0].Capacity) + 1, exact: true}
	var items int64
	for _, c := range p.Classes {
		in.classes = append(in.classes, class{size: make([]int64, in.dims), count: c.Count})
		in.classes[len(in.classes)-1].size[in.dims-1] = 1
		items += c.Count
	}
	for _, t := range p.Types {
		bin := binType{capacity: make([]int64, in.dims), limit: cmp.Or(t.Limit, noLimit), existing: t.Existing, fixed: t.Fixed && t.Limit > 0}
		bin.capacity[in.dims-1] = min(cmp.Or(t.MaxItems, items), items)
		in.types = append(in.types, bin)
	}
	for k := range in.dims - 1 {
		in.measure(k, r)
	}
	in.measurePrices()
	in.formPools(m)
	in.addRules(r)
	m.Spend(60 * in.dims * (len(p.Types) + len(p.Classes)))
	return in
}

// gridFor returns a grid for the largest of some quantities.
func gridFor[T any](of []T, value func(*T) quantity.Quantity, digits int) decimal.Grid {
	largest := quantity.New(1, -200)
	for i := range of {
		if q := value(&of[i]); q.Cmp(largest) > 0 {
			largest = q
		}
	}
	return decimal.GridFor(largest.Rat(), digits)
}

func (in *instance) units(g decimal.Grid, q quantity.Quantity, r decimal.Rounding) int64 {
	mantissa, exponent := q.Decimal()
	units, exact := g.UnitsOf(mantissa, exponent, r)
	in.exact = in.exact && exact
	return units
}

// measure fills in a dimension. Its unit divides every size, so room that no items can fill is left out.
func (in *instance) measure(k int, r decimal.Rounding) {
	grid := gridFor(in.problem.Types, func(t *Type) quantity.Quantity { return t.Capacity[k] }, capacityDigits)
	var step int64
	for c, given := range in.problem.Classes {
		in.classes[c].size[k] = in.units(grid, given.Size[k], r)
		step = decimal.GCD(in.classes[c].size[k], step)
	}
	step = max(step, 1)
	for _, c := range in.classes {
		c.size[k] /= step
	}
	for t, given := range in.problem.Types {
		in.types[t].capacity[k] = in.units(grid, given.Capacity[k], !r) / step
	}
}

func (in *instance) measurePrices() {
	in.priceGrid = gridFor(in.problem.Types, func(t *Type) quantity.Quantity { return t.Price }, priceDigits)
	for t, given := range in.problem.Types {
		in.types[t].price = float64(in.units(in.priceGrid, given.Price, decimal.Down))
	}
}

// formPools splits the types by every set and topology in turn.
func (in *instance) formPools(m work.Meter) {
	sets, topologies := in.problem.distinctions()
	pools := 1
	split := func(side func(t int) int) {
		m.Spend(10 * len(in.types))
		numbers, last, number := make(map[[2]int]int, pools), [2]int{-1}, 0
		for t := range in.types {
			if key := [2]int{in.types[t].pool, side(t)}; key != last {
				known := false
				if number, known = numbers[key]; !known {
					number = len(numbers)
					numbers[key] = number
				}
				last = key
			}
			in.types[t].pool = number
		}
		pools = len(numbers)
	}
	for _, s := range sets {
		split(func(t int) int { return oneIf[int](s.Has[t]) })
	}
	for _, topology := range topologies {
		split(func(t int) int { return topology.Domain[t] })
	}
	in.pools = make([][]int, pools)
	for t, bin := range in.types {
		in.pools[bin.pool] = append(in.pools[bin.pool], t)
	}
	for pool, types := range in.pools {
		in.pools[pool] = in.undominated(m, types)
	}
	for c, given := range in.problem.Classes {
		in.classes[c].allowed = in.poolsOf(given.Allowed)
	}
}

// distinctions returns the sets and topologies that tell types apart, each once.
func (p *Problem) distinctions() (sets []*TypeSet, topologies []*Topology) {
	for _, c := range p.Classes {
		sets = append(sets, c.Allowed)
	}
	for _, s := range p.Spreads {
		sets, topologies = append(sets, s.Over, s.Counted), append(topologies, s.Topology)
	}
	for _, c := range p.Caps {
		topologies = append(topologies, c.Topology)
	}
	for _, a := range p.Affinities {
		topologies = append(topologies, a.Topology)
	}
	return distinct(sets), distinct(topologies)
}

// distinct drops nil and what came before.
func distinct[T any](all []*T) []*T {
	seen := map[*T]bool{nil: true}
	return slices.DeleteFunc(all, func(x *T) bool {
		defer func() { seen[x] = true }()
		return seen[x]
	})
}

// undominated sorts the types of a pool, and drops each that a type with no limit holds for no more.
// One that is there today goes first among those of its price, and so stays.
func (in *instance) undominated(m work.Meter, types []int) (kept []int) {
	const mostCompared = 256 // keeps the work linear; a much cheaper type seldom holds what none of those does
	slices.SortStableFunc(types, func(a, b int) int {
		x, y := &in.types[a], &in.types[b]
		return cmp.Or(cmp.Compare(x.price, y.price), oneIf[int](y.existing)-oneIf[int](x.existing), slices.Compare(y.capacity, x.capacity))
	})
	for _, t := range types {
		compared := kept[max(0, len(kept)-mostCompared):]
		m.Spend(100 + 2*len(compared))
		if in.types[t].fixed || !slices.ContainsFunc(compared, func(other int) bool {
			return in.types[other].limit == noLimit && within(in.types[t].capacity, in.types[other].capacity)
		}) {
			kept = append(kept, t)
		}
	}
	return kept
}

// holds reports whether some type of some pools holds a size.
func (in *instance) holds(pools *poolSet, size []int64) bool {
	for _, pool := range pools.list {
		for _, t := range slices.Backward(in.pools[pool]) {
			if in.types[t].limit > 0 && within(size, in.types[t].capacity) {
				return true
			}
		}
	}
	return false
}

func within(size, room []int64) bool {
	room = room[:len(size)]
	for k, s := range size {
		if s > room[k] {
			return false
		}
	}
	return true
}

// copies returns how many items of a size fit in some room, which may be overdrawn.
func copies(size, room []int64) int64 {
	n := int64(math.MaxInt64)
	for k, s := range size {
		if s > 0 {
			n = min(n, room[k]/s)
		}
	}
	return max(n, 0)
}

func oneIf[T int | int64 | byte](condition bool) T {
	if condition {
		return 1
	}
	return 0
}
