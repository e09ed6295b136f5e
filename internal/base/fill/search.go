package fill

// evenPiece returns one of the first n rows that fits the bin and, if it can, leaves its space
// even. It returns -1 if it finds none that fits.
func (f *Filler) evenPiece(room uint64, space float64, n int) int {
	if n <= f.lightest {
		return -1
	}
	// The greater of two draws favours heavy pieces. Light ones are easy to place later.
	drawn := f.fitting(room, f.lightest+1+max(f.draw(n-f.lightest), f.draw(n-f.lightest)))
	if drawn < 0 {
		drawn = f.fitting(room, n)
	}
	if drawn < 0 || f.leavesEven(drawn, space) {
		return drawn
	}
	// Ask the next lighter rows for a piece that fits a small copy of the space, and so has about
	// its shape. Each scan of rows that has none makes the copy larger.
	const growth, largest = 1.15, 6 // less growth, or a larger copy, finds a more even piece after more scans
	weight, high := f.rows[drawn].weight, drawn+1
	for scale := growth * weight; scale < min(largest*weight, space); scale *= growth {
		low := max(f.lightest, high-scanLength)
		if found := f.scan(f.signer.room(f.free, scale/space), low, high); found >= low && f.fits(-1, found) {
			return found
		}
		if low > f.lightest {
			high = low
		}
	}
	return drawn
}

// leavesEven reports whether the dimensions' free shares lie close together once a piece is added.
func (f *Filler) leavesEven(row int, space float64) bool {
	mean := space - f.rows[row].weight
	var variance float64
	for k, units := range f.size(&f.rows[row]) {
		off := f.shares[k] - float64(units)*f.perUnit[k] - mean
		variance += off * off * f.dimWeights[k]
	}
	allowed := evenShare*mean + evenMedians*f.median
	return variance <= allowed*allowed
}

// scan returns the last row from low up to high whose signature fits a room, or low - 1.
func (f *Filler) scan(room uint64, low, high int) int {
	found := low + f.signer.last(f.signatures[low:high], room)
	f.work += searchCost + (high-found)/scanRows
	return found
}

// fitting returns one of the first n rows that fits the bin, as heavy as it soon finds, or -1.
// In many dimensions most signatures seem to fit, so the rows that it tests are bounded too.
func (f *Filler) fitting(room uint64, n int) int {
	// After a scan with no fit, the search goes on from this share of the weight. Nearer to 1,
	// it finds heavier pieces and takes longer.
	const lighter = 0.75
	for tests := f.reach(); n > f.lightest; tests-- {
		low := max(f.lightest, n-scanLength)
		switch found := f.scan(room, low, n); {
		case found >= low && f.fits(-1, found):
			return found
		case found >= low && tests > 0:
			n = found
		default:
			n = min(low, f.upTo(f.rows[low].weight*lighter))
		}
	}
	return -1
}

// reach returns the most rows that one search looks at closely.
func (f *Filler) reach() int { return scanLength + f.options.Effort }

// end looks for one or two pieces that end the bin better than best.
func (f *Filler) end(best *ending, room uint64, space float64, effort int) {
	stop := f.work + effort
	f.lastPiece(best, -1, room, space)
	// The heavier of two pieces is one of these rows. They are tried from a random one
	// downwards, and then from the top.
	low, high := f.below((space-wasteWindow*f.usualWaste)/2), f.upTo(space)
	if low >= high {
		return
	}
	start := low + f.draw(high-low) + 1
	for _, span := range [...][2]int{{low, start}, {start, high}} {
		for end := span[1]; end > span[0] && f.work < stop && best.waste > f.options.Enough; {
			from := max(span[0], end-scanLength)
			first := from + f.signer.last(f.signatures[from:end], room)
			f.work += (end - first) / scanRows
			end = max(first, from)
			if first >= from {
				f.lastPiece(best, first, room-f.signatures[first], space-f.rows[first].weight)
			}
		}
	}
}

// lastPiece improves best, if it can, by a piece of first (unless that is -1) and the heaviest
// that fits the room which that leaves, of the given weight.
func (f *Filler) lastPiece(best *ending, first int, room uint64, space float64) {
	high := f.upTo(space)
	low := max(f.below(space-min(wasteWindow*f.usualWaste, best.waste)), high-f.reach())
	for high > low {
		high = f.scan(room, low, high)
		if high < low {
			return
		}
		if waste := space - f.rows[high].weight; waste <= best.waste && f.fits(first, high) {
			*best = ending{len(f.chosen), [2]int{first, high}, waste}
			return
		}
	}
	f.work += searchCost / 2
}
