package placement

import (
	"cmp"
	"slices"
)

// A component is some parts, and pools that no other part may use. Bounds of components add up,
// and each is rounded up to whole bins of its own.
type component struct {
	items []part
	reach []int
}

// covers reports whether a demand is on the component's pools.
func (c component) covers(d demand) bool {
	_, found := slices.BinarySearch(c.reach, d.pools.list[0])
	return found
}

// whole returns the instance as one component.
func (o *outline) whole() component { return component{o.parts, o.poolsOf(nil).list} }

// components divides some parts, the fewest first. The pools that none may use come first, with no parts.
func (o *outline) components(parts []part) []component {
	root := make([]int, len(o.pools)) // a forest for union and find
	for pool := range root {
		root[pool] = pool
	}
	find := func(pool int) int {
		for root[pool] != pool {
			pool, root[pool] = root[pool], root[root[pool]]
		}
		return pool
	}
	for _, set := range setsOf(parts) {
		for _, pool := range set.list {
			root[find(pool)] = find(set.list[0])
		}
	}
	all, place := []component{{}}, make([]int, len(root))
	for _, p := range parts {
		own := &place[find(p.pools.list[0])]
		if *own == 0 {
			*own, all = len(all), append(all, component{})
		}
		all[*own].items = append(all[*own].items, p)
	}
	for pool := range root {
		own := &all[place[find(pool)]]
		own.reach = append(own.reach, pool)
	}
	slices.SortStableFunc(all, func(a, b component) int { return len(a.items) - len(b.items) })
	return all
}

func setsOf(parts []part) (sets []*poolSet) {
	for _, p := range parts {
		sets = append(sets, p.pools)
	}
	return distinct(sets)
}

// withoutBridges returns the components that are left without the few items that may go almost
// anywhere, or nil if there are no more than with them. Such items tolerate every taint, and so
// tie all pools together.
func (o *outline) withoutBridges() []component {
	const mostDropped, mostTried = 0.05, 8 // the bound loses about the share of the items that is dropped
	items, all := map[*poolSet]float64{}, 0.0
	for _, p := range o.parts {
		items[p.pools], all = items[p.pools]+float64(p.count), all+float64(p.count)
	}
	sets := setsOf(o.parts)
	slices.SortStableFunc(sets, func(a, b *poolSet) int { return cmp.Compare(len(b.list), len(a.list)) })
	var best []component
	parts, most, dropped := o.parts, len(o.components(o.parts)), 0.0
	for _, set := range sets[:min(len(sets), mostTried)] {
		if dropped += items[set]; dropped > mostDropped*all {
			break
		}
		parts = slices.DeleteFunc(slices.Clone(parts), func(p part) bool { return p.pools == set })
		if components := o.components(parts); len(components) > most {
			best, most = components, len(components)
		}
	}
	return best
}
