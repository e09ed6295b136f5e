package cluster

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/base/labels"
	"stowage/internal/input/kube"
	"stowage/quantity"
)

// A model is a cluster in the terms of package placement.
type model struct {
	*search
	found []caveat.Finding

	seen    vocabulary // of nodes' labels
	groups  *groups
	daemons map[*kube.Daemon]*group
	cohorts []*cohort
	// cohortOf is by load, and nil for one that was skipped. homeOf is its node today, or -1.
	cohortOf []*cohort
	homeOf   []int

	supplier   *supplier
	sites      []*site
	siteOf     map[string]*site
	types      []*nodeType // today's come first
	typeOf     []int       // by node
	filters    map[string]*filter
	taints     []kube.Taint // of all sites
	domains    map[[2]string]*domains
	companions map[*kube.Rules]*companions
	rules      []*rule
	ruleOf     map[ruleKey]*rule
	classes    []*class
}

// A cohort is pods of one group that have the same size and volumes.
type cohort struct {
	*group
	size    []quantity.Quantity
	volumes []kube.Demand
	loads   []int
	count   int64
	allowed filter
	class   int
}

// build makes a model as far as the types that each cohort may use.
func (s *search) build() (*model, error) {
	m := &model{search: s, seen: vocabulary{}, groups: newGroups(s.Cluster), daemons: map[*kube.Daemon]*group{}, siteOf: map[string]*site{},
		filters: map[string]*filter{}, domains: map[[2]string]*domains{}, companions: map[*kube.Rules]*companions{}, ruleOf: map[ruleKey]*rule{}}
	m.findHomes()
	loads := m.visibleLoads()
	m.learn(loads)
	if len(m.seen) > MaxLabels || len(m.groups.seen) > MaxLabels {
		return nil, pastLimit(MaxLabels, "keys of labels in its rules", ignoreThem)
	}
	if m.gather(loads); len(m.groups.all) > MaxGroups {
		return nil, pastLimit(MaxGroups, "groups of pods that rules tell apart", ignoreThem)
	}
	if m.groups.markDaemons(); m.groups.pairs > maxPairs {
		return nil, pastLimit(maxPairs, "pairs of a rule and a group of pods that it may select", ignoreThem)
	}
	m.addTodaysTypes()
	if err := m.addNewTypes(); err != nil {
		return nil, err
	}
	m.filterCohorts()
	return m, nil
}

const ignoreThem = "estimate its pools apart, or ignore the rules"

func (m *model) findHomes() {
	byName := map[string]int{}
	for i, node := range m.Cluster.Nodes {
		byName[node.Name] = i + 1
	}
	delete(byName, "")
	for i := range m.Cluster.Loads {
		m.homeOf = append(m.homeOf, byName[m.Cluster.Loads[i].Node]-1)
	}
}

// allDaemons returns those of every node, and the DaemonSets.
func (m *model) allDaemons() []*kube.Daemon {
	all := slices.Clone(m.Cluster.DaemonSets)
	for _, node := range slices.Concat(m.Cluster.Nodes, m.Cluster.Unlisted) {
		all = append(all, node.Daemons...)
	}
	return all
}

// learn finds what the rules can see of nodes and of pods.
func (m *model) learn(loads []kube.Load) {
	done := map[*kube.Rules]bool{}
	learnDemands := func(demands []kube.Demand) {
		for _, d := range demands {
			for _, term := range d.Terms {
				m.seen.learn(term)
			}
		}
	}
	learnTerms := func(r *kube.Rules) {
		for _, t := range termsOf(r) {
			if m.groups.seen.learn(t.Selector); t.TopologyKey != kube.Hostname {
				m.seen[t.TopologyKey] = nil
			}
		}
	}
	for i := range loads {
		if learnDemands(loads[i].Volumes); !done[loads[i].Rules] {
			done[loads[i].Rules] = true
			learnDemands(loads[i].Rules.Demands)
			learnTerms(loads[i].Rules)
		}
	}
	for _, d := range m.allDaemons() {
		if !done[d.Rules] {
			done[d.Rules] = true
			learnTerms(d.Rules)
		}
	}
}

// gather puts each load in its cohort, and each daemon in its group.
func (m *model) gather(loads []kube.Load) {
	mounted := map[string]int64{}
	for i := range loads {
		for _, claim := range loads[i].Mounts {
			mounted[claim] += loads[i].Count
		}
	}
	type key struct {
		group         *group
		size, volumes string
	}
	cohorts := map[key]*cohort{}
	m.cohortOf = make([]*cohort, len(loads))
	for i := range loads {
		load := &loads[i]
		if m.skipped[i] {
			continue
		}
		shared := slices.DeleteFunc(slices.Clone(load.Mounts), func(claim string) bool { return mounted[claim] < 2 })
		g := m.groups.add(group{name: load.Workload(), namespace: load.Space(), labels: load.Labels, rules: load.Rules, mounts: shared, stays: m.stays[i] != ""})
		size := load.Request.AppendSize(nil, m.market.resources)
		c := cached(cohorts, key{g, sizeKey(size), demandKey(load.Volumes...)}, func() *cohort {
			m.cohorts = append(m.cohorts, &cohort{group: g, size: size, volumes: load.Volumes})
			return m.cohorts[len(m.cohorts)-1]
		})
		g.pods, c.count, c.loads, m.cohortOf[i] = g.pods+load.Count, c.count+load.Count, append(c.loads, i), c
	}
	for _, d := range m.allDaemons() {
		if m.daemons[d] == nil {
			m.daemons[d] = m.groups.add(group{name: d.Set, namespace: d.Namespace, labels: d.Labels, rules: d.Rules, isDaemon: true})
		}
	}
}

func sizeKey(size []quantity.Quantity) string {
	var key strings.Builder
	for _, q := range size {
		key.WriteString(q.String() + " ")
	}
	return key.String()
}

func demandKey(demands ...kube.Demand) string {
	var key []byte
	for _, d := range demands {
		key = strconv.AppendBool(append(key, d.Kind...), d.Tightened)
		for _, term := range d.Terms {
			key = append(key, '|')
			for _, r := range term {
				key = append(strconv.AppendQuote(append(key, ','), r.Key), r.Operator...)
				for _, value := range r.Values {
					key = strconv.AppendQuote(key, value)
				}
			}
		}
	}
	return string(key)
}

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

// report adds a finding about the rules, unless they are ignored anyway.
func (m *model) report(f caveat.Finding) {
	if !m.IgnoreRules {
		m.found = append(m.found, f)
	}
}

// some lists the first few of some users' texts, quoted.
func some(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = strconv.Quote(text)
	}
	return few(quoted, ", ")
}

func few(texts []string, separator string) string {
	const most = 4
	if len(texts) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(texts[:most-1], separator), len(texts)-most+1)
	}
	return strings.Join(texts, separator)
}
