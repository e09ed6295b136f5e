package summaries

import (
	"math/bits"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/codec"
	"stowage/quantity"
	"stowage/summaries/internal/outward"
	"stowage/summaries/internal/place"
	"stowage/summaries/internal/rank"
	"stowage/summaries/internal/vector"
)

// A projector maps a vector to its largest share of a bin, as a whole number out of scale.
// Vectors whose shares sum to at most scale fit in one bin.
type projector struct {
	capacity    []float64
	reciprocals vector.Scale
	grids       []decimal.Grid
	units       []uint64 // of the capacity
	scale       uint64
}

func newProjector(capacity []float64) projector {
	const limit = 1e15 // a scale has 15 digits, as any capacity does
	p := projector{capacity: slices.Clone(capacity), reciprocals: vector.NewScale(capacity), scale: 1}
	for _, c := range capacity {
		grid := decimal.GridFor(decimal.Rat(c), decimal.Digits)
		units, _ := grid.Units(c, decimal.Down)
		p.grids, p.units = append(p.grids, grid), append(p.units, uint64(units))
		// A multiple of every capacity's digits keeps shares such as 16/48 exact.
		digits, _ := quantity.New(uint64(units), 0).Decimal()
		if factor := digits / decimal.GCD(digits, p.scale); factor <= (limit-1)/p.scale {
			p.scale *= factor
		}
	}
	for p.scale*10 < limit {
		p.scale *= 10
	}
	return p
}

// share returns the largest share, rounded up, and its dimension.
func (p *projector) share(size []float64) (share float64, dimension int) {
	// The exact share is worked out only where this estimate, which errs by a few units in
	// its last place, says that it may be the largest.
	const margin = 1 - 1e-12
	largest, _ := p.reciprocals.Norm(size)
	for k, x := range size {
		if x*p.reciprocals[k] < largest*margin {
			continue
		}
		if s := p.shareOf(x, k); s > share {
			share, dimension = s, k
		}
	}
	return share, dimension
}

func (p *projector) shareOf(x float64, k int) float64 {
	if x >= p.capacity[k] { // above it only once the capacity has been raised
		return min(outward.Mul(outward.Div(x, p.capacity[k]), float64(p.scale)), maxShare)
	}
	units, _ := p.grids[k].Units(x, decimal.Up)
	high, low := bits.Mul64(uint64(units), p.scale)
	quotient, remainder := bits.Div64(high, low, p.units[k])
	return float64(int64(min(quotient+min(remainder, 1), p.scale)))
}

// maxShare keeps a share storable. It is above any scale.
const maxShare = 1e100

// projection is the paper's reduction of vector bin packing to bin packing: each vector
// becomes its largest share. With one group it is max-norm; with one a dimension, split.
type projection struct {
	projector
	kind    string
	policy  func(scale float64) rank.Policy
	groups  []*rank.Bands
	largest []float64
}

func newProjection(kind string, groups int, capacity []float64, policy func(scale float64) rank.Policy) *projection {
	p := &projection{kind: kind, policy: policy, groups: make([]*rank.Bands, groups), largest: make([]float64, len(capacity))}
	p.start(capacity)
	return p
}

// newMaxNorm takes the precision ε/d, for a ratio of d + ε.
func newMaxNorm(s *settings) summarizer {
	return newProjection(kindMaxNorm, 1, s.Capacity, func(scale float64) rank.Policy {
		return paperPolicy(scale, s.Epsilon/float64(s.Dims), s.MaxItems, bandSlack)
	})
}

func maxNormBytes(s Spec) float64 {
	s.Epsilon /= float64(s.Dims)
	return gkBytes(s)
}

// newSplit takes the precision ε, for a ratio of d(1 + ε).
func newSplit(s *settings) summarizer {
	return newProjection("split", s.Dims, s.Capacity, func(scale float64) rank.Policy {
		return paperPolicy(scale, s.Epsilon, s.MaxItems, bandSlack)
	})
}

func splitBytes(s Spec) float64 { return float64(s.Dims) * gkBytes(s) }

func (p *projection) start(capacity []float64) {
	p.projector = newProjector(capacity)
	for i := range p.groups {
		p.groups[i] = rank.NewBands(p.policy(float64(p.scale)))
	}
}

func (p *projection) add(size []float64, count int64) { p.addFrom(size, count, nil, place.Nowhere) }

func (p *projection) addFrom(size []float64, count int64, trace *place.Trace, from place.Pile) {
	raise(p.largest, size)
	share, dimension := p.share(size)
	trace.Rank(from, share, count)
	p.groups[dimension%len(p.groups)].Add(share, count)
}

// enclose gives no easy side, so the lower bound rests on the totals.
func (p *projection) enclose(e *enclosure) {
	copy(e.Largest, p.largest)
	for _, group := range p.groups {
		e.hard(p.instance(group, 0))
	}
}

// instance returns a group as shares of the capacity that it was made for. The solver
// scales them to any other.
func (p *projection) instance(group *rank.Bands, sandUpTo float64) *instance {
	hard, _ := rankSides(group, sandUpTo)
	hard.Kind, hard.Scale, hard.Basis = p.kind, float64(p.scale), slices.Clone(p.capacity)
	return hard
}

func (p *projection) appendBinary(b []byte) []byte {
	b = codec.AppendVector(codec.AppendVector(b, p.capacity), p.largest)
	for _, group := range p.groups {
		b = group.AppendBinary(b)
	}
	return b
}

func (p *projection) decode(r *codec.Reader) {
	capacity := decodeCapacity(r, len(p.largest))
	r.Vector(p.largest)
	if r.Err() != nil {
		return
	}
	p.start(capacity)
	for _, group := range p.groups {
		group.Decode(r)
	}
}

func (p *projection) memoryBytes() int {
	bytes := 40 * len(p.largest)
	for _, group := range p.groups {
		bytes += group.MemoryBytes()
	}
	return bytes
}
