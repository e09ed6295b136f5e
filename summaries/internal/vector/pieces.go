// Package vector holds the ways to shrink a multiset of vectors: rounding near ones
// into boxes, and combining several into one container.
package vector

import (
	"iter"
	"math"

	"stowage/internal/codec"
	"stowage/summaries/internal/place"
	"stowage/summaries/internal/shapes"
)

// A Piece is Count like items or containers.
type Piece struct {
	Size  []float64
	Count int64
	Holds int64 // 0 for an item; for a container, no less than the number of its items
	Pile  place.Pile
}

// items returns the most items in one piece.
func (p Piece) items() int64 { return max(1, p.Holds) }

// A Stage is a place in a summary where pieces lie, in numbered rows.
type Stage uint8

// The steps of a Bundler or a Containers, counted from its first stage.
const (
	stepOpen Stage = iota
	stepSmall
	stepPool
	stepRetired
	steps
)

// The stages. A traced summary has at most one structure of each.
const (
	StageShapes     Stage = 1
	StageBoxes      Stage = 2
	stageInTransit  Stage = 3 // new containers, on their way to the next stage
	stageContainers Stage = 4
	stageWholeBins        = stageContainers // one is for jobs and the other for items
	stageParcels          = stageWholeBins + steps
	stages                = stageParcels + steps
)

// Pile names a row of the stage for a place.Trace.
func (s Stage) Pile(row int) place.Pile {
	return place.Arrivals + place.Pile(s) + place.Pile(row)*place.Pile(stages)
}

// A Scale makes dimensions compare: it holds the reciprocal of each capacity.
type Scale []float64

// NewScale returns the scale of a capacity.
func NewScale(capacity []float64) Scale {
	s := make(Scale, len(capacity))
	for k, c := range capacity {
		s[k] = 1 / c
	}
	return s
}

// Norm returns the largest share of size, and its dimension.
func (s Scale) Norm(size []float64) (norm float64, dimension int) {
	// Sizes are not negative, so they compare as their bits do, which takes no branch.
	var most uint64
	for k, x := range size {
		if share := math.Float64bits(x * s[k]); share > most {
			most, dimension = share, k
		}
	}
	return math.Float64frombits(most), dimension
}

// A List is a list of pieces in flat arrays.
type List struct {
	dims   int
	sizes  []float64
	counts []int64
	holds  []int64
	stage  Stage
	trace  *place.Trace
}

// NewList returns an empty list. trace may be nil.
func NewList(dims int, stage Stage, trace *place.Trace) List {
	return List{dims: dims, stage: stage, trace: trace}
}

func (l *List) Len() int { return len(l.counts) }

func (l *List) size(row int) []float64 { return l.sizes[row*l.dims:][:l.dims:l.dims] }

// At returns a row, whose Size is valid until the list changes.
func (l *List) At(row int) Piece {
	return Piece{l.size(row), l.counts[row], l.holds[row], l.stage.Pile(row)}
}

func (l *List) All() iter.Seq[Piece] { return rows(l.Len(), l.At) }

// Concat yields the pieces of each list in turn.
func Concat(lists ...iter.Seq[Piece]) iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		for _, list := range lists {
			for p := range list {
				if !yield(p) {
					return
				}
			}
		}
	}
}

// rows yields the pieces of n rows.
func rows(n int, at func(row int) Piece) iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		for row := 0; row < n && yield(at(row)); row++ {
		}
	}
}

// Add appends a copy of p.
func (l *List) Add(p Piece) {
	l.trace.Move(p.Pile, l.stage.Pile(l.Len()), p.Count)
	l.sizes = shapes.Append(l.sizes, p.Size)
	l.counts, l.holds = append(l.counts, p.Count), append(l.holds, p.Holds)
}

// Reset empties the list, for pieces of so many dimensions.
func (l *List) Reset(dims int) {
	l.dims, l.sizes, l.counts, l.holds = dims, l.sizes[:0], l.counts[:0], l.holds[:0]
}

// Take empties a row, which Compact then removes, and returns what it held.
func (l *List) Take(row int) Piece {
	p := l.At(row)
	l.counts[row] = 0
	return p
}

// Compact removes the empty rows.
func (l *List) Compact() {
	n := 0
	for row, count := range l.counts {
		if count > 0 {
			l.trace.Move(l.stage.Pile(row), l.stage.Pile(n), count)
			shapes.Append(l.sizes[:n*l.dims], l.size(row))
			l.counts[n], l.holds[n] = count, l.holds[row]
			n++
		}
	}
	l.sizes, l.counts, l.holds = l.sizes[:n*l.dims], l.counts[:n], l.holds[:n]
}

func (l *List) MemoryBytes() int { return 8 * (cap(l.sizes) + cap(l.counts) + cap(l.holds)) }

func (l *List) AppendBinary(b []byte) []byte { return appendPieces(b, l.All()) }

func appendPieces(b []byte, pieces iter.Seq[Piece]) []byte {
	n := 0
	for range pieces {
		n++
	}
	b = codec.AppendLen(b, n)
	for p := range pieces {
		b = codec.AppendCount(codec.AppendCount(codec.AppendVector(b, p.Size), p.Count), p.Holds)
	}
	return b
}

func (l *List) Decode(r *codec.Reader) {
	size := make([]float64, l.dims)
	room := int64(math.MaxInt64)
	for range r.Len(l.dims + 2) {
		p := Piece{Size: r.Vector(size), Count: r.Count(), Holds: r.Count()}
		if !r.Check(p.Count > 0 && p.Count <= room/p.items(), "bad count of a piece") {
			return
		}
		room -= p.Count * p.items()
		l.Add(p)
	}
}
