package cluster

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"stowage/internal/input/kube"
)

// A pool is nodes with the same taints, zone, architecture, and values of the labels that rules name.
type pool struct {
	// labels are what a new node gets from the pool: those that make the pool, and those that DaemonSets select on
	// and that all its nodes agree in. Where they do not agree, a key is unsettled.
	labels    map[string]string
	unsettled map[string]bool
	taints    []kube.Taint
	nodes     []int
	// smallest and largest have the least and the most that its nodes have of each resource.
	smallest, largest kube.Resources
	// most and least are what the daemons of unlisted sets take of its nodes. Some of its nodes
	// run the daemons of anywhere, and all run those of everywhere.
	most, least          kube.Resources
	anywhere, everywhere []*kube.Daemon
	running              map[string][]kube.Resources // the requests of each listed set's pods in the pool
	crews                map[string]*crew
}

// A crew is the daemons of a new node.
type crew struct {
	most, least   room
	daemons, sure []*kube.Daemon
}

// poolKeys returns the labels that make a pool. Those that name one node or its size do not.
func (m *model) poolKeys() vocabulary {
	keys, chosen := vocabulary{kube.Zone: nil, kube.Arch: nil, kube.OS: nil}, vocabulary{}
	for _, g := range m.groups.all {
		for _, d := range g.rules.Demands {
			chosen.learn(slices.Concat(d.Terms...))
		}
	}
	for key, values := range m.seen {
		// Drivers of local disks give each node a label of their own, with the node's name.
		_, isChosen := chosen[key]
		if isChosen || values == nil || !m.namesNodes(key) {
			keys[key] = nil
		}
	}
	delete(keys, kube.Hostname)
	delete(keys, kube.NameField)
	if !m.market.oneSize || m.market.offers[0].Name != "" {
		delete(keys, kube.InstanceType)
		delete(keys, kube.BetaInstanceType)
	}
	return keys
}

func (m *model) namesNodes(key string) bool {
	for i := range m.Cluster.Nodes {
		node := &m.Cluster.Nodes[i]
		if value, has := node.Labels[key]; has && value != node.Name && value != node.Labels[kube.Hostname] {
			return false
		}
	}
	return true
}

// pools returns those that can grow. With no nodes listed there is one, of which nothing is known.
func (m *model) pools(keys vocabulary) (pools []*pool) {
	nodes, defaults := m.Cluster.Nodes, m.defaults()
	if len(nodes) == 0 {
		p := &pool{labels: maps.Clone(defaults)}
		m.staff(p, m.Cluster.Unlisted)
		return []*pool{p}
	}
	byKey := map[string]*pool{}
	for i := range nodes {
		p := &pool{labels: keys.reduce(nodes[i].Labels), taints: nodes[i].HardTaints()}
		if nodes[i].IsControlPlane() || slices.ContainsFunc(p.taints, kube.Taint.IsPassing) {
			continue
		}
		p = cached(byKey, fmt.Sprintf("%s %q", fingerprint(p.labels), taintKeys(p.taints)), func() *pool {
			pools = append(pools, p)
			return p
		})
		p.nodes = append(p.nodes, i)
	}
	for _, p := range pools {
		members, allocatable := make([]kube.Node, len(p.nodes)), make([]kube.Resources, len(p.nodes))
		for i, node := range p.nodes {
			members[i], allocatable[i] = nodes[node], nodes[node].Allocatable
		}
		p.smallest, p.largest = kube.Least(allocatable...), kube.Resources{}.Raise(allocatable...)
		maps.Copy(p.labels, defaults)
		m.staff(p, members)
	}
	return pools
}

// staff learns a pool's daemons from its nodes.
func (m *model) staff(p *pool, nodes []kube.Node) {
	p.unsettled, p.running, p.crews = map[string]bool{}, map[string][]kube.Resources{}, map[string]*crew{}
	for _, set := range m.Cluster.DaemonSets {
		p.running[set.Set] = nil
		for _, key := range keysOf(set.Rules) {
			value, has := nodes[0].Labels[key]
			differs := func(n kube.Node) bool {
				own, hasOwn := n.Labels[key]
				return own != value || hasOwn != has
			}
			if len(p.nodes) == 0 {
				p.unsettled[key] = kube.Linux[key] == ""
			} else if p.unsettled[key] = key == kube.Hostname || slices.ContainsFunc(nodes, differs); has && !p.unsettled[key] {
				p.labels[key] = value
			}
		}
	}
	taken, hosts := make([]kube.Resources, len(nodes)), map[*group]map[int]bool{}
	for i, node := range nodes {
		taken[i] = kube.Resources{}
		for _, d := range node.Daemons {
			if requests, isListed := p.running[d.Set]; isListed {
				p.running[d.Set] = append(requests, d.Request)
				continue
			}
			taken[i].Add(d.Request)
			cached(hosts, m.daemons[d], func() map[int]bool {
				p.anywhere = append(p.anywhere, d)
				return map[int]bool{}
			})[i] = true
		}
	}
	p.most, p.least = kube.Resources{}, kube.Least(taken...)
	for i, node := range nodes {
		p.most.Raise(taken[i].Add(node.Surge))
	}
	p.everywhere = slices.DeleteFunc(slices.Clone(p.anywhere), func(d *kube.Daemon) bool { return len(hosts[m.daemons[d]]) < len(nodes) })
}

// keysOf returns the labels that some rules ask of a node.
func keysOf(r *kube.Rules) (keys []string) {
	for _, d := range r.Demands {
		for _, term := range d.Terms {
			for _, requirement := range term {
				keys = append(keys, requirement.Key)
			}
		}
	}
	return keys
}

// crew returns the daemons of a new node of a pool. A listed DaemonSet is judged by its own rules. It
// counts only for the packing if those ask what is not settled, or refuse the node though it runs in the pool.
func (m *model) crew(p *pool, labels map[string]string, taints []kube.Taint, setKeys [][]string) *crew {
	const absent, maybe, surely = '-', '?', '+'
	verdicts := []byte(strings.Repeat(string(absent), len(m.Cluster.DaemonSets)))
	for i, set := range m.Cluster.DaemonSets {
		isSettled := !slices.ContainsFunc(setKeys[i], func(key string) bool { return p.unsettled[key] && !m.market.gives(key) })
		switch runs := set.RunsOn(labels, taints); {
		case runs && isSettled:
			verdicts[i] = surely
		case runs, !isSettled && len(p.nodes) == 0, len(p.running[set.Set]) > 0 && !slices.ContainsFunc(setKeys[i], m.market.gives):
			verdicts[i] = maybe
		}
	}
	return cached(p.crews, string(verdicts), func() *crew {
		most, least := maps.Clone(p.most), maps.Clone(p.least)
		c := &crew{daemons: slices.Clone(p.anywhere), sure: slices.Clone(p.everywhere)}
		for i, set := range m.Cluster.DaemonSets {
			requests := append(slices.Clip(p.running[set.Set]), set.Request)
			if verdicts[i] != absent {
				most, c.daemons = most.Add(kube.Resources{}.Raise(requests...)), append(c.daemons, set)
			}
			if verdicts[i] == surely {
				least, c.sure = least.Add(kube.Least(requests...)), append(c.sure, set)
			}
		}
		c.most, c.least = m.market.room(most), m.market.room(least)
		return c
	})
}
