package summaries

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"stowage/bracket"
	"stowage/internal/base/work"
	"stowage/quantity"
	"stowage/summaries/internal/place"
)

// A Part is a summary with the exact figures of what was added to it, which the caller
// keeps. A stream has a part for each partition and each pane of its window.
type Part struct {
	Summary *Summary
	Items   int64            // added less removed, so it may be negative
	Total   []quantity.Total // likewise, for each dimension
	Largest []float64        // of all that were added, in each dimension
}

// A Question says what a bracket is wanted for. The bracket is tightest for that, and
// sound for anything.
type Question struct {
	// Capacity is that of a bin, or the scale of jobs. Nil is 1 in every dimension.
	Capacity []float64
	MaxItems int64
	// Machines is for jobs. Give 0 when it is what is sought.
	Machines int64
	// Others are further bins that the same bracket must serve.
	Others []Bin
	// Effort bounds the work of compressing a large union, as the time limit that would
	// allow it; 0 is no bound. Work is counted, not timed, so the bracket is the same on
	// every run. Beyond it the rest is only rounded, which is quick but looser.
	Effort time.Duration
}

// A Bin is a capacity, which may be 0 in some dimensions, and a limit on items unless that is 0.
type Bin struct {
	Capacity []float64
	MaxItems int64
}

// A Result is a bracket, with what else its making has shown.
type Result struct {
	bracket.Bracket
	// Confidence is the probability that the bracket holds. It is set only if a method is
	// randomized; all other brackets always hold.
	Confidence float64
	// Unmatched counts the removals that are known to match no item. The bracket leaves them out.
	Unmatched int64
	// Spent is the part of the Effort that was used. It may exceed it.
	Spent time.Duration
	// CutShort says that the context ended the work, so another run may give a tighter bracket.
	CutShort bool

	trace *place.Trace
	piles [][]place.Pile // of each class of each hard instance
}

// Enclose returns one bracket of all the streams together, each given as its parts. A
// removal cancels an item in any part of its own stream, and in no other. The bracket's
// size does not grow with the number of parts, and it shares no memory with them. If ctx
// ends, the bracket is finished the quick way, and is still sound.
func Enclose(ctx context.Context, q Question, streams ...[]Part) (Result, error) {
	parts := slices.Concat(streams...)
	if err := checkParts(parts); err != nil {
		return Result{}, err
	}
	dims := parts[0].Summary.settings.Dims
	if q.Capacity == nil {
		q.Capacity = slices.Repeat([]float64{1}, dims)
	}
	if err := q.check(dims); err != nil {
		return Result{}, err
	}
	meter := work.NewMeter(ctx, work.Within(q.Effort))
	e := newUnion(q, streams, meter).enclose()
	result := Result{Bracket: e.Bracket, Unmatched: e.unmatched, Spent: work.Time(meter.Spent()), CutShort: meter.CutShort()}
	if slices.ContainsFunc(parts, func(p Part) bool { return p.Summary.method.has(randomized) }) {
		result.Confidence = 1
		if e.Items > 0 {
			result.Confidence = max(1-e.risk, math.SmallestNonzeroFloat64) // 0 would read as certain
		}
	}
	if len(parts) == 1 {
		result.trace, result.piles = parts[0].Summary.settings.trace, e.piles
	}
	return result, nil
}

func checkParts(parts []Part) error {
	if len(parts) == 0 || slices.ContainsFunc(parts, func(p Part) bool { return p.Summary == nil }) {
		return errors.New("no summary to make a bracket of")
	}
	first := parts[0].Summary.Spec()
	for _, p := range parts {
		switch spec := p.Summary.Spec(); {
		case spec.Dims != first.Dims:
			return fmt.Errorf("summaries of %d and of %d dimensions cannot be joined", first.Dims, spec.Dims)
		case spec.Jobs != first.Jobs:
			return errors.New("summaries of items and of jobs cannot be joined")
		case len(p.Total) != spec.Dims || len(p.Largest) != spec.Dims:
			return fmt.Errorf("a part needs a total and a largest size for each of its %d dimensions", spec.Dims)
		}
	}
	return nil
}

func (q Question) check(dims int) error {
	for _, other := range q.Others {
		if len(other.Capacity) != dims || !(slices.Min(other.Capacity) >= 0) {
			return fmt.Errorf("capacity %v: it needs a value of 0 or more for each of %d dimensions", other.Capacity, dims)
		}
	}
	return Spec{Dims: dims, Capacity: q.Capacity, MaxItems: q.MaxItems, Epsilon: 1}.Validate()
}

// smallest returns a bin that is no larger than any that q asks about, but for capacities of 0.
func (q Question) smallest() Bin {
	least := Bin{slices.Clone(q.Capacity), q.MaxItems}
	for _, other := range q.Others {
		for k, c := range other.Capacity {
			if !badCapacity(c) {
				least.Capacity[k] = min(least.Capacity[k], c)
			}
		}
		if other.MaxItems > 0 && (least.MaxItems == 0 || other.MaxItems < least.MaxItems) {
			least.MaxItems = other.MaxItems
		}
	}
	return least
}

// Place calls emit with the bin or machine of each item, from 0, in the order of
// arrival. plans solve one alternative of r, which must be the result of a single part
// that was tracked, with nothing added since.
func (r Result) Place(plans []bracket.Plan, emit func(bin int64) error) error {
	if r.trace == nil {
		return errors.New("items can be placed only from a single summary that was tracked from its start")
	}
	return r.trace.Resolve(r.Hard, r.piles, plans, emit)
}
