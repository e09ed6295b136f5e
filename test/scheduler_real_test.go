//go:build real

package test

import (
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/clusters"
	"stowage/internal/testkit/rehearsal"
	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/controlplane"
	"stowage/internal/testkit/rig/stage"
	"stowage/stream"
)

var smallClusters = flag.Int("clusters", 15, "how many small clusters with random rules the real scheduler is given")

// A jury is `estimate`, and the real scheduler to judge its plans.
type jury struct {
	plane    *controlplane.ControlPlane
	estimate string
}

func (j jury) plan(t *testing.T, c *clusters.Cluster, flags ...string) *rehearsal.Plan {
	t.Helper()
	plan, err := rehearsal.Estimate(j.estimate, t.TempDir(), c, flags...)
	stage.Must(t, err)
	return plan
}

// refusals pins each pod to its bin, and returns what the scheduler says of those that it leaves pending.
func (j jury) refusals(t *testing.T, plan *rehearsal.Plan) string {
	t.Helper()
	pods := plan.PinnedPods()
	r, err := rehearsal.Begin(j.plane, plan, pods, controlplane.LeastAllocated)
	stage.Must(t, err)
	defer func() { stage.Must(t, r.End()) }()
	verdicts, err := r.Schedule(pods)
	stage.Must(t, err)
	var text strings.Builder
	for i, v := range verdicts {
		if node := plan.Nodes[plan.Bins[i]].Name; v.Node == "" {
			fmt.Fprintf(&text, "%s on %s: %s\n", pods[i].FullName(), node, v.Refusal)
		} else if v.Node != node {
			t.Fatalf("%s is pinned to %s, and was bound to %s", pods[i].FullName(), node, v.Node)
		}
	}
	return text.String()
}

func (j jury) mustAccept(t *testing.T, plan *rehearsal.Plan) {
	t.Helper()
	if refusals := j.refusals(t, plan); refusals != "" {
		t.Errorf("the scheduler leaves pods pending:\n%s", refusals)
	}
}

func (j jury) mustRefuse(t *testing.T, plan *rehearsal.Plan, reason string) {
	t.Helper()
	if refusals := j.refusals(t, plan); !strings.Contains(refusals, reason) {
		t.Errorf("the scheduler should leave a pod pending with %q, and says:\n%s", reason, refusals)
	}
}

func TestTheRealSchedulerBindsEveryPodOfAPlanUnlessItIgnoresTheRules(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	j := jury{controlplane.ForTest(t), filepath.Join(dir, "estimate")}
	stage.Must(t, rig.Build(dir, "estimate"))

	for _, rule := range bindingRules {
		t.Run(rule.name, func(t *testing.T) {
			c := twoZones()
			rule.impose(c)
			j.mustAccept(t, j.plan(t, c))
			j.mustRefuse(t, j.plan(t, c, "--ignore-rules"), rule.refusal)
		})
	}
	t.Run("pinning leaves a spread in force", func(t *testing.T) {
		c := twoZones()
		spreadOver(clusters.Zone)(c)
		plan := j.plan(t, c)
		plan.Bins = []int{0, 0, 0, 1}
		j.mustRefuse(t, plan, "topology spread")
	})
	t.Run("a new node has its daemons", func(t *testing.T) {
		c := twoZones()
		c.Daemons[0].Size.CPU, c.Daemons[1].Size.CPU = 1000, 1000
		eachPod(func(p *clusters.Pod) { p.Size.CPU = 1000 })(c)
		c.Types = append(c.Types, clusters.Type{Name: "cheap", Arch: "amd64", Price: 10, Size: c.Nodes[0].Size})
		plan := j.plan(t, c)
		j.mustAccept(t, plan)
		plan.Bins = []int{0, 0, 0, 0}
		j.mustRefuse(t, plan, "Insufficient cpu")
	})
	t.Run("a large cluster", func(t *testing.T) {
		c := clusters.Large(1, 40)
		j.mustAccept(t, j.plan(t, c))
		j.mustRefuse(t, j.plan(t, c, "--ignore-rules"), "nodes are available")
	})
	for seed, judged := uint64(0), 0; judged < *smallClusters; seed++ {
		c := clusters.Small(seed)
		if bins, running := c.Today(); !running || c.Faults(c.Nodes, bins) != nil {
			continue // it may have no valid fleet
		}
		if plan := j.plan(t, c); !slices.ContainsFunc(plan.Record.Caveats, func(c stream.Caveat) bool { return c.Code == "unmodelled_rules" }) {
			judged++
			t.Run(fmt.Sprint("small cluster ", seed), func(t *testing.T) { j.mustAccept(t, plan) })
		} else if seed > 100*uint64(*smallClusters) {
			t.Fatalf("only %d of %d clusters have an answer that keeps to all their rules", judged, seed)
		}
	}
}

// twoZones returns a node in each of two zones, and four pods that either node could hold alone.
func twoZones() *clusters.Cluster {
	size := clusters.Size{CPU: 4000, Memory: 8192, Pods: 20}
	c := &clusters.Cluster{Namespaces: map[string]clusters.Labels{"shop": {}},
		Types: []clusters.Type{{Name: "medium", Arch: "amd64", Price: 100, Size: size}}}
	for _, zone := range []string{"a", "b"} {
		c.Nodes = append(c.Nodes, clusters.Node{Name: zone, Size: size,
			Labels: clusters.Labels{clusters.Hostname: zone, clusters.Zone: zone, clusters.Arch: "amd64", clusters.InstanceType: "medium"}})
		c.Daemons = append(c.Daemons, clusters.Pod{Name: "logs-" + zone, Namespace: "shop", Workload: "logs", Node: zone,
			Size: clusters.Size{Memory: 64, Pods: 1}, Tolerations: []clusters.Taint{{Operator: "Exists"}}})
	}
	for i, node := range []string{"a", "a", "b", "b"} {
		c.Pods = append(c.Pods, clusters.Pod{Name: fmt.Sprint("web-", i), Namespace: "shop", Workload: "web", Node: node,
			Labels: clusters.Labels{"app": "web", "index": fmt.Sprint(i)}, Size: clusters.Size{CPU: 500, Memory: 512, Pods: 1}})
	}
	return c
}

// bindingRules each change twoZones so that every cheapest fleet without rules breaks one rule.
var bindingRules = []struct {
	name, refusal string
	impose        func(*clusters.Cluster)
}{
	{"node selector", "node affinity/selector", eachPod(func(p *clusters.Pod) { p.NodeSelector = clusters.Labels{clusters.Zone: p.Node} })},
	{"node affinity", "node affinity/selector", eachPod(func(p *clusters.Pod) { p.NodeTerms = [][]clusters.Expression{{}, notIn(clusters.Zone, p.Node)} })},
	{"taint", "untolerated taint", func(c *clusters.Cluster) {
		cheapen(c).Taints = []clusters.Taint{{Key: "dedicated", Value: "batch", Effect: "NoSchedule"}}
	}},
	{"cordon", "were unschedulable", func(c *clusters.Cluster) { cheapen(c).Cordoned = true }},
	{"host port", "free ports", eachPod(func(p *clusters.Pod) {
		p.Ports = []clusters.Port{{ContainerPort: 80, HostPort: 80, Protocol: "TCP"}}
	})},
	{"anti-affinity over hosts", "anti-affinity", eachPod(func(p *clusters.Pod) { p.Repels = termOver(clusters.Hostname, "app", "web") })},
	{"anti-affinity over zones", "anti-affinity", func(c *clusters.Cluster) { c.Pods[0].Repels = termOver(clusters.Zone, "index", "3") }},
	{"spread over zones", "topology spread", spreadOver(clusters.Zone)},
	{"spread over hosts", "topology spread", spreadOver(clusters.Hostname)},
	{"pod affinity", "pod affinity", func(c *clusters.Cluster) {
		for i, cpu := range []int64{2500, 1000, 3000, 1500} { // two nodes hold them only if the first two part
			c.Pods[i].Size.CPU = cpu
		}
		c.Pods[0].Attracts = termOver(clusters.Hostname, "index", "1")
	}},
	{"claim", "PersistentVolume's node affinity", eachPod(func(p *clusters.Pod) { p.Claims = true })},
	{"listed volume", "PersistentVolume's node affinity", eachPod(func(p *clusters.Pod) { p.Claims, p.Volume = true, notIn(clusters.Zone, p.Node) })},
}

func eachPod(change func(*clusters.Pod)) func(*clusters.Cluster) {
	return func(c *clusters.Cluster) {
		for i := range c.Pods {
			change(&c.Pods[i])
		}
	}
}

// cheapen returns the first node, after making it the cheapest that holds all the pods. A new node of its type holds none.
func cheapen(c *clusters.Cluster) *clusters.Node {
	c.Types = append(c.Types, clusters.Type{Name: "cheap", Arch: "amd64", Price: 10, Size: clusters.Size{CPU: 400, Memory: 8192, Pods: 20}})
	c.Nodes[0].Labels[clusters.InstanceType] = "cheap"
	return &c.Nodes[0]
}

func notIn(key, value string) []clusters.Expression {
	return []clusters.Expression{{Key: key, Operator: "NotIn", Values: []string{value}}}
}

func termOver(key, label, value string) []clusters.Term {
	return []clusters.Term{{TopologyKey: key, LabelSelector: clusters.Selector{MatchLabels: clusters.Labels{label: value}}}}
}

func spreadOver(key string) func(*clusters.Cluster) {
	return eachPod(func(p *clusters.Pod) {
		p.Spreads = []clusters.Spread{{Term: termOver(key, "app", "web")[0], MaxSkew: 1, MinDomains: 2, WhenUnsatisfiable: "DoNotSchedule"}}
	})
}
