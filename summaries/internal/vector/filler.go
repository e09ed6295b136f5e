package vector

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"stowage/internal/decimal"
)

// A filler fills bins from a copy of a pool, one at a time. Its arithmetic is in whole
// units, so what it packs fits; floats only guide it.
//
// The number of items is one more dimension. A piece's weight is the sum of its shares of
// a bin, each counting as much as its dimension is likely to be the bottleneck.
type filler struct {
	dims     int
	capacity []int64
	emphasis []float64 // of each dimension's share; they sum to 1
	perUnit  []float64 // the weight of one unit
	signer   signer

	offered    []int64   // units, dims for each row in the order offered
	rows       []row     // ascending by weight
	weights    []float64 // of each row
	signatures []uint64  // of each row: see signer
	units      []int64   // dims for each row
	shares     []float64 // dims for each row
	live       int       // rows with pieces left
	heaviest   int       // no row after it has any
	random     uint64
	work       int

	// The bin being filled.
	free     []int64
	chosen   []int
	contents []portion
	rest     []int64   // scratch
	wanted   []float64 // scratch
}

type row struct {
	source int // the row in the pool
	offer  int // the row in offered
	count  int64
	used   int64 // in the bin being filled
	weight float64
}

// A portion is the pieces of one row in a bin.
type portion struct {
	row  int
	each int64
}

var fillers = sync.Pool{New: func() any { return new(filler) }}

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// measure empties the filler, and sets its bin to one of so many parts of the bundler's.
func (p *filler) measure(b *Bundler, parts int64) {
	p.capacity, p.emphasis, p.rows, p.offered = p.capacity[:0], p.emphasis[:0], p.rows[:0], p.offered[:0]
	for k, grid := range b.grids {
		units, _ := grid.Units(b.capacity[k], decimal.Down)
		p.capacity = append(p.capacity, units/parts)
		p.emphasis = append(p.emphasis, b.volume[k]*b.scale[k])
	}
	if b.maxItems != math.MaxInt64 {
		p.capacity = append(p.capacity, max(1, b.maxItems/parts))
		p.emphasis = append(p.emphasis, b.volume[len(b.grids)]/float64(b.maxItems))
	}
	p.dims = len(p.capacity)
	p.free, p.rest = resized(p.free, p.dims), resized(p.rest, p.dims)
	p.perUnit, p.wanted = resized(p.perUnit, p.dims), resized(p.wanted, p.dims)
	most, sum := max(slices.Max(p.emphasis), math.SmallestNonzeroFloat64), 0.0
	for k, volume := range p.emphasis {
		p.emphasis[k] = math.Pow(volume/most, 4) + 1e-6 // a dimension at half the volume has room to spare
		sum += p.emphasis[k]
	}
	for k := range p.emphasis {
		p.emphasis[k] /= sum
		p.perUnit[k] = p.emphasis[k] / float64(p.capacity[k])
	}
	p.signer.measure(p.capacity)
}

// offer copies a row of the bundler's pool, and reports whether its pieces fit a bin.
func (p *filler) offer(b *Bundler, source int) bool {
	piece, units := b.pool.At(source), p.rest
	if !Within(piece.Size, b.capacity) {
		return false
	}
	for k, limit := range p.capacity {
		if units[k] = piece.items(); k < len(b.grids) {
			units[k], _ = b.grids[k].Units(piece.Size[k], decimal.Up)
		}
		if units[k] > limit {
			return false
		}
	}
	p.rows = append(p.rows, row{source: source, offer: len(p.rows), count: piece.Count, weight: p.weigh(units)})
	p.offered = append(p.offered, units...)
	return true
}

// arrange readies the rows that were offered for the search.
func (p *filler) arrange() {
	slices.SortFunc(p.rows, func(a, b row) int { return cmp.Compare(a.weight, b.weight) })
	n := len(p.rows)
	p.weights, p.signatures = resized(p.weights, n), resized(p.signatures, n)
	p.units, p.shares = resized(p.units, n*p.dims), resized(p.shares, n*p.dims)
	for i, r := range p.rows {
		units := p.unitsOf(i)
		copy(units, p.offered[r.offer*p.dims:])
		for k, u := range units {
			p.shares[i*p.dims+k] = float64(u) / float64(p.capacity[k])
		}
		p.weights[i], p.signatures[i] = r.weight, p.signer.sign(units)
	}
	p.live, p.heaviest, p.random = n, n-1, 1
	p.work = n * rowCost
}

func (p *filler) unitsOf(row int) []int64 { return p.units[row*p.dims:][:p.dims] }

func (p *filler) weigh(units []int64) (weight float64) {
	for k, u := range units {
		weight += float64(u) * p.perUnit[k]
	}
	return weight
}

func (p *filler) fits(row int, space []int64) bool {
	for k, u := range p.unitsOf(row) {
		if u > space[k] {
			return false
		}
	}
	return true
}

// hold puts n more pieces of a row in the bin; n may be negative.
func (p *filler) hold(row int, n int64) {
	for k, u := range p.unitsOf(row) {
		p.free[k] -= n * u
	}
	p.rows[row].used += n
	p.mark(row)
}

// mark hides a row from searches while it has no piece to give.
func (p *filler) mark(row int) {
	if r := &p.rows[row]; r.used >= r.count {
		p.signatures[row] |= hidden
	} else {
		p.signatures[row] &^= hidden
	}
}

// consume takes pieces of a row out of the pool.
func (p *filler) consume(row int, n int64) {
	r := &p.rows[row]
	if r.count, r.used = r.count-n, 0; r.count == 0 {
		p.live--
	}
	p.mark(row)
}
