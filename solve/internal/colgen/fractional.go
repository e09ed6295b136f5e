package colgen

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A fractionalKnapsack finds multipliers for one room. A solve makes millions of these programs, of
// a row for each dimension. So it has a dense simplex of its own, which reuses its memory.
type fractionalKnapsack struct {
	rows   *model.Instance
	prices []float64
	unit   float64 // about what a bin is worth

	// The program counts room in shares of the whole.
	perUnit, duals, values, direction []float64
	inverse                           []float64 // of the basis, row by row
	basis                             []int     // the row in each place, or -1 for free room
}

// start begins again with an empty room. It has only scarceRoom of the dimension scarce, unless that is -1.
func (k *fractionalKnapsack) start(m work.Meter, room []int64, scarce int) *fractionalKnapsack {
	d := len(room)
	if m.Spend(nodeCost + d*d/4); k.basis == nil {
		k.perUnit, k.duals, k.values, k.direction = make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, d)
		k.inverse, k.basis = make([]float64, d*d), make([]int, d)
	}
	clear(k.inverse)
	for dim, free := range room {
		k.perUnit[dim], k.duals[dim], k.values[dim], k.basis[dim], k.inverse[dim*d+dim] = 1/float64(max(free, 1)), 0, 1, -1, 1
		if dim == scarce {
			k.values[dim] = scarceRoom
		}
	}
	return k
}

// multipliers returns the best that cover some rows, or when m is done any that do. They are scaled
// until they cover them, so nothing rests on the simplex.
func (k *fractionalKnapsack) multipliers(m work.Meter, offer []int) []float64 {
	const least = 1e-12 // so that every piece costs something
	d, multipliers := len(k.basis), make([]float64, len(k.basis))
	for pivots := 0; ; pivots++ {
		for dim, dual := range k.duals {
			multipliers[dim] = (max(dual, 0) + least*k.unit) * k.perUnit[dim]
		}
		stop := pivots > 8*d || pivots > 0 && m.Done() // so many pivots are a cycle
		if dim := floats.MinIdx(k.duals); k.duals[dim] < -least*k.unit && !stop {
			for place := range d {
				k.direction[place] = k.inverse[place*d+dim]
			}
			if k.pivot(m, -1, -k.duals[dim]) {
				continue
			}
		}
		worst, factor := leastCovered(m, k.rows, k.prices, offer, multipliers)
		if factor < 1+finestTolerance || stop || !k.enter(m, worst) {
			floats.Scale(factor, multipliers)
			return multipliers
		}
	}
}

// enter brings a row into the basis, and reports whether it could.
func (k *fractionalKnapsack) enter(m work.Meter, row int) bool {
	gain := k.prices[row]
	clear(k.direction)
	for dim, size := range k.rows.Size(row) {
		share := float64(size) * k.perUnit[dim]
		gain -= share * k.duals[dim]
		for place := 0; share > 0 && place < len(k.basis); place++ {
			k.direction[place] += share * k.inverse[place*len(k.basis)+dim]
		}
	}
	return k.pivot(m, row, gain)
}

// pivot goes along k.direction, with a gain for each unit, until some place is empty, and gives that to a row.
func (k *fractionalKnapsack) pivot(m work.Meter, row int, gain float64) bool {
	d, leaving, step := len(k.basis), -1, math.Inf(1)
	tiny := 1e-9 * max(slices.Max(k.direction), -slices.Min(k.direction))
	for place, slope := range k.direction {
		if slope > tiny && k.values[place] < step*slope {
			leaving, step = place, k.values[place]/slope
		}
	}
	if m.Spend(nodeCost + 8*d); leaving < 0 {
		return false
	}
	own := k.inverse[leaving*d:][:d]
	floats.Scale(1/k.direction[leaving], own)
	floats.AddScaled(k.duals, gain, own)
	for place, slope := range k.direction {
		if place != leaving && slope != 0 {
			m.Spend(8 + 2*d)
			floats.AddScaled(k.inverse[place*d:][:d], -slope, own)
			k.values[place] = max(0, k.values[place]-step*slope)
		}
	}
	k.basis[leaving], k.values[leaving] = row, step
	return true
}

// parts returns the fractional filling that the last multipliers are the duals of.
func (k *fractionalKnapsack) parts() (parts []part) {
	for place, row := range k.basis {
		if row >= 0 && k.values[place] > 0 {
			parts = append(parts, part{row, k.values[place]})
		}
	}
	return parts
}
