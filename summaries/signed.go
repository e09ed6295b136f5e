package summaries

import (
	"stowage/internal/codec"
	"stowage/summaries/internal/linear"
	"stowage/summaries/internal/shapes"
)

// signed is the summary that can subtract. It counts shapes exactly, with sign, and gives
// those that find the table full to a linear sketch. A count that comes to 0 frees its row.
//
// The invariant is that a row holds the whole net count of its shape, so the sketch holds
// none of it. For that, no row is opened while there is a sketch, which may hide an early
// removal of any shape. The sketch is given up only when it has told all that it holds.
type signed struct {
	spec    *settings
	budget  int
	rows    shapes.Table
	rest    *linear.Sketch // nil while the rows hold all
	waited  int            // updates since the sketch was last asked for its shapes
	largest []float64      // of all that was added
}

func newSigned(s *settings) *signed {
	return &signed{spec: s, budget: s.budget(), rows: shapes.New(s.Dims), largest: make([]float64, s.Dims)}
}

func (s *signed) add(size []float64, count int64) {
	if count > 0 {
		raise(s.largest, size)
	}
	if s.rest == nil && s.rows.Len() < s.budget || s.rows.Find(size) >= 0 {
		s.rows.Tally(size, count)
	} else {
		if s.rest == nil {
			s.rest = linear.New(s.spec.Capacity, s.budget)
		}
		s.rest.Add(size, count)
	}
	if s.rest == nil {
		return
	}
	// Asking visits every bucket, so waiting this long makes it a small cost for each update.
	s.waited++
	if s.waited > 2*s.rest.Width() {
		s.waited = 0
		s.rest.Recover(s.refill)
	}
}

// refill moves all the shapes of the sketch to the free rows, and any that are left over back.
func (s *signed) refill(all *shapes.Table) {
	s.rest.Reset()
	for p := range rowsOf(all) {
		if s.rows.Len() < s.budget {
			s.rows.Tally(p.Size, p.Count)
		} else {
			s.rest.Add(p.Size, p.Count)
		}
	}
	if s.rows.Len() < s.budget-s.budget/8 { // none was left over; nearer to the budget, the sketch would soon be made again
		s.rest = nil
	}
}

func (s *signed) appendBinary(b []byte) []byte {
	b = codec.AppendBool(s.rows.AppendBinary(codec.AppendVector(b, s.largest)), s.rest != nil)
	if s.rest != nil {
		b = s.rest.AppendBinary(b)
	}
	return b
}

func (s *signed) decode(r *codec.Reader) {
	if s.spec.format == 1 {
		s.decodeFormatOne(r)
		return
	}
	r.Vector(s.largest)
	s.rows.Decode(r, true)
	if r.Bool() {
		s.rest = linear.Decode(r, s.spec.Capacity, s.budget)
	}
}

// decodeFormatOne reads a format that opened rows beside its cells. If it ever used a cell,
// any row may be offset by a removal that the cell hid, and only the sum of each cell with
// its rows is known to be true.
func (s *signed) decodeFormatOne(r *codec.Reader) {
	const noCells = -1
	coarsest := r.Int(noCells, linear.FormatOneLevels(s.spec.Dims))
	level, cells := r.Int(0, max(0, coarsest)), shapes.New(s.spec.Dims)
	r.Vector(s.largest)
	s.rows.Decode(r, true)
	cells.Decode(r, true)
	if !r.Check(coarsest != noCells || cells.Len() == 0, "cells without a grid") || coarsest == noCells {
		return
	}
	s.rest = linear.FromFormatOne(r, &cells, level, coarsest, s.spec.Capacity, s.budget)
	for p := range rowsOf(&s.rows) {
		s.rest.Add(p.Size, p.Count)
	}
	s.rows = shapes.New(s.spec.Dims)
}

func (s *signed) memoryBytes() int {
	bytes := s.rows.MemoryBytes() + 8*len(s.largest)
	if s.rest != nil {
		bytes += s.rest.MemoryBytes()
	}
	return bytes
}
