package cluster

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
)

// A site is all that the rules can see of a node. Rules are resolved over sites, which are far fewer than types.
type site struct {
	id     int
	labels map[string]string
	taints []kube.Taint
	// daemons are those that bind and may run there, and sure those that do.
	daemons, sure []*group
	types         []int
	isToday       bool // one of today's nodes is such
}

// A nodeType is like nodes of today, or an offer in some pools that the rules do not tell apart.
type nodeType struct {
	name       string
	price      float64
	site       *site
	offer      *offer // whose limit it counts towards, if any
	room, easy room
	nodes      []int   // today's
	pools      []*pool // of a new one
	fixed      bool
	unpriced   bool
	// leftOut says that the question does not offer these nodes of today. They are there for
	// their zones, and for a pod that has no other place.
	leftOut bool
	// share, if not nil, is its part of the offer's limit.
	share *int64
}

func (m *model) addType(t *nodeType) int {
	t.site.types, m.types = append(t.site.types, len(m.types)), append(m.types, t)
	return len(m.types) - 1
}

func (m *model) site(labels map[string]string, taints []kube.Taint, daemons, sure []*kube.Daemon) *site {
	s := &site{labels: m.seen.reduce(labels), taints: taints}
	key := fmt.Appendf(nil, "%s %q", fingerprint(s.labels), taintKeys(taints))
	binding := func(all []*kube.Daemon) (groups []*group) {
		for _, d := range all {
			if g := m.daemons[d]; g.binds {
				groups = append(groups, g)
			}
		}
		slices.SortFunc(groups, func(a, b *group) int { return a.id - b.id })
		groups, key = slices.Compact(groups), append(key, ';')
		for _, g := range groups {
			key = fmt.Append(key, g.id, " ")
		}
		return groups
	}
	s.daemons, s.sure = binding(daemons), binding(sure)
	return cached(m.siteOf, string(key), func() *site {
		s.id, m.sites = len(m.sites), append(m.sites, s)
		return s
	})
}

func taintKeys(taints []kube.Taint) (keys []string) {
	for _, t := range taints {
		keys = append(keys, t.Key, t.Value, t.Effect)
	}
	return keys
}

// defaults returns the labels that every node is taken to have, since none tells otherwise.
func (m *model) defaults() map[string]string {
	if slices.ContainsFunc(m.Cluster.Nodes, func(n kube.Node) bool { return n.Labels[kube.OS] != "" || n.Labels[kube.BetaOS] != "" }) {
		return nil
	}
	return kube.Linux
}

// addTodaysTypes makes a type of each set of like nodes.
func (m *model) addTodaysTypes() {
	types, defaults := map[string]int{}, m.defaults()
	for i := range m.Cluster.Nodes {
		node, size := &m.Cluster.Nodes[i], m.market.ofNode[i]
		labels := node.Selectable()
		maps.Copy(labels, defaults)
		t := &nodeType{name: size.Name, price: 1, fixed: node.IsControlPlane(), leftOut: size.leftOut || m.market.oneSize,
			site: m.site(labels, node.HardTaints(), node.Daemons, node.Daemons)}
		whole := m.market.whole(size, node.Allocatable)
		if pods, limited := node.Allocatable[kube.Pods]; limited && pods.IsZero() {
			whole.pods = 0
		}
		t.room = whole.less(m.market.room(kube.Sum(node.Daemons).Add(node.Surge)))
		t.easy = whole.less(m.market.room(kube.Sum(node.Daemons).Less(node.Waiting)))
		if t.room.pods <= 0 && !t.leftOut {
			m.found = append(m.found, caveat.FullNodes.At(m.Name, 0))
		}
		if !m.market.ownNodes && !m.market.oneSize {
			t.name, t.offer, t.price = cmp.Or(node.InstanceType, size.Name), m.market.named[node.InstanceType], 0
			if t.unpriced, t.leftOut = t.offer == nil, t.offer == nil || t.offer.leftOut || m.excludes(t.offer); !t.unpriced {
				t.price = t.offer.Price
			}
		}
		t.leftOut, t.site.isToday = t.leftOut && !t.fixed, true
		index := cached(types, fmt.Sprint(t.site.id, t.fixed, t.room.key(), t.easy.key(), t.name), func() int { return m.addType(t) })
		m.types[index].nodes, m.typeOf = append(m.types[index].nodes, i), append(m.typeOf, index)
	}
}

// limit returns the most nodes of the type on the easy side, which is unlimited for most new ones.
func (t *nodeType) limit() int64 {
	limit := int64(cmp.Or(len(t.nodes), unlimited))
	if t.offer != nil && t.offer.Limit != nil && !t.offer.leftOut && !t.fixed {
		limit = min(limit, *t.offer.Limit)
	}
	return limit
}

// side returns what one node holds and how many can be had, on one side of the bracket.
func (t *nodeType) side(isHard bool) (r room, limit int64) {
	r, limit = t.easy, t.limit()
	if isHard {
		if r = t.room; t.share != nil {
			limit = *t.share
		}
	}
	if t.leftOut || limit == 0 {
		r.pods = 0
	}
	return r, limit
}

// awaitsDaemons reports whether some nodes of today are packed with room for daemons that are coming or going.
func (t *nodeType) awaitsDaemons() bool {
	return t.nodes != nil && !t.leftOut && t.room.key() != t.easy.key()
}

func (t *nodeType) isOpen(isHard bool) bool {
	r, _ := t.side(isHard)
	return r.pods > 0
}
