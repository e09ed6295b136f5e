package placement

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/base/work"
)

// A search improves a valid fleet by trades: it gives up a few bins for a few others, moves their
// items over, and keeps the result if repair can make it valid.
type search struct {
	*fleet
	best      []Pattern // nil while the fleet is the best so far
	record    merit
	failures  map[uint64]int // of trades, by the fleet that they lead to
	signature uint64         // of the fleet's types
	idle      int            // trades since the last one that was a gain
}

// A merit orders fleets: the cheaper is better, then that with fewer bins, then that with fewer changes.
type merit struct {
	cost          float64
	bins, changes int
}

func (a merit) compare(b merit) int {
	return cmp.Or(cmp.Compare(a.cost, b.cost), a.bins-b.bins, a.changes-b.changes)
}

func (f *fleet) merit() merit { return merit{f.cost, len(f.bins), len(f.bins) - 2*f.existing} }

// A trade is bins to give up, and the types of those to open.
type trade struct {
	out []*bin
	in  []int
}

func newSearch(f *fleet) *search {
	for _, b := range slices.Clone(f.bins) {
		f.shrink(b)
	}
	f.forget()
	f.journal = f.journal[:0]
	return &search{fleet: f, record: f.merit(), failures: map[uint64]int{}}
}

// result returns the best fleet so far.
func (s *search) result() []Pattern {
	if s.best == nil {
		return s.patterns()
	}
	return s.best
}

// idleWork, times the square of the slots, is the work without a gain after which a search ends. By
// then it has been through the trades of a small fleet many times.
const idleWork = 100e3

// improve trades until m is done, enough says so of the best cost, or nothing has been gained for long.
func (s *search) improve(m work.Meter, enough func(cost float64) bool) {
	var slots, gained float64
	for _, b := range s.bins {
		slots += float64(len(b.slots))
	}
	for misses := 0; !s.done(m) && !enough(s.record.cost) && float64(m.Spent())-gained < idleWork*slots*slots; {
		// A search that is stuck also takes trades that gain nothing, and then some that lose a little.
		var margin float64
		stuck := float64(s.idle+misses/200) / float64(8+len(s.bins))
		sideways := stuck > 0.5 && s.random.IntN(3) == 0
		if sideways && stuck > 4 {
			margin = s.record.cost*(1+s.random.Float64()*s.random.Float64()/float64(len(s.bins))) - s.cost
		}
		var t trade
		ok := false
		for n := 0; n < 200 && !ok; n, misses = n+1, misses+1 {
			t, ok = s.propose(margin, sideways)
		}
		if !ok {
			continue
		}
		before := s.merit()
		if s.best == nil && sideways {
			s.best = s.patterns()
		}
		if s.idle++; s.try(m, t) {
			if s.cost != before.cost {
				s.idle, misses = 0, 0
			}
			if now := s.merit(); now.compare(s.record) < 0 {
				s.best, s.record, gained = nil, now, float64(m.Spent())
			}
		}
	}
}

// propose draws a trade that meets the demands, and that makes the fleet better. A sideways one may
// cost up to a margin more.
func (s *search) propose(margin float64, sideways bool) (t trade, ok bool) {
	budget, rest := margin, make([]float64, s.dims)
	for n := 1 + s.random.IntN(4); n > 0; n-- {
		if b := s.drawOut(t.out); !s.types[b.typ].fixed && !slices.Contains(t.out, b) {
			t.out, budget = append(t.out, b), budget+s.types[b.typ].price
			s.stock(b.typ, -1)
			for k, capacity := range s.types[b.typ].capacity {
				rest[k] += float64(capacity - b.room[k])
			}
		}
	}
	if s.steps += 40; t.out == nil {
		return t, false
	}
	// Other bins are to take a share of the items. What the demands allow is right for a small fleet,
	// and far too much for a large one.
	share := math.Pow(s.random.Float64(), 1+float64(min(len(s.bins), 200))/50)
	for k := range rest {
		rest[k] *= 1 - min(1, 2*share*s.random.Float64())
	}
	add := func(typ int) {
		t.in, budget = append(t.in, typ), budget-s.types[typ].price
		s.stock(typ, 1)
		for k, capacity := range s.types[typ].capacity {
			rest[k] -= float64(capacity)
		}
	}
	for n := s.random.IntN(len(t.out) + 1); n > 0; n-- {
		if typ := s.drawType(s.drawPool(t.out), budget); typ >= 0 {
			add(typ)
		}
	}
	last, ok := s.lastType(t.out, rest, budget)
	if last >= 0 {
		add(last)
	}
	after := s.merit()
	after.cost += margin - budget
	for _, b := range t.out {
		s.stock(b.typ, 1)
		after.bins, after.changes = after.bins-1, after.changes-1+2*oneIf[int](s.types[b.typ].existing)
	}
	for _, typ := range t.in {
		s.stock(typ, -1)
		after.bins, after.changes = after.bins+1, after.changes+1-2*oneIf[int](s.types[typ].existing)
	}
	failures := s.failures[s.after(t)]
	return t, ok && budget >= 0 && s.after(t) != s.signature && (sideways || after.compare(s.merit()) < 0) && s.random.IntN(1+failures*failures) == 0
}

// drawOut draws a bin to give up: mostly one beside the first, and more likely one with room to spare.
func (s *search) drawOut(out []*bin) (best *bin) {
	bins := s.bins
	if len(out) > 0 && len(s.inPool[s.drawPool(out)]) > 0 {
		if own := s.inPool[s.drawPool(out)]; len(own) > 0 {
			bins = own
		}
	}
	most := -1.0
	for range 1 + s.random.IntN(1+min(len(bins)/4, 16)) {
		b, spare := bins[s.random.IntN(len(bins))], 1.0
		for k, room := range b.room[:s.dims-1] {
			spare *= 0.02 + float64(room)/float64(max(s.types[b.typ].capacity[k], 1))
		}
		if s.steps += 6; spare*s.random.Float64() > most {
			best, most = b, spare
		}
	}
	return best
}

// drawPool draws the pool of one of some bins or, less often, another that one of their items may use.
func (s *search) drawPool(bins []*bin) int {
	b := bins[s.random.IntN(len(bins))]
	if s.steps += 3; len(b.slots) == 0 || s.random.IntN(4) > 0 {
		return b.pool
	}
	pools := s.classes[b.slots[s.random.IntN(len(b.slots))].Class].allowed.list
	return pools[s.random.IntN(len(pools))]
}

// drawType draws a type of a pool within a budget, or returns -1. Half the time it is like a bin of the fleet.
func (s *search) drawType(pool int, budget float64) int {
	types := s.pools[pool]
	n, _ := slices.BinarySearchFunc(types, budget, func(t int, budget float64) int { return oneIf[int](s.types[t].price > budget)*2 - 1 })
	if s.steps += 10; n == 0 {
		return -1
	}
	t := types[s.random.IntN(n)]
	if like := &s.types[s.bins[s.random.IntN(len(s.bins))].typ]; s.random.IntN(2) == 0 && like.price <= budget {
		i, _ := slices.BinarySearchFunc(types, like.price, func(t int, price float64) int { return cmp.Compare(s.types[t].price, price) })
		t = types[min(i, n-1)]
	}
	if !s.available(t) {
		return -1
	}
	return t
}

// lastType returns the cheapest type that holds the rest of a trade's load and meets the demands
// that it leaves short, or -1 if none is needed. It reports false if there is no such type.
func (s *search) lastType(out []*bin, rest []float64, budget float64) (_ int, ok bool) {
	var short []int
	for i, b := range out {
		if !slices.ContainsFunc(out[:i], func(other *bin) bool { return other.pool == b.pool }) {
			for _, d := range s.byPool[b.pool] {
				if s.surplus[d] < 0 {
					short = append(short, d)
				}
			}
			s.steps += len(s.byPool[b.pool]) / 3
		}
	}
	if short == nil && slices.Max(rest[:max(1, s.dims-1)]) <= 0 {
		return -1, true
	}
	pool := s.drawPool(out)
	if slices.ContainsFunc(short, func(d int) bool { return !s.demands[d].pools.has[pool] }) {
		return -1, false
	}
	for _, t := range s.pools[pool] {
		bin, holds := &s.types[t], true
		if s.steps++; bin.price > budget {
			break
		}
		for k, load := range rest {
			holds = holds && load <= float64(bin.capacity[k])
		}
		if holds && s.available(t) && !slices.ContainsFunc(short, func(d int) bool { s.steps++; return s.surplus[d]+s.demands[d].supply(bin) < 0 }) {
			return t, true
		}
	}
	return -1, false
}

// after returns the signature that the fleet has after a trade. It is a sum of the types' hashes.
func (s *search) after(t trade) uint64 {
	hash := func(t int) uint64 {
		h := uint64(t+1) * 0x9e3779b97f4a7c15
		return (h ^ h>>29) * 0xbf58476d1ce4e5b9
	}
	sum := s.signature
	for _, b := range t.out {
		sum -= hash(b.typ)
	}
	for _, typ := range t.in {
		sum += hash(typ)
	}
	return sum
}

// patience is the idle steps of repair after which a trade is given up, at its first try. More
// save a few more trades, and leave work for fewer.
const patience = 6

// try makes a trade, and reports whether it stands.
func (s *search) try(m work.Meter, t trade) (ok bool) {
	signature := s.after(t)
	for _, b := range t.out { // their limits may be needed
		s.used[b.typ]--
	}
	var opened []*bin
	for _, typ := range t.in {
		opened = append(opened, s.open(typ))
	}
	for _, b := range t.out {
		s.used[b.typ]++
	}
	ok = s.empty(t.out, opened) && s.repair(m, patience*(1+s.failures[signature]))
	s.forget()
	if ok {
		for _, c := range slices.Clone(s.journal) {
			if c.from != nil {
				s.shrink(c.from)
			} else if c.n == 0 {
				s.shrink(c.to)
			}
		}
		s.signature = signature
	} else {
		s.undo(0)
		s.failures[signature]++
	}
	s.journal = s.journal[:0]
	return ok
}

// empty moves the items of some bins to those that were opened or to others, the largest first, and
// closes them. It reports false if an item has nowhere to go.
func (s *search) empty(bins, opened []*bin) bool {
	var items []change
	for _, b := range bins {
		for _, slot := range b.slots {
			items = append(items, change{class: slot.Class, n: slot.Count, from: b})
		}
	}
	s.steps += 20 * len(items)
	slices.SortStableFunc(items, func(a, b change) int { return cmp.Compare(s.bulk(b.class), s.bulk(a.class)) })
	for _, item := range items {
		for turns := int64(1); item.n > 0; turns++ {
			to, _ := s.bestBin(item.class, item.from, opened, bins)
			if to == nil {
				return false
			}
			n := max(s.portion(item.class, item.n, item.from, to), item.n*oneIf[int64](turns > 16)/8)
			s.move(item.class, n, item.from, to)
			item.n -= n
		}
	}
	for _, b := range bins {
		s.close(b)
	}
	return true
}

// polish looks for as cheap a fleet with fewer bins or fewer changes, for as long as it finds some.
func (s *search) polish(m work.Meter) {
	if s.best != nil {
		f := newFleet(s.outline, s.random)
		f.adopt(s.best)
		*s = *newSearch(f)
	}
	for misses := 0; misses < 100*len(s.bins) && !s.done(m); misses++ {
		if t, ok := s.propose(0, false); ok && s.try(m, t) {
			misses = 0
		}
	}
}
