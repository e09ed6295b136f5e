package cluster

import (
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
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
	needed     map[string]bool // by a set of sites: whether every fleet has a node there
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
		needed: map[string]bool{}, filters: map[string]*filter{}, domains: map[[2]string]*domains{}, companions: map[*kube.Rules]*companions{}, ruleOf: map[ruleKey]*rule{}}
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
	for _, d := range m.Cluster.AllDaemons() {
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
	for _, d := range m.Cluster.AllDaemons() {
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
