package fill

import "math"

// The work of the steps.
const (
	stepCost   = 80 // to add pieces to a bin
	searchCost = 30 // to start a search, or to check what it found
	scanRows   = 2  // that one unit looks through
)

// These were chosen on planted, uniform and log-normal sizes in two to six dimensions. Half or
// twice any of them changes the bins by a few tenths of a percent at the most.
const (
	// endingRoom is the space that is kept for the ending, in median pieces. Pairs of pieces are densest near 2.
	endingRoom = 2.5
	// A space is even if its dimensions differ by no more than evenShare of it and evenMedians of a
	// median piece. Stricter, the even pieces run out early; looser, one dimension fills first.
	evenShare, evenMedians = 0.1, 0.6
	// wasteWindow is the most waste, as a multiple of the usual, that an ending is searched for.
	wasteWindow = 3
	// scanLength is the rows that a search looks through before it asks for less. More find
	// heavier pieces, in more time.
	scanLength = 64
	// Like pieces may take 1/stepDivisor of a space in one step. At 2, tiny pieces need half the
	// steps, and leave too little room to even out a bin of many dimensions.
	stepDivisor = 4
)

// An ending is a way to finish a bin: keep so many of the choices, and add up to two pieces.
type ending struct {
	keep  int
	rows  [2]int // -1 for none
	waste float64
}

// fillBin leaves a bin's contents in chosen, and its space in free, which starts as its capacity.
func (f *Filler) fillBin() {
	f.chosen = f.chosen[:0]
	best, effort := ending{waste: math.Inf(1)}, f.options.Effort
	for next := f.heaviest; next >= 0; {
		space := f.take(next, f.copies(next))
		if space <= best.waste {
			best = ending{len(f.chosen), [2]int{-1, -1}, space}
		}
		room := f.signer.room(f.free, 1)
		next = -1
		if spare := space - endingRoom*f.median; spare > f.median/2 {
			next = f.evenPiece(room, space, f.upTo(spare))
		}
		if next >= 0 || f.upTo(space) <= f.lightest {
			continue
		}
		// Each further search starts from one more piece, and has half the effort.
		f.end(&best, room, space, effort)
		effort /= 2
		if best.waste > f.options.Enough && (effort > max(f.options.Effort/4, scanLength) || best.waste > f.usualWaste) {
			next = f.evenPiece(room, space, f.upTo(space))
		}
	}
	f.finish(best)
}

// finish goes back to an ending, and then adds whatever still fits.
func (f *Filler) finish(best ending) {
	for _, c := range f.chosen[best.keep:] {
		f.move(c.row, -c.count)
	}
	f.chosen = f.chosen[:best.keep]
	if best.rows[0] >= 0 {
		f.take(best.rows[0], 1)
	}
	for last := best.rows[1]; last >= 0; {
		best.waste = f.take(last, f.copies(last))
		last = f.fitting(f.signer.room(f.free, 1), f.upTo(best.waste))
	}
	const memory = 8 // bins; a mean of fewer is too unsteady to search by, and one of more lags behind the pool
	f.usualWaste += (best.waste - f.usualWaste) / memory
}

// copies returns how many pieces of a row to take at once, given that one fits.
func (f *Filler) copies(row int) int64 {
	r := &f.rows[row]
	n := r.left
	for k, units := range f.size(r) {
		if n > 1 && units > 0 {
			n = min(n, f.free[k]/units/stepDivisor)
		}
	}
	return max(n, 1)
}

// take puts pieces of a row in the bin, and returns the weight of the space that is left.
func (f *Filler) take(row int, n int64) (space float64) {
	f.work += stepCost + 2*len(f.free)
	f.move(row, n)
	f.chosen = append(f.chosen, choice{row, n})
	for k, units := range f.free {
		f.shares[k] = float64(units) * f.perUnit[k]
		space += f.shares[k] * f.dimWeights[k]
	}
	return space
}

func (f *Filler) move(row int, n int64) {
	r := &f.rows[row]
	for k, units := range f.size(r) {
		f.free[k] -= n * units
	}
	f.offer(row, r.left-n)
}

// fits reports whether the bin has room for a piece of a row, beside one of first unless that is -1.
// Every piece but a bin's first passes this test, so no error in a float can overfill a bin.
func (f *Filler) fits(first, row int) bool {
	for k, units := range f.size(&f.rows[row]) {
		if first >= 0 {
			units += f.size(&f.rows[first])[k]
		}
		if units > f.free[k] {
			f.work += 2 * k
			return false
		}
	}
	return row != first || f.rows[row].left > 1
}
