package summaries

import (
	"math/bits"
	"slices"

	"stowage/bracket"
	"stowage/internal/codec"
	"stowage/internal/place"
	"stowage/quantity"
	"stowage/summaries/internal/outward"
	"stowage/summaries/internal/rank"
)

// A projector maps a vector to its largest share of a bin, as a whole number out of scale.
// Vectors whose shares sum to at most scale fit in one bin.
type projector struct {
	capacity []float64
	grids    []outward.Grid
	units    []uint64 // of the capacity
	scale    uint64
}

func newProjector(capacity []float64) projector {
	const limit = 1e15 // a scale has 15 digits, as any capacity does
	p := projector{capacity: slices.Clone(capacity), scale: 1}
	for _, c := range capacity {
		grid := outward.NewGrid(c)
		units := uint64(grid.UnitsWithin(c))
		p.grids, p.units = append(p.grids, grid), append(p.units, units)
		// A multiple of every capacity's digits keeps shares such as 16/48 exact.
		digits, _ := quantity.New(units, 0).Decimal()
		if factor := digits / gcd(digits, p.scale); factor <= (limit-1)/p.scale {
			p.scale *= factor
		}
	}
	for p.scale*10 < limit {
		p.scale *= 10
	}
	return p
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// share returns the largest share, rounded up, and its dimension.
func (p projector) share(size []float64) (share float64, dimension int) {
	for k, x := range size {
		var s float64
		if x >= p.capacity[k] { // above it only once the capacity has been raised
			s = min(outward.Mul(outward.Div(x, p.capacity[k]), float64(p.scale)), maxShare)
		} else {
			high, low := bits.Mul64(uint64(p.grids[k].Units(x)), p.scale)
			quotient, remainder := bits.Div64(high, low, p.units[k])
			s = float64(min(quotient+min(remainder, 1), p.scale))
		}
		if s > share {
			share, dimension = s, k
		}
	}
	return share, dimension
}

// maxShare keeps a share storable. It is above any scale.
const maxShare = 1e100

// projection is the paper's reduction of vector bin packing to bin packing: each vector
// becomes its largest share. With one group it is MaxNorm; with one a dimension, Split.
type projection struct {
	projector
	kind    string
	policy  func(scale float64) rank.Policy
	groups  []*rank.Bands
	largest []float64
}

func newProjection(kind string, capacity []float64, policy func(scale float64) rank.Policy) *projection {
	p := &projection{kind: kind, policy: policy, largest: make([]float64, len(capacity))}
	p.start(capacity)
	return p
}

// newPaperProjection gives MaxNorm the precision ε/d, for a ratio of d + ε, and Split
// the precision ε, for a ratio of d(1 + ε).
func newPaperProjection(spec *Spec) *projection {
	epsilon := spec.Epsilon
	if spec.Method == MaxNorm {
		epsilon /= float64(spec.Dims)
	}
	return newProjection(spec.Method, spec.Capacity, func(scale float64) rank.Policy {
		return paperPolicy(GK, scale, epsilon, spec.MaxItems)
	})
}

func (p *projection) start(capacity []float64) {
	p.projector, p.groups = newProjector(capacity), make([]*rank.Bands, 1)
	if p.kind == Split {
		p.groups = make([]*rank.Bands, len(capacity))
	}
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
		e.hard(p.hardSide(group, e.ask.Capacity, 0))
	}
}

// hardSide returns a group as an instance for the given capacity. For another capacity
// than its own, a bin counts as that fraction of the old one which it is in every dimension.
func (p *projection) hardSide(group *rank.Bands, capacity []float64, sandUpTo float64) *side {
	entries, sand := group.Read(sandUpTo)
	hard := newSide(p.kind, len(entries))
	hard.Scale = p.scaleFor(capacity)
	fits := true
	for k, x := range p.largest {
		fits = fits && x <= capacity[k]
	}
	if hard.Sand = sand; sand.Largest > hard.Scale/2 {
		hard.Sand = bracket.Sand{}
		entries = append(entries, rank.Entry{Size: sand.Largest, Hard: sand.Count})
	}
	for _, entry := range slices.Backward(entries) {
		if fits && entry.Size > hard.Scale {
			entry.Size = hard.Scale // it fits alone, whatever its share
		}
		hard.items([]float64{entry.Size}, entry.Hard)
	}
	return hard
}

func (p *projection) scaleFor(capacity []float64) float64 {
	if slices.Equal(capacity, p.capacity) {
		return float64(p.scale)
	}
	ratio := 1e60 // keeps the scale a quantity
	for k, c := range capacity {
		ratio = min(ratio, c/p.capacity[k])
	}
	scale := max(float64(p.scale)*ratio*(1-1e-15), 1e-60)
	grid := outward.NewGrid(scale)
	return grid.Size(grid.UnitsWithin(scale))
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
	if r.Vector(p.largest); r.Err() != nil {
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
