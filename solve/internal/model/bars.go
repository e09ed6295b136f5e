package model

import (
	"slices"

	"stowage/internal/base/work"
)

// A bar is a dimension in which each type has either no room, or room for all the pieces. It only
// says which types may take a piece, as a rule of placement does, and there may be hundreds.
//
// A canonical instance folds its bars into one dimension, the last. A piece's size there is the
// number of its kind: the set of bars that it needs, with 0 for none. Every type has room for all
// in that dimension, and lists the kinds that it Takes.

// mostTakes bounds the memory of those lists. Past it, the bars stay dimensions.
const mostTakes = 1 << 26

// IsBar reports whether a dimension, in which the pieces have a volume, is a bar.
func IsBar(types []BinType, k int, volume int64) bool {
	return !slices.ContainsFunc(types, func(t BinType) bool { return 0 < t.Capacity[k] && t.Capacity[k] < volume })
}

// Folded reports whether the last dimension holds the pieces' kinds.
func (in *Instance) Folded() bool { return len(in.Types) > 0 && in.Types[0].Takes != nil }

// StandsFor reports whether a piece of a size may be replaced, in any bin, by one of another.
func (in *Instance) StandsFor(other, size []int64) bool {
	kind := len(size) - 1
	return Within(other, size) && (!in.Folded() || other[kind] == 0 || other[kind] == size[kind])
}

// foldBars returns in with its bars folded, if it has several. Its first dimension always stays.
func (in *Instance) foldBars(m work.Meter) *Instance {
	bars, rest := []int(nil), []int{0}
	for k := 1; k < in.Dims(); k++ {
		if IsBar(in.Types, k, in.Volume(k).Ceil(1)) {
			bars = append(bars, k)
		} else {
			rest = append(rest, k)
		}
	}
	if bars = slices.DeleteFunc(bars, func(k int) bool { return in.Volume(k).IsZero() }); len(bars) < 2 {
		return in
	}
	// mark lists, for each bar, whether a size or a capacity has any of it.
	marks := make([]byte, len(bars))
	mark := func(values []int64) string {
		for i, k := range bars {
			marks[i] = byte(min(values[k], 1))
		}
		return string(marks)
	}
	fold := func(values []int64, last int64) (folded []int64) {
		for _, k := range rest {
			folded = append(folded, values[k])
		}
		return append(folded, last)
	}

	out := &Instance{Capacity: fold(in.Capacity, MaxCapacity)}
	kinds, needs := map[string]int64{string(marks): 0}, [][]int{nil}
	for class, count := range in.Counts {
		size := in.Size(class)
		kind, known := kinds[mark(size)]
		if !known {
			kind = int64(len(needs))
			kinds[mark(size)], needs = kind, append(needs, slices.DeleteFunc(slices.Clone(bars), func(k int) bool { return size[k] == 0 }))
		}
		out.Append(fold(size, kind), count)
	}
	m.Spend((2*SortCost + 4*in.Dims()) * (len(in.Counts) + len(in.Types)))
	if len(needs)*len(in.Types) > mostTakes || out.Volume(len(rest)).Ceil(1) > MaxCapacity {
		return in
	}
	takes := map[string][]bool{}
	for _, t := range in.Types {
		key := mark(t.Capacity)
		if takes[key] == nil {
			m.Spend(fitCost * len(needs))
			own := make([]bool, len(needs))
			for kind, need := range needs {
				own[kind] = !slices.ContainsFunc(need, func(k int) bool { return t.Capacity[k] == 0 })
			}
			takes[key] = own
		}
		out.Types = append(out.Types, BinType{fold(t.Capacity, MaxCapacity), t.Price, t.Limit, takes[key]})
	}
	return out
}

// takesAll reports whether a type takes every kind that another does.
func (t BinType) takesAll(other BinType) bool {
	for kind, taken := range other.Takes {
		if taken && !t.Takes[kind] {
			return false
		}
	}
	return true
}
