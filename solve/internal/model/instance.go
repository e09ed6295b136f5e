// Package model states high-multiplicity bin packing, scalar and vector, in integers. It
// has what every solver needs: instances and packings, their rounding to fewer sizes, the
// greedy packers, and the bounds that need no search.
package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"stowage/internal/base/decimal"
)

// MaxCapacity is the largest capacity that the arithmetic here has room for.
const MaxCapacity = 1e17

// An Instance is classes of like pieces, and the bins to pack them in. Every piece must fit
// some empty bin, and the counts must add up within an int64.
type Instance struct {
	// Capacity is positive, and holds that of every type.
	Capacity []int64
	// Types is nil for plain packing, which has one: bins of the Capacity, at a price of 1.
	Types  []BinType
	Sizes  []int64 // len(Capacity) values for each class
	Counts []int64
	Sand   Sand // only with one dimension and one type
}

// Sand is items of a known sum, none above Largest, which is at most half the capacity.
type Sand struct {
	Total   Uint128
	Largest int64
}

// A Slot is Count pieces of one class.
type Slot struct {
	Class int
	Count int64
}

// A Pattern is the contents of Count like bins.
type Pattern struct {
	Count int64
	Slots []Slot
	Type  int // of the bins
}

// Dims returns the number of dimensions.
func (in *Instance) Dims() int { return len(in.Capacity) }

// Size returns the size of a class, without copying it.
func (in *Instance) Size(class int) []int64 {
	d := len(in.Capacity)
	return in.Sizes[class*d : class*d+d : class*d+d]
}

// Append adds a class.
func (in *Instance) Append(size []int64, count int64) {
	for _, s := range size { //nolint:staticcheck // for sizes this short, a loop beats a call to copy
		in.Sizes = append(in.Sizes, s)
	}
	in.Counts = append(in.Counts, count)
}

// EmptyLike returns an instance with the same bins, and room for n classes.
func (in *Instance) EmptyLike(n int) *Instance {
	return &Instance{Capacity: in.Capacity, Types: in.Types, Sizes: make([]int64, 0, n*in.Dims()), Counts: make([]int64, 0, n)}
}

// Pieces returns the number of pieces.
func (in *Instance) Pieces() (n int64) {
	for _, count := range in.Counts {
		n += count
	}
	return n
}

// Volume returns the sum of the pieces in dimension k, without the sand.
func (in *Instance) Volume(k int) (sum Uint128) {
	for class, count := range in.Counts {
		sum = sum.Plus(count, in.Sizes[class*in.Dims()+k])
	}
	return sum
}

// Step returns what divides every size in a dimension, or 0 if they are all 0.
func (in *Instance) Step(k int) (step int64) {
	for class := range in.Counts {
		step = decimal.GCD(in.Size(class)[k], step)
	}
	return step
}

// Load returns the sum of slots in each dimension.
func (in *Instance) Load(slots []Slot) []int64 {
	load := make([]int64, in.Dims())
	for _, s := range slots {
		Take(load, in.Size(s.Class), -s.Count)
	}
	return load
}

// Check returns an error unless the patterns place each piece once, overfill no bin, and
// use no type past its limit. Every estimate rests on this check, and on no search.
func (in *Instance) Check(patterns []Pattern) error {
	placed, types, room := make([]Uint128, len(in.Counts)), in.TypesLeft(), in.Room(0)
	for _, p := range patterns {
		if p.Count > types[p.Type].Limit {
			return errors.New("a type is used past its limit")
		}
		types[p.Type].Take(p.Count)
		room.Reset(p.Type)
		for _, s := range p.Slots {
			if p.Count < 1 || s.Count < 1 || room.Copies(s.Class) < s.Count {
				return errors.New("a pattern is overfull or empty")
			}
			room.Add(s.Class, s.Count)
			placed[s.Class] = placed[s.Class].Plus(p.Count, s.Count)
		}
	}
	for class, count := range in.Counts {
		if placed[class] != (Uint128{}).Plus(count, 1) {
			return fmt.Errorf("class %d has %d pieces and %g places", class, count, placed[class].Float64())
		}
	}
	return nil
}

// Limits returns the most pieces of each class that one bin can have.
func (in *Instance) Limits() []int64 {
	limits := make([]int64, len(in.Counts))
	for class, count := range in.Counts {
		limits[class] = min(count, Copies(in.Size(class), in.Capacity))
	}
	return limits
}

// Weights returns a weight for a unit of each dimension, more for those that are scarce. A bin weighs about 1.
func (in *Instance) Weights() []float64 {
	const least = 1e-3 // so that a piece in an idle dimension alone still has a weight
	weights, sum := make([]float64, in.Dims()), 0.0
	for k, capacity := range in.Capacity {
		bins := in.Volume(k).Float64() / float64(capacity)
		weights[k] = bins * bins
		sum += weights[k]
	}
	for k, capacity := range in.Capacity {
		weights[k] = (weights[k]/sum + least) / float64(capacity)
	}
	return weights
}

// Bulk returns each class's size as one number, by the [Instance.Weights].
func (in *Instance) Bulk() []float64 {
	weights, bulk := in.Weights(), make([]float64, len(in.Counts))
	for class := range bulk {
		bulk[class] = Dot(weights, in.Size(class))
	}
	return bulk
}

// Within reports whether a size is at most another in every dimension. It compares sizes: what a
// bin may hold is for its [Room] to say.
func Within(size, other []int64) bool {
	other = other[:len(size)]
	for k, s := range size {
		if s > other[k] {
			return false
		}
	}
	return true
}

// Copies returns how many pieces of a size fit in free.
func Copies(size, free []int64) int64 {
	n := int64(math.MaxInt64)
	for k, s := range size {
		if s > 0 {
			n = min(n, free[k]/s)
		}
	}
	return n
}

// Take subtracts n pieces of a size from free.
func Take(free, size []int64, n int64) {
	for k, s := range size {
		free[k] -= n * s
	}
}

// Adjust adds n pieces of a class to slots, or removes them if n is negative.
func Adjust(slots []Slot, class int, n int64) []Slot {
	for i := len(slots) - 1; i >= 0; i-- {
		if slots[i].Class == class {
			if slots[i].Count += n; slots[i].Count == 0 {
				return slices.Delete(slots, i, i+1)
			}
			return slots
		}
	}
	return append(slots, Slot{class, n})
}

// Worth returns the sum of the prices of the pieces in slots.
func Worth(slots []Slot, prices []float64) (sum float64) {
	for _, s := range slots {
		sum += float64(s.Count) * prices[s.Class]
	}
	return sum
}

// CountBins returns the number of bins that patterns use.
func CountBins(patterns []Pattern) (n int64) {
	for _, p := range patterns {
		n += p.Count
	}
	return n
}

// Dot returns what a size costs at a rate for each dimension.
func Dot(rates []float64, size []int64) (sum float64) {
	for k, s := range size {
		sum += rates[k] * float64(s)
	}
	return sum
}
