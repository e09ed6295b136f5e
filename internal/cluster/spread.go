package cluster

import (
	"math/big"
	"slices"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
)

// domains are those over which a spread counts. Spreads that agree in them share one value.
type domains struct {
	filter // the sites in them, where a holder must be
	// eligible are the sites whose pods count, and over those of them that are in the domains.
	eligible, over *big.Int
	count          int64
	// partial says that a new node could add a domain to those of today's nodes.
	partial bool
}

// domainsOf follows the scheduler: a node is eligible if it has the labels of all the pod's spreads,
// and meets the policies of this one.
func (m *model) domainsOf(r *kube.Rules, spread *kube.Spread) *domains {
	var labelled []*filter
	for _, s := range r.Spreads {
		labelled = append(labelled, m.labelFilter(s.TopologyKey, "spread"))
	}
	filters := slices.Clone(labelled)
	if !spread.AnyLabels {
		filters = append(filters, m.demandFilters(r.Demands)...)
	}
	if spread.HonorTaints {
		filters = append(filters, m.taintFilters(r)...)
	}
	key, eligible := spread.TopologyKey, m.meet(filters).hard
	return cached(m.domains, [2]string{key, string(eligible.Bytes())}, func() *domains {
		d := &domains{filter: *m.labelFilter(key, "spread"), eligible: eligible, over: eligible}
		if key == kube.Hostname {
			return d
		}
		today, all := map[string]bool{}, map[string]bool{}
		for _, s := range m.sites {
			if has(eligible, s) {
				if all[s.labels[key]] = true; s.isToday {
					today[s.labels[key]] = true
				}
			}
		}
		if d.partial = len(today) < len(all) && len(m.Cluster.Nodes) > 0; len(today) == 0 {
			today = all
		}
		d.hard = m.sitesWith(func(s *site) bool { return has(d.easy, s) && today[s.labels[key]] })
		d.over, d.count = new(big.Int).And(eligible, d.hard), int64(len(today))
		return d
	})
}

// labelFilter leaves the sites that have a topology's label.
func (m *model) labelFilter(key, rule string) *filter {
	name := rule + " over " + key
	return cached(m.filters, name, func() *filter {
		return m.exactly(name, func(s *site) bool {
			_, has := s.domain(key)
			return has
		})
	})
}

// addSpread adds the rules for one spread of a group.
func (m *model) addSpread(g *group, spread *kube.Spread) {
	s, d := m.groups.selected(&spread.Term), m.domainsOf(g.rules, spread)
	if len(s.daemons) > 0 && len(spread.Selector) > 0 {
		m.report(caveat.PodRules.At(m.Name, 0, "daemons in the spread rules").About("daemons").Times(g.pods))
	}
	if countPods(s.pods) <= spread.MaxSkew {
		return
	}
	// The scheduler counts no pod for an empty selector, though the API says that it selects all.
	tightened := d.partial || len(spread.Selector) == 0
	// A pod on a node that is not eligible does not count for the scheduler, though it is in the domain.
	strays := s.key != kube.Hostname && slices.ContainsFunc(s.pods, func(member *group) bool {
		outside := new(big.Int).AndNot(&member.reach, d.eligible)
		return outside.And(outside, d.hard).Sign() != 0
	})
	name, over := "spread over "+s.key, ruleKey{kind: spreadRule, selection: s, domains: d, limit: spread.MaxSkew, tightened: tightened || strays}
	m.hold(g, name, over, s.pods)
	if strays {
		over.onlyEligible = true
		m.hold(g, name, over, s.pods)
	}
	// With too few domains the emptiest counts as 0. How many nodes a fleet has is not known yet.
	// So it does over hostnames, if every fleet has a node that counts and that no member can use.
	if isEmpty := s.key == kube.Hostname && m.needsEmpty(d, s.pods); isEmpty || spread.MinDomains > max(d.count, 1) {
		others := spread.MaxSkew
		if slices.Contains(s.pods, g) {
			others--
		}
		m.hold(g, name, ruleKey{kind: capRule, selection: s, limit: others, tightened: tightened || strays || s.key == kube.Hostname && !isEmpty}, s.pods)
	}
}

// needsEmpty reports whether every fleet has a node in some domains that none of some groups can use.
func (m *model) needsEmpty(d *domains, members []*group) bool {
	empty := new(big.Int).Set(d.eligible)
	for _, g := range members {
		empty.AndNot(empty, &g.reach)
	}
	return empty.Sign() != 0 && cached(m.needed, string(empty.Bytes()), func() bool {
		return m.fitting(empty, 1, func(t *nodeType) bool { return t.fixed }) != nil || slices.ContainsFunc(m.cohorts, func(c *cohort) bool {
			return m.fitting(new(big.Int).AndNot(c.allowed.easy, empty), 1, func(t *nodeType) bool { return !t.leftOut && t.easy.holds(c.size) }) == nil
		})
	})
}
