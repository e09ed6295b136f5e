// Package rank summarizes scalar sizes by their ranks, with one sketch for each
// power-of-two band of sizes (Cormode and Veselý, "Improved Rounding Algorithm").
package rank

import (
	"cmp"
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

const entryBytes = 24

// A Precision says how much a sketch may forget.
type Precision struct {
	// Slack is the most by which the hard and the easy count above any size may differ.
	Slack int64
	// Cell, if not 0, replaces Slack: sizes may be joined only if their bits agree
	// but for this many low ones. It is for GK.
	Cell uint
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

// merge appends the union of two ascending lists to out, joining entries of one size.
func merge(out, a, b []Entry) []Entry {
	for len(a) > 0 && len(b) > 0 {
		switch x, y := &a[0], &b[0]; {
		case x.Size < y.Size:
			out, a = append(out, *x), a[1:]
		case y.Size < x.Size:
			out, b = append(out, *y), b[1:]
		default:
			out, a, b = append(out, Entry{x.Size, x.Hard + y.Hard, x.Easy + y.Easy}), a[1:], b[1:]
		}
	}
	return append(append(out, a...), b...)
}
