package linear

import "math"

// An axis cuts one dimension into cells, on the bits of floats. A cell includes its upper
// end, and is named by it. A size of 0 has a cell of its own.
//
// All sizes below the octave floor share a cell. Above it, every second octave has twice the
// cells of the one before, so a cell's width goes as the square root of its size: large items
// matter most, and there are fewest of them. No cell spans fewer than 2^shift floats.
//
// Raising floor or shift only joins cells, and neither depends on a setting. So the counts
// of any two axes can be added, on the one with the greater of each.
type axis struct {
	floor int // a biased exponent
	shift int
}

const (
	fractionBits = 52
	finestShift  = 36 // leaves 16 bits of the fraction
	wholeShift   = 64 // one cell holds every size, and 0
	// finestOctaves is how far above the floor cells are as fine as they get.
	finestOctaves = 2 * (fractionBits - finestShift)
	highestFloor  = 1023 + 400 // above every size
)

var finestAxis = axis{floor: 0, shift: finestShift}

// topBits are those of a size at which all axes end. It is above every size, and can be stored.
const topBits = highestFloor << fractionBits

func octave(size float64) int { return int(math.Float64bits(size) >> fractionBits) }

// cell returns the ends of the cell of a size.
func (a axis) cell(size float64) (low, high float64) {
	if a.shift >= wholeShift {
		return 0, math.Float64frombits(topBits)
	}
	if size == 0 {
		return 0, 0
	}
	below := math.Float64bits(size) - 1 // so that an upper end lies in the cell beneath it
	least := uint64(1)<<a.shift - 1
	if floorEnd := (uint64(a.floor)<<fractionBits + least) &^ least; below < floorEnd {
		return 0, math.Float64frombits(min(floorEnd, topBits))
	}
	above := int(below>>fractionBits) - a.floor
	mask := least | (1<<max(0, fractionBits-above/2) - 1)
	return math.Float64frombits(below &^ mask), math.Float64frombits(min(below|mask, topBits-1) + 1)
}

// coarser returns the next axis, for cells of which the largest ends at top.
func (a axis) coarser(top float64) axis {
	if a.floor >= min(octave(top), highestFloor) {
		return axis{a.floor, wholeShift}
	}
	return axis{max(a.floor+1, octave(top)-finestOctaves), a.shift}
}

// join returns the finest axis whose cells are whole cells of both.
func (a axis) join(b axis) axis { return axis{max(a.floor, b.floor), max(a.shift, b.shift)} }
