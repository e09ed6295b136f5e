// Package linear counts vectors with sign, in bounded memory.
//
// All that a [Sketch] holds is a sum over the updates that it was given. So it is the same
// for any order of arrivals and removals, two sketches can be added, and an item that has
// come and gone leaves nothing behind but perhaps a coarser grid.
package linear

import (
	"cmp"
	"math"
	"slices"

	"stowage/summaries/internal/shapes"
)

// A Sketch holds the net count of each cell of a grid, which bounds any number of shapes, and
// a lookup table, which gives them back exactly while they are few.
type Sketch struct {
	capacity []float64 // only guides which dimension is coarsened
	limit    int       // of the cells
	axes     []axis
	cells    shapes.Table // by their high corners
	lookup   *iblt        // nil if some updates were counted only by their cells
	settled  bool         // the grid is so coarse that a leap would join too many cells
	corner   []float64    // scratch
}

// cellValues bounds the coordinates of all cells together, to keep a sketch under about 8 MB.
const cellValues = 1 << 18

// mostRecovered bounds the shapes that a lookup table is made for, to keep it under about 8 MB.
func mostRecovered(dims int) int { return cellValues / (sizeWords + dims) }

// cellLimit returns the cells that go with a budget. Halving the width of vectors' cells takes
// four times as many at the least, and a cell is much smaller than a bucket.
func cellLimit(budget, dims int) int {
	if dims == 1 {
		return 2 * budget
	}
	return max(budget, min(16*budget, cellValues/dims))
}

// New returns an empty sketch that can give back about budget shapes.
func New(capacity []float64, budget int) *Sketch {
	s := withoutLookup(capacity, budget)
	s.lookup = newIBLT(len(capacity), widthFor(min(budget, mostRecovered(len(capacity)))))
	return s
}

func withoutLookup(capacity []float64, budget int) *Sketch {
	dims := len(capacity)
	return &Sketch{
		capacity: capacity, limit: cellLimit(budget, dims), axes: slices.Repeat([]axis{finestAxis}, dims),
		cells: shapes.New(dims), corner: make([]float64, dims),
	}
}

// Sum returns the sum of some sketches, on the finest grid that suits them all.
func Sum(parts []*Sketch) *Sketch {
	sum, width := withoutLookup(parts[0].capacity, 0), math.MaxInt
	for _, part := range parts {
		sum.limit = max(sum.limit, part.limit)
		for k, a := range part.axes {
			sum.axes[k] = sum.axes[k].join(a)
		}
		width = min(width, part.Width())
	}
	if width > 0 {
		sum.lookup = newIBLT(len(sum.axes), width)
	}
	for _, part := range parts {
		for row := range part.cells.Len() {
			sum.count(part.cells.Size(row), part.cells.Count(row))
		}
		if sum.lookup != nil {
			sum.lookup.merge(part.lookup)
		}
	}
	return sum
}

// Width returns the buckets in a row of the lookup table, or 0 if there is none.
func (s *Sketch) Width() int {
	if s.lookup == nil {
		return 0
	}
	return s.lookup.width
}

// Reset empties a sketch that has a lookup table, and makes its grid the finest again.
func (s *Sketch) Reset() {
	s.settled = false
	s.cells.Clear()
	clear(s.lookup.words)
	for k := range s.axes {
		s.axes[k] = finestAxis
	}
}

// Add adds a count of either sign to a shape.
func (s *Sketch) Add(size []float64, count int64) {
	if s.lookup != nil {
		s.lookup.add(size, count)
	}
	s.count(size, count)
}

func (s *Sketch) count(size []float64, count int64) {
	s.cells.Tally(s.locate(s.axes, size), count)
	for s.cells.Len() > s.limit {
		s.coarsen()
	}
}

func (s *Sketch) locate(axes []axis, size []float64) []float64 {
	for k, x := range size {
		_, s.corner[k] = axes[k].cell(x)
	}
	return s.corner
}

// coarsen joins cells, which takes a pass over them all. The finest grid is dozens of steps from
// one that joins many, so it first leaps: it also doubles the width in every dimension. The
// first leap that joins over a quarter of the cells is not taken, and single steps follow.
func (s *Sketch) coarsen() {
	spans, axes := s.spans(), slices.Clone(s.axes)
	for i, span := range spans {
		k := span.dimension
		if i < max(1, len(spans)/2) {
			axes[k] = axes[k].coarser(span.top)
		}
		if !s.settled {
			axes[k] = axes[k].coarser(span.top).coarser(span.top)
		}
	}
	cells := shapes.WithRoom(len(axes), s.cells.Len())
	for row := range s.cells.Len() {
		cells.Tally(s.locate(axes, s.cells.Size(row)), s.cells.Count(row))
	}
	if !s.settled && cells.Len() < s.cells.Len()*3/4 {
		s.settled = true
		return
	}
	s.axes, s.cells = axes, cells
}

// A span describes the cells in one dimension.
type span struct {
	dimension    int
	volume, loss float64 // in bins: of the low ends, and between the ends
	bottom, top  float64 // of the high ends
}

// spans returns the dimensions that tell some cells apart, from the one that has lost least to rounding.
func (s *Sketch) spans() (all []span) {
	// A dimension with room to spare may lose more, but another capacity may make it the
	// bottleneck, so only this many times more.
	const mostSkew = 4
	bottleneck := math.SmallestNonzeroFloat64
	for k, a := range s.axes {
		d := span{dimension: k, bottom: math.Inf(1)}
		for row := range s.cells.Len() {
			low, high := a.cell(s.cells.Size(row)[k])
			weight := math.Abs(float64(s.cells.Count(row))) / s.capacity[k]
			d.volume += weight * low
			d.loss += weight * (high - low)
			d.bottom, d.top = min(d.bottom, high), max(d.top, high)
		}
		if bottleneck = max(bottleneck, d.volume); d.bottom < d.top {
			all = append(all, d)
		}
	}
	cost := func(d span) float64 { return d.loss * max(math.Pow(d.volume/bottleneck, 8), 1.0/mostSkew) }
	slices.SortStableFunc(all, func(a, b span) int { return cmp.Compare(cost(a), cost(b)) })
	return all
}

// Len returns the number of cells whose count is not 0.
func (s *Sketch) Len() int { return s.cells.Len() }

// EachCell calls use with the net count of the shapes between two corners, of which neither is
// above largest. The corners are valid during the call.
func (s *Sketch) EachCell(largest []float64, use func(low, high []float64, count int64)) {
	low, high := make([]float64, len(largest)), make([]float64, len(largest))
	for row := range s.cells.Len() {
		for k, x := range s.cells.Size(row) {
			from, to := s.axes[k].cell(x)
			low[k], high[k] = min(from, largest[k]), min(to, largest[k])
		}
		use(low, high, s.cells.Count(row))
	}
}

// Recover calls use with the net count of every shape, if the lookup table can tell them, and
// reports whether it did. It writes nothing to s, but use may. The table is valid during the call.
func (s *Sketch) Recover(use func(*shapes.Table)) bool {
	if s.lookup == nil || s.lookup.overloaded() {
		return false
	}
	p, _ := peelings.Get().(*peeling)
	defer peelings.Put(p)
	if !p.peel(s.lookup) {
		return false
	}
	use(&p.found)
	return true
}

// ProvesNegative reports whether the lookup table shows that some shape has a negative count.
func (s *Sketch) ProvesNegative() bool { return s.lookup != nil && s.lookup.provesNegative() }

func (s *Sketch) MemoryBytes() int {
	return s.cells.MemoryBytes() + 8*hashRows*s.Width()*(sizeWords+len(s.axes)) + 24*len(s.axes)
}
