package refill

import (
	"slices"

	"stowage/solve/internal/model"
)

// A pool is the pieces that have no bin, in ascending order of price.
type pool struct {
	prices []float64 // of a piece of each class
	left   []int64   // by class
	// entries lists the classes that have pieces, and some that lately had.
	entries []entry
	listed  []bool
	live    int     // classes with pieces
	worth   float64 // of all the pieces
	steps   int     // of work, not yet charged
}

type entry struct {
	price float64
	class int
}

// upTo returns the number of entries of at most a price.
func (p *pool) upTo(price float64) int {
	low, high := 0, len(p.entries)
	for ; low < high; p.steps++ {
		if mid := (low + high) / 2; p.entries[mid].price <= price {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low
}

// add puts n pieces of a class in the pool, or takes them out if n is negative.
func (p *pool) add(class int, n int64) {
	if p.left[class] == 0 {
		p.live++
	}
	p.left[class] += n
	p.worth += float64(n) * p.prices[class]
	if p.left[class] == 0 {
		p.live--
	} else if !p.listed[class] {
		p.listed[class] = true
		p.entries = slices.Insert(p.entries, p.upTo(p.prices[class]), entry{p.prices[class], class})
		p.steps += 4 + len(p.entries)/32
	}
}

// addBins adds the pieces of so many bins, or takes them out.
func (p *pool) addBins(slots []model.Slot, bins int64) {
	for _, s := range slots {
		p.add(s.Class, bins*s.Count)
	}
}

// tidy drops the entries without pieces, once they are many enough to slow the searches.
func (p *pool) tidy() {
	if 4*p.live <= 3*len(p.entries) {
		p.steps += len(p.entries)
		p.entries = slices.DeleteFunc(p.entries, func(e entry) bool {
			p.listed[e.class] = p.left[e.class] > 0
			return !p.listed[e.class]
		})
	}
}

func (p *pool) empty() {
	for _, e := range p.entries {
		p.left[e.class], p.listed[e.class] = 0, false
	}
	p.entries, p.live, p.worth = p.entries[:0], 0, 0
}
