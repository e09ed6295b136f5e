package solve

import (
	"cmp"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/quantity"
	"stowage/solve/internal/model"
)

// A table is a hard instance with like classes merged: the slots of its plan.
type table struct {
	plan    bracket.Plan // without patterns
	classes []bracket.Class
	slotOf  []int // for each of piecesOf
}

// plainAlternatives returns the hard instances that cover the stream by themselves, in its own
// dimensions. One with a neighbour of its kind is only a part of an alternative.
func plainAlternatives(b bracket.Bracket) (indices []int) {
	for i, in := range b.Hard {
		grouped := i > 0 && b.Hard[i-1].Kind == in.Kind || i+1 < len(b.Hard) && b.Hard[i+1].Kind == in.Kind
		if in.Scale == 0 && !grouped {
			indices = append(indices, i)
		}
	}
	return indices
}

// piecesOf returns the classes of b.Hard[index], with single items clamped to the largest
// that the stream has. If sandApart is set, the items of the sand follow as one more class.
func piecesOf(b bracket.Bracket, index int, sandApart bool) []bracket.Class {
	in := b.Hard[index]
	classes, shared := in.Classes, true
	if sandApart && in.Sand.Count > 0 {
		small := bracket.Class{Size: []float64{in.Sand.Largest}, Count: in.Sand.Count}
		classes, shared = append(slices.Clip(classes), small), false
	}
	for i := 0; i < len(classes) && in.Scale == 0; i++ {
		for k, largest := range b.Largest {
			if classes[i].Size[k] > largest && classes[i].Holds == 0 {
				if shared {
					classes, shared = slices.Clone(classes), false
				}
				classes[i].Size = slices.Clone(classes[i].Size)
				classes[i].Size[k] = largest
			}
		}
	}
	return classes
}

// tabulate lists the distinct sizes of piecesOf, the largest first.
func tabulate(b bracket.Bracket, index int, sandApart bool) table {
	in, classes := b.Hard[index], piecesOf(b, index, sandApart)
	order := make([]int, len(classes))
	for i := range order {
		order[i] = i
	}
	compare := func(a, b *bracket.Class) int {
		for k, s := range a.Size {
			if s != b.Size[k] {
				return cmp.Compare(b.Size[k], s)
			}
		}
		return cmp.Compare(a.Holds, b.Holds)
	}
	slices.SortFunc(order, func(i, j int) int { return compare(&classes[i], &classes[j]) })

	t := table{plan: bracket.Plan{Instance: index, SandSlot: -1}, classes: make([]bracket.Class, 0, len(classes))}
	t.plan.Sizes = make([][]float64, 0, len(classes))
	t.slotOf = make([]int, len(classes))
	for _, i := range order {
		if last := len(t.classes) - 1; last >= 0 && compare(&t.classes[last], &classes[i]) == 0 {
			t.classes[last].Count += classes[i].Count
		} else {
			t.classes, t.plan.Sizes = append(t.classes, classes[i]), append(t.plan.Sizes, classes[i].Size)
		}
		t.slotOf[i] = len(t.classes) - 1
	}
	t.plan.SlotOf = t.slotOf[:len(in.Classes)]
	if len(classes) > len(in.Classes) {
		t.plan.SandSlot = t.slotOf[len(in.Classes)]
	}
	return t
}

// restate gives a slot over piecesOf in the table's terms.
func (t table) restate(s model.Slot) bracket.Slot {
	return bracket.Slot{Size: t.slotOf[s.Class], Count: s.Count}
}

// withPatterns returns t's plan. restate gives a slot in the table's terms, and share each
// pattern's sand in units of g.
func (t table) withPatterns(patterns []model.Pattern, restate func(model.Slot) bracket.Slot, g decimal.Grid, share func(pattern int) int64) bracket.Plan {
	plan := t.plan
	plan.Patterns = make([]bracket.Pattern, len(patterns))
	for i, p := range patterns {
		slots := make([]bracket.Slot, len(p.Slots))
		for j, s := range p.Slots {
			slots[j] = restate(s)
		}
		plan.Patterns[i] = bracket.Pattern{Count: p.Count, Type: p.Type, Slots: mergeSlots(slots), Sand: quantity.New(uint64(share(i)), g.Exponent)}
	}
	plan.Patterns = mergeAlike(plan.Patterns)
	return plan
}

// mergeSlots sorts slots in place, and joins those of one size.
func mergeSlots(slots []bracket.Slot) []bracket.Slot {
	slices.SortFunc(slots, func(a, b bracket.Slot) int { return a.Size - b.Size })
	merged := slots[:0]
	for _, s := range slots {
		if last := len(merged) - 1; last >= 0 && merged[last].Size == s.Size {
			merged[last].Count += s.Count
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}

// mergeAlike joins equal patterns, and puts the most used first.
func mergeAlike(patterns []bracket.Pattern) []bracket.Pattern {
	compare := func(a, b bracket.Pattern) int {
		if order := cmp.Or(a.Type-b.Type, b.Sand.Cmp(a.Sand)); order != 0 {
			return order
		}
		return slices.CompareFunc(a.Slots, b.Slots, func(a, b bracket.Slot) int {
			if a.Size != b.Size {
				return cmp.Compare(a.Size, b.Size)
			}
			return cmp.Compare(b.Count, a.Count)
		})
	}
	slices.SortFunc(patterns, compare)
	merged := patterns[:0]
	for _, p := range patterns {
		if last := len(merged) - 1; last >= 0 && compare(merged[last], p) == 0 {
			merged[last].Count += p.Count
		} else {
			merged = append(merged, p)
		}
	}
	slices.SortStableFunc(merged, func(a, b bracket.Pattern) int { return cmp.Compare(b.Count, a.Count) })
	return merged
}
