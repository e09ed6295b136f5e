package model

import (
	"math"
	"slices"
)

// classesPerNeighbour says how many sizes there are for each that is alike enough to share a bin.
// Without it, sizes that do not repeat would each open the smallest type that holds them.
const classesPerNeighbour = 8

// hastyTypes is about how many types are compared in haste, for one to follow a type that has run out.
const hastyTypes = 128

// mix is first fit over several types. Pieces that are expensive even in their own best type go
// first, and the others fill their gaps. Pieces that the limits leave without a bin stay in f.left.
func (f *fitter) mix() {
	costs, own := make([]float64, len(f.left)), make([]int, len(f.left))
	var classes int64
	for _, count := range f.left {
		classes += min(count, 1)
	}
	all, chosen := Indices(len(f.types)), []int(nil)
	choose := func(class int, count int64, ranOut bool) {
		own[class] = -1
		if f.meter.Done() { // in haste, a type that was best for another class will do
			own[class], costs[class] = f.bestType(class, count, chosen[max(0, len(chosen)-hastyBins):])
		}
		if own[class] < 0 && ranOut && f.meter.Done() {
			own[class], costs[class] = f.bestType(class, count, spaced(len(all), hastyTypes, class))
		}
		if own[class] < 0 {
			own[class], costs[class] = f.bestType(class, count, all)
		}
		if own[class] >= 0 && !slices.Contains(chosen[max(0, len(chosen)-hastyBins):], own[class]) {
			chosen = append(chosen, own[class])
		}
	}
	for class, count := range f.left {
		if count > 0 {
			choose(class, max(count, classes/classesPerNeighbour), false)
		}
	}
	f.firstFit(Descending(costs), func(class int) int {
		if own[class] >= 0 && f.types[own[class]].Limit == 0 {
			choose(class, f.left[class], true)
		}
		return own[class]
	})
	f.downsize()
}

// spaced returns at most so many of the numbers below n, at even steps. The turn chooses among such sets.
func spaced(n, most, turn int) (some []int) {
	step := (n + most - 1) / most
	for i := turn % step; i < n; i += step {
		some = append(some, i)
	}
	return some
}

// bestType returns the one of some types, still to be had, that holds so many pieces of a class at
// the least cost for each, and that cost. It returns -1 if none holds one.
func (f *fitter) bestType(class int, count int64, types []int) (best int, cost float64) {
	f.meter.Spend(fitCost * f.in.Dims() * len(types))
	best, cost = -1, math.Inf(1)
	for _, t := range types {
		if price := float64(f.types[t].Price); f.types[t].Limit > 0 && price < cost*float64(count) && f.in.Holds(t, class) {
			if each := price / float64(min(count, f.in.PerBin(t, class))); each < cost {
				best, cost = t, each
			}
		}
	}
	return best, cost
}

// downsize moves bins to the cheapest type that holds their contents and is still to be had.
func (f *fitter) downsize() {
	for i := 0; i < len(f.batches); i++ { //nolint:intrange // a split adds a batch
		b, t := f.batches[i], 0
		for t < b.Type && (f.types[t].Limit == 0 || !b.room.MovesTo(t, b.Slots)) {
			t++
		}
		f.meter.Spend(fitCost * t)
		if f.types[t].Price == f.types[b.Type].Price {
			continue
		}
		moved := min(b.Count, f.types[t].Limit)
		if moved < b.Count {
			f.start(Pattern{b.Count - moved, b.Slots, b.Type}, 0)
		}
		f.types[t].Take(moved)
		f.types[b.Type].Take(-moved)
		b.Count, b.Type = moved, t
	}
}
