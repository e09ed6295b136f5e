// Package clusters makes Kubernetes clusters from a seed, and judges fleets for them. It follows
// Kubernetes' own documents and shares no code with the product, so that it can be its oracle.
package clusters

import (
	"fmt"
	"strings"
)

// The labels of nodes that the clusters use.
const (
	Hostname     = "kubernetes.io/hostname"
	Zone         = "topology.kubernetes.io/zone"
	Arch         = "kubernetes.io/arch"
	InstanceType = "node.kubernetes.io/instance-type"
	ControlPlane = "node-role.kubernetes.io/control-plane"
)

// Labels are those of a node, a pod or a namespace.
type Labels = map[string]string

// A Cluster is nodes and pods, and the types of node that can be had.
type Cluster struct {
	Nodes []Node
	// Pods are to be placed, and Daemons come with their nodes.
	Pods, Daemons []Pod
	Types         []Type
	// Namespaces has the labels of each. They are among the objects only with ListsNamespaces, and so are the DaemonSets.
	Namespaces                       map[string]Labels
	ListsNamespaces, ListsDaemonSets bool
}

// A Size is thousandths of a core, mebibytes and pods.
type Size struct{ CPU, Memory, Pods int64 }

func (s Size) plus(t Size) Size { return Size{s.CPU + t.CPU, s.Memory + t.Memory, s.Pods + t.Pods} }

func (s Size) within(t Size) bool { return s.CPU <= t.CPU && s.Memory <= t.Memory && s.Pods <= t.Pods }

// A Type is a row of the catalogue.
type Type struct {
	Name, Arch string
	Price      int64 // in thousandths
	Size       Size
}

// A Node is one of today's, or of a fleet.
type Node struct {
	Name     string
	Labels   Labels
	Taints   []Taint
	Cordoned bool
	Size     Size
}

// A Taint is a node's or, with an Operator, a pod's toleration.
type Taint struct {
	Key      string `json:"key,omitempty"`
	Operator string `json:"operator,omitempty"`
	Value    string `json:"value,omitempty"`
	Effect   string `json:"effect,omitempty"`
}

// A Pod has a size and rules.
type Pod struct {
	Name, Namespace, Workload string
	Labels                    Labels
	Node                      string // "" if it is pending
	Size                      Size

	NodeSelector Labels
	// NodeTerms is the required node affinity. The key "metadata.name" is a field.
	NodeTerms        [][]Expression
	Tolerations      []Taint
	Repels, Attracts []Term
	Spreads          []Spread
	Ports            []Port
	// Claims says that it has a volume. If Volume is not nil, that is listed, with this node affinity.
	Claims bool
	Volume []Expression
}

// FullName returns "namespace/name".
func (p *Pod) FullName() string { return p.Namespace + "/" + p.Name }

// An Expression is a demand on one label.
type Expression struct {
	Key      string   `json:"key"`
	Operator string   `json:"operator"`
	Values   []string `json:"values,omitempty"`
}

// A Selector picks pods or namespaces.
type Selector struct {
	MatchLabels      Labels       `json:"matchLabels,omitempty"`
	MatchExpressions []Expression `json:"matchExpressions,omitempty"`
}

// A Term is one of a pod affinity or anti-affinity.
type Term struct {
	TopologyKey       string    `json:"topologyKey"`
	LabelSelector     Selector  `json:"labelSelector"`
	Namespaces        []string  `json:"namespaces,omitempty"`
	NamespaceSelector *Selector `json:"namespaceSelector,omitempty"`
	MatchLabelKeys    []string  `json:"matchLabelKeys,omitempty"`
	MismatchLabelKeys []string  `json:"mismatchLabelKeys,omitempty"`
}

// A Spread is a topology spread constraint.
type Spread struct {
	Term
	MaxSkew            int    `json:"maxSkew"`
	WhenUnsatisfiable  string `json:"whenUnsatisfiable"`
	MinDomains         int    `json:"minDomains,omitempty"`
	NodeAffinityPolicy string `json:"nodeAffinityPolicy,omitempty"`
	NodeTaintsPolicy   string `json:"nodeTaintsPolicy,omitempty"`
}

// A Port is one of a container.
type Port struct {
	ContainerPort int    `json:"containerPort"`
	HostPort      int    `json:"hostPort"`
	Protocol      string `json:"protocol"`
	HostIP        string `json:"hostIP,omitempty"`
}

// Catalog returns the types as CSV.
func (c *Cluster) Catalog() []byte {
	var text strings.Builder
	text.WriteString("name,arch,price,cpu,memory,max_items\n")
	for _, t := range c.Types {
		fmt.Fprintf(&text, "%s,%s,%d.%03d,%dm,%dMi,%d\n", t.Name, t.Arch, t.Price/1000, t.Price%1000, t.Size.CPU, t.Size.Memory, t.Size.Pods)
	}
	return []byte(text.String())
}

func (c *Cluster) typeOf(n *Node) *Type {
	for i, t := range c.Types {
		if t.Name == n.Labels[InstanceType] {
			return &c.Types[i]
		}
	}
	return nil
}

// Cost returns what some nodes cost by the catalogue, in thousandths.
func (c *Cluster) Cost(fleet []Node) (cost int64) {
	for i := range fleet {
		cost += c.typeOf(&fleet[i]).Price
	}
	return cost
}
