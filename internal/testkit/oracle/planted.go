package oracle

import (
	"math/rand/v2"
	"slices"
)

// Planted cuts full bins at random points of each dimension, each into so many pieces. The
// optimum is then the number of bins, and nearly all shapes differ. A bin's pieces are listed together.
func Planted(random *rand.Rand, bins, pieces int, capacity []int64) (items [][]int64) {
	for range bins {
		bin := make([][]int64, pieces)
		for _, c := range capacity {
			cuts := []int64{0, c}
			for range pieces - 1 {
				cuts = append(cuts, random.Int64N(c+1))
			}
			slices.Sort(cuts)
			for i := range bin {
				bin[i] = append(bin[i], cuts[i+1]-cuts[i])
			}
		}
		items = append(items, bin...)
	}
	return items
}
