package kube

import (
	"encoding/json"
	"slices"
	"strings"
)

// A Load is a pod, or the like pods of one workload.
type Load struct {
	Metadata
	Row     int    // as it was added
	Node    string // "" if it has none yet
	Request Resources
	Count   int64
	Rules   *Rules
	// Volumes are what its volumes ask of a node. UnknownVolume says that nothing tells where one of them is.
	Volumes       []Demand
	UnknownVolume bool
	Disks         int // the claims of volumes of each pod
	// Mounts are the full names of its claims that only the pods of one node can mount.
	Mounts []string

	claims       bool // it asks for dynamic resources
	lacksRequest bool // some container does
}

// A Cluster is what a file of objects adds up to.
type Cluster struct {
	// Loads are to be packed, and so are no daemons. They are in the order of the file.
	Loads []Load
	Nodes []Node
	// DaemonSets are the listed ones, by their templates.
	DaemonSets []*Daemon
	// Unlisted are, where no node is listed, the nodes that pods name. Only their daemons are known.
	Unlisted []Node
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

	namespaces map[string]map[string]string // the labels of the listed ones
}

// An entry is what is kept of an object: a fraction of its text.
type entry struct {
	Load
	kind                                 string
	node                                 *Node
	storage                              *storage
	claimNames                           []string
	claimTemplates                       []claimTemplate
	deleted, finished, daemon, hidesPods bool
	waits                                bool // it is a pod with no node
}

// An Inventory collects objects in any order. The zero value is empty.
type Inventory struct {
	entries  []*entry
	places   map[string]int
	rules    map[string]*Rules // by their JSON
	replaced int
}

// Add adds an object, or replaces an earlier state of it. The items of a list are told apart by
// their uids alone; elsewhere, as in a watch or a manifest, a name stands for one object.
func (v *Inventory) Add(o *Object, row int, inList bool) {
	if v.places == nil {
		v.places, v.rules = map[string]int{}, map[string]*Rules{}
	}
	e := &entry{Load: Load{Metadata: o.Metadata, Row: row, Count: 1}, kind: o.Kind, deleted: o.Event == "DELETED", finished: o.Finished(), daemon: o.IsDaemon(), hidesPods: o.hidesPods}
	switch {
	case o.Kind == "Node":
		e.node = newNode(o)
	case o.isStorage():
		e.storage = newStorage(o)
	case o.isWorkload():
		spec := &o.Spec.Template.Spec
		e.Labels, e.Request, e.Count = o.podLabels(), request(spec, new(status)), o.replicas()
		e.claimTemplates, e.lacksRequest = o.Spec.VolumeClaimTemplates, spec.lacksRequest()
		v.readRules(e, spec)
	case len(o.Spec.Containers) > 0 && o.Kind == "Pod":
		if e.Node, e.Request = o.Spec.NodeName, o.Request(); e.daemon {
			e.Node, e.waits = o.Spec.node(), e.Node == ""
		}
		e.lacksRequest = o.Status.Phase == "" && o.Spec.lacksRequest() // a pod that was admitted has its defaults
		v.readRules(e, &o.Spec.podSpec)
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
	v.places[key], v.entries = len(v.entries), append(v.entries, e)
}

func (v *Inventory) readRules(e *entry, spec *podSpec) {
	rules := spec.rules(&e.Metadata, e.kind != "Pod")
	if e.daemon && e.kind == "Pod" {
		rules.Demands = nil // they name its own node, in place of its set's
	}
	key, _ := json.Marshal(rules) // it has only strings and integers
	if e.Rules = v.rules[string(key)]; e.Rules == nil {
		e.Rules, v.rules[string(key)] = rules, rules
	}
	e.claimNames, e.claims = spec.claimNames(), len(spec.ResourceClaims) > 0
}

// owners returns the workloads whose pods, or whose ReplicaSets, are listed themselves.
func (v *Inventory) owners() map[string]bool {
	owners := map[string]bool{}
	for _, e := range v.entries {
		if e.storage != nil { // a StatefulSet may own its claims
			continue
		}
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
	c := &Cluster{Replaced: v.replaced, Others: map[string]int{}, namespaces: map[string]map[string]string{}}
	var loads, daemons []*entry
	owners, stored, nodes := v.owners(), storages{}, map[string]*Node{}
	for _, e := range v.entries {
		name := e.kind + "/" + e.FullName()
		switch {
		case e.deleted:
			c.Deleted++
		case e.node != nil && e.Name != "" && nodes[e.Name] != nil:
			c.Replaced++
		case e.node != nil:
			c.Nodes, nodes[e.Name] = append(c.Nodes, *e.node), e.node
		case e.storage != nil:
			stored[name] = e.storage
		case e.kind == "Namespace":
			c.namespaces[e.Name] = e.Labels
		case e.Request == nil:
			c.Others[e.kind]++
			if e.hidesPods && !owners[name] && !slices.Contains(c.Unread, e.kind) {
				c.Unread = append(c.Unread, e.kind)
			}
		case e.kind != "Pod" && owners[name]: // a pod that owns others still runs
			if c.Controllers++; e.kind == "DaemonSet" {
				c.DaemonSets = append(c.DaemonSets, newDaemon(e))
			}
		case e.finished:
			c.Finished++
		case e.daemon:
			daemons = append(daemons, e)
		default:
			loads = append(loads, e)
		}
	}
	delete(nodes, "")
	for _, e := range loads {
		c.Loads = append(c.Loads, stored.loads(e, nodes[e.Node])...)
	}
	c.Daemons = len(daemons)
	c.placeDaemons(daemons)
	return c
}

// Asks reports whether some pod that is to be packed asks for a resource that a dimension covers.
func (c *Cluster) Asks(dimension string) bool {
	return slices.ContainsFunc(c.Loads, func(load Load) bool { return !load.Request.AppendSize(nil, []string{dimension})[0].IsZero() })
}
