package placement

import (
	"math/rand/v2"
	"slices"

	"stowage/internal/base/work"
)

// A fleet is bins and their items, as a search changes them. It may overfill bins and break rules,
// at a penalty, but no item is ever in a pool that it may not use, and no type past its limit.
type fleet struct {
	*outline
	random *rand.Rand
	steps  int // of work, not yet charged

	bins, overfull binList
	inPool         []binList
	where          [][]*bin // by class
	used           []int64  // by type
	cost           float64
	existing       int // bins of those that are there today
	lastID         int

	tallies       []tally
	overBins      []int     // the spreads that count the fleet's bins
	breached      []int     // has every rule that is broken, and some that were
	isBreached    []bool    // by rule: whether it is listed there
	unit          []float64 // the weight of overflow in each dimension: 1 for a usual item
	overflowSteps []float64
	surplus       []float64 // by demand: the supply less the amount
	supplies      [][]float64

	journal []change
}

// A bin is overfull where its room is negative.
type bin struct {
	id, typ, pool int
	room          []int64
	weight, step  []float64 // of its overflow
	slots         []Slot
	places        [lists]int // in each list, or -1
}

// The lists that a bin may be in.
const (
	ofFleet = iota
	ofOverfull
	ofPool
	lists
)

// A binList is a set of bins, in an order that depends only on what was done to it.
type binList []*bin

func (l *binList) set(list int, b *bin, member bool) {
	switch place := b.places[list]; {
	case member && place < 0:
		b.places[list], *l = len(*l), append(*l, b)
	case !member && place >= 0:
		last := (*l)[len(*l)-1]
		(*l)[place], last.places[list] = last, place
		b.places[list], *l = -1, (*l)[:len(*l)-1]
	}
}

// A change is a move of n items or, if n is 0, the opening of the bin to or the closing of the bin from.
type change struct {
	class    int
	n        int64
	from, to *bin
}

// stepCost is the work of one step, such as a look at one swap.
const stepCost = 6

func newFleet(o *outline, random *rand.Rand) *fleet {
	f := &fleet{
		outline: o, random: random, inPool: make([]binList, len(o.pools)), where: make([][]*bin, len(o.classes)),
		used: make([]int64, len(o.types)), isBreached: make([]bool, len(o.rules)), supplies: make([][]float64, len(o.types)),
	}
	for i := range o.rules {
		r := &o.rules[i]
		f.tallies = append(f.tallies, tally{rule: r, weight: 1, present: map[int]presence{}, open: int64(len(r.domains))})
		if r.kind == spreadKind && r.domain == nil {
			f.overBins = append(f.overBins, i)
		}
	}
	for k := range o.dims {
		var items, volume float64
		for _, c := range o.classes {
			items, volume = items+float64(c.count*oneIf[int64](c.size[k] > 0)), volume+float64(c.count)*float64(c.size[k])
		}
		f.unit = append(f.unit, max(items, 1)/max(volume, 1))
		f.overflowSteps = append(f.overflowSteps, overflowStep/f.unit[k])
	}
	for _, d := range o.demands {
		f.surplus = append(f.surplus, -d.amount)
	}
	f.steps += 30*len(o.rules) + len(o.classes)
	for t, bin := range o.types {
		for range bin.limit * oneIf[int64](bin.fixed) {
			f.open(t)
		}
	}
	return f
}

// done charges the work so far, and reports whether to stop.
func (f *fleet) done(m work.Meter) bool {
	m.Spend(stepCost * f.steps)
	f.steps = 0
	return m.Done()
}

func (f *fleet) available(t int) bool { return f.used[t] < f.types[t].limit }

func (f *fleet) open(t int) *bin {
	f.lastID++
	b := &bin{id: f.lastID, typ: t, pool: f.types[t].pool, room: slices.Clone(f.types[t].capacity), weight: slices.Clone(f.unit), step: f.overflowSteps, places: [lists]int{-1, -1, -1}}
	f.record(change{to: b})
	return b
}

// close takes an empty bin out of the fleet.
func (f *fleet) close(b *bin) { f.record(change{from: b}) }

// move takes n items of a class from one bin to another. Either may be nil, for items with no place.
func (f *fleet) move(class int, n int64, from, to *bin) { f.record(change{class, n, from, to}) }

func (f *fleet) record(c change) {
	f.journal = append(f.journal, c)
	f.apply(c)
}

// undo takes back the changes past a length of the journal.
func (f *fleet) undo(length int) {
	for _, c := range slices.Backward(f.journal[length:]) {
		f.apply(change{c.class, c.n, c.to, c.from})
	}
	f.journal = f.journal[:length]
}

func (f *fleet) apply(c change) {
	switch {
	case c.n > 0:
		f.load(c.from, c.class, -c.n)
		f.load(c.to, c.class, c.n)
		f.shift(c.class, c.n, c.from, c.to)
		for _, r := range f.classes[c.class].roles {
			f.noteBreach(r.rule)
		}
	case c.to != nil:
		f.enrol(c.to, 1)
	default:
		f.enrol(c.from, -1)
	}
}

// enrol adds a bin, or with -1 removes it.
func (f *fleet) enrol(b *bin, sign int) {
	f.bins.set(ofFleet, b, sign > 0)
	f.inPool[b.pool].set(ofPool, b, sign > 0)
	f.existing += sign * oneIf[int](f.types[b.typ].existing)
	f.cost += float64(sign) * f.types[b.typ].price
	f.stock(b.typ, sign)
	for _, index := range f.overBins {
		if t := &f.tallies[index]; t.over.has[b.pool] {
			t.open += int64(sign)
			t.measureSkew()
			f.noteBreach(index)
		}
	}
	f.steps += 20 + 3*len(f.overBins)
}

// stock counts a bin of a type against its limit and the demands, or with -1 no longer.
func (f *fleet) stock(t, sign int) {
	f.used[t] += int64(sign)
	supplies := f.supply(t)
	for i, d := range f.byPool[f.types[t].pool] {
		f.surplus[d] += float64(sign) * supplies[i]
	}
	f.steps += 2 + len(supplies)/3
}

// supply returns what a bin of a type gives to each demand on its pool.
func (f *fleet) supply(t int) []float64 {
	if f.supplies[t] == nil {
		for _, d := range f.byPool[f.types[t].pool] {
			f.supplies[t] = append(f.supplies[t], f.demands[d].supply(&f.types[t]))
		}
		f.steps += 4 * len(f.supplies[t])
	}
	return f.supplies[t]
}

func (f *fleet) load(b *bin, class int, n int64) {
	if b == nil {
		return
	}
	overfull := false
	for k, s := range f.classes[class].size {
		b.room[k] -= n * s
		overfull = overfull || b.room[k] < 0
	}
	f.overfull.set(ofOverfull, b, overfull)
	i, where := slices.IndexFunc(b.slots, func(s Slot) bool { return s.Class == class }), &f.where[class]
	if i < 0 {
		i, b.slots, *where = len(b.slots), append(b.slots, Slot{Class: class}), append(*where, b)
	}
	if b.slots[i].Count += n; b.slots[i].Count == 0 {
		j := slices.Index(*where, b)
		b.slots[i], (*where)[j] = b.slots[len(b.slots)-1], (*where)[len(*where)-1]
		b.slots, *where = b.slots[:len(b.slots)-1], (*where)[:len(*where)-1]
		f.steps += j / 8
	}
	f.steps += 8 + i/4
}

// shift tells the tallies alone of a move, and returns what it adds to the penalty.
func (f *fleet) shift(class int, n int64, from, to *bin) (added float64) {
	for _, r := range f.classes[class].roles {
		t := &f.tallies[r.rule]
		if n == 0 || from != nil && to != nil && t.domain != nil && from.pool == to.pool {
			continue
		}
		before := t.breach
		if from != nil {
			t.shift(from, r, -n)
		}
		if to != nil {
			t.shift(to, r, n)
		}
		added += t.weight * float64(t.breach-before)
		f.steps += 25
	}
	return added
}

func (f *fleet) noteBreach(rule int) {
	if f.tallies[rule].breach > 0 && !f.isBreached[rule] {
		f.isBreached[rule], f.breached = true, append(f.breached, rule)
	}
}

// faults returns the number of bins that are overfull and rules that are broken.
func (f *fleet) faults() int {
	f.steps += len(f.breached) / 2
	f.breached = slices.DeleteFunc(f.breached, func(rule int) bool {
		f.isBreached[rule] = f.tallies[rule].breach > 0
		return !f.isBreached[rule]
	})
	return len(f.overfull) + len(f.breached)
}

// patterns returns a pattern for each bin.
func (f *fleet) patterns() []Pattern {
	patterns := make([]Pattern, len(f.bins))
	for i, b := range f.bins {
		patterns[i] = Pattern{Count: 1, Type: b.typ, Slots: slices.Clone(b.slots)}
		f.steps += 10 + len(b.slots)/4
	}
	return patterns
}
