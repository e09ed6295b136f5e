package pack

import (
	"math/big"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

const (
	// mostEnumerated is the most pieces to search exhaustively. It keeps their volume within an int64.
	mostEnumerated = 48
	// A search that runs out of work starts again with four times as much, up to lastAttempt.
	firstAttempt = 200_000
	lastAttempt  = firstAttempt << 12
	// enumerationCost is the work of trying one class in a bin.
	enumerationCost = 4
)

// A binCompletion looks exhaustively for a packing with one bin fewer. If there is none, the
// best packing is optimal.
type binCompletion struct {
	*subproblem
	attempt int64 // the work of the next
}

func newBinCompletion(sub *subproblem) search.Tactic {
	if sub.in.Pieces() > mostEnumerated {
		return nil
	}
	return &binCompletion{sub, firstAttempt}
}

func (c *binCompletion) Turn(work.Meter) bool {
	bins := model.CountBins(c.best) - 1
	if c.solver.goal.Cost > 0 {
		bins = min(bins, int64(c.solver.goal.Cost))
	}
	patterns, more := c.try(bins)
	return more || patterns != nil && c.offer(patterns)
}

// try makes one attempt at so many bins, and raises the floor if they are proven too few. It
// reports whether an attempt with more work might tell.
func (c *binCompletion) try(bins int64) (patterns []model.Pattern, more bool) {
	if c.attempt > lastAttempt || float64(bins) < c.floor {
		return nil, false
	}
	patterns, complete := enumerate(c.solver.meter.Part(c.attempt), c.in, bins)
	switch {
	case !complete:
		c.attempt *= 4
	case patterns == nil:
		c.raise(big.NewInt(bins + 1))
	}
	return patterns, !complete
}

// An exhaustiveBound proves that an easy instance does not fit the present lower bound.
type exhaustiveBound struct {
	binCompletion
	fits bool
}

func newExhaustiveBound(sub *subproblem) search.Tactic {
	if sub.in.Pieces() > mostEnumerated || sub.groups != nil {
		return nil
	}
	return &exhaustiveBound{binCompletion: binCompletion{sub, firstAttempt}}
}

func (e *exhaustiveBound) Turn(work.Meter) bool {
	bins := int64(max(e.solver.lower, e.solver.goal.Cost))
	if e.fits || bins >= e.in.Pieces() {
		return false
	}
	patterns, more := e.try(bins)
	e.fits = patterns != nil
	return more || e.floor > float64(bins)
}

// An enumeration decides whether a few pieces fit in a given number of bins, by trying each way
// to complete the bin of the largest piece that is left (after Korf, 2002). It closes a bin only
// when nothing more fits: a piece that did could be moved there from any later bin.
type enumeration struct {
	meter   work.Meter
	stopped bool
	in      *model.Instance
	order   []int
	left    []int64
	spare   []int64 // the room that may yet be wasted
	bins    []model.Pattern
}

// enumerate returns a packing in at most the given number of bins, or nil. It reports whether
// its search was complete.
func enumerate(m work.Meter, in *model.Instance, bins int64) (_ []model.Pattern, complete bool) {
	e := enumeration{meter: m, in: in, order: model.Descending(in.Bulk()), left: slices.Clone(in.Counts)}
	for _, capacity := range in.Capacity {
		e.spare = append(e.spare, bins*capacity)
	}
	for class, count := range in.Counts {
		model.Take(e.spare, in.Size(class), count)
	}
	if slices.Min(e.spare) >= 0 && e.open() {
		return e.bins, true
	}
	return nil, !e.stopped
}

func (e *enumeration) open() bool {
	first := slices.IndexFunc(e.order, func(class int) bool { return e.left[class] > 0 })
	if first < 0 {
		return true
	}
	room := e.in.Room(0)
	return e.add(nil, &room, first)
}

// add puts the piece at a place of e.order into the open bin, and goes on from there.
func (e *enumeration) add(slots []model.Slot, room *model.Room, place int) bool {
	e.meter.Spend(enumerationCost * len(e.order))
	e.stopped = e.meter.Done()
	if e.stopped {
		return false
	}
	class := e.order[place]
	e.left[class]--
	room.Add(class, 1)
	slots = append(slots, model.Slot{Class: class, Count: 1})
	full := true
	for next, other := range e.order {
		if e.left[other] > 0 && room.Admits(other) {
			full = false
			if next >= place && e.add(slots, room, next) {
				return true
			}
		}
	}
	if full && model.Within(room.Free, e.spare) && e.close(slots, room.Free) {
		return true
	}
	e.left[class]++
	room.Add(class, -1)
	return false
}

func (e *enumeration) close(slots []model.Slot, free []int64) bool {
	model.Take(e.spare, free, 1)
	if !e.open() {
		model.Take(e.spare, free, -1)
		return false
	}
	var merged []model.Slot
	for _, s := range slots {
		merged = model.Adjust(merged, s.Class, 1)
	}
	e.bins = append(e.bins, model.Pattern{Count: 1, Slots: merged})
	return true
}
