package solve

import (
	"cmp"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve/internal/pack"
)

// A table is a hard instance with like classes merged: the slots of its plan.
type table struct {
	plan    bracket.Plan // without patterns
	classes []bracket.Class
}

// piecesOf returns the classes of b.Hard[index], with single items clamped to the largest
// that the stream has. If grains is set, the items of the sand follow as one more class.
func piecesOf(b bracket.Bracket, index int, grains bool) []bracket.Class {
	in := b.Hard[index]
	classes, shared := in.Classes, true
	if grains && in.Sand.Count > 0 {
		grain := bracket.Class{Size: []float64{in.Sand.Largest}, Count: in.Sand.Count}
		classes, shared = append(slices.Clip(classes), grain), false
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
func tabulate(b bracket.Bracket, index int, grains bool) table {
	in, classes := b.Hard[index], piecesOf(b, index, grains)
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
	slotOf := make([]int, len(classes))
	for _, i := range order {
		if last := len(t.classes) - 1; last >= 0 && compare(&t.classes[last], &classes[i]) == 0 {
			t.classes[last].Count += classes[i].Count
		} else {
			t.classes, t.plan.Sizes = append(t.classes, classes[i]), append(t.plan.Sizes, classes[i].Size)
		}
		slotOf[i] = len(t.classes) - 1
	}
	if t.plan.SlotOf = slotOf[:len(in.Classes)]; len(classes) > len(in.Classes) {
		t.plan.SandSlot = slotOf[len(in.Classes)]
	}
	return t
}

// withPatterns returns t's plan. share gives each pattern's sand, in units of g.
func (t table) withPatterns(patterns []pack.Pattern, g grid, share func(pattern int) int64) bracket.Plan {
	plan := t.plan
	plan.Patterns = make([]bracket.Pattern, len(patterns))
	for i, p := range patterns {
		slots := make([]bracket.Slot, len(p.Slots))
		for j, s := range p.Slots {
			slots[j] = bracket.Slot{Size: s.Class, Count: s.Count}
		}
		slices.SortFunc(slots, func(a, b bracket.Slot) int { return cmp.Compare(a.Size, b.Size) })
		plan.Patterns[i] = bracket.Pattern{Count: p.Count, Slots: slots, Sand: quantity.New(uint64(share(i)), g.exponent)}
	}
	plan.Patterns = mergeAlike(plan.Patterns)
	return plan
}

// mergeAlike joins equal patterns, and puts the most used first.
func mergeAlike(patterns []bracket.Pattern) []bracket.Pattern {
	compare := func(a, b bracket.Pattern) int {
		if order := b.Sand.Cmp(a.Sand); order != 0 {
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
	slices.SortFunc(merged, func(a, b bracket.Pattern) int { return cmp.Compare(b.Count, a.Count) })
	return merged
}
