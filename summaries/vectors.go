package summaries

import (
	"iter"

	"stowage/internal/codec"
	"stowage/summaries/internal/place"
	"stowage/summaries/internal/shapes"
	"stowage/summaries/internal/vector"
)

// vectors is Auto in several dimensions. It counts shapes exactly. Whenever they
// outnumber the budget, the frequent ones stay and the others pass to an overflow.
type vectors struct {
	spec     *settings
	budget   int
	table    shapes.Table
	overflow overflow // nil while the table holds all
}

// An overflow summarizes the shapes that leave the table.
type overflow interface {
	add(rare rareShapes)
	// enclose makes a bracket of the overflow and of the items that are still exact.
	enclose(e *enclosure, exact iter.Seq[vector.Piece])
	appendBinary(b []byte) []byte
	decode(r *codec.Reader)
	memoryBytes() int
}

func newVectors(s *settings) *vectors {
	return &vectors{spec: s, budget: s.budget(), table: shapes.New(s.Dims)}
}

func (v *vectors) exactShapes() *shapes.Table {
	if v.overflow != nil {
		return nil
	}
	return &v.table
}

func (v *vectors) add(size []float64, count int64) {
	row := v.table.Add(size, count)
	v.spec.trace.Move(place.Arrivals, vector.StageShapes.Pile(row), count)
	if v.table.Len() <= v.budget {
		return
	}
	if v.overflow == nil {
		v.overflow = newOverflow(v.spec)
	}
	rare := rareOf(&v.table, v.budget)
	v.overflow.add(rare)
	rare.remove(v.spec.trace)
}

// rareShapes are the rows of a table up to some count.
type rareShapes struct {
	table *shapes.Table
	upTo  int64
}

// rareOf returns all but the most frequent shapes, which take at most half of a budget.
func rareOf(t *shapes.Table, budget int) rareShapes { return rareShapes{t, t.RareCount(budget / 2)} }

func (r rareShapes) all(yield func(vector.Piece) bool) {
	for p := range rowsOf(r.table) {
		if p.Count <= r.upTo && !yield(p) {
			return
		}
	}
}

func (r rareShapes) remove(trace *place.Trace) {
	r.table.Filter(func(row, renumbered int) bool {
		count := r.table.Count(row)
		if count > r.upTo {
			trace.Move(vector.StageShapes.Pile(row), vector.StageShapes.Pile(renumbered), count)
		}
		return count > r.upTo
	})
}

func newOverflow(spec *settings) overflow {
	if spec.Jobs {
		return newJobOverflow(spec)
	}
	return newItemOverflow(spec)
}

func (v *vectors) enclose(e *enclosure) {
	exact := rowsOf(&v.table)
	for p := range exact {
		raise(e.Largest, p.Size)
	}
	if v.overflow == nil {
		e.exact(instanceOf(kindExact, exact))
	} else {
		v.overflow.enclose(e, exact)
	}
}

func (v *vectors) appendBinary(b []byte) []byte {
	b = codec.AppendBool(v.table.AppendBinary(b), v.overflow != nil)
	if v.overflow != nil {
		b = v.overflow.appendBinary(b)
	}
	return b
}

func (v *vectors) decode(r *codec.Reader) {
	v.table.Decode(r, false)
	if r.Bool() {
		v.overflow = newOverflow(v.spec)
		v.overflow.decode(r)
	}
}

func (v *vectors) memoryBytes() int {
	if v.overflow == nil {
		return v.table.MemoryBytes()
	}
	return v.table.MemoryBytes() + v.overflow.memoryBytes()
}

// boxSides returns the high and the low corners of boxes, each beside the exact items. Every
// member of a box lies between its corners.
func boxSides(boxes *vector.Boxes, exact iter.Seq[vector.Piece]) (hard, easy *instance) {
	return instanceOf(kindBoxes, exact, boxes.Highs()), instanceOf(kindBoxes, exact, boxes.Lows())
}
