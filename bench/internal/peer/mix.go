package peer

import (
	"math"
	"slices"
)

// A Type is a kind of bin with its price. A limit on items is one more dimension.
type Type struct {
	Capacity []int64
	Price    float64
}

// GreedyMix returns the cost of first-fit decreasing into the largest types, after which each bin
// becomes the cheapest type that holds its load. It is +Inf if no type holds some item.
func GreedyMix(items [][]int64, types []Type) (cost float64) {
	largest := slices.Clone(types[0].Capacity)
	for _, t := range types {
		for k, size := range t.Capacity {
			largest[k] = max(largest[k], size, 1)
		}
	}
	volume := func(t Type) (sum float64) {
		for k, size := range t.Capacity {
			sum += float64(size) / float64(largest[k])
		}
		return sum
	}
	var rooms, loads [][]int64
	for _, item := range descending(items, largest) {
		at := slices.IndexFunc(rooms, func(room []int64) bool { return fits(item, room) })
		if at < 0 {
			t := best(types, item, func(t Type) float64 { return -volume(t) })
			at, rooms, loads = len(rooms), append(rooms, slices.Clone(t.Capacity)), append(loads, make([]int64, len(item)))
		}
		add(rooms[at], item, -1)
		add(loads[at], item, 1)
	}
	for _, load := range loads {
		cost += best(types, load, func(t Type) float64 { return t.Price }).Price
	}
	return cost
}

// best returns the type of the lowest score that holds a load, or else one of infinite price.
func best(types []Type, load []int64, score func(Type) float64) Type {
	found, lowest := Type{load, math.Inf(1)}, math.Inf(1)
	for _, t := range types {
		if fits(load, t.Capacity) && score(t) < lowest {
			found, lowest = t, score(t)
		}
	}
	return found
}
