package model

import (
	"container/heap"
	"math"
	"slices"

	"stowage/internal/work"
)

const (
	// hastyBins is how many bins first fit still tries once its work is spent.
	hastyBins = 16
	fitCost   = 5   // the work of testing one size against one bin
	batchCost = 300 // of making a batch
	putCost   = 60  // of adding to one
)

// A batch is like bins that are still being filled.
type batch struct {
	Pattern
	free  []int64
	given int // the slots that it had before the fitter added any
}

// add puts n pieces of a class in each bin. The fitter is done with one class before it
// takes the next, so only a given slot or the last can be of that class.
func (b *batch) add(class int, n int64) {
	i := len(b.Slots) - 1
	if i < 0 || b.Slots[i].Class != class {
		i = slices.IndexFunc(b.Slots[:b.given], func(s Slot) bool { return s.Class == class })
	}
	if i < 0 {
		b.Slots = append(b.Slots, Slot{class, n})
	} else {
		b.Slots[i].Count += n
	}
}

// A fitter adds pieces to batches of bins, splitting a batch when only some of its bins
// get any. Its work follows the number of classes, not of pieces.
type fitter struct {
	in      *Instance
	meter   work.Meter
	left    []int64
	batches []*batch
	empty   *batch
}

// Complete adds the pieces in left, largest first, to the patterns' bins and to new
// ones. It takes over both arguments. When m is done it finishes in haste, trying only
// the last few bins.
func (in *Instance) Complete(m work.Meter, patterns []Pattern, left []int64) []Pattern {
	f := fitter{in: in, meter: m, left: left, empty: &batch{Pattern{Count: math.MaxInt64}, in.Capacity, 0}}
	for _, p := range patterns {
		f.batches = append(f.batches, &batch{p, in.Free(p.Slots), len(p.Slots)})
	}
	if in.Dims() == 1 {
		f.bestFit()
	} else {
		f.firstFit()
	}
	m.Spend(batchCost*len(f.batches) + fitCost*len(left))
	patterns = slices.Grow(patterns[:0], len(f.batches))
	for _, b := range f.batches {
		patterns = append(patterns, b.Pattern)
	}
	return patterns
}

// put gives as many pieces of a class as fit to as many bins of b as it can, and
// returns the batch of those bins, which is b if that is all of them.
func (f *fitter) put(b *batch, class int) *batch {
	each := min(Copies(f.in.Size(class), b.free), f.left[class])
	bins := min(b.Count, f.left[class]/each)
	if b == f.empty || bins < b.Count {
		if b != f.empty {
			b.Count -= bins
		}
		b = &batch{Pattern{Count: bins, Slots: append(make([]Slot, 0, len(b.Slots)+2), b.Slots...)}, slices.Clone(b.free), b.given}
		f.batches = append(f.batches, b)
	}
	f.meter.Spend(putCost)
	b.add(class, each)
	Take(b.free, f.in.Size(class), each)
	f.left[class] -= each * bins
	return b
}

// bestFit needs no ordered set. Sizes descend, so a batch that becomes roomy enough is
// tighter than all that were so before it, and a stack keeps them in order.
func (f *fitter) bestFit() {
	waiting := roomiest(slices.Clone(f.batches))
	heap.Init(&waiting)
	ready := []*batch{f.empty}
	for class, size := range f.in.Sizes {
		for len(waiting) > 0 && waiting[0].free[0] >= size {
			ready = append(ready, waiting[0])
			heap.Pop(&waiting)
		}
		for f.left[class] > 0 {
			tightest := ready[len(ready)-1]
			b := f.put(tightest, class)
			if b == tightest {
				ready = ready[:len(ready)-1]
			}
			if b.free[0] >= size {
				ready = append(ready, b)
			} else {
				heap.Push(&waiting, b)
			}
		}
	}
}

type roomiest []*batch

func (h roomiest) Len() int           { return len(h) }
func (h roomiest) Less(i, j int) bool { return h[i].free[0] > h[j].free[0] }
func (h roomiest) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *roomiest) Push(b any)        { *h = append(*h, b.(*batch)) }
func (h *roomiest) Pop() any          { *h = (*h)[:len(*h)-1]; return nil }

func (f *fitter) firstFit() {
	for _, class := range Descending(f.in.Bulk()) {
		size, first := f.in.Size(class), 0
		if f.left[class] > 0 && f.meter.Done() {
			first = max(0, len(f.batches)-hastyBins)
		}
		i := first
		for f.left[class] > 0 {
			for i < len(f.batches) && !Fits(size, f.batches[i].free) {
				i++
			}
			if i < len(f.batches) {
				f.put(f.batches[i], class)
			} else {
				f.put(f.empty, class)
			}
		}
		f.meter.Spend(fitCost*(i-first) + SortCost)
	}
}
