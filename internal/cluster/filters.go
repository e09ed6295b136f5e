package cluster

import (
	"fmt"
	"math/big"
	"slices"

	"stowage/internal/input/kube"
)

// A filter is the sites that one rule leaves a pod, as sets of bits.
type filter struct {
	name       string // such as "node selector pool=data"
	hard, easy *big.Int
}

// sitesWith returns the sites that pass a test.
func (m *model) sitesWith(passes func(*site) bool) *big.Int {
	bits := new(big.Int)
	for _, s := range slices.Backward(m.sites) {
		if passes(s) {
			bits.SetBit(bits, s.id, 1)
		}
	}
	return bits
}

func has(bits *big.Int, s *site) bool { return bits.Bit(s.id) == 1 }

func (m *model) exactly(name string, passes func(*site) bool) *filter {
	bits := m.sitesWith(passes)
	return &filter{name, bits, bits}
}

// anywhere is the filter that leaves every site.
func (m *model) anywhere() *filter {
	return cached(m.filters, "", func() *filter { return m.exactly("", func(*site) bool { return true }) })
}

// meet returns what some filters leave together.
func (m *model) meet(filters []*filter) filter {
	all := filter{hard: new(big.Int).Set(m.anywhere().hard), easy: new(big.Int).Set(m.anywhere().easy)}
	for _, f := range filters {
		all.hard.And(all.hard, f.hard)
		all.easy.And(all.easy, f.easy)
	}
	return all
}

// filterCohorts finds the sites that each cohort may use.
func (m *model) filterCohorts() {
	var taints []kube.Taint
	for _, s := range m.sites {
		taints = append(taints, s.taints...)
	}
	m.taints = kube.Hard(taints)
	own := map[*kube.Rules][]*filter{}
	for _, g := range m.groups.all {
		switch {
		case m.IgnoreRules:
		case g.isDaemon:
			m.keepFrom(g)
		case g.stays:
			g.filters = m.demandFilters(g.rules.Demands)
		default:
			g.filters = append(g.filters, cached(own, g.rules, func() []*filter { return m.ownFilters(g.rules) })...)
		}
	}
	for _, c := range m.cohorts {
		c.allowed = m.meet(m.filtersOf(c))
	}
}

func (m *model) filtersOf(c *cohort) []*filter {
	if m.IgnoreRules {
		return nil
	}
	return append(m.demandFilters(c.volumes), c.filters...)
}

// ownFilters returns those that follow from a pod's own rules.
func (m *model) ownFilters(r *kube.Rules) []*filter {
	filters := append(m.demandFilters(r.Demands), m.taintFilters(r)...)
	for _, port := range r.Ports {
		filters = append(filters, cached(m.filters, fmt.Sprintf("port %s %q", port, port.IP), func() *filter {
			away := func(p kube.Port) *filter {
				return m.awayFrom(p.String()+", which a daemon has", kube.Hostname, func(g *group) bool { return slices.ContainsFunc(g.rules.Ports, p.Clashes) })
			}
			f := away(port.Anywhere())
			f.easy = away(port).easy
			return f
		}))
	}
	for i := range r.Repels {
		if s := m.groups.selected(&r.Repels[i]); len(s.daemons) > 0 {
			f := m.awayFrom(fmt.Sprintf("anti-affinity to the daemon %q", s.daemons[0].name), s.key, func(g *group) bool { return slices.Contains(s.daemons, g) })
			if slices.ContainsFunc(s.daemons, func(g *group) bool { return !m.groups.surely(&r.Repels[i], g) }) {
				f.easy = m.anywhere().easy
			}
			filters = append(filters, f)
		}
	}
	for i := range r.Spreads {
		filters = append(filters, &m.domainsOf(r, &r.Spreads[i]).filter)
	}
	return append(filters, m.affinityFilters(r)...)
}

func (m *model) demandFilters(demands []kube.Demand) (filters []*filter) {
	for _, d := range demands {
		filters = append(filters, cached(m.filters, demandKey(d), func() *filter {
			f := m.exactly(d.String(), func(s *site) bool { return d.MetBy(s.labels) })
			if d.Tightened {
				f.easy = m.anywhere().easy
			}
			return f
		}))
	}
	return filters
}

func (m *model) taintFilters(r *kube.Rules) (filters []*filter) {
	for _, t := range m.taints {
		if !r.Tolerates(t) {
			filters = append(filters, cached(m.filters, "taint\x00"+t.Key+"\x00"+t.Value+"\x00"+t.Effect, func() *filter {
				return m.exactly(t.String(), func(s *site) bool { return !slices.Contains(s.taints, t) })
			}))
		}
	}
	return filters
}

// domain returns a site's value of a topology's label. For hostnames it says only that there is one.
func (s *site) domain(key string) (string, bool) {
	value, has := s.labels[key]
	return value, has || key == kube.Hostname
}

// awayFrom keeps a pod out of the domains of some daemons. Which of a zone's nodes a fleet has is
// not known here, so the packing avoids the whole zone, and the bound only the daemons' own nodes.
func (m *model) awayFrom(name, key string, isMeant func(*group) bool) *filter {
	taken := map[string]bool{}
	for _, s := range m.sites {
		if value, has := s.domain(key); has && key != kube.Hostname && slices.ContainsFunc(s.daemons, isMeant) {
			taken[value] = true
		}
	}
	isFree := func(s *site, daemons []*group) bool {
		_, has := s.domain(key)
		return !has || !slices.ContainsFunc(daemons, isMeant)
	}
	return &filter{name,
		m.sitesWith(func(s *site) bool {
			value, has := s.domain(key)
			return isFree(s, s.daemons) && (!has || !taken[value])
		}),
		m.sitesWith(func(s *site) bool { return isFree(s, s.sure) })}
}

// keepFrom binds the pods that a daemon's anti-affinity selects.
func (m *model) keepFrom(daemon *group) {
	for i := range daemon.rules.Repels {
		term := &daemon.rules.Repels[i]
		s := m.groups.selected(term)
		if len(s.maybe) == 0 {
			continue
		}
		sure := m.awayFrom(fmt.Sprintf("anti-affinity of the daemon %q", daemon.name), s.key, func(g *group) bool { return g == daemon })
		unsure := &filter{sure.name, sure.hard, m.anywhere().easy}
		for _, g := range s.maybe {
			if !g.stays && m.groups.surely(term, g) {
				g.filters = append(g.filters, sure)
			} else if !g.stays {
				g.filters = append(g.filters, unsure)
			}
		}
	}
}
