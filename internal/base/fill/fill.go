// Package fill packs many distinct vectors into bins, quickly and in one pass.
//
// It fills one bin at a time. A bin starts with the heaviest piece, takes random pieces that
// keep its free space even, and ends with the one or two that leave the least. The cost of a
// bin hardly depends on the number of pieces, and more pieces only make the endings better.
//
// Whatever it packs fits, since that is settled in integers; floats only guide it. The same
// input gives the same bins on every run.
package fill

import (
	"math"
	"slices"
)

// Options say how hard to try. The zero value suits a gap of a few tenths of a percent.
type Options struct {
	// Effort is the work, in the units of package work, of the search for a bin's ending.
	// The default is 1,250 in two dimensions and 5,000 in more. In d dimensions, halving the waste takes about 2^d times as much.
	Effort int
	// Enough is the share of a bin that may be wasted without searching on.
	Enough float64
	// Seed selects among packings that are about as good.
	Seed uint64
	// Shrink, if not nil, may lower the capacity of each bin, given the first piece, which must still fit.
	Shrink func(first, capacity []int64)
}

const (
	defaultEffort = 1250
	// firstWaste stands for the usual waste until some bins have shown it. More makes their searches longer.
	firstWaste = 0.02
)

// A Slot is Count pieces of one class.
type Slot struct {
	Class int
	Count int64
}

// A Pattern is the contents of Count like bins.
type Pattern struct {
	Count int64
	Slots []Slot
	Load  []int64 // of one bin
}

// A Filler hands out the bins of one packing. The zero value is ready for Start, and a Filler
// that is started again reuses its memory.
type Filler struct {
	options Options
	random  uint64
	work    int
	pool

	// The bin being filled.
	free   []int64
	shares []float64 // free, as shares of a bin
	chosen []choice
	// usualWaste is a running mean over the last bins.
	usualWaste float64
	pattern    Pattern
}

// A choice is some pieces of a row of the pool.
type choice struct {
	row   int
	count int64
}

// Start begins a packing of counts[i] pieces of each class i, whose size is the i-th run of
// len(capacity) values in sizes. The capacity is positive and below 2^62, no count is negative,
// and every piece fits an empty bin. The slices are read until the last call of Next, and not written.
func (f *Filler) Start(capacity, sizes, counts []int64, o Options) {
	if o.Effort <= 0 {
		o.Effort = defaultEffort
		if len(capacity) > 2 {
			o.Effort *= 4
		}
	}
	f.options, f.random, f.usualWaste = o, o.Seed, firstWaste
	f.free, f.shares = Scratch(f.free, len(capacity)), Scratch(f.shares, len(capacity))
	f.pattern.Load = Scratch(f.pattern.Load, len(capacity))
	f.work += f.start(capacity, sizes, counts)
}

// Next returns the next bins, or false once every piece has one. The pattern's slices are valid
// until the next call. A caller that stops early is left with the pieces that are easiest to pack.
func (f *Filler) Next() (Pattern, bool) {
	if f.stale() {
		f.work += f.arrange()
	}
	if f.live == 0 {
		return Pattern{}, false
	}
	f.trim()
	copy(f.free, f.capacity)
	if f.options.Shrink != nil {
		f.options.Shrink(f.size(&f.rows[f.heaviest]), f.free)
	}
	p := Pattern{Count: math.MaxInt64, Slots: f.pattern.Slots[:0], Load: f.pattern.Load[:0]}
	for _, units := range f.free { //nolint:staticcheck // for a list this short, a loop beats a call to copy
		p.Load = append(p.Load, units)
	}
	f.fillBin()

	// The bin is repeated for as long as all its rows last.
	for _, c := range f.chosen {
		if r := &f.rows[c.row]; r.count == 1 {
			p.Count = 1
		} else if p.Count > 1 {
			p.Count = min(p.Count, r.count/(r.count-r.left))
		}
	}
	for _, c := range f.chosen {
		if r := &f.rows[c.row]; r.left < r.count { // a row that was chosen twice is listed once
			each := r.count - r.left
			p.Slots = append(p.Slots, Slot{int(r.class), each})
			f.consume(c.row, each*p.Count)
		}
	}
	for k, free := range f.free {
		p.Load[k] -= free
	}
	p.Count *= f.repeat
	f.pattern = p
	return p, true
}

// Classes returns the number of classes that still have pieces, or more while it counts them in lots.
func (f *Filler) Classes() int { return max(f.live, len(f.rest)) }

// SetEffort changes the effort for the bins to come, so that a caller can pace its work.
func (f *Filler) SetEffort(effort int) { f.options.Effort = max(effort, 1) }

// Work returns the work done since the last call, in the units of package work.
func (f *Filler) Work() int {
	work := f.work
	f.work = 0
	return work
}

// draw returns a number below n.
func (f *Filler) draw(n int) int {
	f.random = f.random*6364136223846793005 + 1442695040888963407 // Knuth's MMIX generator
	return int(f.random >> 32 * uint64(n) >> 32)
}

// Scratch returns n values, in the memory of s if that will do. They fill a cache line at the least,
// so that writing them does not slow a processor that reads their neighbours.
func Scratch[T any](s []T, n int) []T {
	const lineWords = 8
	return slices.Grow(s[:0], max(n, lineWords))[:n]
}
