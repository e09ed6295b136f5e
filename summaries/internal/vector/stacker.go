package vector

import (
	"iter"
	"math"
	"slices"

	"stowage/internal/codec"
	"stowage/internal/place"
)

// A Stacker keeps the largest jobs as they are and combines the others into
// containers of like direction, within a fixed number of pieces. Nothing is rounded, so the
// pieces sum to the jobs; all that is lost is the freedom to part a container.
type Stacker struct {
	scale    Scale
	budget   int
	grain    float64 // the largest norm of a container
	pieces   List
	combiner combiner
	norms    []float64 // scratch
	size     []float64 // scratch
}

// NewStacker returns a Stacker of at most budget pieces, beside its open containers.
func NewStacker(scale Scale, budget int, trace *place.Trace) *Stacker {
	return &Stacker{
		scale: scale, budget: budget,
		pieces:   NewList(len(scale), stageStacks+stepPool, trace),
		combiner: newCombiner(scale, min(maxOpen, budget/8), stageStacks+stepOpen, trace),
	}
}

// Add adds jobs.
func (s *Stacker) Add(p Piece) {
	if s.small(p) {
		s.combiner.add(p, s.limit(), &s.pieces)
	} else {
		s.pieces.Add(p)
	}
	if s.pieces.Len() > s.budget {
		for s.pieces.Len() > s.budget*3/4 {
			s.coarsen()
		}
	}
}

func (s *Stacker) limit() limit { return limit{s.grain, math.MaxInt64} }

func (s *Stacker) small(p Piece) bool {
	norm, _ := s.scale.Norm(p.Size)
	return s.limit().small(norm, p)
}

// coarsen raises the grain until half of the pieces are small, and combines those.
func (s *Stacker) coarsen() {
	s.norms = s.norms[:0]
	for p := range s.pieces.All() {
		norm, _ := s.scale.Norm(p.Size)
		s.norms = append(s.norms, norm)
	}
	slices.Sort(s.norms)
	s.grain = max(1.125*s.grain, 2*s.norms[len(s.norms)/2])
	for row := range s.pieces.Len() {
		if s.small(s.pieces.At(row)) {
			p := s.pieces.Take(row)
			s.size = append(s.size[:0], p.Size...) // closing a container may move the list
			p.Size = s.size
			s.combiner.add(p, s.limit(), &s.pieces)
		}
	}
	s.pieces.Compact()
}

// All yields every job and container.
func (s *Stacker) All() iter.Seq[Piece] { return concat(s.pieces.All(), s.combiner.all()) }

func concat(lists ...iter.Seq[Piece]) iter.Seq[Piece] {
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

// MemoryBytes returns the size of the arrays.
func (s *Stacker) MemoryBytes() int {
	return s.pieces.MemoryBytes() + s.combiner.memoryBytes() + 8*cap(s.norms)
}

// AppendBinary appends the pieces. The grain is not stored: it depends on the scale, which may change.
func (s *Stacker) AppendBinary(b []byte) []byte {
	return s.combiner.appendBinary(s.pieces.AppendBinary(b))
}

// Decode fills an empty Stacker.
func (s *Stacker) Decode(r *codec.Reader) {
	s.pieces.Decode(r)
	s.combiner.decode(r)
	for p := range s.All() {
		if norm, _ := s.scale.Norm(p.Size); p.Holds > 0 {
			s.grain = max(s.grain, norm)
		}
	}
}
