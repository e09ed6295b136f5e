package cluster

import (
	"maps"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/base/labels"
	"stowage/internal/input/kube"
)

// visibleLoads returns the loads with the rules that are to be modelled, and reports the others.
func (m *model) visibleLoads() []kube.Load {
	loads := slices.Clone(m.Cluster.Loads)
	type visible struct {
		rules   *kube.Rules
		unknown []string
	}
	cache, unknown, bound := map[*kube.Rules]visible{}, map[string]bool{}, int64(0)
	for i := range loads {
		load := &loads[i]
		v := cached(cache, load.Rules, func() (v visible) {
			v.rules, v.unknown = m.knownRules(load.Rules)
			return v
		})
		load.Rules, load.Volumes = v.rules, m.knownDemands(load.Volumes, &v.unknown)
		for _, key := range v.unknown {
			unknown[strings.TrimPrefix(key, ".")] = true
		}
		if len(v.unknown) > 0 {
			bound += load.Count
		}
		for _, kind := range load.Rules.Unread {
			m.report(caveat.PodRules.At(m.Name, 0, kind).About(kind).Times(load.Count))
		}
		if load.UnknownVolume {
			m.report(caveat.UnknownVolumes.At(m.Name, 0).Times(load.Count))
		}
		if m.stays[i] != "" {
			pin := kube.Demand{Kind: "node", Terms: []labels.Selector{{{Key: kube.NameField, Operator: labels.In, Values: []string{load.Node}}}}}
			load.Volumes, load.Rules = nil, &kube.Rules{Demands: []kube.Demand{pin}, Repels: v.rules.Repels, Ports: v.rules.Ports}
		}
	}
	if bound > 0 {
		m.report(caveat.UnknownLabels.At(m.Name, 0, some(slices.Sorted(maps.Keys(unknown)))).Times(bound))
	}
	return loads
}

// knownRules returns some rules without those about labels that nothing tells, and the keys of those.
func (m *model) knownRules(r *kube.Rules) (_ *kube.Rules, unknown []string) {
	isUnknown := func(t kube.Term) bool {
		if t.TopologyKey == kube.Hostname || m.knows(t.TopologyKey) {
			return false
		}
		unknown = append(unknown, t.TopologyKey)
		return true
	}
	known := *r
	known.Demands = m.knownDemands(r.Demands, &unknown)
	known.Repels, known.Attracts = slices.DeleteFunc(slices.Clone(r.Repels), isUnknown), slices.DeleteFunc(slices.Clone(r.Attracts), isUnknown)
	known.Spreads = slices.DeleteFunc(slices.Clone(r.Spreads), func(s kube.Spread) bool { return isUnknown(s.Term) })
	return &known, slices.Clip(unknown)
}

// knownDemands takes each requirement of an unknown label for met.
func (m *model) knownDemands(demands []kube.Demand, unknown *[]string) (known []kube.Demand) {
	if len(m.Cluster.Nodes) > 0 {
		return demands
	}
	for _, d := range demands {
		d.Terms = slices.Clone(d.Terms)
		for i, term := range d.Terms {
			d.Terms[i] = slices.DeleteFunc(slices.Clone(term), func(r labels.Requirement) bool {
				if m.knows(r.Key) || (r.Key == kube.OS || r.Key == kube.BetaOS) && r.MetBy(kube.Linux) {
					return !m.knows(r.Key)
				}
				*unknown = append(*unknown, r.Key)
				return true
			})
		}
		known = append(known, d)
	}
	return known
}

// knows reports whether the value of a label is known for every node that can be had.
func (m *model) knows(key string) bool {
	return len(m.Cluster.Nodes) > 0 || m.market.gives(key)
}
