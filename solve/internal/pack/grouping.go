package pack

import (
	"cmp"
	"slices"
	"sort"
)

// A grouping ties the classes of a fine instance to the fewer rows of a coarse one.
// The classes that may take a row's slot form a chain, which starts at head[row] and
// follows next, up to -1.
type grouping struct {
	rows       *Instance
	head, next []int
	exact      bool // set by coarsen if no size was rounded
}

// group returns the grouping whose rows are the given sets of classes, each with the
// greatest size of its members in each dimension if up is set, else with the least.
func (in *Instance) group(sets [][]int, up bool) grouping {
	g := grouping{
		rows: in.emptyLike(len(sets)),
		head: make([]int, len(sets)), next: make([]int, len(in.Counts)),
	}
	for row, members := range sets {
		g.rows.Append(in.Size(members[0]), 0)
		corner := g.rows.Size(row)
		g.head[row] = -1
		for _, class := range slices.Backward(members) {
			g.head[row], g.next[class] = class, g.head[row]
			g.rows.Counts[row] += in.Counts[class]
			for k, s := range in.Size(class) {
				if s > corner[k] == up {
					corner[k] = s
				}
			}
		}
	}
	return g
}

// slotsFor ties a canonical instance to any rows. A scalar slot takes the largest piece
// that fits it, and a vector slot only pieces of its own size.
func (in *Instance) slotsFor(rows *Instance) grouping {
	g := grouping{rows: rows, head: make([]int, len(rows.Counts)), next: slices.Repeat([]int{-1}, len(in.Counts))}
	scalar := in.Dims() == 1
	for class := 1; scalar && class < len(g.next); class++ {
		g.next[class-1] = class
	}
	for row := range g.head {
		class, found := in.find(rows.Size(row))
		if !found && (!scalar || class == len(g.next)) {
			class = -1
		}
		g.head[row] = class
	}
	return g
}

// find returns the first class of a canonical instance that does not come before size,
// and whether it has that size.
func (in *Instance) find(size []int64) (class int, found bool) {
	return sort.Find(len(in.Counts), func(class int) int { return slices.Compare(in.Size(class), size) })
}

// realise fills the slots of patterns over g's rows with pieces from left, which counts
// the fine classes and is reduced. Slots and bins that find no piece are dropped.
func (g grouping) realise(patterns []Pattern, left []int64) []Pattern {
	head := slices.Clone(g.head)
	slotOf := make([]int, len(left)) // where each class is in the bin being filled, if it is there
	filled := make([]Pattern, 0, len(patterns))
	for _, p := range patterns {
		for bins := p.Count; bins > 0; {
			slots := make([]Slot, 0, len(p.Slots))
			for _, s := range p.Slots {
				for want := s.Count; want > 0; {
					class := head[s.Class]
					for class >= 0 && left[class] == 0 {
						class = g.next[class]
					}
					if head[s.Class] = class; class < 0 {
						break
					}
					n := min(want, left[class])
					if i := slotOf[class]; i < len(slots) && slots[i].Class == class {
						slots[i].Count += n
					} else {
						slotOf[class], slots = len(slots), append(slots, Slot{class, n})
					}
					left[class] -= n
					want -= n
				}
			}
			if len(slots) == 0 {
				break
			}
			count := 1 + repeat(slots, left, bins-1)
			filled = append(filled, Pattern{count, slots})
			bins -= count
		}
	}
	return filled
}

// repeat takes from left as many bins of these slots as it can, up to limit.
func repeat(slots []Slot, left []int64, limit int64) int64 {
	for _, s := range slots {
		limit = min(limit, left[s.Class]/s.Count)
	}
	for _, s := range slots {
		left[s.Class] -= limit * s.Count
	}
	return limit
}

// canonical returns in as the solvers want it: without redundant dimensions and
// without empty pieces, its sizes distinct and, if scalar, descending.
func (in *Instance) canonical() grouping {
	g := in.project(in.bindingDims()).distinct()
	g.rows.Sand = in.Sand
	if in.Sand.Total.IsZero() {
		g.rows.Capacity = g.rows.usableCapacity()
	}
	return g
}

// descends reports whether a scalar instance is in canonical order, as summaries give it.
func (in *Instance) descends() bool {
	for class, size := range in.Sizes {
		if size == 0 || in.Counts[class] == 0 || class > 0 && size >= in.Sizes[class-1] {
			return false
		}
	}
	return true
}

// distinct groups the pieces that take room by size, in descending order.
func (in *Instance) distinct() grouping {
	n := len(in.Counts)
	if in.Dims() == 1 && in.descends() {
		rows := *in
		return grouping{rows: &rows, head: indices(n), next: slices.Repeat([]int{-1}, n)}
	}
	order := make([]int, 0, n)
	for class, count := range in.Counts {
		if count > 0 && slices.Max(in.Size(class)) > 0 {
			order = append(order, class)
		}
	}
	if in.Dims() == 1 {
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(in.Sizes[b], in.Sizes[a]) })
	} else {
		slices.SortFunc(order, func(a, b int) int { return slices.Compare(in.Size(b), in.Size(a)) })
	}
	g := grouping{rows: in.emptyLike(n), head: make([]int, 0, n), next: make([]int, n)}
	for i, class := range order {
		if g.next[class] = -1; i > 0 && slices.Equal(in.Size(order[i-1]), in.Size(class)) {
			g.next[order[i-1]] = class
			g.rows.Counts[len(g.head)-1] += in.Counts[class]
		} else {
			g.head = append(g.head, class)
			g.rows.Append(in.Size(class), in.Counts[class])
		}
	}
	return g
}

// usableCapacity rounds the capacity down to a multiple of what divides all sizes.
func (in *Instance) usableCapacity() []int64 {
	usable := slices.Clone(in.Capacity)
	for k, capacity := range usable {
		grain := int64(0)
		for class := range in.Counts {
			if grain = GCD(in.Size(class)[k], grain); grain != 0 && capacity%grain == 0 {
				break
			}
		}
		usable[k] -= capacity % max(grain, 1)
	}
	return usable
}

// bindingDims leaves out each dimension in which no piece takes a greater share of a
// bin than it does in another that stays: a bin that is within that one is within both.
func (in *Instance) bindingDims() []int {
	dims := indices(in.Dims())
	for k := in.Dims() - 1; k >= 0; k-- {
		if slices.ContainsFunc(dims, func(j int) bool { return j != k && in.covers(j, k) }) {
			dims = slices.Delete(dims, k, k+1)
		}
	}
	return dims
}

func (in *Instance) covers(j, k int) bool {
	for class := range in.Counts {
		size := in.Size(class)
		if !(Wide{}).Plus(size[k], in.Capacity[j]).Excess(Wide{}.Plus(size[j], in.Capacity[k])).IsZero() {
			return false
		}
	}
	return true
}

// project returns in with only the given dimensions, which ascend.
func (in *Instance) project(dims []int) *Instance {
	if len(dims) == in.Dims() {
		return in
	}
	out := &Instance{Counts: in.Counts, Sizes: make([]int64, 0, len(dims)*len(in.Counts))}
	for _, k := range dims {
		out.Capacity = append(out.Capacity, in.Capacity[k])
	}
	for class := range in.Counts {
		for _, k := range dims {
			out.Sizes = append(out.Sizes, in.Size(class)[k])
		}
	}
	return out
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// descending returns the indices of keys, that of the greatest key first.
func descending(keys []float64) []int {
	order := indices(len(keys))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(keys[b], keys[a]) })
	return order
}
