package vector

import (
	"iter"
	"math"
	"slices"

	"stowage/internal/codec"
	"stowage/summaries/internal/place"
)

// Containers keeps the largest jobs as they are and combines the others into
// containers of like direction, within a fixed number of pieces. Nothing is rounded, so the
// pieces sum to the jobs; all that is lost is the freedom to part a container.
type Containers struct {
	scale   Scale
	budget  int
	largest float64 // the largest norm of a container
	pieces  List
	nextFit nextFit
	work    int
	norms   []float64 // scratch
	size    []float64 // scratch
}

// NewContainers returns at most budget pieces, beside its open containers.
func NewContainers(scale Scale, budget int, trace *place.Trace) *Containers {
	return &Containers{
		scale: scale, budget: budget,
		pieces:  NewList(len(scale), stageContainers+stepPool, trace),
		nextFit: newNextFit(scale, min(maxOpen, budget/8), stageContainers+stepOpen, trace),
	}
}

func (s *Containers) Add(p Piece) {
	s.work += RoundingCost(len(s.scale))
	if s.small(p) {
		s.nextFit.add(p, s.limit(), &s.pieces)
	} else {
		s.pieces.Add(p)
	}
	if s.pieces.Len() > s.budget {
		for s.pieces.Len() > s.budget*3/4 {
			s.coarsen()
		}
	}
}

// Work returns the work done since the last call.
func (s *Containers) Work() int {
	work := s.work
	s.work = 0
	return work
}

func (s *Containers) limit() limit { return limit{s.largest, math.MaxInt64} }

func (s *Containers) small(p Piece) bool {
	norm, _ := s.scale.Norm(p.Size)
	return s.limit().takes(norm, p)
}

// coarsen raises the limit on a container until half of the pieces are small, and combines those.
func (s *Containers) coarsen() {
	s.work += 2 * RoundingCost(len(s.scale)) * s.pieces.Len()
	s.norms = s.norms[:0]
	for p := range s.pieces.All() {
		norm, _ := s.scale.Norm(p.Size)
		s.norms = append(s.norms, norm)
	}
	slices.Sort(s.norms)
	const leastGrowth = 1.125 // so that the rounds end, whatever the median
	s.largest = max(leastGrowth*s.largest, 2*s.norms[len(s.norms)/2])
	for row := range s.pieces.Len() {
		if s.small(s.pieces.At(row)) {
			p := s.pieces.Take(row)
			s.size = append(s.size[:0], p.Size...) // closing a container may move the list
			p.Size = s.size
			s.nextFit.add(p, s.limit(), &s.pieces)
		}
	}
	s.pieces.Compact()
}

// All yields every job and container.
func (s *Containers) All() iter.Seq[Piece] { return Concat(s.pieces.All(), s.nextFit.all()) }

func (s *Containers) MemoryBytes() int {
	return s.pieces.MemoryBytes() + s.nextFit.memoryBytes() + 8*cap(s.norms)
}

// AppendBinary appends the pieces. The limit on a container is not stored: it depends on the scale, which may change.
func (s *Containers) AppendBinary(b []byte) []byte {
	return s.nextFit.appendBinary(s.pieces.AppendBinary(b))
}

func (s *Containers) Decode(r *codec.Reader) {
	s.pieces.Decode(r)
	s.nextFit.decode(r)
	for p := range s.All() {
		if norm, _ := s.scale.Norm(p.Size); p.Holds > 0 {
			s.largest = max(s.largest, norm)
		}
	}
}
