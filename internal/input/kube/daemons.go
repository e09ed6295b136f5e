package kube

import "slices"

// A Daemon is a pod that comes and goes with its node, or the template of a DaemonSet.
type Daemon struct {
	// Set is the full name of its DaemonSet, or else its own.
	Set       string
	Namespace string
	Labels    map[string]string
	Request   Resources
	Rules     *Rules
}

func newDaemon(e *entry) *Daemon {
	d := &Daemon{Set: e.FullName(), Namespace: e.Space(), Labels: e.Labels, Request: e.Request, Rules: e.Rules}
	if e.kind == "Pod" && len(e.OwnerReferences) > 0 && e.OwnerReferences[0].Kind == "DaemonSet" {
		d.Set = e.Workload()
	}
	return d
}

// AllDaemons returns the DaemonSets, and the daemons of every node.
func (c *Cluster) AllDaemons() []*Daemon {
	all := slices.Clone(c.DaemonSets)
	for _, node := range slices.Concat(c.Nodes, c.Unlisted) {
		all = append(all, node.Daemons...)
	}
	return all
}

// Sum returns what some daemons ask for together.
func Sum(daemons []*Daemon) Resources {
	sum := Resources{}
	for _, d := range daemons {
		sum.Add(d.Request)
	}
	return sum
}

// RunsOn reports whether a DaemonSet puts a pod on a node with these labels and hard taints. Its
// controller lets that pod tolerate a cordon, and the taints of a node that is unwell.
func (d *Daemon) RunsOn(node map[string]string, taints []Taint) bool {
	for _, t := range taints {
		if !t.IsPassing() && !d.Rules.Tolerates(t) {
			return false
		}
	}
	return !d.Rules.picksNodes() && node[OS] == "" || d.Rules.Wants(node)
}

// placeDaemons gives each node its daemons, and works out what they take.
func (c *Cluster) placeDaemons(daemons []*entry) {
	nodes := c.Nodes
	if len(nodes) == 0 {
		c.nameNodes(daemons)
		nodes = c.Unlisted
	}
	byName := map[string]*Node{}
	for i := range nodes {
		byName[nodes[i].Name] = &nodes[i]
	}
	c.Unplaced = Resources{}
	counted := map[[2]string]bool{} // a DaemonSet may have two pods on a node while it is updated
	var sets []*Daemon
	for _, e := range daemons {
		d := newDaemon(e)
		key, node := [2]string{e.Node, d.Set}, byName[e.Node]
		switch {
		case counted[key] && node != nil && e.kind == "Pod" && !e.waits:
			node.Surge = Resources{}.Add(node.Surge).Add(d.Request)
		case counted[key]:
		case e.kind == "DaemonSet" && len(c.Nodes) == 0 && d.Rules.picksNodes():
			c.DaemonSets = append(c.DaemonSets, d)
			c.Unplaced.Add(d.Request)
		case e.kind == "DaemonSet":
			c.DaemonSets, sets = append(c.DaemonSets, d), append(sets, d)
		case node == nil:
			c.Unplaced.Add(d.Request)
		default:
			if node.Daemons = append(node.Daemons, d); e.waits {
				node.Waiting = Resources{}.Add(node.Waiting).Add(d.Request)
			}
		}
		counted[key] = true
	}
	taken := make([]Resources, len(nodes))
	for i := range nodes {
		node := &nodes[i]
		selectable, taints := node.Selectable(), node.HardTaints()
		for _, set := range sets {
			if set.RunsOn(selectable, taints) {
				node.Daemons = append(node.Daemons, set)
			}
		}
		taken[i] = Sum(node.Daemons)
	}
	c.Reserve = Least(taken...)
	c.Uneven = Resources{}.Raise(taken...).Less(c.Reserve).Add(c.Unplaced)
}

// nameNodes makes a node of each name that a pod gives, or one with no name if there is none.
func (c *Cluster) nameNodes(daemons []*entry) {
	seen := map[string]bool{"": true}
	add := func(name string) {
		if !seen[name] {
			seen[name], c.Unlisted = true, append(c.Unlisted, Node{Name: name, Labels: Linux})
		}
	}
	for _, load := range c.Loads {
		add(load.Node)
	}
	for _, e := range daemons {
		add(e.Node)
	}
	if c.Unlisted == nil {
		c.Unlisted = []Node{{Labels: Linux}}
	}
}
