package placement

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"stowage/quantity"
)

func q(n int) quantity.Quantity { return quantity.New(uint64(n), 0) }

func sizes(values ...int) (size []quantity.Quantity) {
	for _, v := range values {
		size = append(size, q(v))
	}
	return size
}

// A layout is a fleet item by item, which is how the oracle sees it.
type layout struct {
	*Problem
	types        []int // of each bin
	class, place []int // of each item
}

func layoutOf(p *Problem, patterns []Pattern) layout {
	l := layout{Problem: p}
	for _, pattern := range patterns {
		for range pattern.Count {
			for _, s := range pattern.Slots {
				for range s.Count {
					l.class, l.place = append(l.class, s.Class), append(l.place, len(l.types))
				}
			}
			l.types = append(l.types, pattern.Type)
		}
	}
	return l
}

func (l layout) patterns() (patterns []Pattern) {
	for bin, t := range l.types {
		pattern := Pattern{Count: 1, Type: t}
		for class := range l.Classes {
			if n := l.count(func(i int) bool { return l.class[i] == class && l.place[i] == bin }); n > 0 {
				pattern.Slots = append(pattern.Slots, Slot{class, n})
			}
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}

func (l layout) count(which func(item int) bool) (n int64) {
	for i := range l.place {
		if which(i) {
			n++
		}
	}
	return n
}

func (l layout) cost() (cost float64) {
	for _, t := range l.types {
		cost += l.Types[t].Price.Float64()
	}
	return cost
}

// fits reports whether a bin may have its items, whatever the others have.
func (l layout) fits(bin int) bool {
	t := l.Types[l.types[bin]]
	for k, capacity := range t.Capacity {
		var load float64
		for i, class := range l.class[:len(l.place)] {
			if l.place[i] == bin {
				load += l.Classes[class].Size[k].Float64()
				if allowed := l.Classes[class].Allowed; allowed != nil && !allowed.Has[l.types[bin]] {
					return false
				}
			}
		}
		if load > capacity.Float64() {
			return false
		}
	}
	return t.MaxItems == 0 || l.count(func(i int) bool { return l.place[i] == bin }) <= t.MaxItems
}

func (l layout) domain(r Rule, bin int) int {
	if r.Topology == nil {
		return bin
	}
	return r.Topology.Domain[l.types[bin]]
}

// others returns the members beside an item in a domain, in the bins of some types.
func (l layout) others(r Rule, item, domain int, counted *TypeSet) int64 {
	return l.count(func(i int) bool {
		return i != item && slices.Contains(r.Members, l.class[i]) && l.domain(r, l.place[i]) == domain && (counted == nil || counted.Has[l.types[l.place[i]]])
	})
}

func (l layout) everyHolder(r Rule, ok func(item, domain int) bool) bool {
	return l.count(func(i int) bool { return slices.Contains(r.Holders, l.class[i]) && !ok(i, l.domain(r, l.place[i])) }) == 0
}

func (l layout) keepsCap(c Cap) bool {
	return l.everyHolder(c.Rule, func(item, domain int) bool {
		return domain == NoDomain || l.others(c.Rule, item, domain, nil) <= c.Others
	})
}

func (l layout) keepsSpread(s Spread) bool {
	var domains []int
	for t := range l.Types {
		for bin := 0; (s.Over == nil || s.Over.Has[t]) && s.Topology == nil && bin < len(l.types); bin++ {
			if l.types[bin] == t {
				domains = append(domains, bin)
			}
		}
		if (s.Over == nil || s.Over.Has[t]) && s.Topology != nil && s.Topology.Domain[t] != NoDomain {
			domains = append(domains, s.Topology.Domain[t])
		}
	}
	counts, least := map[int]int64{}, int64(math.MaxInt64)
	for _, domain := range domains {
		counts[domain] = l.others(s.Rule, -1, domain, s.Counted)
		least = min(least, counts[domain])
	}
	even := func(domain int) bool { return counts[domain]-least <= s.Skew }
	if s.Whole && slices.ContainsFunc(domains, func(domain int) bool { return !even(domain) }) {
		return false
	}
	return l.everyHolder(s.Rule, func(_, domain int) bool { return slices.Contains(domains, domain) && even(domain) })
}

func (l layout) keepsAffinity(a Affinity) bool {
	together := !slices.ContainsFunc(a.Holders, func(class int) bool { return !slices.Contains(a.Members, class) })
	first := -2
	return l.everyHolder(a.Rule, func(_, domain int) bool {
		if first == -2 {
			first = domain
		}
		return domain != NoDomain && l.others(a.Rule, -1, domain, nil) > 0 && (!together || domain == first)
	})
}

// valid judges a fleet. For a bound it leaves out what binds only the packing.
func (l layout) valid(forBound bool) bool {
	for t, bin := range l.Types {
		n := int64(len(slices.DeleteFunc(slices.Clone(l.types), func(own int) bool { return own != t })))
		if bin.Limit > 0 && n > bin.Limit || bin.Fixed && n < bin.Limit {
			return false
		}
	}
	for class, c := range l.Classes {
		if l.count(func(i int) bool { return l.class[i] == class }) != c.Count {
			return false
		}
	}
	for bin := range l.types {
		if !l.fits(bin) {
			return false
		}
	}
	return !slices.ContainsFunc(l.Caps, func(c Cap) bool { return (!forBound || !c.Tightened) && !l.keepsCap(c) }) &&
		!slices.ContainsFunc(l.Spreads, func(s Spread) bool { return (!forBound || !s.Tightened) && !l.keepsSpread(s) }) &&
		!slices.ContainsFunc(l.Affinities, func(a Affinity) bool { return !forBound && !l.keepsAffinity(a) })
}

// bruteForce returns the least cost under the rules that bind the bound, and under all. Either may be +Inf.
func bruteForce(p *Problem) (easy, hard float64) {
	l := layout{Problem: p}
	for class, c := range p.Classes {
		l.class = append(l.class, slices.Repeat([]int{class}, int(c.Count))...)
	}
	for t, bin := range p.Types {
		if bin.Fixed {
			l.types = append(l.types, slices.Repeat([]int{t}, int(bin.Limit))...)
		}
	}
	easy, hard = math.Inf(1), math.Inf(1)
	var place func(l layout)
	place = func(l layout) {
		switch item := len(l.place); {
		case l.cost() >= hard || item > 0 && !l.fits(l.place[item-1]):
		case item < len(l.class):
			for bin := range l.types {
				place(layout{p, l.types, l.class, append(l.place, bin)})
			}
			for t := range p.Types {
				place(layout{p, append(l.types, t), l.class, append(l.place, len(l.types))})
			}
		case l.valid(true):
			if easy = min(easy, l.cost()); l.valid(false) {
				hard = l.cost()
			}
		}
	}
	place(l)
	return easy, hard
}

// A drawing makes problems at random.
type drawing struct {
	*rand.Rand
	*Problem
	zones *Topology
}

func draw(seed uint64, types, classes, mostEach int) drawing {
	d := drawing{rand.New(rand.NewPCG(seed, 7)), new(Problem), new(Topology)}
	dims := 1 + d.IntN(2)
	vector := func(low, high int) (v []quantity.Quantity) {
		for range dims {
			v = append(v, q(low+d.IntN(high-low+1)))
		}
		return v
	}
	for range types {
		t := Type{Capacity: vector(6, 16), Price: q(d.IntN(9)), MaxItems: int64(max(0, d.IntN(12)-8)), Limit: int64(max(0, d.IntN(8)-4))}
		t.Existing = t.Limit > 0
		t.Fixed = t.Limit == 1 && d.IntN(3) == 0
		d.Types, d.zones.Domain = append(d.Types, t), append(d.zones.Domain, d.IntN(13)/4%3-oneIf[int](d.IntN(12) == 0))
	}
	for i := range classes {
		d.Classes = append(d.Classes, Class{Name: fmt.Sprint("class ", i), Size: vector(0, 7), Count: int64(1 + d.IntN(mostEach)), Allowed: d.someTypes()})
	}
	return d
}

func (d drawing) someTypes() *TypeSet {
	if d.IntN(3) > 0 {
		return nil
	}
	s := &TypeSet{Name: "a selector"}
	for range d.Types {
		s.Has = append(s.Has, d.IntN(4) > 0)
	}
	return s
}

func (d drawing) rule(name string) Rule {
	some := func() []int { return d.Perm(len(d.Classes))[:min(len(d.Classes), 1+d.IntN(5)/3)] }
	r := Rule{Name: name, Holders: some(), Members: some(), Tightened: d.IntN(12) == 0}
	if d.IntN(3) > 0 {
		r.Members = r.Holders
	} else if d.IntN(2) == 0 && !slices.Contains(r.Members, r.Holders[0]) {
		r.Members = append(r.Members, r.Holders[0])
	}
	if d.IntN(2) == 0 {
		r.Topology = d.zones
	}
	return r
}

// addRule adds one of any kind.
func (d drawing) addRule() {
	name := fmt.Sprint("rule ", len(d.Caps)+len(d.Spreads)+len(d.Affinities))
	switch r := d.rule(name); d.IntN(8) {
	case 0:
		d.Affinities = append(d.Affinities, Affinity{r})
	case 1, 2, 3:
		s := Spread{Rule: r, Skew: int64(1 + d.IntN(4)/3), Over: d.someTypes(), Whole: d.IntN(2) == 0}
		if d.IntN(2) == 0 {
			s.Counted = s.Over
		}
		for _, class := range s.Holders {
			allowed := &TypeSet{Name: "the labels of " + name}
			for t := range d.Types {
				allowed.Has = append(allowed.Has, d.Classes[class].Allowed.has(t) && s.Over.has(t) && (s.Topology == nil || s.Topology.Domain[t] != NoDomain))
			}
			d.Classes[class].Allowed = allowed
		}
		d.Spreads = append(d.Spreads, s)
	default:
		if d.IntN(3) > 0 {
			r.Topology = nil
		}
		d.Caps = append(d.Caps, Cap{r, int64(d.IntN(5) / 3)})
	}
}

// smallProblem has up to seven items.
func smallProblem(seed uint64) drawing {
	classes := 1 + int(seed%4)
	d := draw(seed, 1+int(seed/4%4), classes, [...]int{6, 3, 2, 2}[classes-1])
	for range d.IntN(4) {
		d.addRule()
	}
	return d
}

// scatter puts the items in a few bins, with no care for the rules.
func (d drawing) scatter() layout {
	l := layout{Problem: d.Problem}
	for range 1 + d.IntN(5) {
		l.types = append(l.types, d.IntN(len(d.Types)))
	}
	for class, c := range d.Classes {
		for range c.Count {
			l.class, l.place = append(l.class, class), append(l.place, d.IntN(len(l.types)))
		}
	}
	return l
}
