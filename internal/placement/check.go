package placement

import (
	"fmt"
	"math"
	"slices"

	"stowage/quantity"
)

// Faults returns what keeps some patterns from being a valid fleet, each cause once: the name of a
// rule or of a set of types that is not kept to, or a sentence. It works on the sizes as given, and
// shares nothing with the search.
func (p *Problem) Faults(patterns []Pattern) []string {
	faults := p.binFaults(patterns)
	where := make([][]holding, len(p.Classes))
	for i, pattern := range patterns {
		for _, s := range pattern.Slots {
			where[s.Class] = append(where[s.Class], holding{i, s.Count})
		}
	}
	check := func(r *Rule, counted *TypeSet, holds func(map[int]*census) bool) {
		if !holds(r.count(patterns, where, counted)) {
			faults = append(faults, r.Name)
		}
	}
	for _, c := range p.Caps {
		check(&c.Rule, nil, c.holds)
	}
	type scope struct {
		*Topology
		over *TypeSet
	}
	counting := map[scope]map[int]bool{}
	for _, s := range p.Spreads {
		own := scope{s.Topology, s.Over}
		if counting[own] == nil {
			counting[own] = s.domains(patterns)
		}
		check(&s.Rule, s.Counted, func(domains map[int]*census) bool { return s.holds(domains, counting[own]) })
	}
	for _, a := range p.Affinities {
		check(&a.Rule, nil, func(domains map[int]*census) bool { return a.holds(domains, patterns) })
	}
	slices.Sort(faults)
	return slices.Compact(faults)
}

// binFaults checks what needs no rule between items: counts, limits, capacities and allowed types.
func (p *Problem) binFaults(patterns []Pattern) (faults []string) {
	placed, bins := make([]int64, len(p.Classes)), make([]int64, len(p.Types))
	for _, pattern := range patterns {
		t, items := &p.Types[pattern.Type], int64(0)
		bins[pattern.Type] += pattern.Count
		load := make([]quantity.Total, len(t.Capacity))
		for _, s := range pattern.Slots {
			class := &p.Classes[s.Class]
			if pattern.Count < 1 || s.Count < 1 || s.Count > (class.Count-placed[s.Class])/pattern.Count {
				return []string{"an item is placed twice"}
			}
			placed[s.Class], items = placed[s.Class]+pattern.Count*s.Count, items+s.Count
			for k, size := range class.Size {
				load[k].Add(size, s.Count)
			}
			if !class.Allowed.has(pattern.Type) {
				faults = append(faults, class.Allowed.Name)
			}
		}
		overfull := t.MaxItems > 0 && items > t.MaxItems
		for k, capacity := range t.Capacity {
			overfull = overfull || load[k].Rat().Cmp(capacity.Rat()) > 0
		}
		if overfull {
			faults = append(faults, "a bin is overfull")
		}
	}
	for c, class := range p.Classes {
		if placed[c] < class.Count {
			faults = append(faults, "an item has no place")
		}
	}
	for i, t := range p.Types {
		if t.Limit > 0 && bins[i] > t.Limit || t.Fixed && bins[i] < t.Limit {
			faults = append(faults, fmt.Sprintf("a type that has %d bins is used %d times", t.Limit, bins[i]))
		}
	}
	return faults
}

// A holding is the items of one class in each bin of a pattern.
type holding struct {
	pattern int
	count   int64
}

// A census is what one domain has of a rule's items.
type census struct {
	holders, members int64
	outsider         bool // some holder is no member
}

// count takes a census of each domain that has any of the rule's items. Without a topology, a domain
// is known by its pattern, and stands for each of that pattern's bins.
func (r *Rule) count(patterns []Pattern, where [][]holding, counted *TypeSet) map[int]*census {
	domains, isMember := map[int]*census{}, make(map[int]bool, len(r.Members))
	locate := func(h holding) (*census, int64) {
		domain, pattern := h.pattern, &patterns[h.pattern]
		if r.Topology != nil {
			domain, h.count = r.Topology.Domain[pattern.Type], h.count*pattern.Count
		}
		if domains[domain] == nil {
			domains[domain] = new(census)
		}
		return domains[domain], h.count
	}
	for _, class := range r.Members {
		isMember[class] = true
		for _, h := range where[class] {
			if counted.has(patterns[h.pattern].Type) {
				c, n := locate(h)
				c.members += n
			}
		}
	}
	for _, class := range r.Holders {
		for _, h := range where[class] {
			c, n := locate(h)
			c.holders, c.outsider = c.holders+n, c.outsider || !isMember[class]
		}
	}
	return domains
}

func (c *Cap) holds(domains map[int]*census) bool {
	for domain, here := range domains {
		others := here.members
		if !here.outsider {
			others-- // the holder itself
		}
		if domain != NoDomain && here.holders > 0 && others > c.Others {
			return false
		}
	}
	return true
}

// domains returns the set of those that count.
func (s *Spread) domains(patterns []Pattern) map[int]bool {
	counts := map[int]bool{}
	for i := 0; s.Topology == nil && i < len(patterns); i++ {
		if s.Over.has(patterns[i].Type) {
			counts[i] = true
		}
	}
	for t := 0; s.Topology != nil && t < len(s.Topology.Domain); t++ {
		if domain := s.Topology.Domain[t]; domain != NoDomain && s.Over.has(t) {
			counts[domain] = true
		}
	}
	return counts
}

func (s *Spread) holds(domains map[int]*census, counts map[int]bool) bool {
	least, occupied := int64(math.MaxInt64), 0
	for domain, here := range domains {
		if counts[domain] {
			least, occupied = min(least, here.members), occupied+1
		}
	}
	if occupied < len(counts) {
		least = 0
	}
	for domain, here := range domains {
		if here.holders > 0 && !counts[domain] || (here.holders > 0 || s.Whole && counts[domain]) && here.members-least > s.Skew {
			return false
		}
	}
	return true
}

func (a *Affinity) holds(domains map[int]*census, patterns []Pattern) bool {
	occupied, outsider := int64(0), false
	for domain, here := range domains {
		if here.holders == 0 {
			continue
		}
		if domain == NoDomain || here.members == 0 {
			return false
		}
		if occupied, outsider = occupied+1, outsider || here.outsider; a.Topology == nil {
			occupied += patterns[domain].Count - 1
		}
	}
	return outsider || occupied <= 1
}
