package placement

import (
	"slices"

	"stowage/internal/base/decimal"
)

type kind int

const (
	capKind kind = iota
	spreadKind
	affinityKind
)

// A rule is a Cap, a Spread or an Affinity, over pools.
type rule struct {
	*Rule
	kind   kind
	domain []int // by pool, or nil if each bin is one
	most   int64 // a cap's others, or a spread's skew
	// whole says that the rule binds as one: a spread in every domain, and an affinity among holders
	// that are all members.
	whole         bool
	over, counted *poolSet
	domains       []int // those that count, for a spread over a topology
}

// A role is what a class is to a rule.
type role struct {
	rule           int
	holder, member bool
}

// addRules takes the problem's rules. For a bound, it drops those that are stricter than the user's.
func (in *instance) addRules(r decimal.Rounding) {
	byPool := map[*Topology][]int{}
	add := func(given rule) {
		if given.Tightened || given.kind == affinityKind {
			if in.exact = false; r == decimal.Down {
				return
			}
		}
		if topology := given.Topology; topology != nil && byPool[topology] == nil {
			for _, types := range in.pools {
				byPool[topology] = append(byPool[topology], topology.Domain[types[0]])
			}
		}
		given.domain = byPool[given.Topology]
		in.addRule(given)
	}
	p := in.problem
	for i, c := range p.Caps {
		add(rule{Rule: &p.Caps[i].Rule, kind: capKind, most: c.Others})
	}
	for i, s := range p.Spreads {
		add(rule{Rule: &p.Spreads[i].Rule, kind: spreadKind, most: s.Skew, whole: s.Whole, over: in.poolsOf(s.Over), counted: in.poolsOf(s.Counted)})
	}
	for i := range p.Affinities {
		add(rule{Rule: &p.Affinities[i].Rule, kind: affinityKind})
	}
}

func (in *instance) addRule(r rule) {
	index := len(in.rules)
	roleOf := func(c int) *role {
		roles := &in.classes[c].roles
		if len(*roles) == 0 || (*roles)[len(*roles)-1].rule != index {
			*roles = append(*roles, role{rule: index})
		}
		return &(*roles)[len(*roles)-1]
	}
	for _, c := range r.Members {
		roleOf(c).member = true
	}
	allMembers := true
	for _, c := range r.Holders {
		roleOf(c).holder, allMembers = true, allMembers && roleOf(c).member
	}
	if r.kind == affinityKind {
		r.whole = allMembers
	} else if r.kind == spreadKind && r.domain != nil {
		r.domains = slices.DeleteFunc(r.domainsOf(r.over), func(domain int) bool { return domain == NoDomain })
	}
	in.rules = append(in.rules, r)
}

// domainsOf returns the domains of some pools in ascending order, which puts NoDomain first.
func (r *rule) domainsOf(pools *poolSet) (domains []int) {
	for _, pool := range pools.list {
		domains = append(domains, r.domain[pool])
	}
	slices.Sort(domains)
	return slices.Compact(domains)
}

// roleIn returns what a class is to a rule, which may be nothing.
func (c *class) roleIn(rule int) role {
	if i, found := slices.BinarySearchFunc(c.roles, rule, func(r role, rule int) int { return r.rule - rule }); found {
		return c.roles[i]
	}
	return role{}
}
