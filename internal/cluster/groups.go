package cluster

import (
	"encoding/json"
	"math/big"
	"slices"
	"strings"

	"stowage/internal/base/labels"
	"stowage/internal/input/kube"
)

// A group is pods that have the same rules, and that no selector of pods tells apart.
type group struct {
	id        int
	name      string // of the first's workload
	namespace string
	labels    map[string]string // those that selectors see
	rules     *kube.Rules
	mounts    []string // its claims that keep it on one node with other pods
	pods      int64
	isDaemon  bool
	stays     bool // on its node, whose daemons it is already beside
	// binds says of daemons that some pod's place depends on theirs.
	binds bool

	filters []*filter
	reach   big.Int // the sites that some of its pods may use
	roles   []int   // the rules that it holds or is a member of
	classes []int
}

// groups are all of a cluster's, indexed for selectors.
type groups struct {
	cluster *kube.Cluster
	all     []*group
	seen    vocabulary
	byKey   map[groupKey]*group
	// index has the groups by namespace, key and value. anyText stands for any namespace, label or value.
	index      map[[3]string][]*group
	selections map[*kube.Term]*selection
	byTerm     map[string]*selection
	pairs      int // of a term and a group, that were compared
}

const anyText = "\x01"

type groupKey struct {
	namespace, labels, mounts string
	rules                     *kube.Rules
	isDaemon                  bool
}

// A selection is the groups that a term is about. Equal terms share one.
type selection struct {
	key     string   // of the topology
	pods    []*group // that it surely selects
	maybe   []*group // those, and the ones in namespaces whose labels are not known
	daemons []*group // that it may select
}

func newGroups(c *kube.Cluster) *groups {
	return &groups{cluster: c, seen: vocabulary{}, byKey: map[groupKey]*group{}, index: map[[3]string][]*group{},
		selections: map[*kube.Term]*selection{}, byTerm: map[string]*selection{}}
}

// termsOf returns the terms of all the rules between pods.
func termsOf(r *kube.Rules) (terms []*kube.Term) {
	for i := range r.Repels {
		terms = append(terms, &r.Repels[i])
	}
	for i := range r.Attracts {
		terms = append(terms, &r.Attracts[i])
	}
	for i := range r.Spreads {
		terms = append(terms, &r.Spreads[i].Term)
	}
	return terms
}

// add returns the group that is like g, which is g itself if it is the first. The vocabulary must be whole by then.
func (gs *groups) add(g group) *group {
	g.labels = gs.seen.reduce(g.labels)
	return cached(gs.byKey, groupKey{g.namespace, fingerprint(g.labels), strings.Join(g.mounts, " "), g.rules, g.isDaemon}, func() *group {
		first := g
		first.id, gs.all = len(gs.all), append(gs.all, &first)
		for _, namespace := range []string{g.namespace, anyText} {
			enter := func(key, value string) {
				place := [3]string{namespace, key, value}
				gs.index[place] = append(gs.index[place], &first)
			}
			enter(anyText, anyText)
			for key, value := range g.labels {
				enter(key, value)
				enter(key, anyText)
			}
		}
		return &first
	})
}

// selected returns what a term selects. All groups must have been added.
func (gs *groups) selected(t *kube.Term) *selection {
	return cached(gs.selections, t, func() *selection {
		key, _ := json.Marshal(t) // it has only strings
		return cached(gs.byTerm, string(key), func() *selection { return gs.resolve(t) })
	})
}

func (gs *groups) resolve(t *kube.Term) *selection {
	s, namespaces := &selection{key: t.TopologyKey}, t.Namespaces
	if t.NamespaceSelector != nil {
		namespaces = []string{anyText}
	}
	for _, namespace := range namespaces {
		candidates := gs.candidates(namespace, t.Selector)
		if gs.pairs += len(candidates); gs.pairs > maxPairs {
			break // the caller refuses the cluster
		}
		for _, g := range candidates {
			maybe, surely := gs.cluster.Reaches(t, g.namespace)
			switch {
			case !maybe || !t.Selector.Selects(g.labels):
			case g.isDaemon:
				s.daemons = append(s.daemons, g)
			case surely:
				s.pods, s.maybe = append(s.pods, g), append(s.maybe, g)
			default:
				s.maybe = append(s.maybe, g)
			}
		}
	}
	return s
}

// candidates returns the shortest list in the index that has all the groups that a selector selects.
func (gs *groups) candidates(namespace string, s labels.Selector) []*group {
	shortest := gs.index[[3]string{namespace, anyText, anyText}]
	for _, r := range s {
		if r.Operator == labels.NotIn || r.Operator == labels.DoesNotExist {
			continue
		}
		list := gs.index[[3]string{namespace, r.Key, anyText}]
		if r.Operator == labels.In && len(r.Values) == 1 {
			list = gs.index[[3]string{namespace, r.Key, r.Values[0]}]
		} else if r.Operator == labels.In {
			list = nil
			for _, value := range slices.Compact(slices.Sorted(slices.Values(r.Values))) {
				list = append(list, gs.index[[3]string{namespace, r.Key, value}]...)
			}
		}
		if len(list) < len(shortest) {
			shortest = list
		}
	}
	return shortest
}

// markDaemons resolves every term, and finds the daemons that bind.
func (gs *groups) markDaemons() {
	taken := map[string]bool{}
	for _, g := range gs.all {
		for _, t := range termsOf(g.rules) {
			s := gs.selected(t)
			if g.binds = g.binds || g.isDaemon && len(s.maybe) > 0; !g.isDaemon {
				for _, daemon := range s.daemons {
					daemon.binds = true
				}
			}
		}
		for _, port := range g.rules.Ports {
			taken[port.Number] = taken[port.Number] || !g.isDaemon
		}
	}
	for _, g := range gs.all {
		g.binds = g.binds || slices.ContainsFunc(g.rules.Ports, func(p kube.Port) bool { return taken[p.Number] })
	}
}

func countPods(list []*group) (pods int64) {
	for _, g := range list {
		pods += g.pods
	}
	return pods
}

// surely reports whether a term, which may select a group, is known to.
func (gs *groups) surely(t *kube.Term, g *group) bool {
	_, surely := gs.cluster.Reaches(t, g.namespace)
	return surely
}
