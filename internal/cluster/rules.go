package cluster

import (
	"fmt"
	"slices"

	"stowage/internal/input/kube"
)

type ruleKind int

const (
	capRule ruleKind = iota
	spreadRule
	affinityRule
)

// A ruleKey is all that makes a rule between pods. The groups that have equal ones hold one rule together.
type ruleKey struct {
	kind       ruleKind
	selection  *selection // or nil for a rule about one node
	limit      int64      // the others of a cap, or the skew of a spread
	tightened  bool
	domains    *domains
	companions *companions
	// onlyEligible counts only the pods on a spread's eligible nodes. isMember says that the holders of an affinity are members.
	onlyEligible, isMember bool
	port                   kube.Port
	claim                  string
}

// A rule binds some groups, its holders, to where its members are.
type rule struct {
	ruleKey
	what             string // such as "anti-affinity"
	holders, members []*group
}

func (r *rule) topologyKey() string {
	if r.selection == nil {
		return kube.Hostname
	}
	return r.selection.key
}

// name words the rule, with the workloads that it binds.
func (r *rule) name() string {
	name := "the " + r.what + " of " + workloads(r.holders)
	isOwn := func(g *group) bool { return g.name == r.holders[0].name }
	if r.selection != nil && r.kind != spreadRule && len(r.members) > 0 && !slices.ContainsFunc(r.members, isOwn) {
		name += " to " + workloads(r.members)
	}
	return name
}

func workloads(groups []*group) string {
	names := map[string]bool{}
	for _, g := range groups {
		names[g.name] = true
	}
	switch other := slices.IndexFunc(groups, func(g *group) bool { return g.name != groups[0].name }); len(names) {
	case 1:
		return fmt.Sprintf("%q", groups[0].name)
	case 2:
		return fmt.Sprintf("%q and %q", groups[0].name, groups[other].name)
	}
	return fmt.Sprintf("%q and %d other workloads", groups[0].name, len(names)-1)
}

// hold makes a group a holder of a rule.
func (m *model) hold(g *group, what string, key ruleKey, members []*group) {
	r := cached(m.ruleOf, key, func() *rule {
		m.rules = append(m.rules, &rule{ruleKey: key, what: what, members: members})
		return m.rules[len(m.rules)-1]
	})
	if n := len(r.holders); n == 0 || r.holders[n-1] != g {
		r.holders = append(r.holders, g)
	}
}

// addRules resolves the rules between pods.
func (m *model) addRules() {
	for _, c := range m.cohorts {
		c.reach.Or(&c.reach, c.allowed.easy)
	}
	pods := slices.DeleteFunc(slices.Clone(m.groups.all), func(g *group) bool { return g.isDaemon || m.IgnoreRules })
	for _, g := range pods {
		for i := range g.rules.Repels {
			s, what := m.groups.selected(&g.rules.Repels[i]), "anti-affinity"
			if s.key != kube.Hostname {
				what += " over " + s.key
			}
			m.hold(g, what, ruleKey{kind: capRule, selection: s}, s.pods)
			if len(s.maybe) > len(s.pods) {
				m.hold(g, what+" in unlisted namespaces", ruleKey{kind: capRule, selection: s, tightened: true}, s.maybe)
			}
		}
		for i := range g.rules.Spreads {
			m.addSpread(g, &g.rules.Spreads[i])
		}
		m.addAffinities(g)
		for _, claim := range g.mounts {
			key := ruleKey{kind: affinityRule, claim: claim, tightened: true}
			m.hold(g, "shared volume", key, nil)
			m.ruleOf[key].members = m.ruleOf[key].holders
		}
	}
	m.addPorts(pods)
	m.rules = slices.DeleteFunc(m.rules, (*rule).bindsNothing)
}

// addPorts lets a pod with a host port share its node with no other whose port clashes.
// The packing does not count on a node having several addresses.
func (m *model) addPorts(groups []*group) {
	users := map[string][]*group{}
	hold := func(g *group, what string, key ruleKey) {
		var members []*group
		if m.ruleOf[key] == nil {
			members = slices.DeleteFunc(slices.Clone(users[key.port.Number]), func(other *group) bool { return !slices.ContainsFunc(other.rules.Ports, key.port.Clashes) })
		}
		m.hold(g, what, key, members)
	}
	for _, g := range groups {
		for _, port := range g.rules.Ports {
			if list := users[port.Number]; len(list) == 0 || list[len(list)-1] != g {
				users[port.Number] = append(list, g)
			}
		}
	}
	for _, g := range groups {
		for _, port := range g.rules.Ports {
			if hold(g, port.String(), ruleKey{kind: capRule, port: port}); port.IP != "" {
				hold(g, port.String()+" on any address", ruleKey{kind: capRule, port: port.Anywhere(), tightened: true})
			}
		}
	}
}

// bindsNothing reports whether every placement keeps to a cap, so that it need not tell pods apart.
func (r *rule) bindsNothing() bool {
	others := countPods(r.members)
	if len(r.holders) == 1 && slices.Contains(r.members, r.holders[0]) {
		others--
	}
	return r.kind == capRule && others <= r.limit
}
