package peer

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFirstFitDecreasingAgreesWithALinearScan(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		capacity := 1 + random.Int64N(100)
		sizes := make([]int64, random.IntN(200))
		for i := range sizes {
			sizes[i] = random.Int64N(1 + random.Int64N(capacity+1))
		}
		var loads []int64
		for _, size := range slices.Backward(slices.Sorted(slices.Values(sizes))) {
			if bin := slices.IndexFunc(loads, func(load int64) bool { return load+size <= capacity }); bin >= 0 {
				loads[bin] += size
			} else {
				loads = append(loads, size)
			}
		}
		if got := FirstFitDecreasing(sizes, capacity); got != int64(len(loads)) {
			t.Fatalf("%d bins, want %d, for %v in %d", got, len(loads), sizes, capacity)
		}
	}
}
