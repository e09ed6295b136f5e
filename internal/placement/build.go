package placement

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/base/work"
)

// adopt takes over the bins of some patterns, as far as the items, their pools and the limits allow.
// It returns the items that are left, by class.
func (f *fleet) adopt(patterns []Pattern) (left []int64) {
	left = f.counts()
	for b, slots := range f.openAll(patterns) {
		for _, s := range slots {
			c := &f.classes[s.Class]
			if n := min(s.Count, left[s.Class], max(1, copies(c.size, b.room))); n > 0 && c.allowed.has[b.pool] {
				f.move(s.Class, n, nil, b)
				left[s.Class] -= n
			}
		}
	}
	return left
}

func (in *instance) counts() []int64 {
	counts := make([]int64, len(in.classes))
	for c, class := range in.classes {
		counts[c] = class.count
	}
	return counts
}

// openAll yields a bin for each of some patterns' bins. The fixed ones are open already.
func (f *fleet) openAll(patterns []Pattern) func(yield func(*bin, []Slot) bool) {
	fixed := map[int][]*bin{}
	for _, b := range f.bins {
		fixed[b.typ] = append(fixed[b.typ], b)
	}
	return func(yield func(*bin, []Slot) bool) {
		for _, p := range patterns {
			for n := int64(0); n < p.Count && (len(fixed[p.Type]) > 0 || f.available(p.Type)); n++ {
				if len(fixed[p.Type]) == 0 {
					fixed[p.Type] = []*bin{f.open(p.Type)}
				}
				b := fixed[p.Type][0]
				if fixed[p.Type] = fixed[p.Type][1:]; !yield(b, p.Slots) {
					return
				}
			}
		}
	}
}

// A vacancy is a bin's free places for the items of one row.
type vacancy struct {
	bin    *bin
	places int64
}

// deal opens the bins of a relaxed fleet, and deals the items of each row out over its places. That
// is a colouring: classes with rules go first, each item where it breaks least. It returns the items that are left.
func (f *fleet) deal(r relaxed) (left []int64) {
	vacancies := make([][]vacancy, len(r.rows))
	for b, slots := range f.openAll(r.patterns) {
		for _, s := range slots {
			vacancies[s.Class] = append(vacancies[s.Class], vacancy{b, s.Count})
		}
	}
	type rowed struct {
		part
		row int
	}
	var parts []rowed
	for row, own := range r.rows {
		f.random.Shuffle(len(vacancies[row]), func(i, j int) { vacancies[row][i], vacancies[row][j] = vacancies[row][j], vacancies[row][i] })
		for _, p := range own {
			parts = append(parts, rowed{p, row})
		}
	}
	slices.SortStableFunc(parts, func(a, b rowed) int {
		ruled := func(p rowed) int { return min(1, len(f.classes[p.class].roles)) }
		return cmp.Or(ruled(b)-ruled(a), len(a.pools.list)-len(b.pools.list), cmp.Compare(b.count, a.count))
	})
	left = f.counts()
	for _, p := range parts {
		for n := p.count; n > 0; {
			i, count := f.bestVacancy(p.part, n, vacancies[p.row])
			if i < 0 {
				break
			}
			own := vacancies[p.row]
			f.move(p.class, count, nil, own[i].bin)
			if n, left[p.class], own[i].places = n-count, left[p.class]-count, own[i].places-count; own[i].places == 0 {
				own[i], vacancies[p.row] = own[len(own)-1], own[:len(own)-1]
			}
		}
	}
	return left
}

// bestVacancy returns where up to n items of a part should go, and how many, or -1 if every bin
// that it looks at would break a cap.
func (f *fleet) bestVacancy(p part, n int64, vacancies []vacancy) (best int, count int64) {
	const enough, most = 4, 200 // looks, once a place that breaks nothing is found and before
	best, least := -1, math.Inf(1)
	for looks, start := 0, f.random.IntN(len(vacancies)+1); looks < min(len(vacancies), most) && (looks < enough || least > 0); looks++ {
		i := (start + looks) % len(vacancies)
		v := vacancies[i]
		if f.steps += 2; !p.pools.has[v.bin.pool] {
			continue
		}
		room := f.capRoom(p.class, min(n, v.places), v.bin)
		if added := f.rulePenalty(p.class, 1, nil, v.bin) - 0.1/(1+1/float64(v.places)); room > 0 && added < least {
			best, least, count = i, added, room
		}
	}
	if best >= 0 && p.cause == nil && f.rulePenalty(p.class, count, nil, vacancies[best].bin) > max(least, 0)+1 {
		count = (count + 15) / 16 // a spread wants the rest elsewhere
	}
	return best, count
}

// capRoom returns how many of up to n items a bin may take before a cap on bins is broken.
func (f *fleet) capRoom(class int, n int64, b *bin) int64 {
	for _, r := range f.classes[class].roles {
		t := &f.tallies[r.rule]
		if f.steps += 5; t.kind != capKind || t.domain != nil {
			continue
		}
		switch p := t.present[b.id]; {
		case r.member && (r.holder || p.holders > 0):
			n = min(n, t.most+oneIf[int64](p.outsiders == 0)-p.members)
		case r.holder && p.members > t.most:
			return 0
		}
	}
	return max(n, 0)
}

// rulePenalty returns what a move would add to the penalty of the rules.
func (f *fleet) rulePenalty(class int, n int64, from, to *bin) float64 {
	added := f.shift(class, n, from, to)
	f.shift(class, n, to, from)
	return added
}

// bestBin returns the bin where an item adds least to the penalty, of those given and some more, with
// what it adds. Of equal ones it takes that which fits it best. The bin is nil if it found none.
func (f *fleet) bestBin(class int, from *bin, given []*bin, barred []*bin) (best *bin, least float64) {
	c := &f.classes[class]
	least = math.Inf(1)
	for i := range len(given) + min(len(f.bins), partners) {
		var b *bin
		switch {
		case i < len(given):
			b = given[i]
		case least < overflowStep && len(given) > 0:
			return best, least
		case len(f.bins) <= partners:
			b = f.bins[i-len(given)]
		default:
			b = f.drawFor(class, from)
		}
		if f.steps += 4; b == nil || !c.allowed.has[b.pool] || slices.Contains(barred, b) {
			continue
		}
		added := b.overflow(c.size, 1, c.size, 0) - b.overflow(c.size, 0, c.size, 0) + overflowStep*float64(oneIf[int](!within(c.size, b.room)))
		if added += 1e-3 / (2 + float64(copies(c.size, b.room))); added < least+1 {
			if added += f.rulePenalty(class, 1, from, b); added < least {
				best, least = b, added
			}
		}
	}
	return best, least
}

// portion returns how many of n items to move to a bin at once: those that fit and break no more
// than the first does.
func (f *fleet) portion(class int, n int64, from, to *bin) int64 {
	if n > 1 {
		n = max(1, f.capRoom(class, min(n, copies(f.classes[class].size, to.room)), to))
	}
	for n > 1 && from != nil && f.rulePenalty(class, n, from, to) > 0 {
		n /= 2
	}
	return n
}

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
	const mostSqueezed, mostForced, newest = 3, 1000, 4
	for squeezed := 0; n > 0; f.journal = f.journal[:0] {
		b, added := f.bestBin(class, nil, f.bins[max(0, len(f.bins)-newest):], nil)
		if b == nil || added >= overflowStep {
			crowded := b == nil || squeezed >= mostSqueezed || len(f.overfull) > len(f.bins)/4 || f.capRoom(class, 1, b) == 0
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

// suits reports whether a bin has room for an item, and breaks no more with it than a new one in a pool would.
func (f *fleet) suits(class int, b *bin, pool int) bool {
	return b != nil && within(f.classes[class].size, b.room) && f.rulePenalty(class, 1, nil, b) <= f.rulePenalty(class, 1, nil, &bin{id: -2, pool: pool})
}

// byBulk returns the classes that have some items, those with the fewest pools and then the largest first.
func (f *fleet) byBulk(counts []int64) (classes []int) {
	for c, n := range counts {
		if n > 0 {
			classes = append(classes, c)
		}
	}
	slices.SortStableFunc(classes, func(a, b int) int {
		return cmp.Or(len(f.classes[a].allowed.list)-len(f.classes[b].allowed.list), cmp.Compare(f.bulk(b), f.bulk(a)))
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

// cheapest returns the cheapest type of a pool that can be had and holds a load, or -1.
func (f *fleet) cheapest(pool int, load []int64) int {
	for i, t := range f.pools[pool] {
		if within(load, f.types[t].capacity) && f.available(t) {
			f.steps += i
			return t
		}
	}
	f.steps += len(f.pools[pool])
	return -1
}

// typeFor returns a type to open for n items of a class, or -1: in the pool where one of them breaks
// least, the type that costs least for each item that it takes.
func (f *fleet) typeFor(class int, n int64, from *bin) (best int) {
	c := &f.classes[class]
	n = min(n, f.perBin(class))
	best, least, lowest := -1, math.Inf(1), math.Inf(1)
	for i, start := 0, f.random.IntN(len(c.allowed.list)); i < len(c.allowed.list) && (best < 0 || i < partners); i++ {
		pool := c.allowed.list[(start+i)%len(c.allowed.list)]
		added := math.NaN()
		for _, t := range f.pools[pool] {
			f.steps++
			if !f.available(t) || !within(c.size, f.types[t].capacity) {
				continue
			}
			if math.IsNaN(added) {
				added = f.rulePenalty(class, 1, from, &bin{id: -2, pool: pool})
			}
			if each := f.types[t].price / float64(min(n, copies(c.size, f.types[t].capacity))); added < least || added == least && each < lowest {
				best, least, lowest = t, added, each
			}
			if n == 1 {
				break
			}
		}
	}
	return best
}

// grow lessens a fault with more room: a larger type for an overfull bin, or a new bin for some items.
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
	switch another := f.typeFor(s.Class, n, b); {
	case larger >= 0 && (another < 0 || f.types[larger].price-f.types[b.typ].price <= f.types[another].price):
		f.retype(b, larger)
	case another >= 0 && len(f.bins) < mostBins:
		added := f.open(another)
		f.move(s.Class, f.portion(s.Class, n, b, added), b, added)
		f.shrink(b)
	}
}

func (f *fleet) loadOf(b *bin) []int64 {
	load := slices.Clone(f.types[b.typ].capacity)
	for k, room := range b.room {
		load[k] -= room
	}
	return load
}

// retype moves a bin's items to a new one of another type.
func (f *fleet) retype(b *bin, t int) {
	other := f.open(t)
	for len(b.slots) > 0 {
		f.move(b.slots[0].Class, b.slots[0].Count, b, other)
	}
	f.close(b)
}

// shrink closes a bin if it is empty, and else gives it the cheapest type of its pool that holds its
// items. Neither breaks a rule.
func (f *fleet) shrink(b *bin) {
	own := &f.types[b.typ]
	if b.places[ofFleet] < 0 || own.fixed {
		return
	}
	if len(b.slots) == 0 {
		f.close(b)
	} else if t := f.cheapest(b.pool, f.loadOf(b)); t >= 0 && (f.types[t].price < own.price || f.types[t].price == own.price && f.types[t].existing && !own.existing) {
		f.retype(b, t)
	}
}
