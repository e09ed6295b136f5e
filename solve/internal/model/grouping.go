package model

import (
	"cmp"
	"slices"
	"sort"

	"stowage/internal/base/decimal"
)

// A Grouping ties the classes of a fine instance to the fewer rows of a coarse one.
// The classes that may take a row's slot form a chain, which starts at head[row] and
// follows next, up to -1.
type Grouping struct {
	Rows       *Instance
	head, next []int
	typeOf     []int // set by Canonical: each type's place among the fine instance's
	Exact      bool  // set by Coarsen if no size was rounded
}

// group returns the grouping whose rows are the given sets of classes, each with the
// greatest size of its members in each dimension if r is Up, else with the least.
func (in *Instance) group(sets [][]int, r decimal.Rounding) Grouping {
	g := Grouping{
		Rows: in.EmptyLike(len(sets)),
		head: make([]int, len(sets)), next: make([]int, len(in.Counts)),
	}
	for row, members := range sets {
		g.Rows.Append(in.Size(members[0]), 0)
		corner := g.Rows.Size(row)
		g.head[row] = -1
		for _, class := range slices.Backward(members) {
			g.head[row], g.next[class] = class, g.head[row]
			g.Rows.Counts[row] += in.Counts[class]
			for k, s := range in.Size(class) {
				if r == decimal.Up && s > corner[k] || r == decimal.Down && s < corner[k] {
					corner[k] = s
				}
			}
		}
	}
	return g
}

// SlotsFor ties a canonical instance to any rows. A scalar slot takes the largest piece
// that fits it, and a vector slot only pieces of its own size.
func (in *Instance) SlotsFor(rows *Instance) Grouping {
	g := Grouping{Rows: rows, head: make([]int, len(rows.Counts)), next: slices.Repeat([]int{-1}, len(in.Counts))}
	scalar := in.Dims() == 1
	for class := 1; scalar && class < len(g.next); class++ {
		g.next[class-1] = class
	}
	for row := range g.head {
		class, found := in.Find(rows.Size(row))
		if !found && (!scalar || class == len(g.next)) {
			class = -1
		}
		g.head[row] = class
	}
	return g
}

// Find returns the first class of a canonical instance that does not come before size,
// and whether it has that size.
func (in *Instance) Find(size []int64) (class int, found bool) {
	return sort.Find(len(in.Counts), func(class int) int { return slices.Compare(in.Size(class), size) })
}

// Realise fills the slots of patterns over g's rows with pieces from left, which counts
// the fine classes and is reduced. Slots and bins that find no piece are dropped.
func (g Grouping) Realise(patterns []Pattern, left []int64) []Pattern {
	return g.NewRealiser(left).Realise(patterns)
}

// A Realiser realises patterns a few at a time.
type Realiser struct {
	left       []int64
	head, next []int
	slotOf     []int // where each class is in the bin being filled, if it is there
}

// NewRealiser returns a Realiser that takes its pieces from left.
func (g Grouping) NewRealiser(left []int64) *Realiser {
	return &Realiser{left, slices.Clone(g.head), g.next, make([]int, len(left))}
}

// Realise is as [Grouping.Realise].
func (r *Realiser) Realise(patterns []Pattern) []Pattern {
	filled := make([]Pattern, 0, len(patterns))
	for _, p := range patterns {
		for bins := p.Count; bins > 0; {
			slots := r.fill(p.Slots)
			if len(slots) == 0 {
				break
			}
			count := 1 + Repeat(slots, r.left, bins-1)
			filled = append(filled, Pattern{count, slots, p.Type})
			bins -= count
		}
	}
	return filled
}

// Undo puts the pieces of a realised pattern back. Later patterns may pass them over.
func (r *Realiser) Undo(p Pattern) {
	for _, s := range p.Slots {
		r.left[s.Class] += p.Count * s.Count
	}
}

// fill takes the pieces of one bin.
func (r *Realiser) fill(wanted []Slot) []Slot {
	slots := make([]Slot, 0, len(wanted))
	for _, s := range wanted {
		for want := s.Count; want > 0; {
			class := r.head[s.Class]
			for class >= 0 && r.left[class] == 0 {
				class = r.next[class]
			}
			r.head[s.Class] = class
			if class < 0 {
				break
			}
			n := min(want, r.left[class])
			if i := r.slotOf[class]; i < len(slots) && slots[i].Class == class {
				slots[i].Count += n
			} else {
				r.slotOf[class], slots = len(slots), append(slots, Slot{class, n})
			}
			r.left[class] -= n
			want -= n
		}
	}
	return slots
}

// Repeat takes from left as many bins of these slots as it can, up to limit.
func Repeat(slots []Slot, left []int64, limit int64) int64 {
	for _, s := range slots {
		limit = min(limit, left[s.Class]/s.Count)
	}
	for _, s := range slots {
		left[s.Class] -= limit * s.Count
	}
	return limit
}

// Indices returns 0 to n - 1.
func Indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// SortCost is the work of sorting, for each element.
const SortCost = 150

// Descending returns the indices of keys, that of the greatest key first.
func Descending(keys []float64) []int {
	order := Indices(len(keys))
	slices.SortFunc(order, func(a, b int) int {
		if keys[a] == keys[b] {
			return a - b
		}
		return cmp.Compare(keys[b], keys[a])
	})
	return order
}

// Unplaced returns the pieces that are left when each scalar piece has taken a place of at
// least its size, and each vector a place of its own size. Both instances descend.
// If none is left, whatever holds the places holds the pieces.
func (in *Instance) Unplaced(places *Instance) *Instance {
	rest := in.EmptyLike(len(in.Counts))
	place, free := 0, int64(0)
	for class, count := range in.Counts {
		if in.Dims() > 1 {
			free = 0
			if own, found := places.Find(in.Size(class)); found {
				free = places.Counts[own]
			}
		}
		for ; in.Dims() == 1 && place < len(places.Sizes) && places.Sizes[place] >= in.Sizes[class]; place++ {
			free += places.Counts[place]
		}
		if count > free {
			rest.Append(in.Size(class), count-free)
		}
		free = max(0, free-count)
	}
	return rest
}

// Renumbered returns copies of patterns in which each class c is number[c].
func Renumbered(patterns []Pattern, number []int) []Pattern {
	copies := slices.Clone(patterns)
	for i, p := range patterns {
		copies[i].Slots = make([]Slot, len(p.Slots))
		for j, s := range p.Slots {
			copies[i].Slots[j] = Slot{number[s.Class], s.Count}
		}
	}
	return copies
}

// Subset returns the classes that have a positive count in counts, with those counts. It gives the
// class that each came from, and for each of those its new number.
func (in *Instance) Subset(counts []int64) (subset *Instance, origin, number []int) {
	subset, number = in.EmptyLike(0), make([]int, len(counts))
	for class, count := range counts {
		if count > 0 {
			number[class], origin = len(origin), append(origin, class)
			subset.Append(in.Size(class), count)
		}
	}
	return subset, origin, number
}
