package cluster

import (
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/input/kube"
	"stowage/quantity"
)

// A Node is one of a fleet.
type Node struct {
	kube.Node
	// Type is its name in the record's fleet. It is "" for a bin of the rule's capacity.
	Type string
	// IsNew says that it is to be added. Pool then has the labels that tell its pool from the others.
	IsNew bool
	Pool  string
}

// defaultPods is the kubelet's limit, for a node whose type gives none.
const defaultPods = 110

// nodes describes the bins. New ones go to equal pools in turn.
func (m *model) nodes(bins []bin) []Node {
	nodes, taken, turns := make([]Node, len(bins)), map[string]bool{}, map[*pool]int{}
	for _, node := range m.Cluster.Nodes {
		taken[node.Name], taken[node.Labels[kube.Hostname]] = true, true
	}
	asked := kube.Resources{}
	for i := range m.Cluster.Loads {
		asked.Raise(m.Cluster.Loads[i].Request)
	}
	serial := 0
	for i, b := range bins {
		t := m.types[b.typ]
		if b.node >= 0 {
			nodes[i] = Node{Node: m.Cluster.Nodes[b.node], Type: t.name}
			continue
		}
		name := ""
		for name == "" || taken[name] || m.seen[kube.Hostname][name] || m.seen[kube.NameField][name] {
			serial++
			name = "new-" + strconv.Itoa(serial)
		}
		p := slices.MinFunc(t.pools, func(a, b *pool) int { return turns[a] - turns[b] })
		turns[p]++
		nodes[i] = m.newNode(name, p, t, b, asked)
	}
	return nodes
}

func (m *model) newNode(name string, p *pool, t *nodeType, b bin, asked kube.Resources) Node {
	o, s := t.offer, m.supplier
	labels := s.labelsOf(p, o)
	crew := m.crew(p, labels, taintsOf(p, o), s.setKeys)
	delete(labels, kube.NameField)
	if _, isAsked := m.seen[kube.BetaOS]; !isAsked && !slices.Contains(slices.Concat(s.setKeys...), kube.BetaOS) {
		delete(labels, kube.BetaOS)
	}
	for key, value := range labels {
		labels[key] = labelValue(value)
	}
	labels[kube.Hostname] = name
	allocatable, others := kube.Resources{}, s.others(o, p, p.smallest)
	for d, dimension := range m.market.resources {
		amount := others[dimension]
		if d < len(o.Capacity) {
			amount = o.Capacity[d]
		}
		for resource := range asked {
			if kube.Covers(dimension, resource) && !amount.IsZero() {
				allocatable[resource] = amount
			}
		}
		if dimension == "cpu" || dimension == "memory" {
			allocatable[dimension] = amount
		}
	}
	if _, given := allocatable[kube.Pods]; !given {
		pods := crew.most.pods + podsIn(b)
		allocatable[kube.Pods] = quantity.New(uint64(cmp.Or(o.MaxItems, m.Rule.MaxItems, max(pods, defaultPods))), 0)
	}
	return Node{Type: t.name, IsNew: true, Pool: s.describe(p),
		Node: kube.Node{Name: name, InstanceType: labels[kube.InstanceType], Labels: labels, Allocatable: allocatable, Taints: taintsOf(p, o)}}
}

func podsIn(b bin) (pods int64) {
	for _, s := range b.slots {
		pods += s.Count
	}
	return pods
}

// describe names a pool by the labels in which the pools differ, and by its taints.
func (s *supplier) describe(p *pool) string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(p.labels)) {
		if slices.ContainsFunc(s.all, func(other *pool) bool { return other.labels[key] != p.labels[key] }) {
			parts = append(parts, cmp.Or(columns[key], key)+"="+p.labels[key])
		}
	}
	for _, t := range p.taints {
		parts = append(parts, t.String())
	}
	return strings.Join(parts, ", ")
}

var notInValues = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

// labelValue returns the nearest text that the API server takes as the value of a label.
func labelValue(text string) string {
	const longest = 63
	text = notInValues.ReplaceAllString(text, "-")
	return strings.Trim(text[:min(len(text), longest)], "._-")
}

// WriteNodes writes a fleet as a List of Node objects, one to a line.
func WriteNodes(w io.Writer, nodes []Node) error {
	type object struct {
		APIVersion string `json:"apiVersion"`
		Kind       string `json:"kind"`
		Metadata   struct {
			Name   string            `json:"name"`
			Labels map[string]string `json:"labels"`
		} `json:"metadata"`
		Spec struct {
			Taints        []kube.Taint `json:"taints,omitempty"`
			Unschedulable bool         `json:"unschedulable,omitempty"`
		} `json:"spec"`
		Status struct {
			Capacity    map[string]string `json:"capacity"`
			Allocatable map[string]string `json:"allocatable"`
		} `json:"status"`
	}
	text := []byte(`{"apiVersion":"v1","kind":"List","items":[`)
	for i, node := range nodes {
		o := object{APIVersion: "v1", Kind: "Node"}
		o.Metadata.Name, o.Metadata.Labels, o.Spec.Taints, o.Spec.Unschedulable = node.Name, node.Labels, node.Taints, node.Cordoned
		o.Status.Capacity, o.Status.Allocatable = quantities(kube.Resources{}.Raise(node.Capacity, node.Allocatable)), quantities(node.Allocatable)
		line, _ := json.Marshal(o) // it has only strings and booleans
		if i > 0 {
			text = append(text, ',')
		}
		text = append(append(text, '\n'), line...)
	}
	_, err := w.Write(append(text, "\n]}\n"...))
	return err
}

func quantities(r kube.Resources) map[string]string {
	texts := map[string]string{}
	for name, amount := range r {
		texts[name] = amount.String()
	}
	return texts
}
