// Package rank summarizes scalar sizes by their ranks, with one sketch for each
// power-of-two band of sizes (Cormode and Veselý, "Improved Rounding Algorithm").
package rank

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/codec"
)

// An Entry is a size with its count in the hard and in the easy instance.
//
// Over the ascending entries of a sketch, the running sum of Hard is a lower bound on
// the number of items up to a size, and that of Easy an upper bound on the number below the
// next size. So the i-th largest item lies between the i-th largest pieces of the two.
type Entry struct {
	Size       float64
	Hard, Easy int64
}

// EntryBytes is the memory of an Entry.
const EntryBytes = 24

// A Precision says how much a sketch may forget.
type Precision struct {
	// Slack is the most by which the hard and the easy count above any size may differ.
	Slack int64
	// CellBits, if not 0, replaces Slack: sizes may be joined only if their bits agree
	// but for this many low ones. It is for GK.
	CellBits uint
}

// A Sketch summarizes the sizes of one band.
type Sketch interface {
	// Insert adds a batch, whose sizes ascend strictly and whose Hard and Easy are
	// equal, and then compresses. It may use scratch, and keeps neither.
	Insert(batch []Entry, p Precision, scratch *[]Entry)
	// Entries returns the sketch in ascending order, for reading only.
	Entries() []Entry
	// Len returns the number of sizes or nodes held.
	Len() int
	MemoryBytes() int
	AppendBinary(b []byte) []byte
	// Decode fills an empty sketch, and reports errors through r.
	Decode(r *codec.Reader)
}

// sorted sorts entries in place and joins those of one size.
func sorted(entries []Entry) []Entry {
	slices.SortFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Size, b.Size) })
	joined := entries[:0]
	for _, e := range entries {
		if n := len(joined) - 1; n >= 0 && joined[n].Size == e.Size {
			joined[n].Hard += e.Hard
			joined[n].Easy += e.Easy
		} else {
			joined = append(joined, e)
		}
	}
	return joined
}

// merge returns the union of two ascending lists in the memory of out, joining entries
// of one size. Each step takes the smaller of the two heads, or the sum of both if they
// are equal. Which it is cannot be predicted, so masks stand in for the branches; the tests
// hold it to the plain form.
func merge(out, a, b []Entry) []Entry {
	out = slices.Grow(out[:0], len(a)+len(b))[:len(a)+len(b)]
	i, j, n := 0, 0, 0
	for ; i < len(a) && j < len(b); n++ {
		x, y := &a[i], &b[j]
		xBits, yBits := math.Float64bits(x.Size), math.Float64bits(y.Size)
		useX, useY := ^(int64(yBits-xBits) >> 63), ^(int64(xBits-yBits) >> 63) // all ones, or 0
		size := math.Float64frombits(xBits&uint64(useX) | yBits&uint64(useY))
		out[n] = Entry{size, x.Hard&useX + y.Hard&useY, x.Easy&useX + y.Easy&useY}
		i, j = i-int(useX), j-int(useY)
	}
	return append(append(out[:n], a[i:]...), b[j:]...)
}
