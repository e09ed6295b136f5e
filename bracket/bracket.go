// Package bracket is the one thing that summaries and solvers share: small
// high-multiplicity instances that enclose a stream from both sides.
//
// Sizes are float64 values in the user's units, and each stands for the shortest
// decimal that rounds to it: 0.1 is exactly one tenth. Sizes as read have at most 15
// digits, so they lose nothing. Whoever computes a size rounds it away from the
// stream: up on the hard side, down on the easy side.
package bracket

import "stowage/quantity"

// A Bracket encloses a stream. Any solution of a hard instance is a solution of the
// stream, and any lower bound of an easy instance bounds the stream.
type Bracket struct {
	Dims  int
	Items int64            // in the stream, those of size 0 included
	Total []quantity.Total // exact, for each dimension
	// Largest is no smaller than any single item, in each dimension. It may be nil.
	Largest []float64
	// Exact says that Hard[0] is the stream itself, and that there is no other instance.
	Exact bool
	// Hard holds alternatives, each of which covers the whole stream; the solver
	// publishes the best. Neighbours of the same Kind are one alternative in several
	// groups, which are packed into separate bins. The first alternative should
	// hold for any capacity that fits the items.
	Hard []Instance
	// Easy holds alternatives, each of which the stream dominates: its items map one
	// to one onto items of the stream that are no smaller. It may leave items out.
	Easy []Instance
}

// An Instance is a multiset of sizes.
type Instance struct {
	// Kind names how the instance was made, such as "boxes" or "max-norm".
	Kind    string
	Classes []Class // in any order; a size may repeat
	// Sand stands for small items of which only the sum is known. It is for hard
	// instances with scalar sizes only.
	Sand Sand
	// Scale, if not 0, makes this a projection, for packing only: whatever the bracket's
	// dimensions, a size s is scalar, and stands for an item of at most s/Scale times Basis.
	Scale float64
	// Basis is the capacity that a projection measures shares of. If it is nil, that is
	// the capacity that the solver is given.
	Basis []float64
}

// A Class is Count pieces of one size.
type Class struct {
	Size  []float64
	Count int64
	// Holds is 0 when a piece is one item. For a container, a piece made of several
	// items that stay together, it is no less than their number.
	Holds int64
}

// Sand is Count small items. None exceeds Largest and their sum does not exceed Total.
type Sand struct {
	Count   int64
	Total   quantity.Total
	Largest float64
}

// Merge adds the items of other to s.
//
// Deprecated: Only Stowage itself needs it, to merge summaries.
func (s *Sand) Merge(other Sand) {
	if other.Count > 0 {
		s.Count += other.Count
		s.Total.Merge(other.Total)
		s.Largest = max(s.Largest, other.Largest)
	}
}
