package summaries

import (
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/quantity"
	"stowage/summaries/internal/linear"
	"stowage/summaries/internal/shapes"
)

// netOf adds up the parts of a stream with removals, and writes to none of them. An item may have
// come in one and left in another. The sum keeps the invariant of signed, so if no shape has a
// negative count, each cell of its sketch is a true count. It is only for reading.
func netOf(parts []*signed) *signed {
	if len(parts) == 1 && parts[0].rest == nil {
		return parts[0]
	}
	dims := len(parts[0].largest)
	n := &signed{rows: shapes.New(dims), largest: make([]float64, dims)}
	all := &n.rows
	addAll := func(t *shapes.Table) {
		for p := range rowsOf(t) {
			all.Tally(p.Size, p.Count)
		}
	}
	var rounded []*signed
	var sketches []*linear.Sketch
	for _, part := range parts {
		raise(n.largest, part.largest)
		addAll(&part.rows)
		if part.rest != nil && !part.rest.Recover(addAll) {
			rounded, sketches = append(rounded, part), append(sketches, part.rest)
		}
	}
	switch {
	case len(sketches) == 0:
		return n
	case len(parts) == 1:
		n.rest = sketches[0]
		return n
	}
	// A part's sketch may hold any shape that has no row in that part.
	n.rest = linear.Sum(sketches)
	all.Filter(func(row, _ int) bool {
		whole := !slices.ContainsFunc(rounded, func(part *signed) bool { return part.rows.Find(all.Size(row)) < 0 })
		if !whole {
			n.rest.Add(all.Size(row), all.Count(row))
		}
		return whole
	})
	if n.rest.Recover(addAll) {
		n.rest = nil
	}
	return n
}

// exactShapes returns the rows if they are the stream.
func (s *signed) exactShapes() *shapes.Table {
	if s.rest != nil {
		return nil
	}
	for p := range rowsOf(&s.rows) {
		if p.Count < 0 {
			return nil
		}
	}
	return &s.rows
}

// enclose needs the items and the totals of the parts in e, and mends them for unmatched removals.
func (s *signed) enclose(e *enclosure) {
	classes := s.rows.Len()
	if s.rest != nil {
		classes += s.rest.Len()
	}
	hard, easy := newInstance(kindBoxes, classes), newInstance(kindBoxes, classes)
	add := func(low, high []float64, count int64) {
		if count < 0 {
			e.leaveOut(low, -count)
			return
		}
		hard.items(high, count)
		easy.items(low, count)
		raise(e.Largest, high)
	}
	for p := range rowsOf(&s.rows) {
		add(p.Size, p.Size, p.Count)
	}
	if s.rest == nil {
		e.exact(hard)
		return
	}
	s.rest.EachCell(s.largest, add)
	e.between(hard, easy)
	if e.reconcile() || s.rest.ProvesNegative() {
		e.unmatched = max(e.unmatched, 1)
	}
}

// leaveOut undoes count removals that match no item, each of at least the given size.
func (e *enclosure) leaveOut(size []float64, count int64) {
	e.unmatched += count
	e.Items += count
	for k, x := range size {
		e.Total[k].Add(quantityOf(x), count)
	}
}

// reconcile moves the totals between the sums of the two sides, and reports whether any lay
// outside. That proves that a removal matched no item, and took a neighbour from its cell.
func (e *enclosure) reconcile() (moved bool) {
	for k := range e.Total {
		moved = clamp(&e.Total[k], e.Hard[0], k, +1) || clamp(&e.Total[k], e.Easy[0], k, -1) || moved
	}
	return moved
}

// clamp moves a total to the sum of a side in dimension k, if it compares with that as beyond.
func clamp(total *quantity.Total, side bracket.Instance, k, beyond int) (moved bool) {
	var rough float64
	for _, class := range side.Classes {
		rough += class.Size[k] * float64(class.Count)
	}
	// An exact sum is slow, and is needed only near the side. Floats err by far less than this.
	const margin = 1e-6
	if (total.Float64()-rough)*float64(beyond) < -margin*rough {
		return false
	}
	var sum quantity.Total
	for _, class := range side.Classes {
		sum.Add(quantityOf(class.Size[k]), class.Count)
	}
	if moved = total.Rat().Cmp(sum.Rat()) == beyond; moved {
		*total = sum
	}
	return moved
}

// quantityOf returns the decimal that a size stands for, in few digits, which a total adds faster.
func quantityOf(size float64) quantity.Quantity {
	return quantity.New(quantity.New(decimal.Of(size)).Decimal())
}
