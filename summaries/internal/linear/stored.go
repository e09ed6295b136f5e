package linear

import (
	"math"
	"math/bits"

	"stowage/internal/codec"
	"stowage/summaries/internal/shapes"
)

// AppendBinary appends the axes, the cells and the lookup table.
func (s *Sketch) AppendBinary(b []byte) []byte {
	for _, a := range s.axes {
		b = codec.AppendVarint(codec.AppendVarint(b, int64(a.floor)), int64(a.shift))
	}
	b = codec.AppendLen(b, s.cells.Len())
	for row := range s.cells.Len() {
		for _, high := range s.cells.Size(row) {
			b = codec.AppendUvarint(b, packEnd(high))
		}
		b = codec.AppendVarint(b, s.cells.Count(row))
	}
	b = codec.AppendBool(b, s.lookup != nil)
	if s.lookup != nil {
		b = s.lookup.appendBinary(b)
	}
	return b
}

const (
	fractionMask = 1<<fractionBits - 1
	octaveBits   = 11
)

// packEnd makes the end of a cell a small number. Its fraction ends in zeros, so that is
// reversed, and put above the exponent.
func packEnd(high float64) uint64 {
	fraction := bits.Reverse64(math.Float64bits(high) << (64 - fractionBits))
	return fraction<<octaveBits | uint64(octave(high))
}

func unpackEnd(packed uint64) float64 {
	fraction := bits.Reverse64(packed>>octaveBits) >> (64 - fractionBits)
	return math.Float64frombits(packed&(1<<octaveBits-1)<<fractionBits | fraction&fractionMask)
}

func Decode(r *codec.Reader, capacity []float64, budget int) *Sketch {
	s := withoutLookup(capacity, budget)
	for k := range s.axes {
		s.axes[k] = axis{r.Int(0, highestFloor), r.Int(finestShift, wholeShift)}
	}
	var sum int64
	for row := range r.Len(len(s.axes) + 1) {
		for k, a := range s.axes {
			s.corner[k] = unpackEnd(r.Uvarint())
			_, high := a.cell(s.corner[k])
			r.Check(high == s.corner[k] && codec.IsSize(high), "no such cell")
		}
		count := r.Varint()
		sum += max(count, -count)
		if !r.Check(count != 0 && sum > 0, "bad count of a cell") {
			return s
		}
		r.Check(s.cells.Add(s.corner, count) == row, "a cell is listed twice")
	}
	if r.Bool() {
		s.lookup = decodeIBLT(r, len(s.axes))
	}
	return s
}

// In format 1 a grid is a level. Its cells have the same relative width in every octave, and
// each level joins them in one dimension, in turn. A cell is stored as its number on each axis.
func formatOneShift(level, k, dims int) int { return min(finestShift+(level+k)/dims, wholeShift) }

// FormatOneLevels returns the coarsest level of format 1.
func FormatOneLevels(dims int) int { return (wholeShift - finestShift) * dims }

// FromFormatOne returns a sketch of cells that format 1 stored at some level. It has the grid
// of the coarsest level that was ever used: a count that came to 0 there was dropped, and may
// have stood for +1 and -1 in finer cells. It has no lookup table, since those are unknown.
func FromFormatOne(r *codec.Reader, cells *shapes.Table, level, coarsest int, capacity []float64, budget int) *Sketch {
	s, dims := withoutLookup(capacity, budget), len(capacity)
	for k := range s.axes {
		s.axes[k].shift = formatOneShift(coarsest, k, dims)
	}
	high := make([]float64, dims)
	for row := range cells.Len() {
		for k, number := range cells.Size(row) {
			shift := formatOneShift(level, k, dims)
			if !r.Check(number == math.Trunc(number) && number <= float64(uint64(topBits)>>shift+1), "no such cell") {
				return s
			}
			high[k] = math.Float64frombits(min(uint64(number)<<shift, topBits))
			r.Check(codec.IsSize(high[k]), "no such cell")
		}
		s.count(high, cells.Count(row))
	}
	return s
}
