package oracle

import (
	"math"
	"math/bits"
)

// A Type is a kind of bin. MaxItems is 0 for no limit, and Limit is negative for none.
type Type struct {
	Capacity        []int64
	Price           int64
	MaxItems, Limit int
}

// Cheapest returns the least cost of bins that hold the items, or -1 if none do.
func Cheapest(items [][]int64, types []Type) int64 {
	const none = math.MaxInt64 / 2
	loads := subsetLoads(items, len(types[0].Capacity))
	least := make([]int64, len(loads)) // of each set, in the bins offered so far
	for set := 1; set < len(least); set++ {
		least[set] = none
	}
	for _, t := range types {
		fits := make([]bool, len(loads))
		for set, load := range loads {
			fits[set] = t.MaxItems == 0 || bits.OnesCount(uint(set)) <= t.MaxItems
			for k, limit := range t.Capacity {
				fits[set] = fits[set] && load[k] <= limit
			}
		}
		offer := func(set int) {
			for bin := set; bin > 0; bin = (bin - 1) & set {
				if fits[bin] {
					least[set] = min(least[set], least[set^bin]+t.Price)
				}
			}
		}
		// In ascending order a set may use any number of new bins, and in descending order one.
		for set := 1; t.Limit < 0 && set < len(least); set++ {
			offer(set)
		}
		for range min(t.Limit, len(items)) {
			for set := len(least) - 1; set > 0; set-- {
				offer(set)
			}
		}
	}
	if cost := least[len(least)-1]; cost < none {
		return cost
	}
	return -1
}
