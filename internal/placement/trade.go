package placement

import (
	"cmp"
	"math"
	"slices"
)

// A trade is bins to give up, and the types of those to open.
type trade struct {
	out []*bin
	in  []int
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
	if len(out) > 0 {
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
		if s.steps += 6; spare > most {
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
