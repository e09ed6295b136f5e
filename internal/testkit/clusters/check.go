package clusters

import (
	"fmt"
	"maps"
	"slices"
)

// A host is a node of a fleet, with its daemons.
type host struct {
	Node
	daemons []*Pod
	used    Size
}

func newHost(n Node, daemons []*Pod) *host {
	h := &host{Node: n, daemons: daemons}
	for _, d := range daemons {
		h.used = h.used.plus(d.Size)
	}
	return h
}

func (n *Node) isFixed() bool {
	_, is := n.Labels[ControlPlane]
	return is
}

func (c *Cluster) node(name string) *Node {
	if i := slices.IndexFunc(c.Nodes, func(n Node) bool { return n.Name == name }); i >= 0 {
		return &c.Nodes[i]
	}
	return nil
}

func (c *Cluster) daemonsOn(node string) (daemons []*Pod) {
	for i := range c.Daemons {
		if c.Daemons[i].Node == node {
			daemons = append(daemons, &c.Daemons[i])
		}
	}
	return daemons
}

// poolKeys returns the labels that make a pool.
func (c *Cluster) poolKeys() []string {
	keys := map[string]bool{Zone: true, Arch: true}
	for _, p := range slices.Concat(c.Pods, c.Daemons) {
		for _, t := range slices.Concat(p.Repels, p.Attracts) {
			keys[t.TopologyKey] = true
		}
	}
	for _, p := range c.Pods {
		for key := range p.NodeSelector {
			keys[key] = true
		}
		for _, e := range append(slices.Concat(p.NodeTerms...), p.Volume...) {
			keys[e.Key] = true
		}
		for _, s := range p.Spreads {
			keys[s.TopologyKey] = keys[s.TopologyKey] || s.isHard()
		}
	}
	maps.DeleteFunc(keys, func(key string, is bool) bool {
		return !is || key == Hostname || key == InstanceType || key == nameField
	})
	return slices.Sorted(maps.Keys(keys))
}

func poolOf(n *Node, keys []string) string {
	pool := fmt.Sprint(n.hardTaints())
	for _, key := range keys {
		pool += "," + n.Labels[key]
	}
	return pool
}

// poolDaemons returns the daemons of any node of n's pool, or only those of all. It reports false if the pool cannot grow.
func (c *Cluster) poolDaemons(n *Node, keys []string, ofAll bool) (daemons []*Pod, canGrow bool) {
	nodes, counts, pool := 0, map[string]int{}, poolOf(n, keys)
	for i := range c.Nodes {
		if other := &c.Nodes[i]; !other.isFixed() && !other.Cordoned && poolOf(other, keys) == pool {
			nodes++
			for _, d := range c.daemonsOn(other.Name) {
				if counts[d.Workload]++; counts[d.Workload] == 1 {
					daemons = append(daemons, d)
				}
			}
		}
	}
	return slices.DeleteFunc(daemons, func(d *Pod) bool { return ofAll && counts[d.Workload] < nodes }), nodes > 0
}

// admits reports whether a pod's rules about nodes let it run on one.
func (c *Cluster) admits(n *Node, p *Pod) bool {
	if p.Volume != nil && !n.meets(p.Volume) {
		return false
	} else if p.Claims && p.Volume == nil && p.Node != "" && c.node(p.Node).Labels[Zone] != n.Labels[Zone] {
		return false
	}
	return p.wants(n) && p.tolerates(n)
}

// Faults returns what is wrong with putting the ith pod on the node fleet[bins[i]]. A node that is not
// one of today's must be of a type of the catalogue, in a pool. It takes time that is quadratic in the pods.
func (c *Cluster) Faults(fleet []Node, bins []int) (faults []string) {
	hosts, keys, names := make([]*host, len(fleet)), c.poolKeys(), map[string]bool{}
	for i, n := range fleet {
		if names[n.Name] || n.Labels[Hostname] != n.Name {
			faults = append(faults, n.Name+" has no name of its own")
		}
		names[n.Name] = true
		if today := c.node(n.Name); today != nil {
			hosts[i] = newHost(*today, c.daemonsOn(n.Name))
			continue
		}
		daemons, canGrow := c.poolDaemons(&n, keys, false)
		t := c.typeOf(&n)
		if !canGrow || t == nil || t.Arch != n.Labels[Arch] {
			return append(faults, n.Name+" cannot be had")
		}
		n.Size = t.Size
		hosts[i] = newHost(n, daemons)
	}
	for _, n := range c.Nodes {
		if n.isFixed() && !names[n.Name] {
			faults = append(faults, n.Name+" is gone")
		}
	}
	for i, bin := range bins {
		p, h := &c.Pods[i], hosts[bin]
		if h.used = h.used.plus(p.Size); !h.used.within(h.Size) || !c.admits(&h.Node, p) {
			faults = append(faults, p.FullName()+" may not run on "+h.Name)
		}
	}
	return append(faults, c.faultsBetweenPods(hosts, bins)...)
}

func (c *Cluster) faultsBetweenPods(hosts []*host, bins []int) (faults []string) {
	var all []placed
	var fleet []*Node
	for i, bin := range bins {
		all = append(all, placed{&c.Pods[i], &hosts[bin].Node})
	}
	for _, h := range hosts {
		fleet = append(fleet, &h.Node)
		for _, d := range h.daemons {
			all = append(all, placed{d, &h.Node})
		}
	}
	for i, p := range all[:len(bins)] {
		for _, other := range all[i+1:] {
			if rule := c.conflict(p, other); rule != "" {
				faults = append(faults, rule+" keeps "+p.FullName()+" from "+other.FullName())
			}
		}
		if !c.isAttracted(p, all) {
			faults = append(faults, p.FullName()+" lacks company")
		}
		for _, s := range p.Spreads {
			if s.isHard() && !c.isSpread(p, &s, all, fleet) {
				faults = append(faults, p.FullName()+" is not spread over "+s.TopologyKey)
			}
		}
	}
	return faults
}

// Today returns the index of each pod's node, or false if some pod is pending.
func (c *Cluster) Today() (bins []int, ok bool) {
	for _, p := range c.Pods {
		bins = append(bins, slices.IndexFunc(c.Nodes, func(n Node) bool { return n.Name == p.Node }))
	}
	return bins, !slices.Contains(bins, -1)
}
