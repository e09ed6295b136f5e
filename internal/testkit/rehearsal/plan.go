// Package rehearsal sets up the fleet that `estimate` plans for a generated cluster on a real
// control plane, and has the real scheduler place the pods on it.
package rehearsal

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"stowage/internal/testkit/clusters"
	"stowage/internal/testkit/rig"
	"stowage/stream"
)

// A Plan is what `estimate` answers for a cluster.
type Plan struct {
	Cluster *clusters.Cluster
	Record  stream.Published
	// Nodes are those of --nodes, and Bins has the index of each pod's node by --assign.
	Nodes []clusters.Node
	Bins  []int

	objects []json.RawMessage // the nodes as they were written
}

// Estimate runs the command at a path on a cluster and its catalogue, with scratch files in dir.
func Estimate(command, dir string, c *clusters.Cluster, flags ...string) (*Plan, error) {
	in := func(name string) string { return filepath.Join(dir, name) }
	if err := errors.Join(os.WriteFile(in("cluster.json"), c.JSON(), 0o600), os.WriteFile(in("types.csv"), c.Catalog(), 0o600)); err != nil {
		return nil, err
	}
	record, err := rig.Run(command, slices.Concat(flags, []string{"--json", "--catalog", in("types.csv"),
		"--nodes", in("fleet.json"), "--assign", in("bins.tsv"), "--label", "name", in("cluster.json")})...)
	if err != nil {
		return nil, err
	}
	fleet, fleetErr := os.ReadFile(in("fleet.json"))
	bins, binsErr := os.ReadFile(in("bins.tsv"))
	p, list := &Plan{Cluster: c}, struct{ Items []json.RawMessage }{}
	p.Nodes, err = clusters.ReadNodes(fleet)
	if err := errors.Join(fleetErr, binsErr, err, json.Unmarshal(fleet, &list), json.Unmarshal([]byte(record), &p.Record)); err != nil {
		return nil, err
	}
	p.objects = list.Items
	return p, p.readBins(string(bins))
}

func (p *Plan) readBins(text string) error {
	for line := range strings.Lines(text) {
		var bin int
		var typ, name string
		_, err := fmt.Sscan(line, &bin, &typ, &name)
		if i := len(p.Bins); err != nil || bin < 0 || bin >= len(p.Nodes) || i == len(p.Cluster.Pods) || name != p.Cluster.Pods[i].FullName() {
			return fmt.Errorf("line %d of --assign is not that pod on one of %d nodes: %q", i+1, len(p.Nodes), line)
		}
		p.Bins = append(p.Bins, bin)
	}
	if len(p.Bins) < len(p.Cluster.Pods) {
		return fmt.Errorf("--assign has %d of the %d pods", len(p.Bins), len(p.Cluster.Pods))
	}
	return nil
}

// Pods returns the cluster's pods as they would be created anew. A volume that is not listed is in the zone where its pod runs today.
func (p *Plan) Pods() []clusters.Pod {
	zones := map[string]clusters.Expression{}
	for _, n := range p.Cluster.Nodes {
		if zone, has := n.Labels[clusters.Zone]; has {
			zones[n.Name] = is(clusters.Zone, zone)
		}
	}
	pods := slices.Clone(p.Cluster.Pods)
	for i := range pods {
		pod := &pods[i]
		if zone, known := zones[pod.Node]; pod.Volume == nil && pod.Claims && known {
			pod.Volume = []clusters.Expression{zone}
		}
		pod.Node, pod.Claims = "", pod.Volume != nil
	}
	return pods
}

// PinnedPods is Pods, with each tied to its bin.
func (p *Plan) PinnedPods() []clusters.Pod {
	pods := p.Pods()
	for i, bin := range p.Bins {
		pods[i] = pinned(pods[i], p.Nodes[bin].Name)
	}
	return pods
}

// pinned ties a pod to a node by node affinity, and leaves all its rules in force.
func pinned(pod clusters.Pod, node string) clusters.Pod {
	// A spread counts only the nodes that the pod's own affinity admits, so with one node it would
	// always hold. It does not look at the node affinity of a volume.
	if len(pod.Spreads) > 0 {
		pod.Claims, pod.Volume = true, append(slices.Clip(pod.Volume), is(clusters.Hostname, node))
		return pod
	}
	pin := is("metadata.name", node)
	if pod.NodeTerms = slices.Clone(pod.NodeTerms); pod.NodeTerms == nil {
		pod.NodeTerms = [][]clusters.Expression{{pin}}
		return pod
	}
	for i, term := range pod.NodeTerms {
		if len(term) > 0 { // an empty term matches no node
			pod.NodeTerms[i] = append(slices.Clip(term), pin)
		}
	}
	return pod
}

func is(key, value string) clusters.Expression {
	return clusters.Expression{Key: key, Operator: "In", Values: []string{value}}
}
