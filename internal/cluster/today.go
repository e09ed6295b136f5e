package cluster

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/internal/placement"
)

// todaysTypes returns those of today's nodes, which come first.
func (m *model) todaysTypes() []*nodeType {
	if first := slices.IndexFunc(m.types, func(t *nodeType) bool { return t.nodes == nil }); first >= 0 {
		return m.types[:first]
	}
	return m.types
}

// today returns a pattern for each of today's nodes, with its slots in the order of their classes.
func (m *model) today() []placement.Pattern {
	counts := make([]map[int]int64, len(m.typeOf))
	for load, c := range m.cohortOf {
		if home := m.homeOf[load]; c != nil && home >= 0 {
			if counts[home] == nil {
				counts[home] = map[int]int64{}
			}
			counts[home][c.class] += m.Cluster.Loads[load].Count
		}
	}
	patterns := make([]placement.Pattern, len(counts))
	for node, own := range counts {
		patterns[node] = placement.Pattern{Count: 1, Type: m.typeOf[node]}
		for _, class := range slices.Sorted(maps.Keys(own)) {
			patterns[node].Slots = append(patterns[node].Slots, placement.Slot{Class: class, Count: own[class]})
		}
	}
	return patterns
}

// brokenRules returns the names of the rules between pods that today's placement breaks.
func (m *model) brokenRules(today []placement.Pattern) []string {
	if len(m.rules) == 0 || !slices.ContainsFunc(today, func(p placement.Pattern) bool { return p.Slots != nil }) {
		return nil
	}
	d := m.newDraft(m.todaysTypes(), false)
	d.Types, d.Classes = make([]placement.Type, len(d.types)), make([]placement.Class, len(m.classes))
	for _, pattern := range today {
		for _, slot := range pattern.Slots {
			d.Classes[slot.Class].Count += slot.Count
		}
	}
	for _, r := range m.rules {
		if !r.tightened {
			d.addRule(r)
		}
	}
	return d.Faults(today)
}

// checkToday reports all that keeps today's nodes from being a valid fleet, since they may then cost less than the optimum.
func (m *model) checkToday(broken []string) {
	if len(m.Cluster.Nodes) == 0 || m.Summed {
		return
	}
	broken = slices.Clone(broken)
	taken := make([]kube.Resources, len(m.Cluster.Nodes))
	for i := range taken {
		taken[i] = kube.Sum(m.Cluster.Nodes[i].Daemons)
	}
	for i, c := range m.cohortOf {
		load, home := &m.Cluster.Loads[i], m.homeOf[i]
		if c == nil {
			continue
		} else if home < 0 {
			m.found = append(m.found, caveat.Waiting.At(m.Name, 0, strconv.Quote(load.FullName())).Times(load.Count))
			continue
		}
		taken[home].Add(load.Request)
		if site := m.types[m.typeOf[home]].site; m.stays[i] != "" {
			m.report(caveat.Stranded.At(m.Name, 0, m.stays[i]))
		} else if !has(c.allowed.easy, site) {
			broken = append(broken, m.breach(c, site, false))
		}
	}
	for i, node := range m.Cluster.Nodes {
		for name := range taken[i].Less(node.Allocatable) {
			if _, given := node.Allocatable[name]; given {
				broken = append(broken, fmt.Sprintf("the allocatable %s of %q", printable(name), node.Name))
			}
		}
	}
	slices.Sort(broken)
	if broken = slices.Compact(broken); len(broken) > 0 {
		m.found = append(m.found, caveat.BrokenRules.At(m.Name, 0, broken[0]).Times(int64(len(broken))))
	}
}
