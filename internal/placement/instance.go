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
func (in *instance) fixed() []int64 {
	bins := make([]int64, len(in.types))
	for t, bin := range in.types {
		bins[t] = bin.limit * oneIf[int64](bin.fixed)
	}
	return bins
}

func (in *instance) counts() []int64 {
	counts := make([]int64, len(in.classes))
	for c, class := range in.classes {
		counts[c] = class.count
	}
	return counts
}

func (in *instance) limits() []int64 {
	limits := make([]int64, len(in.types))
	for t, bin := range in.types {
		limits[t] = bin.limit
	}
	return limits
}

// with returns an instance with other counts, limits and rules.
func (in *instance) with(counts, limits []int64, rules []rule) *instance {
	other := *in
	other.classes, other.types, other.rules = slices.Clone(in.classes), slices.Clone(in.types), nil
	for c := range other.classes {
		other.classes[c].count, other.classes[c].roles = counts[c], nil
	}
	for t := range other.types {
		other.types[t].limit = limits[t]
	}
	for _, r := range rules {
		other.addRule(r)
	}
	return &other
}
