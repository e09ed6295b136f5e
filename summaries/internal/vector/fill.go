package vector

import (
	"math"
	"slices"
)

// The effort of the search. More of it gains tenths of a percent, for twice the time.
const (
	fewSamples  = 8     // pieces tried at each step
	manySamples = 24    // while none of them leaves the bin even
	reach       = 192   // rows searched for the piece that best fills a space
	goodWaste   = 0.001 // of a bin
)

// The work of arranging a row, and of trying a piece.
const (
	rowCost    = 200
	sampleCost = 150
)

// mostPieces bounds the work on one bin. Only a pool from before the capacity was
// raised has pieces so small.
const mostPieces = 4096

// An ending is a way to finish a bin: keep so many of the chosen pieces, and add up to two.
type ending struct {
	keep  int
	rows  [2]int // -1 for none
	waste float64
}

// nextBin fills a bin, leaves its space in free, and returns its contents. The bin starts
// with the heaviest piece, takes pieces that keep its free space even, and ends with
// the one or two that leave the least.
func (p *filler) nextBin() []portion {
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
func (p *filler) step(best *ending) (next int) {
	space := p.weigh(p.free)
	if space < best.waste {
		*best = ending{len(p.chosen), [2]int{-1, -1}, space}
	}
	if len(p.chosen) >= mostPieces {
		return -1
	}
	p.end(best, -1, p.free, space)
	for k, u := range p.free {
		p.wanted[k] = float64(u) / float64(p.capacity[k])
	}
	room, lighter := p.signer.room(p.free), p.above(space)
	next, bestScore, even := -1, math.Inf(-1), false
	for tries := 0; tries < fewSamples || !even && tries < manySamples; tries++ {
		p.work += sampleCost
		first := p.sample(room, lighter)
		if first < 0 {
			break
		}
		left := space - p.weights[first]
		uneven := p.unevenness(first, left)
		if score := p.weights[first]/2 - uneven; score > bestScore {
			next, bestScore, even = first, score, uneven <= left/4
		}
		if left < p.weights[p.heaviest]+best.waste {
			for k, u := range p.unitsOf(first) {
				p.rest[k] = p.free[k] - u
			}
			p.end(best, first, p.rest, left)
		}
		if best.waste <= goodWaste {
			return -1
		}
	}
	return next
}

// unevenness returns how far the dimensions' free shares lie from left, their mean,
// once a piece is added.
func (p *filler) unevenness(row int, left float64) float64 {
	var sum float64
	for k, share := range p.shares[row*p.dims:][:p.dims] {
		off := p.wanted[k] - share - left
		sum += off * off * p.emphasis[k]
	}
	return math.Sqrt(sum)
}

// above returns the first row that is heavier than weight.
func (p *filler) above(weight float64) int {
	n, _ := slices.BinarySearch(p.weights[:p.heaviest+1], weight+1e-12) // sums differ in their rounding
	return n
}

// end improves best, if it can, by the piece first (unless -1) and the heaviest piece
// that fits the space which that leaves, of the given weight.
func (p *filler) end(best *ending, first int, space []int64, weight float64) {
	const stride = 16 // rows between two looks at the waste
	room, row := p.signer.room(space), p.above(weight)
	for floor := max(0, row-reach); row > floor && weight-p.weights[row-1] < best.waste; {
		low := max(floor, row-stride)
		found := p.signer.last(p.signatures[low:row], room)
		if found < 0 {
			row = low
			continue
		}
		row = low + found
		if waste := weight - p.weights[row]; waste < best.waste && p.fits(row, space) && (row != first || p.rows[row].used+1 < p.rows[row].count) {
			*best = ending{len(p.chosen), [2]int{first, row}, waste}
			return
		}
	}
}

// sample returns one of the first n rows that fits the bin, searching from a random one, or -1.
func (p *filler) sample(room uint64, n int) int {
	p.random = p.random*6364136223846793005 + 1442695040888963407
	for _, row := range [...]int{min(n, 1+int(p.random>>32*uint64(n)>>32)), n} {
		for row = p.signer.last(p.signatures[:row], room); row >= 0; row = p.signer.last(p.signatures[:row], room) {
			if p.fits(row, p.free) {
				return row
			}
		}
	}
	return -1
}
