package cluster

import (
	"math/big"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/input/kube"
	"stowage/internal/placement"
	"stowage/quantity"
)

// A class is cohorts that have the same size and sites, and the same part in every rule.
type class struct {
	cohorts []*cohort
	count   int64
}

func (m *model) addClasses() {
	for i, r := range m.rules {
		for _, g := range r.holders {
			g.roles = append(g.roles, 2*i)
		}
		for _, g := range r.members {
			g.roles = append(g.roles, 2*i+1)
		}
	}
	classes, roles := map[[4]string]int{}, map[*group]string{}
	for _, c := range m.cohorts {
		own := cached(roles, c.group, func() string {
			var key []byte
			for _, role := range c.roles {
				key = append(strconv.AppendInt(key, int64(role), 36), ' ')
			}
			return string(key)
		})
		c.class = cached(classes, [4]string{sizeKey(c.size), string(c.allowed.hard.Bytes()), string(c.allowed.easy.Bytes()), own}, func() int {
			m.classes = append(m.classes, new(class))
			return len(m.classes) - 1
		})
		k := m.classes[c.class]
		k.cohorts, k.count, c.classes = append(k.cohorts, c), k.count+c.count, append(c.classes, c.class)
	}
}

func classesOf(groups []*group) (classes []int) {
	for _, g := range groups {
		classes = append(classes, g.classes...)
	}
	slices.Sort(classes)
	return slices.Compact(classes)
}

// A draft is one side of the problem, over the first so many types.
type draft struct {
	*model
	placement.Problem
	types      []*nodeType
	isHard     bool
	sets       map[string]*placement.TypeSet
	topologies map[string]*placement.Topology
}

func (m *model) newDraft(types []*nodeType, isHard bool) *draft {
	return &draft{model: m, types: types, isHard: isHard, sets: map[string]*placement.TypeSet{}, topologies: map[string]*placement.Topology{}}
}

// problem returns one side of the problem, without the rules that were given up.
func (m *model) problem(isHard bool) (*placement.Problem, error) {
	d := m.newDraft(m.types, isHard)
	d.addTypes()
	users := map[*placement.TypeSet][]*cohort{}
	for _, k := range m.classes {
		first := k.cohorts[0]
		bits := first.allowed.easy
		if isHard {
			bits = first.allowed.hard
		}
		allowed := d.typeSet(bits, true)
		if users[allowed] = append(users[allowed], k.cohorts...); len(d.sets)*len(m.types) > maxCells {
			return nil, pastLimit(maxCells, "pairs of a type and a different choice of nodes", "select fewer types")
		}
		d.Classes = append(d.Classes, placement.Class{Name: strconv.Quote(first.name), Size: first.size, Count: k.count, Allowed: allowed})
	}
	for set, cohorts := range users {
		if set != nil {
			set.Name = m.nameChoice(cohorts)
		}
	}
	for _, r := range m.rules {
		if !m.givenUp[r.name()] && (isHard || !r.tightened && r.kind != affinityRule) {
			d.addRule(r)
		}
	}
	return &d.Problem, nil
}

// isExact reports whether the two sides have the same types and classes.
func (m *model) isExact() bool {
	return !slices.ContainsFunc(m.cohorts, (*cohort).isTightened) &&
		!slices.ContainsFunc(m.types, func(t *nodeType) bool {
			return t.share != nil || t.room.pods != t.easy.pods || !t.room.holds(t.easy.size) && t.room.pods > 0
		})
}

func (c *cohort) isTightened() bool { return c.allowed.hard.Cmp(c.allowed.easy) != 0 }

func (d *draft) addTypes() {
	var highest float64
	for _, t := range d.types {
		highest = max(highest, t.price)
	}
	for _, t := range d.types {
		room, limit := t.side(d.isHard)
		price := t.price
		if room.pods <= 0 { // it is there for its zone or is fixed, and must be of no use even without rules
			if room.size, room.pods = make([]quantity.Quantity, len(room.size)), 1; !t.fixed {
				price, limit = highest, 1
			}
		}
		exact, _ := quantity.FromFloat(price) // the rule was checked
		d.Types = append(d.Types, placement.Type{Capacity: room.size, Price: exact, MaxItems: room.pods % unlimited, Limit: limit % unlimited,
			Existing: t.nodes != nil, Fixed: t.fixed})
	}
}

// typeSet returns the types of some sites, or only the open ones. It is nil if those are all the types.
func (d *draft) typeSet(sites *big.Int, onlyOpen bool) *placement.TypeSet {
	return cached(d.sets, strconv.FormatBool(onlyOpen)+string(sites.Bytes()), func() *placement.TypeSet {
		set := &placement.TypeSet{Has: make([]bool, len(d.types))}
		for i, t := range d.types {
			set.Has[i] = has(sites, t.site) && (!onlyOpen || t.isOpen(d.isHard))
		}
		if !slices.Contains(set.Has, false) {
			return nil
		}
		return set
	})
}

func (d *draft) topology(key string) *placement.Topology {
	if key == kube.Hostname {
		return nil
	}
	return cached(d.topologies, key, func() *placement.Topology {
		topology, domains := &placement.Topology{Domain: make([]int, len(d.types))}, map[string]int{}
		for i, t := range d.types {
			topology.Domain[i] = placement.NoDomain
			if value, has := t.site.domain(key); has {
				topology.Domain[i] = cached(domains, value, func() int { return len(domains) })
			}
		}
		return topology
	})
}

func (d *draft) addRule(r *rule) {
	base := placement.Rule{Name: r.name(), Topology: d.topology(r.topologyKey()), Holders: classesOf(r.holders), Members: classesOf(r.members), Tightened: r.tightened}
	switch r.kind {
	case capRule:
		d.Caps = append(d.Caps, placement.Cap{Rule: base, Others: r.limit})
	case affinityRule:
		d.Affinities = append(d.Affinities, placement.Affinity{Rule: base})
	case spreadRule:
		spread := placement.Spread{Rule: base, Skew: r.limit, Over: d.typeSet(r.domains.over, false)}
		if r.onlyEligible {
			spread.Counted = d.typeSet(r.domains.eligible, false)
		}
		d.Spreads = append(d.Spreads, spread)
	}
}

// nameChoice words the rules that leave some cohorts their types, by those of the first.
func (m *model) nameChoice(cohorts []*cohort) string {
	var reasons []string
	left := new(big.Int).Set(m.anywhere().hard)
	for _, f := range m.filtersOf(cohorts[0]) {
		if next := new(big.Int).And(left, f.hard); next.Cmp(left) != 0 {
			left, reasons = next, append(reasons, f.name)
		}
	}
	groups := make([]*group, len(cohorts))
	for i, c := range cohorts {
		groups[i] = c.group
	}
	if reasons == nil {
		return "the nodes that can be had"
	}
	return "the choice of nodes of " + workloads(groups) + " (" + printable(few(reasons, "; ")) + ")"
}

// printable quotes a text that a terminal would act on.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
