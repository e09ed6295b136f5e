package itemrules

import (
	"fmt"
	"slices"

	"stowage/internal/placement"
)

// A builder makes one side's problem. Its rules are in the order in which classes first state them.
type builder struct {
	problem placement.Problem
	classes []Class
	members map[group][]int
	items   map[group]int64
	rules   []*rule
	byKey   map[ruleKey]*rule
	links   int // the rules' holders and, once it has finished, their members
}

// A ruleKey is a rule about a group: per_bin, spread or, with neither, that it is avoided.
type ruleKey struct {
	about  group
	perBin int64
	spread *domains
}

type rule struct {
	ruleKey
	holders []int
	groups  []string // the first few of the holders'
}

func newBuilder(sets *typeSets) *builder {
	b := &builder{members: map[group][]int{}, items: map[group]int64{}, byKey: map[ruleKey]*rule{}}
	for i := range sets.types {
		b.problem.Types = append(b.problem.Types, sets.types[i].Type)
	}
	return b
}

// add adds a class with the groups and rules of an entry.
func (b *builder) add(e entry, size []float64, count int64, allowed *placement.TypeSet) {
	class := len(b.classes)
	b.classes = append(b.classes, Class{e.id, size, e.group.name})
	b.problem.Classes = append(b.problem.Classes, placement.Class{Name: e.group.String(), Size: quantities(size), Count: count, Allowed: allowed})
	hold := func(k ruleKey) {
		r := b.byKey[k]
		if r == nil {
			r = &rule{ruleKey: k}
			b.byKey[k], b.rules = r, append(b.rules, r)
		}
		r.holders, b.links = append(r.holders, class), b.links+1
		if name := e.group.name; name != "" && len(r.groups) <= mostNamed && !slices.Contains(r.groups, name) {
			r.groups = append(r.groups, name)
		}
	}
	for _, avoided := range e.avoids {
		hold(ruleKey{about: avoided})
	}
	if e.group.key == "" {
		return
	}
	b.members[e.group], b.items[e.group] = append(b.members[e.group], class), b.items[e.group]+count
	if e.rules.PerBin > 0 {
		hold(ruleKey{about: e.group, perBin: e.rules.PerBin})
	}
	if e.domains != nil && !e.group.merged {
		hold(ruleKey{about: e.group, spread: e.domains})
	}
}

// finish states the rules, but for those that no packing could break.
func (b *builder) finish() *placement.Problem {
	p := &b.problem
	for _, r := range b.rules {
		stated, items := placement.Rule{Holders: r.holders, Members: b.members[r.about]}, b.items[r.about]
		switch {
		case r.spread != nil && items > 1:
			stated.Name, stated.Topology = fmt.Sprintf("spread of %v over %.64q", r.about, r.spread.label), r.spread.topology
			p.Spreads = append(p.Spreads, placement.Spread{Rule: stated, Skew: 1, Over: r.spread.over, Whole: true})
		case r.perBin > 0 && items > r.perBin:
			stated.Name = fmt.Sprintf("per_bin %d of %v", r.perBin, r.about)
			p.Caps = append(p.Caps, placement.Cap{Rule: stated, Others: r.perBin - 1})
		case r.spread == nil && r.perBin == 0 && items > 0:
			if stated.Name = fmt.Sprintf("avoiding %v", r.about); r.groups != nil {
				stated.Name = list(r.groups) + " " + stated.Name
			}
			p.Caps = append(p.Caps, placement.Cap{Rule: stated})
		default:
			continue
		}
		b.links += len(stated.Members)
	}
	return p
}

// String names the group in a message.
func (g group) String() string {
	switch {
	case g.merged:
		return "merged groups"
	case g.name == "":
		return "items of no group"
	}
	return list([]string{g.name})
}
