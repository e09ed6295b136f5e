package vector

import (
	"cmp"
	"math"
	"slices"
	"sync"
)

// A packer fills bins from a pool, one at a time. A bin starts with the heaviest
// piece, takes pieces that keep its free space in proportion, and ends with the one or
// two that leave the least. Its arithmetic is in whole units, so what it packs fits.
//
// The number of items is one more dimension. A piece's weight is the sum of its shares of
// a bin, each counting as much as its dimension is likely to be the bottleneck.
type packer struct {
	dims     int
	capacity []int64
	free     []int64   // of the bin being filled
	perUnit  []float64 // the weight of one unit
	emphasis []float64 // of each dimension's share; they sum to 1
	rows     []row     // ascending by weight
	weights  []float64
	units    []int64   // dims for each row
	shares   []float64 // dims for each row
	prints   []uint64  // of each row: see print
	live     int
	heaviest int
	random   uint64
	chosen   []int
	contents []portion
	rest     []int64   // scratch
	wanted   []float64 // scratch
	lanes    lanes
}

type row struct {
	source int // the row in the pool
	count  int64
	used   int64 // in the bin being filled
	weight float64
}

// A portion is the pieces of one row in a bin.
type portion struct {
	row  int
	each int64
}

var packers = sync.Pool{New: func() any { return new(packer) }}

const (
	samples = 24  // the pieces weighed against each other at each step
	reach   = 256 // the rows searched for the one that best fills a space
)

func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (p *packer) unitsOf(row int) []int64 { return p.units[row*p.dims:][:p.dims] }

// load takes a copy of a bundler's pool, all of whose pieces fit a bin.
func (p *packer) load(b *Bundler) {
	p.measure(b)
	n, last := b.pool.Len(), len(b.scale)
	p.rows = p.rows[:0]
	for source := range n {
		piece := b.pool.At(source)
		r := row{source: source, count: piece.Count}
		for k, x := range piece.Size {
			r.weight += x * b.scale[k] * p.emphasis[k]
		}
		if p.dims > last {
			r.weight += float64(piece.items()) * p.perUnit[last]
		}
		p.rows = append(p.rows, r)
	}
	slices.SortFunc(p.rows, func(a, b row) int { return cmp.Compare(a.weight, b.weight) })
	p.weights, p.prints = resized(p.weights, n), resized(p.prints, n)
	p.units, p.shares = resized(p.units, n*p.dims), resized(p.shares, n*p.dims)
	for i, r := range p.rows {
		piece, units := b.pool.At(r.source), p.unitsOf(i)
		for k := range units {
			if k < last {
				units[k] = min(b.grids[k].Units(piece.Size[k]), p.capacity[k])
			} else {
				units[k] = piece.items()
			}
			p.shares[i*p.dims+k] = float64(units[k]) / float64(p.capacity[k])
		}
		p.weights[i], p.prints[i] = r.weight, p.lanes.print(units)
	}
	p.live, p.heaviest, p.random = n, n-1, 1
}

// measure sets the capacity and the weights of the dimensions.
func (p *packer) measure(b *Bundler) {
	p.capacity, p.emphasis = p.capacity[:0], p.emphasis[:0]
	for k, grid := range b.grids {
		p.capacity = append(p.capacity, grid.Units(b.capacity[k]))
		p.emphasis = append(p.emphasis, b.volume[k]*b.scale[k])
	}
	if b.maxItems != math.MaxInt64 {
		p.capacity = append(p.capacity, b.maxItems)
		p.emphasis = append(p.emphasis, b.volume[len(b.grids)]/float64(b.maxItems))
	}
	p.dims = len(p.capacity)
	p.free, p.rest = resized(p.free, p.dims), resized(p.rest, p.dims)
	p.perUnit, p.wanted = resized(p.perUnit, p.dims), resized(p.wanted, p.dims)
	most, sum := max(slices.Max(p.emphasis), math.SmallestNonzeroFloat64), 0.0
	for k, volume := range p.emphasis {
		p.emphasis[k] = math.Pow(volume/most, POWER) + 1e-6
		sum += p.emphasis[k]
	}
	for k := range p.emphasis {
		p.emphasis[k] /= sum
		p.perUnit[k] = p.emphasis[k] / float64(p.capacity[k])
	}
	p.lanes.measure(p.capacity)
}

var POWER = 4.0

func (p *packer) weigh(units []int64) (weight float64) {
	for k, u := range units {
		weight += float64(u) * p.perUnit[k]
	}
	return weight
}

func (p *packer) fits(row int, space []int64) bool {
	for k, u := range p.unitsOf(row) {
		if u > space[k] {
			return false
		}
	}
	return true
}

// hold puts n more pieces of a row in the bin; n may be negative.
func (p *packer) hold(row int, n int64) {
	for k, u := range p.unitsOf(row) {
		p.free[k] -= n * u
	}
	p.rows[row].used += n
	p.mark(row)
}

// mark hides a row from searches while it has no piece to give.
func (p *packer) mark(row int) {
	if r := &p.rows[row]; r.used >= r.count {
		p.prints[row] |= p.lanes.hidden
	} else {
		p.prints[row] &^= p.lanes.hidden
	}
}

// consume takes pieces of a row out of the pool.
func (p *packer) consume(row int, n int64) {
	r := &p.rows[row]
	if r.count, r.used = r.count-n, 0; r.count == 0 {
		p.live--
	}
	p.mark(row)
}

// An ending is a way to finish a bin: keep so many of the chosen pieces, and add up to two.
type ending struct {
	keep  int
	rows  [2]int // -1 for none
	waste float64
}

// nextBin fills a bin and returns its contents. It leaves the bin's space in free.
func (p *packer) nextBin() []portion {
	for p.rows[p.heaviest].count == 0 {
		p.heaviest--
	}
	copy(p.free, p.capacity)
	p.chosen = p.chosen[:0]
	best := ending{waste: math.Inf(1)}
	for next := p.heaviest; next >= 0; next = p.step(&best) {
		p.hold(next, 1)
		p.chosen = append(p.chosen, next)
	}
	for _, row := range p.chosen[best.keep:] {
		p.hold(row, -1)
	}
	p.chosen = p.chosen[:best.keep]
	for _, row := range best.rows {
		if row >= 0 {
			p.hold(row, 1)
			p.chosen = append(p.chosen, row)
		}
	}
	slices.Sort(p.chosen)
	p.contents = p.contents[:0]
	for _, row := range slices.Compact(p.chosen) {
		p.contents = append(p.contents, portion{row, p.rows[row].used})
	}
	return p.contents
}

// step looks for a better ending than best from the bin as it stands, and returns
// the piece to go on with, or -1.
func (p *packer) step(best *ending) (next int) {
	space, keep := p.weigh(p.free), len(p.chosen)
	if space < best.waste {
		*best = ending{keep, [2]int{-1, -1}, space}
	}
	if best.waste <= 0 {
		return -1
	}
	end := p.above(space)
	if end == 0 {
		return -1
	}
	if last := p.filler(p.free, space, end, best.waste, -1); last >= 0 {
		*best = ending{keep, [2]int{last, -1}, space - p.weights[last]}
	}
	for k, u := range p.free {
		p.wanted[k] = float64(u) / float64(p.capacity[k])
	}
	next, bestScore := -1, math.Inf(-1)
	room := p.lanes.room(p.free)
	for range samples {
		first := p.sample(room, end)
		if first < 0 {
			break
		}
		if score := p.score(first, space); score > bestScore {
			next, bestScore = first, score
		}
		if left := space - p.weights[first]; left < p.weights[p.heaviest]+best.waste {
			for k, u := range p.unitsOf(first) {
				p.rest[k] = p.free[k] - u
			}
			if last := p.filler(p.rest, left, p.above(left), best.waste, first); last >= 0 {
				*best = ending{keep, [2]int{first, last}, left - p.weights[last]}
			}
		}
	}
	return next
}

// score is the higher the more evenly a piece leaves the free space, for its weight.
func (p *packer) score(row int, space float64) float64 {
	left := space - p.weights[row]
	var uneven float64
	for k, share := range p.shares[row*p.dims:][:p.dims] {
		off := p.wanted[k] - share - left
		uneven += off * off * p.emphasis[k]
	}
	return BIG*p.weights[row] - math.Sqrt(uneven)
}

var BIG = 0.2

// above returns the first row that is heavier than weight.
func (p *packer) above(weight float64) int {
	weight += 1e-12 // the sums that gave the weights differ in their rounding
	low, n := 0, p.heaviest+1
	for n > 0 {
		if half := n / 2; p.weights[low+half] <= weight {
			low, n = low+half+1, n-half-1
		} else {
			n = half
		}
	}
	return low
}

// filler returns the heaviest piece below end that fits a space and leaves less than
// waste of it, or -1. One piece of the row taken is not to be had.
func (p *packer) filler(space []int64, weight float64, end int, waste float64, taken int) int {
	room, guards := p.lanes.room(space), p.lanes.guards
	for row := end - 1; row >= max(0, end-reach) && weight-p.weights[row] < waste; row-- {
		if (room-p.prints[row])&guards == guards && p.fits(row, space) && (row != taken || p.rows[row].used+1 < p.rows[row].count) {
			return row
		}
	}
	return -1
}

// sample returns a piece below end that fits the bin, searching from a random row, or -1.
func (p *packer) sample(room uint64, end int) int {
	p.random = p.random*6364136223846793005 + 1442695040888963407
	start, guards := int(p.random>>32*uint64(end)>>32), p.lanes.guards
	for row := start; row >= 0; row-- {
		if (room-p.prints[row])&guards == guards && p.fits(row, p.free) {
			return row
		}
	}
	for row := start + 1; row < end; row++ {
		if (room-p.prints[row])&guards == guards && p.fits(row, p.free) {
			return row
		}
	}
	return -1
}
