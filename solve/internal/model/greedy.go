package model

import (
	"container/heap"
	"slices"

	"stowage/internal/base/work"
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
	room  Room
	given int      // the slots that it had before the fitter added any
	free  [1]int64 // the memory of a scalar room
}

// start adds a batch of the bins of a pattern.
func (f *fitter) start(p Pattern, given int) *batch {
	if len(f.spare) == 0 {
		f.spare = make([]batch, min(1+len(f.batches), 64))
	}
	b := &f.spare[0]
	b.Pattern, b.given, f.spare = p, given, f.spare[1:]
	b.room = Room{in: f.in, Free: b.free[:]}
	b.room.Reset(p.Type, p.Slots...)
	f.batches = append(f.batches, b)
	return b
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
	types   []BinType
	left    []int64
	batches []*batch
	spare   []batch // allocated ahead, since that is most of the work on small instances
}

// Complete adds the pieces in left, largest first, to the patterns' bins and to new ones, for a
// canonical instance. It takes over both arguments, and reports false if the types' limits leave a
// piece without a bin. When m is done it finishes in haste, trying only the last few bins.
func (in *Instance) Complete(m work.Meter, patterns []Pattern, left []int64) ([]Pattern, bool) {
	f := &fitter{in: in, meter: m, types: in.TypesLeft(patterns...), left: left}
	for _, p := range patterns {
		f.start(p, len(p.Slots))
	}
	switch {
	case in.Types != nil:
		f.mix()
	case in.Dims() == 1:
		f.bestFit()
	default:
		f.firstFit(Descending(in.Bulk()), func(int) int { return 0 })
	}
	m.Spend(batchCost*len(f.batches) + fitCost*len(left))
	patterns = make([]Pattern, len(f.batches))
	for i, b := range f.batches {
		patterns[i] = b.Pattern
	}
	return patterns, !slices.ContainsFunc(left, func(n int64) bool { return n > 0 })
}

// open gives pieces of a class to new bins of a type, and returns their batch.
func (f *fitter) open(t, class int) *batch {
	bin := &f.types[t]
	each := min(f.in.PerBin(t, class), f.left[class])
	b := f.start(Pattern{min(bin.Limit, f.left[class]/each), make([]Slot, 0, 2), t}, 0)
	bin.Take(b.Count)
	return f.put(b, class)
}

// put gives as many pieces of a class as fit to as many bins of b as it can, and returns the
// batch of those bins, which is b if that is all of them.
func (f *fitter) put(b *batch, class int) *batch {
	each := min(b.room.Copies(class), f.left[class])
	bins := min(b.Count, f.left[class]/each)
	if bins < b.Count {
		b.Count -= bins
		b = f.start(Pattern{bins, append(make([]Slot, 0, len(b.Slots)+2), b.Slots...), b.Type}, b.given)
	}
	f.meter.Spend(putCost)
	b.add(class, each)
	b.room.Add(class, each)
	f.left[class] -= each * bins
	return b
}

// bestFit needs no ordered set. Sizes descend, so a batch that becomes roomy enough is
// tighter than all that were so before it, and a stack keeps them in order.
func (f *fitter) bestFit() {
	var waiting roomiest
	for _, b := range f.batches {
		waiting = append(waiting, waiter{b.room.Free[0], b})
	}
	heap.Init(&waiting)
	var ready []*batch
	for class := range f.left {
		for len(waiting) > 0 && waiting[0].free >= f.in.Sizes[class] {
			ready = append(ready, waiting[0].batch)
			heap.Pop(&waiting)
		}
		for f.left[class] > 0 {
			var b *batch
			if len(ready) == 0 {
				b = f.open(0, class)
			} else if b = f.put(ready[len(ready)-1], class); b == ready[len(ready)-1] {
				ready = ready[:len(ready)-1]
			}
			if b.room.Admits(class) {
				ready = append(ready, b)
			} else {
				waiting = append(waiting, waiter{b.room.Free[0], b}) // heap.Push would allocate
				heap.Fix(&waiting, len(waiting)-1)
			}
		}
	}
}

type roomiest []waiter

type waiter struct {
	free  int64 // a copy, which saves the heap a cache miss
	batch *batch
}

func (h roomiest) Len() int           { return len(h) }
func (h roomiest) Less(i, j int) bool { return h[i].free > h[j].free }
func (h roomiest) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *roomiest) Push(b any)        { *h = append(*h, b.(waiter)) }
func (h *roomiest) Pop() any          { *h = (*h)[:len(*h)-1]; return nil }

// firstFit takes the classes in the given order. open says which type a class opens, or -1 for none.
func (f *fitter) firstFit(order []int, open func(class int) int) {
	for _, class := range order {
		first := 0
		if f.left[class] > 0 && f.meter.Done() {
			first = max(0, len(f.batches)-hastyBins)
		}
		i := first
		for f.left[class] > 0 {
			for i < len(f.batches) && !f.batches[i].room.Admits(class) {
				i++
			}
			if i < len(f.batches) {
				f.put(f.batches[i], class)
			} else if t := open(class); t >= 0 {
				f.open(t, class)
			} else if first > 0 { // no new bin is to be had, so haste must give way
				first, i = 0, 0
			} else {
				break
			}
		}
		f.meter.Spend(fitCost*(i-first) + SortCost)
	}
}
