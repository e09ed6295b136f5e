// Package peer holds the textbook algorithms that Stowage is measured against.
// Each has all the items in memory.
package peer

import (
	"math/bits"
	"slices"
)

// FirstFitDecreasing returns the number of bins that first fit needs for the sizes,
// largest first. It sorts sizes in place and takes O(n log n) time, finding the first
// bin with room in a tree of maxima. No size may exceed the capacity. With float64
// sizes, sums are rounded; use integers where the exact count matters.
func FirstFitDecreasing[T int64 | float64](sizes []T, capacity T) int64 {
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	// First fit leaves at most one bin half empty, which bounds the tree.
	var volume float64
	for _, size := range sizes {
		volume += float64(size) / float64(capacity)
	}
	leaves := 1 << bits.Len(uint(min(len(sizes), int(2*volume)+2)))
	room := make([]T, 2*leaves)
	for i := range room {
		room[i] = capacity
	}
	bins := 0
	for _, size := range slices.Backward(sizes) {
		node := 1
		for node < leaves {
			if node *= 2; room[node] < size {
				node++
			}
		}
		bins = max(bins, node-leaves+1)
		for room[node] -= size; node > 1; node /= 2 {
			most := max(room[node], room[node^1])
			if room[node/2] == most {
				break
			}
			room[node/2] = most
		}
	}
	return int64(bins)
}
