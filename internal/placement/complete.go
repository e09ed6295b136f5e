package placement

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/base/work"
)

// complete gives the items that are left a place, and then mends the faults: by repair while there is
// work for it, and by more room where that fails. It reports whether the fleet is valid.
func (f *fleet) complete(m work.Meter, left []int64) bool {
	const hastyStalls = 40 // rounds that may gain nothing, once the work is done
	f.meetDemands()
	for _, class := range f.byBulk(left) {
		if !f.insert(class, left[class]) {
			return false
		}
	}
	for stalls, least := 0, math.Inf(1); !f.repair(m, 8+2*stalls); f.journal = f.journal[:0] {
		trouble := f.trouble()
		if stalls++; trouble < least {
			stalls, least = 0, trouble
		}
		if stalls > hastyStalls && (f.done(m) || stalls > 8*hastyStalls) {
			return false
		}
		for n := int(min(trouble, float64(len(f.bins))) / 4); n >= 0 && f.faults() > 0; n-- {
			f.grow()
		}
		for n := 0; n < stalls && f.faults() > 0; n++ { // limits may leave no more room, and repair no work
			f.step(f.fault())
		}
	}
	return true
}

// trouble returns about the number of items that have to move.
func (f *fleet) trouble() (items float64) {
	for _, b := range f.overfull {
		for k, room := range b.room {
			items += float64(max(0, -room)) * f.unit[k]
		}
	}
	for _, rule := range f.breached {
		items += float64(f.tallies[rule].breach)
	}
	f.steps += f.dims * len(f.overfull)
	return items + float64(len(f.overfull))
}

// insert places n items of a class. A few may be squeezed in for repair to sort out, and the others
// get new bins. It reports false if there is no room to be had.
func (f *fleet) insert(class int, n int64) bool {
	const mostSqueezed, mostForced = 3, 1000
	for squeezed := 0; n > 0; f.journal = f.journal[:0] {
		b, added := f.bestBin(class, nil, f.newest(), nil)
		if b == nil || added >= overflowStep {
			crowded := b == nil || len(f.classes[class].roles) > manyRoles || squeezed >= mostSqueezed || len(f.overfull) > len(f.bins)/4 || f.capRoom(class, 1, b) == 0
			if t := f.typeFor(class, n, nil); t >= 0 && crowded && len(f.bins) < mostBins && !f.suits(class, b, f.types[t].pool) {
				b = f.open(t)
			}
			squeezed++
		}
		if b == nil || squeezed > 2*len(f.bins)+mostForced {
			return false
		}
		portion := f.portion(class, n, nil, b)
		f.move(class, portion, nil, b)
		n -= portion
	}
	return true
}

// newest returns the bins that were last opened, which are the likeliest to have room.
func (f *fleet) newest() []*bin { return f.bins[max(0, len(f.bins)-partners):] }

// suits reports whether a bin has room for an item, and breaks no more with it than a new one in a pool would.
func (f *fleet) suits(class int, b *bin, pool int) bool {
	return b != nil && within(f.classes[class].size, b.room) && f.rulePenalty(class, 1, nil, b) <= f.rulePenalty(class, 1, nil, emptyBin(pool))
}

// byBulk returns the classes that have some items, those with the fewest pools and then the largest
// first. Classes that play the same many roles stay together, since they may be all that can share a bin.
func (f *fleet) byBulk(counts []int64) (classes []int) {
	kin := make([]uint64, len(counts)) // the number of roles, and then their hash
	for c, n := range counts {
		if n > 0 {
			classes = append(classes, c)
		}
		if roles := f.classes[c].roles; len(roles) > manyRoles {
			var hash uint32
			for _, r := range roles {
				hash = (hash ^ uint32(2*r.rule+oneIf[int](r.member))) * 16777619
			}
			kin[c] = uint64(len(roles))<<32 | uint64(hash)
		}
	}
	slices.SortStableFunc(classes, func(a, b int) int {
		return cmp.Or(len(f.classes[a].allowed.list)-len(f.classes[b].allowed.list), cmp.Compare(kin[b], kin[a]), cmp.Compare(f.bulk(b), f.bulk(a)))
	})
	f.steps += 40 * len(classes)
	return classes
}

// bulk returns the size of a class as one number.
func (f *fleet) bulk(class int) (sum float64) {
	for k, s := range f.classes[class].size {
		sum += float64(s) * f.unit[k]
	}
	return sum
}

// meetDemands opens the cheapest bins that the cliques lack.
func (f *fleet) meetDemands() {
	for i := range f.demands {
		for d := &f.demands[i]; d.clique != nil && f.surplus[i] < 0 && len(f.bins) > 0 && len(f.bins) < mostBins; {
			class := d.clique.classes[f.random.IntN(len(d.clique.classes))]
			size := f.classes[class].size
			if !within(d.size, size) {
				size = d.size
			}
			t := f.cheapest(d.pools.list[f.random.IntN(len(d.pools.list))], size)
			if t < 0 {
				break
			}
			f.open(t)
		}
	}
}

// grow lessens a fault with more room: that of a bin with some to spare, of a larger type, or of a new bin.
func (f *fleet) grow() {
	b, class, t := f.fault()
	if b == nil {
		return
	}
	s, larger := b.slots[f.random.IntN(len(b.slots))], -1
	for _, own := range b.slots {
		if own.Class == class || t == nil && covering(f.classes[s.Class].size, b.room, nil, 0) == 0 {
			s = own
		}
	}
	n := min(s.Count, max(1, covering(f.classes[s.Class].size, b.room, nil, 0)))
	if t != nil {
		n = min(s.Count, t.breach)
	} else if !f.types[b.typ].fixed {
		larger = f.cheapest(b.pool, f.loadOf(b))
	}
	if other, added := f.bestBin(s.Class, b, f.newest(), []*bin{b}); other != nil && within(f.classes[s.Class].size, other.room) && (added < 0 || t == nil && added < overflowStep) {
		f.move(s.Class, f.portion(s.Class, n, b, other), b, other)
		return
	}
	switch another := f.typeFor(s.Class, n, b); {
	case larger >= 0 && (another < 0 || f.types[larger].price-f.types[b.typ].price <= f.types[another].price):
		f.retype(b, larger)
	case another >= 0 && len(f.bins) < mostBins:
		added := f.open(another)
		f.move(s.Class, f.portion(s.Class, n, b, added), b, added)
		f.shrink(b)
	}
}
