package cluster

import (
	"slices"
	"strconv"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
)

// companions are the pods that a pod affinity wants. The scheduler counts only those that meet all its terms.
type companions struct {
	pods, daemons []*group
	// guessed says that they are in namespaces whose labels are not known.
	guessed bool
}

func (m *model) companionsOf(r *kube.Rules) *companions {
	return cached(m.companions, r, func() *companions {
		common := func(of func(*selection) []*group) (all []*group) {
			votes := map[*group]int{}
			for i := range r.Attracts {
				for _, g := range of(m.groups.selected(&r.Attracts[i])) {
					if votes[g]++; votes[g] == len(r.Attracts) {
						all = append(all, g)
					}
				}
			}
			return all
		}
		c := &companions{pods: common(func(s *selection) []*group { return s.pods })}
		if c.pods == nil {
			c.pods = common(func(s *selection) []*group { return s.maybe })
			c.guessed = c.pods != nil
		}
		if c.pods == nil {
			c.daemons = common(func(s *selection) []*group { return s.daemons })
		}
		for _, g := range c.daemons {
			c.guessed = c.guessed || slices.ContainsFunc(r.Attracts, func(t kube.Term) bool { return !m.groups.surely(&t, g) })
		}
		return c
	})
}

// affinityFilters keep a pod on nodes that have the labels of its affinities and, if it wants daemons, one of those.
func (m *model) affinityFilters(r *kube.Rules) (filters []*filter) {
	if len(r.Attracts) == 0 {
		return nil
	}
	for _, t := range r.Attracts {
		filters = append(filters, m.labelFilter(t.TopologyKey, "pod affinity"))
	}
	if c := m.companionsOf(r); c.daemons != nil {
		beside := m.sitesWith(func(s *site) bool {
			return slices.ContainsFunc(s.sure, func(g *group) bool { return slices.Contains(c.daemons, g) })
		})
		filters = append(filters, &filter{"pod affinity to a daemon", beside, m.anywhere().easy})
	}
	return filters
}

// addAffinities adds the rules that keep a group beside other pods.
func (m *model) addAffinities(g *group) {
	if len(g.rules.Attracts) == 0 {
		return
	}
	c := m.companionsOf(g.rules)
	if c.guessed || c.pods == nil && c.daemons == nil {
		m.report(caveat.NoCompanion.At(m.Name, 0, strconv.Quote(g.name)).Times(g.pods))
	}
	if c.pods == nil {
		return
	}
	// Pods that are their own companions can start anywhere only if there is no other, so they are all kept together.
	isMember := slices.Contains(c.pods, g)
	for i := range g.rules.Attracts {
		key := ruleKey{kind: affinityRule, selection: m.groups.selected(&g.rules.Attracts[i]), tightened: isMember || c.guessed, isMember: isMember}
		if len(g.rules.Attracts) > 1 {
			key.companions = c
		}
		m.hold(g, "pod affinity", key, c.pods)
	}
}
