package summaries

import (
	"math"

	"stowage/bracket"
	"stowage/internal/codec"
	"stowage/internal/decimal"
	"stowage/quantity"
	"stowage/summaries/internal/shapes"
)

// signed is the summary that can subtract. It counts shapes exactly, with sign, and
// those that find the table full by their cell of a fixed grid. A count that comes
// to 0 frees its row, so the size follows what is present and not what has passed.
//
// An exact count never exceeds the items of that shape that are present, because a
// removal takes from it first. That fails once another part has seen a removal of that
// shape and taken it from a cell, which is why signedSum may give up the exact counts.
type signed struct {
	budget  int
	exact   shapes.Table
	cells   shapes.Table // by the cell's numbers, at level
	level   level
	worst   level     // the coarsest level at which a cell was ever used, or unused
	largest []float64 // of all that was added
	cell    []float64 // scratch
}

func newSigned(d, budget int) *signed {
	return &signed{budget: budget, exact: shapes.New(d), cells: shapes.New(d), worst: unused, largest: make([]float64, d)}
}

// A level is a grid on the bits of floats, so its cells are of equal relative width.
// Each level halves the cells of the one before in one dimension, in turn. The
// grids nest and depend on no setting, so the counts of any two parts can be added.
type level int

const unused level = -1

const (
	finestShift = 36 // leaves 16 bits of the fraction
	wholeShift  = 64 // one cell holds every size
)

func (l level) shift(k, dims int) int { return finestShift + (int(l)+k)/dims }

// number returns the cell of a size. Cells include their upper ends.
func (l level) number(size float64, k, dims int) float64 {
	shift := l.shift(k, dims)
	if size == 0 || shift >= wholeShift {
		return 0
	}
	return float64((math.Float64bits(size)-1)>>shift + 1)
}

// bounds returns the ends of a cell, neither above largest.
func (l level) bounds(number, largest float64, k, dims int) (low, high float64) {
	shift := l.shift(k, dims)
	if shift >= wholeShift {
		return 0, largest
	}
	end := func(n float64) float64 { return math.Float64frombits(min(uint64(n)<<shift, math.Float64bits(largest))) }
	return end(max(number-1, 0)), end(number)
}

func (l level) locate(cell, size []float64) []float64 {
	cell = cell[:0]
	for k, x := range size {
		cell = append(cell, l.number(x, k, len(size)))
	}
	return cell
}

// regrid adds cells of level l to a table of a level that is no finer.
func (l level) regrid(cells *shapes.Table, dims int, to level, into *shapes.Table) {
	cell := make([]float64, dims)
	for row := range cells.Len() {
		for k, number := range cells.Size(row) {
			_, high := l.bounds(number, math.MaxFloat64, k, dims)
			cell[k] = to.number(high, k, dims)
		}
		tally(into, cell, cells.Count(row))
	}
}

// tally adds a signed count to a table, and deletes a row that comes to 0.
func tally(t *shapes.Table, key []float64, count int64) {
	if row := t.Add(key, count); t.Count(row) == 0 {
		t.Delete(row)
	}
}

func (s *signed) add(size []float64, count int64) {
	if count > 0 {
		raise(s.largest, size)
	} else if s.cells.Len() > 0 {
		count = take(&s.exact, size, count)
		s.cell = s.level.locate(s.cell, size)
		if count = take(&s.cells, s.cell, count); s.cells.Len() == 0 {
			s.level = 0
		}
	}
	switch {
	case count == 0:
	case s.exact.Len() < s.budget || s.exact.Find(size) >= 0:
		tally(&s.exact, size, count)
	default:
		s.cell = s.level.locate(s.cell, size)
		tally(&s.cells, s.cell, count)
		for s.cells.Len() > s.budget {
			coarser := shapes.New(len(size))
			s.level.regrid(&s.cells, len(size), s.level+1, &coarser)
			s.cells, s.level = coarser, s.level+1
		}
		s.worst = max(s.worst, s.level)
	}
}

// take applies as much of a negative count as the key's row holds, and returns the rest.
func take(t *shapes.Table, key []float64, count int64) int64 {
	row := t.Find(key)
	if row < 0 || t.Count(row) < 0 {
		return count
	}
	taken := min(t.Count(row), -count)
	if t.Increase(row, -taken); t.Count(row) == 0 {
		t.Delete(row)
	}
	return count + taken
}

func (s *signed) enclose(e *enclosure) {
	hard, easy := newInstance("cells", s.exact.Len()+s.cells.Len()), newInstance("cells", s.exact.Len()+s.cells.Len())
	// A removal that came before its item and found the table full waits in a cell, while
	// the item may since have got a row. So a cell below 0 takes in the items of its shapes.
	taken := make([]int64, s.cells.Len())
	var cell []float64
	for row := range s.exact.Len() {
		size, count := s.exact.Size(row), s.exact.Count(row)
		cell = s.level.locate(cell, size)
		if at := s.cells.Find(cell); count > 0 && at >= 0 && s.cells.Count(at) < 0 {
			taken[at] += count
		} else {
			e.present(hard, easy, size, size, count)
		}
	}
	shapesOnly := len(hard.Classes)
	low, high := make([]float64, e.Dims), make([]float64, e.Dims)
	for row := range s.cells.Len() {
		for k, number := range s.cells.Size(row) {
			low[k], high[k] = s.level.bounds(number, s.largest[k], k, e.Dims)
		}
		e.present(hard, easy, low, high, s.cells.Count(row)+taken[row])
	}
	if len(hard.Classes) == shapesOnly {
		e.exact(hard)
		return
	}
	e.hard(hard)
	e.easy(easy)
}

// present adds count items that lie between two corners, or reports a negative count.
func (e *enclosure) present(hard, easy *instance, low, high []float64, count int64) {
	if count > 0 {
		hard.items(high, count)
		easy.items(low, count)
		raise(e.Largest, high)
		return
	}
	e.unmatched -= count
	e.Items -= count
	for k, x := range low {
		if q, err := quantity.FromFloat(x); err == nil { // leaving a term out only lowers the sum
			e.Total[k].Add(q, -count)
		}
	}
}

// signedSum is the parts of a stream with removals. An item may have come in one
// and left in another, so their counts are added before a bracket is made.
type signedSum []Part

func (all signedSum) enclose(e *enclosure) {
	defer e.reconcile()
	parts := make([]*signed, len(all))
	for i, p := range all {
		parts[i], _ = p.Summary.state.(*signed)
	}
	if len(parts) == 1 {
		parts[0].enclose(e)
		return
	}
	sum := newSigned(e.Dims, 0)
	sum.level = unused
	for _, part := range parts {
		sum.level = max(sum.level, part.worst)
		raise(sum.largest, part.largest)
	}
	for _, part := range parts {
		for row := range part.exact.Len() {
			if size, count := part.exact.Size(row), part.exact.Count(row); sum.level == unused {
				tally(&sum.exact, size, count)
			} else {
				sum.cell = sum.level.locate(sum.cell, size)
				tally(&sum.cells, sum.cell, count)
			}
		}
		part.level.regrid(&part.cells, e.Dims, sum.level, &sum.cells)
	}
	sum.enclose(e)
}

// reconcile moves the totals between the sums of the two sides. A total outside them
// proves that a removal matched no item, and took a neighbour from its cell.
func (e *enclosure) reconcile() {
	most, least := volume(e.Hard[0], e.Dims), volume(easySide(e.Bracket)[0], e.Dims)
	for k, total := range e.Total {
		if total.Rat().Cmp(most[k].Rat()) > 0 {
			e.Total[k], e.unmatched = most[k], max(e.unmatched, 1)
		} else if total.Rat().Cmp(least[k].Rat()) < 0 {
			e.Total[k], e.unmatched = least[k], max(e.unmatched, 1)
		}
	}
}

func volume(in bracket.Instance, dims int) []quantity.Total {
	sums := make([]quantity.Total, dims)
	for _, class := range in.Classes {
		for k, size := range class.Size {
			sums[k].Add(quantity.New(decimal.Of(size)), class.Count)
		}
	}
	return sums
}

func (s *signed) appendBinary(b []byte) []byte {
	b = codec.AppendVarint(codec.AppendVarint(b, int64(s.worst)), int64(s.level))
	return s.cells.AppendBinary(s.exact.AppendBinary(codec.AppendVector(b, s.largest)))
}

func (s *signed) decode(r *codec.Reader) {
	dims := len(s.largest)
	s.worst = level(r.Int(int(unused), (wholeShift-finestShift)*dims))
	s.level = level(r.Int(0, max(0, int(s.worst))))
	r.Vector(s.largest)
	s.exact.Decode(r, true)
	s.cells.Decode(r, true)
	r.Check(s.worst != unused || s.cells.Len() == 0, "cells without a grid")
	for row := range s.cells.Len() {
		for k, number := range s.cells.Size(row) {
			r.Check(number == math.Trunc(number) && number <= s.level.number(math.MaxFloat64, k, dims), "no such cell")
		}
	}
}

func (s *signed) memoryBytes() int {
	return s.exact.MemoryBytes() + s.cells.MemoryBytes() + 16*len(s.largest)
}
