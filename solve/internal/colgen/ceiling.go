package colgen

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// The ceilings here come from multipliers: a price for a unit of room in each dimension. If every
// piece costs at least what it is worth, no set of them is worth more than the room that it fits.
// That is the surrogate relaxation of the knapsack, and the best multipliers are the duals of the
// fractional one.

const (
	// margin is well over the rounding error of the floats behind a ceiling.
	margin = 1 + 1e-11
	// scarceDims is how many dimensions get multipliers for a bin that is short of just them,
	// and scarceRoom is what such a bin has left there.
	scarceDims = 6
	scarceRoom = 0.1
	// sharedCovers is how many multipliers, made for other types, a type tries before it gets its own.
	// Types come in few shapes, so that rules most of them out.
	sharedCovers = 16
)

// wholeCeiling returns a whole number above x, however x was rounded.
func wholeCeiling(x float64) int64 { return int64(min(x*margin, math.MaxInt64/4)) + 1 }

// leastCovered returns the row whose price is the greatest multiple of what the multipliers charge, and that multiple.
func leastCovered(m work.Meter, rows *model.Instance, prices []float64, offer []int, multipliers []float64) (worst int, factor float64) {
	m.Spend((2 + len(multipliers)) * len(offer))
	for _, row := range offer {
		if charge := model.Dot(multipliers, rows.Size(row)); prices[row] > factor*charge {
			worst, factor = row, prices[row]/charge
		}
	}
	return worst, factor
}

// held returns those of some rows that a type holds.
func held(rows *model.Instance, t int, offer []int) []int {
	return slices.DeleteFunc(slices.Clone(offer), func(row int) bool { return !rows.Holds(t, row) })
}

// cover returns, for each type, multipliers that cover the rows which it holds. They are the best
// there are, unless they show that a bin is worth no more than its cost, or m is done.
func cover(m work.Meter, rows *model.Instance, prices, costs []float64) [][]float64 {
	all, unit := model.Indices(len(prices)), math.SmallestNonzeroFloat64
	for row, price := range prices {
		unit = max(unit, price/binsFor(rows.Size(row), rows.Capacity))
	}
	var shared [][]float64 // the newest last
	covers, knapsack := make([][]float64, len(costs)), fractionalKnapsack{rows: rows, prices: prices, unit: unit}
	for t, bin := range rows.TypesLeft() {
		least := math.Inf(1)
		for _, multipliers := range shared[max(0, len(shared)-sharedCovers):] {
			if worth := model.Dot(multipliers, bin.Capacity); worth < least {
				least, covers[t] = worth, append(covers[t][:0], multipliers...)
			}
		}
		m.Spend(columnCost + sharedCovers*rows.Dims())
		if t == 0 || least > costs[t] && !m.Done() {
			m.Spend(rowCost * len(all))
			covers[t] = knapsack.start(m, bin.Capacity, -1).multipliers(m, held(rows, t, all))
			wider := slices.Clone(covers[t])
			floats.AddConst(1e-9*unit/float64(slices.Max(rows.Capacity)), wider) // the type may hold no row
			_, factor := leastCovered(m, rows, prices, all, wider)
			floats.Scale(factor, wider)
			shared = append(shared, wider)
		}
	}
	return covers
}

// fitSurrogates finds multipliers for each tail of t.order: for an empty bin, and for bins
// that are short of one dimension.
func (t *tree) fitSurrogates(m work.Meter, capacity []int64) {
	t.surrogates = make([][]float64, len(t.order))
	knapsack := fractionalKnapsack{rows: t.rows, prices: t.floatPrices, unit: priceUnit}
	for scarce := -1; scarce < min(t.rows.Dims(), scarceDims); scarce++ {
		knapsack.start(m, capacity, scarce)
		multipliers := make([]float64, len(capacity))
		for place, row := range slices.Backward(t.order) {
			m.Spend(rowCost * (4 + len(capacity)))
			if model.Dot(multipliers, t.rows.Size(row)) < t.floatPrices[row] {
				multipliers = knapsack.multipliers(m, t.order[place:])
			}
			t.surrogates[place] = append(slices.Grow(t.surrogates[place], len(capacity)*(min(len(capacity), scarceDims)-scarce)), multipliers...)
		}
	}
}

// ceiling bounds what rows from a place in t.order onwards can add in the free room.
func (t *tree) ceiling(place int) int64 {
	least := float64(t.tailWorth[place])
	for rest := t.surrogates[place]; len(rest) > 0; rest = rest[len(t.room.Free):] {
		if sum := model.Dot(rest, t.room.Free); sum < least {
			least = sum
		}
	}
	t.meter.Spend(len(t.surrogates[place]))
	return wholeCeiling(least)
}
