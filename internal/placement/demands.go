package placement

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/base/work"
)

// A demand is something that the bins of some pools must supply in every valid fleet, as in Hall's
// marriage theorem: room in one dimension, places for large items, or bins for a clique. Demands
// rule a fleet out without a look at its items.
type demand struct {
	pools  *poolSet
	amount float64 // no more than the true one
	dim    int
	size   []int64 // nil for room; else no item in question is smaller
	clique *clique
}

// supply returns what one bin of the demand's pools gives.
func (d *demand) supply(t *binType) float64 {
	switch {
	case d.size == nil:
		return float64(t.capacity[d.dim])
	case d.clique != nil:
		return float64(min(1, copies(d.size, t.capacity)))
	}
	return float64(copies(d.size, t.capacity))
}

// An outline is what can be told of an instance without a search.
type outline struct {
	*instance
	parts      []part
	demands    []demand
	byPool     [][]int // the demands on each
	emptyItems float64 // those of size 0
}

const (
	// belowError is a factor that takes a sum of floats under its true value.
	belowError = 1 - 1e-10
	// A set of pools has up to so many demands for large items, and as many for cliques. More rule
	// out few more fleets, and make each slower to judge.
	mostDemands = 6
)

// outline fails with a [*NoFleetError] if some rule or demand cannot be met.
func (in *instance) outline(m work.Meter) (o *outline, err error) {
	o = &outline{instance: in, byPool: make([][]int, len(in.pools))}
	if o.parts, err = in.split(m); err != nil {
		return nil, err
	}
	sets, own := []*poolSet{in.poolsOf(nil)}, map[*poolSet][]part{}
	for _, p := range o.parts {
		sets, own[p.pools] = append(sets, p.pools, in.classes[p.class].allowed), append(own[p.pools], p)
		if !slices.ContainsFunc(in.classes[p.class].size[:in.dims-1], func(s int64) bool { return s > 0 }) {
			o.emptyItems += float64(p.count)
		}
	}
	sets = distinct(sets)
	for _, set := range sets {
		var inside []part
		for _, other := range sets {
			if other.subsetOf(set) {
				inside = append(inside, own[other]...)
			}
		}
		m.Spend(4*len(sets) + 40*in.dims*len(inside))
		o.demandRoom(set, inside)
	}
	o.demandBins(m)
	for i, d := range o.demands {
		var most float64
		for _, pool := range d.pools.list {
			o.byPool[pool] = append(o.byPool[pool], i)
			for t := len(in.pools[pool]) - 1; t >= 0 && most < d.amount; t-- {
				bin := &in.types[in.pools[pool][t]]
				most += d.supply(bin) * float64(bin.limit)
			}
		}
		if m.Spend(20 * len(d.pools.list)); most < d.amount {
			return nil, &NoFleetError{Proven: true, Rules: o.causesOf(&d)}
		}
	}
	return o, nil
}

// demandRoom adds the demands for the volume of some parts, and for their largest items.
func (o *outline) demandRoom(pools *poolSet, parts []part) {
	if len(parts) == 0 {
		return
	}
	for k := range o.dims {
		room := demand{pools: pools, dim: k}
		for _, p := range parts {
			room.amount += float64(p.count) * float64(o.classes[p.class].size[k]) * belowError
		}
		o.demands = append(o.demands, room)
	}
	var sizes [][]int64
	for i := range mostDemands {
		k, largest := i%max(o.dims-1, 1), []int64(nil)
		for _, p := range parts {
			size := o.classes[p.class].size
			if (largest == nil || size[k] > largest[k]) && !slices.ContainsFunc(sizes, func(taken []int64) bool { return within(taken, size) }) {
				largest = size
			}
		}
		if largest == nil {
			continue
		}
		places := demand{pools: pools, size: largest}
		for _, p := range parts {
			if within(largest, o.classes[p.class].size) {
				places.amount += float64(p.count) * belowError
			}
		}
		sizes, o.demands = append(sizes, largest), append(o.demands, places)
	}
}

// demandBins adds the bins that the cliques need, in all their pools and in those of each of their parts.
func (o *outline) demandBins(m work.Meter) {
	partsOf := make([][]part, len(o.classes))
	for own := range runs(o.parts) {
		partsOf[own[0].class] = own
	}
	bySet := map[*poolSet][]demand{}
	var sets []*poolSet
	for _, c := range o.cliques(m.Part(m.Left() / 8)) {
		var own []*poolSet
		for _, class := range c.classes {
			for _, p := range partsOf[class] {
				own = append(own, p.pools)
			}
		}
		own = distinct(own)
		m.Spend(10 * len(own) * (len(o.pools) + 4*len(c.classes)))
		union := o.poolsWhere(func(pool int) bool { return slices.ContainsFunc(own, func(s *poolSet) bool { return s.has[pool] }) })
		for _, set := range distinct(append(own, union)) {
			sets, bySet[set] = append(sets, set), append(bySet[set], o.binsFor(c, set, partsOf))
		}
	}
	for _, set := range distinct(sets) {
		slices.SortStableFunc(bySet[set], func(a, b demand) int { return cmp.Compare(b.amount, a.amount) })
		first := len(o.demands)
		for _, d := range bySet[set] {
			kept := o.demands[first:]
			if d.amount > 1 && len(kept) < mostDemands && !slices.ContainsFunc(kept, func(k demand) bool { return within(d.size, k.size) }) {
				o.demands = append(o.demands, d)
			}
		}
	}
}

// binsFor returns the demand of those items of a clique that are bound to some pools.
func (o *outline) binsFor(c *clique, pools *poolSet, partsOf [][]part) demand {
	d := demand{pools: pools, clique: c, size: slices.Repeat([]int64{math.MaxInt64}, o.dims)}
	for i, class := range c.classes {
		for _, p := range partsOf[class] {
			if p.pools.subsetOf(pools) {
				d.amount += float64(p.count) * float64(c.weights[i]) / float64(c.room)
				for k, s := range o.classes[class].size {
					d.size[k] = min(d.size[k], s)
				}
			}
		}
	}
	d.amount = math.Ceil(d.amount * belowError)
	return d
}

// causesOf names the rules behind a demand.
func (o *outline) causesOf(d *demand) (names []string) {
	if d.clique != nil {
		names = slices.Clone(d.clique.names)
	}
	if len(d.pools.list) == len(o.pools) {
		return names
	}
	return append(names, o.restrictions(slices.DeleteFunc(slices.Clone(o.parts), func(p part) bool {
		return !p.pools.subsetOf(d.pools) || d.clique != nil && !slices.Contains(d.clique.classes, p.class)
	}))...)
}

// forced returns the bins of each type that every valid fleet has: those that are fixed, and those
// that the other types are too few to stand in for.
func (o *outline) forced(m work.Meter) []int64 {
	bins := o.fixed()
	for _, d := range o.demands {
		if d.clique != nil { // it is for the cliques to show what they cost
			continue
		}
		var types []int
		var most float64
		for _, pool := range d.pools.list {
			for i := len(o.pools[pool]) - 1; i >= 0 && most < noLimit; i-- {
				t := o.pools[pool][i]
				types, most = append(types, t), most+d.supply(&o.types[t])*float64(o.types[t].limit)
			}
		}
		m.Spend(20 * len(types))
		for _, t := range types {
			if each := d.supply(&o.types[t]); each > 0 && most < 1<<53 {
				others := most - each*float64(o.types[t].limit)
				bins[t] = max(bins[t], int64(math.Ceil((d.amount-others)/each*belowError)))
			}
		}
	}
	return bins
}
