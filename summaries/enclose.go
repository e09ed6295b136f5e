package summaries

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"stowage/bracket"
	"stowage/internal/place"
	"stowage/quantity"
	"stowage/summaries/internal/vector"
)

// An Ask is the question that a bracket is made for.
type Ask struct {
	// Capacity is that of a bin, or the scale of jobs. Nil is 1 in every dimension.
	Capacity []float64
	// Machines is for jobs. Give 0 when it is what is sought.
	Machines int64
	MaxItems int64
}

// A Result is a bracket without Items and Total, which the caller keeps exactly.
type Result struct {
	bracket.Bracket
	// Confidence is the probability that the bracket holds: 1, but for KLL.
	Confidence float64
	// Unmatched counts the removals that match no item. The bracket ignores them, so a
	// caller that subtracted them adds Unmatched to Items and UnmatchedTotal to Total.
	Unmatched int64
	// UnmatchedTotal is no more than their sum. It is nil when there are none.
	UnmatchedTotal []quantity.Total

	trace *place.Trace
	piles [][]place.Pile // of each class of each hard instance
}

// Bracket returns a bracket of all the parts together. It shares no memory with them.
func Bracket(parts []Summary, ask Ask) (Result, error) {
	if len(parts) == 0 {
		return Result{}, errors.New("no summary to make a bracket of")
	}
	dims := parts[0].Spec().Dims
	if ask.Capacity == nil {
		ask.Capacity = slices.Repeat([]float64{1}, dims)
	}
	if err := (Spec{Dims: dims, Capacity: ask.Capacity, Epsilon: 1}).Validate(); err != nil {
		return Result{}, err
	}
	var methods []method
	var subtracting signedSum
	for _, part := range parts {
		if spec := part.Spec(); spec.Dims != dims {
			return Result{}, fmt.Errorf("summaries of %d and of %d dimensions cannot be joined", dims, spec.Dims)
		} else if spec.Jobs != parts[0].Spec().Jobs {
			return Result{}, errors.New("summaries of items and of jobs cannot be joined")
		}
		if s, ok := part.core().(*signed); ok {
			subtracting = append(subtracting, s)
		} else {
			methods = append(methods, part.core())
		}
	}

	result := Result{Confidence: 1}
	var brackets []bracket.Bracket
	collect := func(enclose func(*enclosure)) {
		e := enclosure{ask: ask, Bracket: bracket.Bracket{Dims: dims, Largest: make([]float64, dims)}}
		enclose(&e)
		brackets, result.piles = append(brackets, e.Bracket), e.piles
		result.Confidence = max(0, result.Confidence-e.risk)
		if e.unmatched > 0 {
			result.Unmatched, result.UnmatchedTotal = e.unmatched, e.unmatchedTotal
		}
	}
	for _, m := range methods {
		collect(m.enclose)
	}
	if subtracting != nil {
		collect(subtracting.enclose)
	}
	result.Bracket = bracket.Union(brackets...)
	if len(parts) == 1 {
		result.trace = parts[0].Spec().Trace
	}
	return result, nil
}

// Place calls emit with the bin or machine of each item, from 0, in the order of
// arrival. plans solve one alternative of the result, which is that of a single
// summary with a Trace, and nothing has been added since.
func (r Result) Place(plans []bracket.Plan, emit func(bin int64) error) error {
	if r.trace == nil {
		return errors.New("items can be placed only from a single summary that was traced from its start")
	}
	return r.trace.Resolve(r.Hard, r.piles, plans, emit)
}

// An enclosure is a bracket in the making.
type enclosure struct {
	bracket.Bracket
	ask            Ask
	piles          [][]place.Pile
	risk           float64 // the probability that the bracket is false
	unmatched      int64
	unmatchedTotal []quantity.Total
}

// A side is an instance in the making, with the pile that each class came from.
type side struct {
	bracket.Instance
	piles []place.Pile // it ends with the last class that has one
	slab  []float64    // room for the sizes of further classes
}

// newSide returns a side with room for so many classes.
func newSide(kind string, classes int) *side {
	return &side{Instance: bracket.Instance{Kind: kind, Classes: make([]bracket.Class, 0, classes)}}
}

// sideOf returns a side of the pieces of some lists.
func sideOf(kind string, lists ...iter.Seq[vector.Piece]) *side {
	classes := 0
	for _, list := range lists {
		for range list {
			classes++
		}
	}
	s := newSide(kind, classes)
	for _, list := range lists {
		for p := range list {
			s.add(p)
		}
	}
	return s
}

// add adds a class, with a copy of its size, unless it is empty.
func (s *side) add(p vector.Piece) {
	if p.Count <= 0 {
		return
	}
	if p.Pile != place.Nowhere {
		s.piles = append(append(s.piles, make([]place.Pile, len(s.Classes)-len(s.piles))...), p.Pile)
	}
	s.Classes = append(s.Classes, bracket.Class{Count: p.Count, Holds: p.Holds})
	dims := len(p.Size)
	if len(s.slab) < dims {
		s.slab = make([]float64, dims*(1+cap(s.Classes)-len(s.Classes)))
	}
	copy(s.slab, p.Size)
	s.Classes[len(s.Classes)-1].Size, s.slab = s.slab[:dims:dims], s.slab[dims:]
}

// items adds count single items, which are placed by rank if at all.
func (s *side) items(size []float64, count int64) { s.add(vector.Piece{Size: size, Count: count}) }

func isContainer(c bracket.Class) bool { return c.Holds > 0 }

func (e *enclosure) hard(s *side) {
	e.Hard, e.piles = append(e.Hard, s.Instance), append(e.piles, s.piles)
}
func (e *enclosure) easy(s *side) { e.Easy = append(e.Easy, s.Instance) }

// exact makes s, which is the stream itself, the whole bracket.
func (e *enclosure) exact(s *side) {
	for _, class := range s.Classes {
		raise(e.Largest, class.Size)
	}
	s.Kind, e.Exact = bracket.KindExact, true
	e.hard(s)
}

// raise lifts each coordinate of high to that of size, if it is lower.
func raise(high, size []float64) {
	for k, x := range size {
		if x > high[k] {
			high[k] = x
		}
	}
}
