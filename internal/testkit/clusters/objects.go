package clusters

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

type members = map[string]any

const required = "requiredDuringSchedulingIgnoredDuringExecution"

// Objects returns the cluster as the API server would take it, each object as JSON.
func (c *Cluster) Objects() (objects [][]byte) {
	add := func(kind string, metadata, spec, status members) {
		o := members{"apiVersion": "v1", "kind": kind, "metadata": metadata, "spec": spec}
		if kind == "DaemonSet" {
			o["apiVersion"] = "apps/v1"
		} else if status != nil {
			o["status"] = status
		}
		text, _ := json.Marshal(o) // it has only strings and integers
		objects = append(objects, text)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Namespaces)) {
		if c.ListsNamespaces {
			add("Namespace", members{"name": name, "labels": c.Namespaces[name]}, members{}, nil)
		}
	}
	for _, n := range c.Nodes {
		size := n.Size.resources()
		size["pods"] = fmt.Sprint(n.Size.Pods)
		add("Node", members{"name": n.Name, "labels": n.Labels}, members{"taints": n.Taints, "unschedulable": n.Cordoned}, members{"capacity": size, "allocatable": size})
	}
	sets := map[string]bool{}
	for i, p := range slices.Concat(c.Pods, c.Daemons) {
		spec, owner, phase := p.spec(), "ReplicaSet", "Pending"
		if i >= len(c.Pods) {
			if owner = "DaemonSet"; c.ListsDaemonSets && !sets[p.Workload] {
				sets[p.Workload] = true
				add(owner, members{"name": p.Workload, "namespace": p.Namespace},
					members{"selector": Selector{MatchLabels: p.Labels}, "template": members{"metadata": members{"labels": p.Labels}, "spec": spec}}, nil)
			}
		}
		if p.Node != "" {
			spec["nodeName"], phase = p.Node, "Running"
		}
		add("Pod", members{"name": p.Name, "namespace": p.Namespace, "labels": p.Labels,
			"ownerReferences": []members{{"apiVersion": "apps/v1", "kind": owner, "name": p.Workload, "uid": p.Workload}}}, spec, members{"phase": phase})
		if p.Volume != nil {
			volume, storage, modes := p.Namespace+"-"+p.Name, members{"storage": "1Gi"}, []string{"ReadWriteOnce"}
			add("PersistentVolumeClaim", members{"name": p.Name, "namespace": p.Namespace},
				members{"volumeName": volume, "accessModes": modes, "resources": members{"requests": storage}}, nil)
			add("PersistentVolume", members{"name": volume}, members{"accessModes": modes, "capacity": storage, "local": members{"path": "/mnt/disk"},
				"nodeAffinity": members{"required": nodeSelector([][]Expression{p.Volume})}}, nil)
		}
	}
	return objects
}

// JSON returns the objects as one List, as kubectl prints it.
func (c *Cluster) JSON() []byte {
	return slices.Concat([]byte(`{"apiVersion":"v1","kind":"List","items":[`+"\n"), bytes.Join(c.Objects(), []byte(",\n")), []byte("\n]}\n"))
}

func (s Size) resources() members {
	return members{"cpu": fmt.Sprintf("%dm", s.CPU), "memory": fmt.Sprintf("%dMi", s.Memory)}
}

func (p *Pod) spec() members {
	container, affinity := members{"name": "main", "image": "app", "resources": members{"requests": p.Size.resources()}}, members{}
	spec := members{"containers": []members{container}}
	set := func(in members, name string, value any, given bool) {
		if given {
			in[name] = value
		}
	}
	set(container, "ports", p.Ports, p.Ports != nil)
	set(affinity, "nodeAffinity", members{required: nodeSelector(p.NodeTerms)}, p.NodeTerms != nil)
	set(affinity, "podAntiAffinity", members{required: p.Repels}, p.Repels != nil)
	set(affinity, "podAffinity", members{required: p.Attracts}, p.Attracts != nil)
	set(spec, "affinity", affinity, len(affinity) > 0)
	set(spec, "nodeSelector", p.NodeSelector, p.NodeSelector != nil)
	set(spec, "tolerations", p.Tolerations, p.Tolerations != nil)
	set(spec, "topologySpreadConstraints", p.Spreads, p.Spreads != nil)
	set(spec, "volumes", []members{{"name": "disk", "persistentVolumeClaim": members{"claimName": p.Name}}}, p.Claims)
	return spec
}

const nameField = "metadata.name"

func nodeSelector(terms [][]Expression) members {
	all := []map[string][]Expression{}
	for _, term := range terms {
		own := map[string][]Expression{}
		for _, e := range term {
			if e.Key == nameField {
				own["matchFields"] = append(own["matchFields"], e)
			} else {
				own["matchExpressions"] = append(own["matchExpressions"], e)
			}
		}
		all = append(all, own)
	}
	return members{"nodeSelectorTerms": all}
}

// ReadNodes reads a List of Node objects. It leaves their sizes 0, since a fleet is judged by the cluster's and the catalogue's.
func ReadNodes(text []byte) ([]Node, error) {
	var list struct {
		Items []struct {
			Metadata struct {
				Name   string
				Labels Labels
			}
			Spec struct {
				Taints        []Taint
				Unschedulable bool
			}
		}
	}
	err := json.Unmarshal(text, &list)
	nodes := make([]Node, len(list.Items))
	for i, o := range list.Items {
		nodes[i] = Node{Name: o.Metadata.Name, Labels: o.Metadata.Labels, Taints: o.Spec.Taints, Cordoned: o.Spec.Unschedulable}
	}
	return nodes, err
}
