package kube

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"stowage/internal/base/labels"
)

// The labels of nodes that Kubernetes defines. Those with Beta are the older names.
const (
	Hostname         = "kubernetes.io/hostname"
	Zone             = "topology.kubernetes.io/zone"
	Region           = "topology.kubernetes.io/region"
	Arch             = "kubernetes.io/arch"
	OS               = "kubernetes.io/os"
	InstanceType     = "node.kubernetes.io/instance-type"
	BetaZone         = "failure-domain.beta.kubernetes.io/zone"
	BetaRegion       = "failure-domain.beta.kubernetes.io/region"
	BetaArch         = "beta.kubernetes.io/arch"
	BetaOS           = "beta.kubernetes.io/os"
	BetaInstanceType = "beta.kubernetes.io/instance-type"
	// NameField stands for a node's name among its labels. No label can have this key.
	NameField = ".metadata.name"
)

// A Node is one that was listed.
type Node struct {
	Name, InstanceType    string
	Labels                map[string]string // with a Hostname, which the kubelet would give it
	Capacity, Allocatable Resources
	Taints                []Taint
	Cordoned              bool
	// Daemons are the pods that come with this node.
	Daemons []*Daemon
	// Waiting is what those of them ask for that are not scheduled yet. Surge is what further pods of their sets take, as during an update.
	Waiting, Surge Resources
}

func newNode(o *Object) *Node {
	own := map[string]string{Hostname: o.Metadata.Name}
	maps.Copy(own, o.Metadata.Labels)
	return &Node{Name: o.Metadata.Name, InstanceType: cmp.Or(own[InstanceType], own[BetaInstanceType]), Labels: own,
		Capacity: o.Status.Capacity, Allocatable: o.Status.Allocatable, Taints: o.Spec.Taints, Cordoned: o.Spec.Unschedulable}
}

// IsControlPlane reports whether the node runs the control plane, and so cannot be removed.
func (n *Node) IsControlPlane() bool {
	_, isMaster := n.Labels["node-role.kubernetes.io/master"]
	_, isControlPlane := n.Labels["node-role.kubernetes.io/control-plane"]
	return isMaster || isControlPlane
}

// Selectable returns the node's labels, with its name as [NameField].
func (n *Node) Selectable() map[string]string {
	all := maps.Clone(n.Labels)
	all[NameField] = n.Name
	return all
}

// A Demand is met by the nodes that meet any of its terms.
type Demand struct {
	Kind  string // such as "node selector"
	Terms []labels.Selector
	// Tightened says that the pod may be able to do without it.
	Tightened bool `json:",omitempty"`
}

// MetBy reports whether a node with these labels meets d.
func (d *Demand) MetBy(node map[string]string) bool {
	return slices.ContainsFunc(d.Terms, func(term labels.Selector) bool { return term.Selects(node) })
}

// String words d for a message, as in "node selector pool=data".
func (d *Demand) String() string {
	terms := make([]string, len(d.Terms))
	for i, term := range d.Terms {
		parts := make([]string, len(term))
		for j, r := range term {
			parts[j] = strings.TrimPrefix(r.String(), ".")
		}
		terms[i] = strings.Join(parts, ", ")
	}
	return d.Kind + " " + cmp.Or(strings.Join(terms, " or "), "with only empty terms")
}

type nodeSelector struct {
	NodeSelectorTerms []struct{ MatchExpressions, MatchFields labels.Selector }
}

// terms leaves out the empty ones, which match no node.
func (s *nodeSelector) terms() (terms []labels.Selector) {
	for _, t := range s.NodeSelectorTerms {
		term := slices.Clone(t.MatchExpressions)
		for _, field := range t.MatchFields {
			field.Key = NameField // the API server takes no other
			term = append(term, field)
		}
		if len(term) > 0 {
			terms = append(terms, term)
		}
	}
	return terms
}

func (r *Rules) demand(kind string, terms ...labels.Selector) {
	if !r.unreadIf(slices.ContainsFunc(terms, isMalformed), "malformed node affinities") {
		r.Demands = append(r.Demands, Demand{Kind: kind, Terms: terms})
	}
}

// Wants reports whether a node with these labels meets the node selector and the node affinity.
func (r *Rules) Wants(node map[string]string) bool {
	return !slices.ContainsFunc(r.Demands, func(d Demand) bool { return !d.MetBy(node) })
}

// picksNodes reports whether a pod can run on only some nodes. Asking for Linux does not count,
// since charts do so as a habit.
func (r *Rules) picksNodes() bool { return !r.onlyAsksOf(OS, BetaOS) || !r.Wants(Linux) }

// Linux is the labels that a node is taken to have where nothing tells its operating system.
var Linux = map[string]string{OS: "linux", BetaOS: "linux"}

func (r *Rules) onlyAsksOf(keys ...string) bool {
	for _, d := range r.Demands {
		if slices.ContainsFunc(slices.Concat(d.Terms...), func(r labels.Requirement) bool { return !slices.Contains(keys, r.Key) }) {
			return false
		}
	}
	return true
}

func is(key string, values ...string) labels.Requirement {
	return labels.Requirement{Key: key, Operator: labels.In, Values: values}
}

func matchLabels(wanted map[string]string) (s labels.Selector) {
	for _, key := range slices.Sorted(maps.Keys(wanted)) {
		s = append(s, is(key, wanted[key]))
	}
	return s
}

// isMalformed reports whether the API server would refuse a selector for its operators.
func isMalformed(s labels.Selector) bool {
	known := []labels.Operator{labels.In, labels.NotIn, labels.Exists, labels.DoesNotExist, labels.Gt, labels.Lt}
	return slices.ContainsFunc(s, func(r labels.Requirement) bool { return !slices.Contains(known, r.Operator) })
}
