package pack

import (
	"context"
	"slices"
)

// An exhauster decides whether a few pieces fit in a given number of bins, by trying
// each way to complete the bin of the largest piece that is left (after Korf, 2002).
type exhauster struct {
	ctx   context.Context
	in    *Instance
	order []int
	left  []int64
	spare []int64 // the room that may yet be wasted
	bins  []Pattern
	work  int
}

// mostExhausted is the most pieces to search, and keeps their volume within an int64.
const mostExhausted = 48

// exhaust returns a packing in at most the given number of bins, or nil. It reports
// whether its search was complete.
func (in *Instance) exhaust(ctx context.Context, bins int64, work int) (_ []Pattern, complete bool) {
	e := exhauster{ctx: ctx, in: in, order: descending(in.bulk()), left: slices.Clone(in.Counts), work: work}
	for _, capacity := range in.Capacity {
		e.spare = append(e.spare, bins*capacity)
	}
	for class, count := range in.Counts {
		take(e.spare, in.Size(class), count)
	}
	if slices.Min(e.spare) >= 0 && e.open() {
		return e.bins, true
	}
	return nil, e.work > 0
}

func (e *exhauster) open() bool {
	first := slices.IndexFunc(e.order, func(class int) bool { return e.left[class] > 0 })
	if first < 0 {
		return true
	}
	return e.add(nil, slices.Clone(e.in.Capacity), first)
}

// add puts the piece at a place of e.order into the open bin, and goes on from there.
func (e *exhauster) add(slots []Slot, free []int64, place int) bool {
	if e.work -= len(e.order); e.work <= 0 || e.ctx.Err() != nil {
		e.work = 0
		return false
	}
	class := e.order[place]
	e.left[class]--
	take(free, e.in.Size(class), 1)
	slots = append(slots, Slot{class, 1})
	full := true
	for next, other := range e.order {
		if e.left[other] > 0 && fits(e.in.Size(other), free) {
			if full = false; next >= place && e.add(slots, free, next) {
				return true
			}
		}
	}
	if full && fits(free, e.spare) && e.close(slots, free) {
		return true
	}
	e.left[class]++
	take(free, e.in.Size(class), -1)
	return false
}

func (e *exhauster) close(slots []Slot, free []int64) bool {
	take(e.spare, free, 1)
	if !e.open() {
		take(e.spare, free, -1)
		return false
	}
	var merged []Slot
	for _, s := range slots {
		merged = adjust(merged, s.Class, 1)
	}
	e.bins = append(e.bins, Pattern{1, merged})
	return true
}
