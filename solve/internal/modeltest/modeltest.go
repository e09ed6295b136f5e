// Package modeltest makes small instances for the solvers' tests.
package modeltest

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// Meter returns a meter with no limit.
func Meter(t *testing.T) work.Meter { return work.NewMeter(t.Context(), work.Unlimited) }

// Random returns a canonical instance of at most so many classes, with a few pieces in a bin.
func Random(r *rand.Rand, dims, classes int, mostCount int64) *model.Instance {
	capacity := []int64{30, 1000, model.MaxCapacity - 1}[r.IntN(3)]
	in := &model.Instance{Capacity: slices.Repeat([]int64{capacity}, dims)}
	for range classes {
		size := []int64{capacity/8 + r.Int64N(capacity*5/8)}
		for len(size) < dims {
			size = append(size, r.Int64N(capacity*3/4)*int64(min(r.IntN(4), 1)))
		}
		in.Append(size, 1+r.Int64N(mostCount))
	}
	return in.Canonical(work.NewMeter(context.Background(), work.Unlimited)).Rows
}

// Pieces lists the pieces of an instance one by one.
func Pieces(in *model.Instance) (items [][]int64) {
	for class, count := range in.Counts {
		items = append(items, slices.Repeat([][]int64{in.Size(class)}, int(count))...)
	}
	return items
}
