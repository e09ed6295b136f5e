package model

import (
	"cmp"
	"slices"

	"stowage/internal/base/decimal"
)

// Canonical returns in as the solvers want it: without redundant dimensions and
// without empty pieces, its sizes distinct and, if scalar, descending.
func (in *Instance) Canonical() Grouping {
	g := in.Project(in.bindingDims()).Distinct()
	g.Rows.Sand = in.Sand
	if in.Sand.Total.IsZero() {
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

// bindingDims leaves out each dimension in which no piece takes a greater share of a
// bin than it does in another that stays: a bin that is within that one is within both.
func (in *Instance) bindingDims() []int {
	dims := Indices(in.Dims())
	for k := in.Dims() - 1; k >= 0; k-- {
		if slices.ContainsFunc(dims, func(j int) bool { return j != k && in.dominates(j, k) }) {
			dims = slices.Delete(dims, k, k+1)
		}
	}
	return dims
}

// dominates reports whether every piece takes as great a share of dimension j as of k.
func (in *Instance) dominates(j, k int) bool {
	for class := range in.Counts {
		size := in.Size(class)
		if !(Uint128{}).Plus(size[k], in.Capacity[j]).Excess(Uint128{}.Plus(size[j], in.Capacity[k])).IsZero() {
			return false
		}
	}
	return true
}

// Project returns in with only the given dimensions, which ascend.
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

// WithEmptyPieces puts the pieces in left, which take no room, in the first bin of a packing.
// A canonical instance leaves those out.
func WithEmptyPieces(patterns []Pattern, left []int64) []Pattern {
	first := Pattern{Count: 1}
	for class, count := range left {
		if count > 0 {
			first.Slots = append(first.Slots, Slot{class, count})
		}
	}
	if len(first.Slots) == 0 {
		return patterns
	}
	if len(patterns) == 0 {
		return []Pattern{first}
	}
	first.Slots, first.Type = slices.Concat(patterns[0].Slots, first.Slots), patterns[0].Type
	patterns[0].Count--
	if patterns[0].Count == 0 {
		patterns = patterns[1:]
	}
	return append(patterns, first)
}
