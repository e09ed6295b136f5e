package placement

import (
	"math"
	"slices"
)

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
func (f *fleet) bestBin(class int, from *bin, given, barred []*bin) (best *bin, least float64) {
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
		if f.steps += 4; b == nil || !c.allowed.has[b.pool] || slices.Contains(barred, b) || best != nil && least < 1 && f.capRoom(class, 1, b) == 0 {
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
				added = f.rulePenalty(class, 1, from, emptyBin(pool))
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

// emptyBin stands for a bin that a pool might get, in a question to the tallies.
func emptyBin(pool int) *bin { return &bin{pool: pool} }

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

func (f *fleet) shrinkAll() {
	for _, b := range slices.Clone(f.bins) {
		f.shrink(b)
	}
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
