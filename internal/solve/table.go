package solve

import (
	"cmp"
	"slices"

	"stowage/internal/bracket"
	"stowage/internal/solve/pack"
	"stowage/quantity"
)

// A table is a hard instance with like classes merged: the slots of its plan.
type table struct {
	plan    bracket.Plan // without patterns
	classes []bracket.Class
}

// tabulate lists the distinct sizes of b.Hard[index], the largest first, with single
// items clamped to the largest that the stream has. If grains is set, each item of the
// sand becomes a piece of its largest size.
func tabulate(b bracket.Bracket, index int, grains bool) table {
	in := b.Hard[index]
	classes := slices.Clone(in.Classes)
	if grains = grains && in.Sand.Count > 0; grains {
		classes = append(classes, bracket.Class{Size: []float64{in.Sand.Largest}, Count: in.Sand.Count})
	}
	order := make([]int, len(classes))
	for i, c := range classes {
		if order[i] = i; c.Holds == 0 && in.Scale == 0 {
			classes[i].Size = clamp(c.Size, b.Largest)
		}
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
	if t.plan.SlotOf = slotOf[:len(in.Classes)]; grains {
		t.plan.SandSlot = slotOf[len(in.Classes)]
	}
	return t
}

func clamp(size, largest []float64) []float64 {
	for k, l := range largest {
		if size[k] > l {
			size = slices.Clone(size)
			size[k] = l
		}
	}
	return size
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
