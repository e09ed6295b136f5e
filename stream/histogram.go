package stream

import (
	"maps"
	"math"
	"slices"

	"stowage/bracket"
)

const (
	maxBuckets = 32
	// Buckets grow geometrically when the largest size is so many times the median.
	heavyTail = 25
)

// histograms returns the distribution of sizes in each dimension of b.
func histograms(b bracket.Bracket) []Histogram {
	classes, all := realItems(b), make([]Histogram, b.Dims)
	for d := range all {
		counts, known := map[float64]int64{}, int64(0)
		for _, class := range classes {
			counts[class.Size[d]] += class.Count
			known += class.Count
		}
		all[d] = Histogram{Buckets: buckets(counts, known), Unresolved: max(0, b.Items-known)}
	}
	return all
}

// buckets gives each size a bucket while they are few, and otherwise cuts their range evenly.
func buckets(counts map[float64]int64, items int64) []Bucket {
	sizes := slices.Sorted(maps.Keys(counts))
	all := make([]Bucket, min(len(sizes), maxBuckets))
	if len(sizes) <= maxBuckets {
		for i, size := range sizes {
			all[i] = Bucket{size, size, counts[size]}
		}
		return all
	}
	// sizes[1] is not 0, and so can start a geometric series.
	low, high, median := sizes[0], sizes[len(sizes)-1], 0
	for below := counts[low]; below < items/2; below += counts[sizes[median]] {
		median++
	}
	edge := func(i int) float64 { return low + (high-low)*float64(i)/maxBuckets }
	if high > heavyTail*sizes[median] {
		start := max(sizes[1], sizes[median]/1000)
		octaves := math.Log2(high / start) // the last bits of math.Pow would vary by processor
		edge = func(i int) float64 { return start * math.Exp2(octaves*float64(i)/maxBuckets) }
	}
	for i := range all {
		all[i].Low, all[i].High = edge(i), edge(i+1)
	}
	all[0].Low, all[maxBuckets-1].High = low, high
	i := 0
	for _, size := range sizes {
		for i < maxBuckets-1 && size >= all[i].High {
			i++
		}
		all[i].Count += counts[size]
	}
	return all
}
