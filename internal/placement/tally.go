package placement

import (
	"math"
	"slices"
)

// A tally follows one rule as items move, and says how far it is from holding.
type tally struct {
	*rule
	breach  int64   // about the items that would have to move
	weight  float64 // of each of those in the penalty
	present map[int]presence
	// A spread and an affinity go by the levels of their domains: how many have so many items.
	levels []level
	open   int64 // the domains that count, for a spread
}

// A presence is what one domain has of a rule's items.
type presence struct{ holders, members, outsiders int64 }

type level struct{ items, domains, bound int64 }

// domainOf returns the domain of a bin, which for some rules is the bin itself.
func (t *tally) domainOf(b *bin) int {
	if t.domain == nil {
		return b.id
	}
	return t.domain[b.pool]
}

// shift notes that a bin gains n items in a role, or loses them if n is negative.
func (t *tally) shift(b *bin, r role, n int64) {
	domain := t.domainOf(b)
	if t.kind == spreadKind && t.domain == nil && !t.over.has[b.pool] || t.kind == capKind && domain == NoDomain {
		return
	}
	was := t.present[domain]
	is := was
	if r.member && (t.kind != spreadKind || t.counted.has[b.pool]) {
		is.members += n
	}
	if r.holder {
		is.holders, is.outsiders = is.holders+n, is.outsiders+n*oneIf[int64](!r.member)
	}
	if is == (presence{}) {
		delete(t.present, domain)
	} else {
		t.present[domain] = is
	}
	switch {
	case t.kind == capKind:
		t.breach += t.excess(is) - t.excess(was)
	case t.kind == spreadKind && (t.domain == nil || slices.Contains(t.domains, domain)):
		t.relevel(was.members, t.binds(was), -1)
		t.relevel(is.members, t.binds(is), 1)
		t.measureSkew()
	case t.kind == spreadKind:
	case domain == NoDomain:
		t.breach += is.holders - was.holders
	case !t.whole:
		t.breach += is.holders*oneIf[int64](is.members == 0) - was.holders*oneIf[int64](was.members == 0)
	default: // all holders but those of the fullest domain are astray
		t.breach += t.fullest() + is.holders - was.holders
		t.relevel(was.holders, false, -1)
		t.relevel(is.holders, false, 1)
		t.breach -= t.fullest()
	}
}

// excess is a cap's breach in one domain. It grows with the holders that are no members, so
// that moving any one of a few is progress.
func (t *tally) excess(p presence) int64 {
	if p.holders == 0 {
		return 0
	}
	return max(0, p.members-t.most-oneIf[int64](p.outsiders == 0)) * min(max(p.outsiders, 1), 4)
}

func (t *tally) binds(p presence) bool { return t.whole || p.holders > 0 }

func (t *tally) relevel(items int64, bound bool, domains int64) {
	if items == 0 {
		return
	}
	i := slices.IndexFunc(t.levels, func(l level) bool { return l.items == items })
	if i < 0 {
		i, t.levels = len(t.levels), append(t.levels, level{items: items})
	}
	l := &t.levels[i]
	if l.domains, l.bound = l.domains+domains, l.bound+domains*oneIf[int64](bound); l.domains == 0 {
		*l = t.levels[len(t.levels)-1]
		t.levels = t.levels[:len(t.levels)-1]
	}
}

func (t *tally) fullest() (items int64) {
	for _, l := range t.levels {
		items = max(items, l.items)
	}
	return items
}

// least returns the members of a spread's emptiest domain.
func (t *tally) least() int64 {
	least, occupied := int64(math.MaxInt64), int64(0)
	for _, l := range t.levels {
		least, occupied = min(least, l.items), occupied+l.domains
	}
	return least * oneIf[int64](occupied >= t.open)
}

func (t *tally) measureSkew() {
	least := t.least()
	t.breach = 0
	for _, l := range t.levels {
		t.breach += l.bound * max(0, l.items-least-t.most)
	}
}

// offends reports whether the items of a bin in some role are among those that break the rule.
func (t *tally) offends(b *bin, r role) bool {
	domain := t.domainOf(b)
	p := t.present[domain]
	switch {
	case t.kind == capKind:
		return t.excess(p) > 0
	case t.kind == spreadKind: // a member may also be missed where it does not count
		return r.member && (!t.counted.has[b.pool] || !t.over.has[b.pool] || p.members > t.least()) || t.binds(p) && p.members-t.least() > t.most
	case domain == NoDomain:
		return true
	case t.whole:
		return r.holder && (p.holders < t.fullest() || p.holders == t.fullest() && t.breach >= p.holders)
	}
	return r.holder == (p.members == 0)
}
