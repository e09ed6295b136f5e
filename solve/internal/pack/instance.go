// Package pack solves high-multiplicity bin packing, scalar and vector, in integers.
// Floats guide its searches; every packing and every bound is settled exactly.
package pack

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxCapacity is the largest capacity that the arithmetic here has room for.
const MaxCapacity = 1e17

// An Instance is classes of like pieces, and the bins to pack them in. The capacity
// is positive, every piece must fit an empty bin, and the counts must add up within an int64.
type Instance struct {
	Capacity []int64
	Sizes    []int64 // len(Capacity) values for each class
	Counts   []int64
	Sand     Sand // only with one dimension
}

// Sand is items of a known sum, none above Largest, which is at most half the capacity.
type Sand struct {
	Total   Wide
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

// emptyLike returns an instance with the same bins, and room for n classes.
func (in *Instance) emptyLike(n int) *Instance {
	return &Instance{Capacity: in.Capacity, Sizes: make([]int64, 0, n*in.Dims()), Counts: make([]int64, 0, n)}
}

// Pieces returns the number of pieces.
func (in *Instance) Pieces() (n int64) {
	for _, count := range in.Counts {
		n += count
	}
	return n
}

// Volume returns the sum of the pieces in dimension k, without the sand.
func (in *Instance) Volume(k int) (sum Wide) {
	for class, count := range in.Counts {
		sum = sum.Plus(count, in.Sizes[class*in.Dims()+k])
	}
	return sum
}

// Free returns the room that slots leave in a bin.
func (in *Instance) Free(slots []Slot) []int64 {
	free := slices.Clone(in.Capacity)
	for _, s := range slots {
		take(free, in.Size(s.Class), s.Count)
	}
	return free
}

// Check returns an error unless the patterns place each piece once and overfill no bin.
func (in *Instance) Check(patterns []Pattern) error {
	placed := make([]Wide, len(in.Counts))
	free := make([]int64, in.Dims())
	for _, p := range patterns {
		copy(free, in.Capacity)
		for _, s := range p.Slots {
			if p.Count < 1 || s.Count < 1 || copies(in.Size(s.Class), free) < s.Count {
				return errors.New("a pattern is overfull or empty")
			}
			take(free, in.Size(s.Class), s.Count)
			placed[s.Class] = placed[s.Class].Plus(p.Count, s.Count)
		}
	}
	for class, count := range in.Counts {
		if placed[class] != (Wide{}).Plus(count, 1) {
			return fmt.Errorf("class %d has %d pieces and %g places", class, count, placed[class].Float64())
		}
	}
	return nil
}

// limits returns the most pieces of each class that one bin can have.
func (in *Instance) limits() []int64 {
	limits := make([]int64, len(in.Counts))
	for class, count := range in.Counts {
		limits[class] = min(count, copies(in.Size(class), in.Capacity))
	}
	return limits
}

// bulk returns each class's size as one number: its share of a bin, averaged over the
// dimensions with more weight on those that are scarce.
func (in *Instance) bulk() []float64 {
	scarcity, sum := make([]float64, in.Dims()), 0.0
	for k, capacity := range in.Capacity {
		bins := in.Volume(k).Float64() / float64(capacity)
		scarcity[k] = bins * bins
		sum += scarcity[k]
	}
	bulk := make([]float64, len(in.Counts))
	for k, capacity := range in.Capacity {
		weight := (scarcity[k]/sum + 1e-3) / float64(capacity)
		for class := range bulk {
			bulk[class] += weight * float64(in.Sizes[class*in.Dims()+k])
		}
	}
	return bulk
}

func fits(size, free []int64) bool {
	free = free[:len(size)]
	for k, s := range size {
		if s > free[k] {
			return false
		}
	}
	return true
}

// copies returns how many pieces of a size fit in free.
func copies(size, free []int64) int64 {
	n := int64(math.MaxInt64)
	for k, s := range size {
		if s > 0 {
			n = min(n, free[k]/s)
		}
	}
	return n
}

// take subtracts n pieces of a size from free.
func take(free, size []int64, n int64) {
	for k, s := range size {
		free[k] -= n * s
	}
}

// adjust adds n pieces of a class to slots, or removes them if n is negative.
func adjust(slots []Slot, class int, n int64) []Slot {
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

func worth(slots []Slot, prices []float64) (sum float64) {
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

// GCD returns the greatest common divisor of a, b >= 0.
func GCD(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
