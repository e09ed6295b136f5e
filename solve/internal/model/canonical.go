package model

import (
	"cmp"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
)

// Canonical returns in as the solvers want it: without redundant dimensions or types, and
// without empty pieces, its sizes distinct and descending, and its types the cheapest first.
func (in *Instance) Canonical(m work.Meter) Grouping {
	dims := in.BindingDims(m)
	if in.Types != nil {
		if folded := in.foldBars(m); folded != in {
			in, dims = folded, Indices(folded.Dims())
		}
	}
	g := in.Project(dims).Distinct()
	g.Rows.Sand, g.Rows.Types = in.Sand, nil
	if in.Types != nil {
		g.typeOf = g.Rows.chooseTypes(m, in.Types, dims)
	} else if in.Sand.Total.IsZero() {
		g.Rows.Capacity = g.Rows.usableCapacity()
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

// Distinct groups the pieces that take room by size, in descending order.
func (in *Instance) Distinct() Grouping {
	n := len(in.Counts)
	if in.Dims() == 1 && in.descends() {
		rows := *in
		return Grouping{Rows: &rows, head: Indices(n), next: slices.Repeat([]int{-1}, n)}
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
	g := Grouping{Rows: in.EmptyLike(n), head: make([]int, 0, n), next: make([]int, n)}
	for i, class := range order {
		g.next[class] = -1
		if i > 0 && slices.Equal(in.Size(order[i-1]), in.Size(class)) {
			g.next[order[i-1]] = class
			g.Rows.Counts[len(g.head)-1] += in.Counts[class]
		} else {
			g.head = append(g.head, class)
			g.Rows.Append(in.Size(class), in.Counts[class])
		}
	}
	return g
}

// usableCapacity rounds the capacity down to a multiple of what divides all sizes.
// Every load is such a multiple, so the same bins fit as before.
func (in *Instance) usableCapacity() []int64 {
	usable := slices.Clone(in.Capacity)
	for k, capacity := range usable {
		divisor := int64(0)
		for class := range in.Counts {
			divisor = decimal.GCD(in.Size(class)[k], divisor)
			if divisor != 0 && capacity%divisor == 0 {
				break
			}
		}
		usable[k] -= capacity % max(divisor, 1)
	}
	return usable
}

// BindingDims leaves out each dimension in which no piece takes a greater share of a
// bin than it does in another that stays: a bin that is within that one is within both.
// Types differ in shape, so with several it leaves out only those that no piece uses.
func (in *Instance) BindingDims(m work.Meter) []int {
	dims := Indices(in.Dims())
	for k := in.Dims() - 1; k >= 0; k-- {
		m.Spend(fitCost * len(dims))
		if in.Types == nil && slices.ContainsFunc(dims, func(j int) bool { return j != k && in.dominates(j, k) }) ||
			len(dims) > 1 && in.Types != nil && in.Volume(k).IsZero() {
			dims = slices.Delete(dims, k, k+1)
		}
	}
	return dims
}

// dominates reports whether every piece takes as great a share of dimension j as of k.
func (in *Instance) dominates(j, k int) bool {
	for class, count := range in.Counts {
		if size := in.Size(class); count > 0 && size[k] > 0 && !(Uint128{}).Plus(size[k], in.Capacity[j]).Excess(Uint128{}.Plus(size[j], in.Capacity[k])).IsZero() {
			return false
		}
	}
	return true
}

// Project returns in with only the given dimensions, which ascend. If that drops any, it drops the types too.
func (in *Instance) Project(dims []int) *Instance {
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

// Restore restates a packing of a canonical instance over the one that it was made from. It adds
// bins for the sand, and puts the pieces that take no room in the first bin.
func (in *Instance) Restore(canonical Grouping, packing []Pattern) []Pattern {
	left := slices.Clone(in.Counts)
	patterns := canonical.Realise(packing, left)
	if bins := in.SandBins(patterns); bins > 0 {
		patterns = append(patterns, Pattern{Count: bins})
	}
	var empty []Slot
	for class, count := range left {
		if count > 0 {
			empty = append(empty, Slot{class, count})
		}
	}
	if empty != nil && len(patterns) == 0 {
		patterns = []Pattern{{1, empty, 0}}
	} else if empty != nil {
		patterns = append(patterns, Pattern{1, slices.Concat(patterns[0].Slots, empty), patterns[0].Type})
		if patterns[0].Count--; patterns[0].Count == 0 {
			patterns = patterns[1:]
		}
	}
	for i := 0; i < len(patterns) && in.Types != nil; i++ {
		patterns[i].Type = canonical.typeOf[patterns[i].Type]
	}
	return patterns
}
