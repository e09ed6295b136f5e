package summaries

import (
	"iter"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/summaries/internal/place"
	"stowage/summaries/internal/shapes"
	"stowage/summaries/internal/vector"
)

// The kinds of instance that a union knows. It takes any other as the part's first alternative.
const (
	kindExact      = "exact"
	kindRanks      = "ranks"
	kindBoxes      = "boxes"
	kindBundles    = "bundles"
	kindParcels    = "parcels"
	kindMaxNorm    = "max-norm"
	kindContainers = "containers"
	kindWholeJobs  = "jobs"
	kindLargest    = "largest"
)

// An enclosure is a bracket in the making.
type enclosure struct {
	bracket.Bracket
	question Question
	// only, unless it is empty, is the one kind that will be read. A summarizer that has
	// it may leave out its other hard instances.
	only      string
	piles     [][]place.Pile
	risk      float64 // the probability that the bracket is false
	unmatched int64
}

func newEnclosure(q Question) *enclosure {
	dims := len(q.Capacity)
	return &enclosure{question: q, Bracket: bracket.Bracket{Dims: dims, Total: make([]quantity.Total, dims), Largest: make([]float64, dims)}}
}

func (e *enclosure) wants(kind string) bool { return e.only == "" || e.only == kind }

func (e *enclosure) hard(in *instance) {
	e.Hard = append(e.Hard, in.Instance)
	e.piles = append(e.piles, in.piles)
}

func (e *enclosure) easy(in *instance) { e.Easy = append(e.Easy, in.Instance) }

func (e *enclosure) between(hard, easy *instance) {
	e.hard(hard)
	e.easy(easy)
}

// exact makes in, which is the stream itself, the whole bracket.
func (e *enclosure) exact(in *instance) {
	for _, class := range in.Classes {
		raise(e.Largest, class.Size)
	}
	in.Kind, e.Exact = kindExact, true
	e.hard(in)
}

// count adds the exact figures of a part.
func (e *enclosure) count(items int64, total []quantity.Total, largest []float64) {
	e.Items += items
	for k := range total {
		e.Total[k].Merge(total[k])
	}
	raise(e.Largest, largest)
}

// include adds all that another enclosure holds, but for its instances.
func (e *enclosure) include(other *enclosure) {
	e.count(other.Items, other.Total, other.Largest)
	e.risk += other.risk // by the union bound
	e.unmatched += other.unmatched
}

// An instance is a bracket.Instance in the making, with the pile that each class came from.
type instance struct {
	bracket.Instance
	piles []place.Pile // it ends with the last class that has one
	slab  []float64    // room for the sizes of further classes
}

// newInstance returns an empty instance with room for so many classes.
func newInstance(kind string, classes int) *instance {
	return &instance{Instance: bracket.Instance{Kind: kind, Classes: make([]bracket.Class, 0, classes)}}
}

// instanceOf returns an instance of the pieces of some lists.
func instanceOf(kind string, lists ...iter.Seq[vector.Piece]) *instance {
	classes := 0
	for _, list := range lists {
		for range list {
			classes++
		}
	}
	in := newInstance(kind, classes)
	for _, list := range lists {
		for p := range list {
			in.add(p)
		}
	}
	return in
}

// add adds a class, with a copy of its size, unless it is empty.
func (in *instance) add(p vector.Piece) {
	if p.Count <= 0 {
		return
	}
	if p.Pile != place.Nowhere {
		in.piles = append(in.piles, make([]place.Pile, len(in.Classes)-len(in.piles))...)
		in.piles = append(in.piles, p.Pile)
	}
	in.Classes = append(in.Classes, bracket.Class{Count: p.Count, Holds: p.Holds})
	dims := len(p.Size)
	if len(in.slab) < dims {
		in.slab = make([]float64, dims*(1+cap(in.Classes)-len(in.Classes)))
	}
	copy(in.slab, p.Size)
	in.Classes[len(in.Classes)-1].Size = in.slab[:dims:dims]
	in.slab = in.slab[dims:]
}

// items adds count single items, which are placed by rank if at all.
func (in *instance) items(size []float64, count int64) {
	in.add(vector.Piece{Size: size, Count: count})
}

// rowsOf yields the rows of a table, each in the pile that it has in a tracked summary.
func rowsOf(t *shapes.Table) iter.Seq[vector.Piece] {
	return func(yield func(vector.Piece) bool) {
		for row := range t.Len() {
			if !yield(vector.Piece{Size: t.Size(row), Count: t.Count(row), Pile: vector.StageShapes.Pile(row)}) {
				return
			}
		}
	}
}

func hasContainer(in *instance) bool {
	return slices.ContainsFunc(in.Classes, func(c bracket.Class) bool { return c.Holds > 0 })
}

// raise lifts each coordinate of high to that of size, if it is lower.
func raise(high, size []float64) {
	for k, x := range size {
		if x > high[k] {
			high[k] = x
		}
	}
}
