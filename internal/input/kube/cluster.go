package kube

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A Load is a pod, or the like pods of one workload.
type Load struct {
	Metadata
	Row          int    // as it was added
	Node         string // "" if it has none yet
	Request      Resources
	Count        int64
	rules        []string // the hard ones
	claims       bool     // it asks for dynamic resources
	lacksRequest bool     // some container does
}

// A Node is one that was listed.
type Node struct {
	Name, InstanceType string
	Allocatable        Resources
	taints             []taint // the hard ones
	cordoned           bool
	// Daemons is what the pods that come with this node ask for.
	Daemons Resources
}

// A Cluster is what a file of objects adds up to.
type Cluster struct {
	// Loads are to be packed, and so are no daemons. They are in the order of the file.
	Loads []Load
	Nodes []Node
	// Reserve is what daemons take of every node: in each resource, the least on any. To take
	// more off a node that is yet to be chosen could make a lower bound false.
	Reserve Resources
	// Uneven is the most that daemons take of some node beyond Reserve. Unplaced is the part
	// of that which is in no node's Daemons, since it is not known where it runs.
	Uneven, Unplaced Resources

	// These count the objects that are not in Loads.
	Daemons, Finished, Replaced, Deleted, Controllers int
	Others                                            map[string]int // by kind
	// Unread are the kinds among Others that describe pods in their own way, none of which is listed.
	Unread []string
}

// An entry is what is kept of an object: a fraction of its text.
type entry struct {
	Load
	kind                                 string
	node                                 *Node
	daemonSet                            *rules
	deleted, finished, daemon, hidesPods bool
}

// An Inventory collects objects in any order. The zero value is empty.
type Inventory struct {
	entries  []*entry
	places   map[string]int
	replaced int
}

// Add adds an object, or replaces an earlier state of it. The items of a list are told apart by
// their uids alone; elsewhere, as in a watch or a manifest, a name stands for one object.
func (v *Inventory) Add(o *Object, row int, inList bool) {
	e := &entry{Load: Load{Metadata: o.Metadata, Row: row, Count: 1}, kind: o.Kind, deleted: o.Event == "DELETED", finished: o.Finished(), daemon: o.IsDaemon(), hidesPods: o.hidesPods}
	switch labels := o.Metadata.Labels; {
	case o.Kind == "Node":
		instanceType := cmp.Or(labels["node.kubernetes.io/instance-type"], labels["beta.kubernetes.io/instance-type"])
		e.node = &Node{Name: e.Name, InstanceType: instanceType, Allocatable: o.Status.Allocatable,
			taints: slices.DeleteFunc(o.Spec.Taints, taint.isSoft), cordoned: o.Spec.Unschedulable}
	case o.isWorkload():
		spec := &o.Spec.Template.Spec
		e.Labels, e.Request, e.Count = o.Spec.Template.Metadata.Labels, request(spec, new(status)), o.replicas()
		e.rules, e.claims = spec.hardRules(len(o.Spec.VolumeClaimTemplates) > 0), len(spec.ResourceClaims) > 0
		if e.lacksRequest = spec.lacksRequest(); o.Kind == "DaemonSet" {
			e.daemonSet = &spec.rules
		}
	case len(o.Spec.Containers) > 0 && o.Kind == "Pod":
		e.Node, e.Request, e.rules, e.claims = o.Spec.node(), o.Request(), o.Spec.hardRules(false), len(o.Spec.ResourceClaims) > 0
		e.lacksRequest = o.Status.Phase == "" && o.Spec.lacksRequest() // a pod that was admitted has its defaults
	}
	key := e.UID
	if !inList && e.Name != "" {
		key = e.kind + "/" + e.FullName()
	}
	if place, seen := v.places[key]; seen && key != "" {
		e.Row = v.entries[place].Row
		v.entries[place] = e
		v.replaced++
		return
	}
	if v.places == nil {
		v.places = map[string]int{}
	}
	v.places[key], v.entries = len(v.entries), append(v.entries, e)
}

// owners returns the workloads whose pods, or whose ReplicaSets, are listed themselves.
func (v *Inventory) owners() map[string]bool {
	owners := map[string]bool{}
	for _, e := range v.entries {
		for _, owner := range e.OwnerReferences {
			named := Metadata{Name: owner.Name, Namespace: e.Namespace}
			owners[owner.Kind+"/"+named.FullName()] = true
			if deployment, ok := strings.CutSuffix(named.FullName(), "-"+e.Labels["pod-template-hash"]); ok && owner.Kind == "ReplicaSet" {
				owners["Deployment/"+deployment] = true
			}
		}
	}
	return owners
}

// Cluster adds the objects up.
func (v *Inventory) Cluster() *Cluster {
	c := &Cluster{Replaced: v.replaced, Others: map[string]int{}}
	var daemons []*entry
	owners := v.owners()
	for _, e := range v.entries {
		switch {
		case e.deleted:
			c.Deleted++
		case e.node != nil:
			c.Nodes = append(c.Nodes, *e.node)
		case e.Request == nil:
			c.Others[e.kind]++
			if e.hidesPods && !owners[e.kind+"/"+e.FullName()] && !slices.Contains(c.Unread, e.kind) {
				c.Unread = append(c.Unread, e.kind)
			}
		case e.kind != "Pod" && owners[e.kind+"/"+e.FullName()]: // a pod that owns others still runs
			c.Controllers++
		case e.finished:
			c.Finished++
		case e.daemon:
			daemons = append(daemons, e)
		case e.Count > 0:
			c.Loads = append(c.Loads, e.Load)
		}
	}
	c.Daemons = len(daemons)
	c.placeDaemons(daemons)
	return c
}

// placeDaemons works out what daemons take of each node. If no node is listed, the nodes are those
// that the pods name.
func (c *Cluster) placeDaemons(daemons []*entry) {
	onNode, taints := map[string]Resources{}, map[string][]taint{}
	for _, node := range c.Nodes {
		onNode[node.Name], taints[node.Name] = Resources{}, node.taints
	}
	if len(c.Nodes) == 0 {
		for _, load := range c.Loads {
			onNode[load.Node] = Resources{}
		}
		for _, e := range daemons {
			onNode[e.Node] = Resources{}
		}
		if len(onNode) > 1 {
			delete(onNode, "")
		}
	}
	c.Unplaced = Resources{}
	counted := map[[3]string]bool{} // a DaemonSet may have two pods on a node while it is updated
	for _, e := range daemons {
		key := [3]string{e.Node, e.Namespace, e.Name}
		if len(e.OwnerReferences) > 0 && e.OwnerReferences[0].Kind == "DaemonSet" {
			key[2] = e.OwnerReferences[0].Name
		}
		switch {
		case counted[key]:
		case e.daemonSet != nil && !e.daemonSet.picksNodes():
			for name, load := range onNode {
				if e.daemonSet.tolerates(taints[name]) {
					load.add(e.Request)
				}
			}
		case e.daemonSet != nil || onNode[e.Node] == nil:
			c.Unplaced.add(e.Request)
		default:
			onNode[e.Node].add(e.Request)
		}
		counted[key] = true
	}
	most := Resources{}.raise(slices.Collect(maps.Values(onNode))...)
	least := maps.Clone(most)
	for _, load := range onNode {
		for name, amount := range least {
			if load[name].Cmp(amount) < 0 {
				least[name] = load[name]
			}
		}
	}
	c.Uneven, c.Reserve = most.Less(least).add(c.Unplaced), least
	for i, node := range c.Nodes {
		c.Nodes[i].Daemons = onNode[node.Name]
	}
}

// Asks reports whether some pod that is to be packed asks for a resource that a dimension covers.
func (c *Cluster) Asks(dimension string) bool {
	return slices.ContainsFunc(c.Loads, func(load Load) bool { return !load.Request.AppendSize(nil, []string{dimension})[0].IsZero() })
}
