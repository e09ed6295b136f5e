// Package workload generates seeded synthetic streams, for the producer, the demo, tests
// and benchmarks. The same name, length and seed always give the same items.
package workload

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"

	"stowage/quantity"
)

// A Workload is a named way of drawing items.
type Workload struct {
	Name  string
	About string // one line, for help texts
	// Dimensions names the dimensions of vectors, and is nil for scalars.
	Dimensions []string
	// Capacity is a bin that the items suit; none exceeds it. It has one value a dimension.
	Capacity []quantity.Quantity

	exponent int // sizes are drawn as whole multiples of 10^exponent
	// Either draw sets one item, or cut fills bins exactly with pieces items each.
	draw   func(random *rand.Rand, item []uint64)
	cut    func(random *rand.Rand, capacity uint64, pieces []uint64)
	pieces int
}

// All returns every workload, in the order in which help lists them.
func All() []Workload { return slices.Clone(workloads) }

// Named returns the workload of that name, or an error that lists the names.
func Named(name string) (Workload, error) {
	names := make([]string, len(workloads))
	for i, w := range workloads {
		if w.Name == name {
			return w, nil
		}
		names[i] = w.Name
	}
	return Workload{}, fmt.Errorf("there is no workload %q; choose one of %s", name, strings.Join(names, ", "))
}

// Dims returns the number of dimensions of an item.
func (w Workload) Dims() int { return len(w.Capacity) }

// Optimum returns the fewest bins of w.Capacity for n items, if w plants one. All bins
// are then exactly full, so on that many machines the least makespan is the capacity.
func (w Workload) Optimum(n int64) (bins int64, known bool) {
	if w.cut == nil {
		return 0, false
	}
	return (n + int64(w.pieces) - 1) / int64(w.pieces), true
}

// Items yields n items. The slice is reused from one item to the next.
func (w Workload) Items(n int64, seed uint64) iter.Seq[[]quantity.Quantity] {
	return func(yield func([]quantity.Quantity) bool) {
		random := rand.New(rand.NewPCG(seed, 0x53746f77616765))
		item := make([]quantity.Quantity, w.Dims())
		emit := func(units []uint64) bool {
			for d, u := range units {
				item[d] = quantity.New(u, w.exponent)
			}
			return yield(item)
		}
		if w.cut != nil {
			w.plant(n, random, emit)
			return
		}
		units := make([]uint64, w.Dims())
		for range n {
			if w.draw(random, units); !emit(units) {
				return
			}
		}
	}
}

// plant cuts up full bins, a block of them at a time, and shuffles each block so that
// the pieces of a bin do not arrive together. The last bin has fewer pieces if n asks for it.
func (w Workload) plant(n int64, random *rand.Rand, yield func([]uint64) bool) {
	const blockBins = 1024
	dims := w.Dims()
	block := make([]uint64, blockBins*w.pieces*dims)
	pieces := make([]uint64, w.pieces)
	for left := n; left > 0; left -= int64(blockBins * w.pieces) {
		items := int(min(left, int64(blockBins*w.pieces)))
		for first := 0; first < items; first += w.pieces {
			bin := pieces[:min(w.pieces, items-first)]
			for d, capacity := range w.Capacity {
				w.cut(random, w.units(capacity), bin)
				for k, piece := range bin {
					block[(first+k)*dims+d] = piece
				}
			}
		}
		for _, k := range random.Perm(items) {
			if !yield(block[k*dims : (k+1)*dims]) {
				return
			}
		}
	}
}

func (w Workload) units(q quantity.Quantity) uint64 {
	units, exponent := q.Decimal()
	for range exponent - w.exponent {
		units *= 10
	}
	return units
}
