package cluster

import (
	"cmp"
	"slices"

	"stowage/internal/placement"
	"stowage/quantity"
	"stowage/stream"
)

// plan describes the patterns by sizes, as a stream's plan does. Those that only the rules tell apart are one.
func (m *model) plan(patterns []placement.Pattern) *stream.Plan {
	const mostValues = 25_000 // keeps a record within Kafka's default 1 MB
	var all []stream.Pattern
	places := map[string]int{}
	for _, p := range patterns {
		pattern, key := m.describe(p)
		place := cached(places, key, func() int {
			all = append(all, pattern)
			return len(all) - 1
		})
		all[place].Count += p.Count
	}
	slices.SortStableFunc(all, func(a, b stream.Pattern) int { return cmp.Compare(b.Count, a.Count) })
	plan, values := &stream.Plan{Patterns: []stream.Pattern{}}, 0
	for _, p := range all {
		if values += (len(p.Slots) + 2) * (len(p.Load) + 1); values > mostValues {
			plan.Omitted += p.Count
		} else {
			plan.Patterns = append(plan.Patterns, p)
		}
	}
	return plan
}

// describe returns a pattern with no count, its largest slots first, and a key that is the same for equal ones.
func (m *model) describe(p placement.Pattern) (pattern stream.Pattern, key string) {
	t, counts := m.types[p.Type], map[string]int64{}
	var distinct []*cohort
	for _, s := range p.Slots {
		c := m.classes[s.Class].cohorts[0]
		if counts[sizeKey(c.size)] += s.Count; counts[sizeKey(c.size)] == s.Count {
			distinct = append(distinct, c)
		}
	}
	slices.SortFunc(distinct, func(a, b *cohort) int {
		x, _ := a.share(t.room)
		y, _ := b.share(t.room)
		return cmp.Or(cmp.Compare(y, x), slices.CompareFunc(b.size, a.size, quantity.Quantity.Cmp))
	})
	load := make([]quantity.Total, len(m.market.resources))
	for _, c := range distinct {
		slot := stream.Slot{Count: counts[sizeKey(c.size)]}
		for d, size := range c.size {
			slot.Size = append(slot.Size, size.Float64())
			load[d].Add(size, slot.Count)
		}
		pattern.Slots, key = append(pattern.Slots, slot), key+room{c.size, slot.Count}.key()
	}
	for _, total := range load {
		pattern.Load = append(pattern.Load, total.Float64())
	}
	if !m.market.oneSize {
		pattern.Type = t.name
	}
	return pattern, key + pattern.Type
}
