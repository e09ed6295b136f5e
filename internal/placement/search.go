package placement

import (
	"cmp"
	"slices"

	"stowage/internal/base/decimal"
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

// merit is that of some patterns, with the cost in the problem's unit.
func (p *Problem) merit(patterns []Pattern) merit {
	m := merit{cost: p.cost(patterns, decimal.Up)}
	for _, pattern := range patterns {
		m.bins += int(pattern.Count)
		m.changes += int(pattern.Count) * (1 - 2*oneIf[int](p.Types[pattern.Type].Existing))
	}
	return m
}

func newSearch(f *fleet) *search {
	f.shrinkAll()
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

// idleWork, times the square of the items, is the work without a gain after which a search ends. By
// then it has been through the trades of a small fleet many times.
const idleWork = 100e3

// improve trades until m is done, the best cost is within a target, or nothing has been gained for long.
func (s *search) improve(m work.Meter, target float64) {
	const alike = 4 // items of a slot past which more add no choices
	var items, gained float64
	for _, b := range s.bins {
		for _, slot := range b.slots {
			items += float64(min(slot.Count, alike))
		}
	}
	for misses := 0; !s.done(m) && s.record.cost > target && float64(m.Spent())-gained < idleWork*items*items; {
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
	var opened []*bin
	for _, typ := range t.in {
		opened = append(opened, s.open(typ))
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
	const carefulTurns = 16 // after which the rest of a slot goes in large portions, for repair to sort out
	var items []change
	for _, b := range bins {
		for _, slot := range b.slots {
			items = append(items, change{class: slot.Class, n: slot.Count, from: b})
		}
	}
	s.steps += 20 * len(items)
	slices.SortStableFunc(items, func(a, b change) int { return cmp.Compare(s.bulk(b.class), s.bulk(a.class)) })
	for _, item := range items {
		for turns := 1; item.n > 0; turns++ {
			to, _ := s.bestBin(item.class, item.from, opened, bins)
			if to == nil {
				return false
			}
			n := s.portion(item.class, item.n, item.from, to)
			if turns > carefulTurns {
				n = max(n, item.n/8)
			}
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
// The fleet must be the best so far.
func (s *search) polish(m work.Meter) {
	for misses := 0; misses < 100*len(s.bins) && !s.done(m); misses++ {
		if t, ok := s.propose(0, false); ok && s.try(m, t) {
			misses = 0
		}
	}
}
