// Package oracle finds optima by exhaustive search, for tests. It shares no code with
// the solvers, and takes time 3^n: keep to about 13 items.
package oracle

import "math/bits"

// Bins returns the fewest bins that hold the items, with at most maxItems in each
// (0 for no limit). Every item must fit an empty bin.
func Bins(items [][]int64, capacity []int64, maxItems int) int {
	return int(Cheapest(items, []Type{{Capacity: capacity, Price: 1, MaxItems: maxItems, Limit: -1}}))
}

// Makespan returns the least possible maximum load, over machines and dimensions.
func Makespan(jobs [][]int64, machines int) int64 {
	if len(jobs) == 0 {
		return 0
	}
	loads := subsetLoads(jobs, len(jobs[0]))
	peak := make([]int64, len(loads))
	for set, load := range loads {
		for _, l := range load {
			peak[set] = max(peak[set], l)
		}
	}
	best := append([]int64(nil), peak...)
	for range min(machines, len(jobs)) - 1 {
		for set := len(loads) - 1; set > 0; set-- {
			for own := set; own > 0; own = (own - 1) & set {
				best[set] = min(best[set], max(peak[own], best[set^own]))
			}
		}
	}
	return best[len(loads)-1]
}

func subsetLoads(items [][]int64, dims int) [][]int64 {
	loads := make([][]int64, 1<<len(items))
	loads[0] = make([]int64, dims)
	for set := 1; set < len(loads); set++ {
		loads[set] = append([]int64(nil), loads[set&(set-1)]...)
		for k, size := range items[bits.TrailingZeros(uint(set))] {
			loads[set][k] += size
		}
	}
	return loads
}
