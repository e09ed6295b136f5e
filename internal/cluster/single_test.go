package cluster

import (
	"fmt"
	"slices"
	"testing"

	"stowage/internal/testkit/clusters"
)

// optimumOf returns the least cost with one type alone, by brute force in which the others are priced out.
func optimumOf(c *clusters.Cluster, name string) int64 {
	const tooDear = 1e9
	alone := *c
	alone.Types = slices.Clone(c.Types)
	for i := range alone.Types {
		if alone.Types[i].Name != name {
			alone.Types[i].Price += tooDear
		}
	}
	controlPlane := func(c clusters.Cluster) int64 {
		c.Pods, c.Daemons = nil, nil
		return c.Optimum(true)
	}
	if rest := alone.Optimum(true) - controlPlane(alone); rest < tooDear {
		return rest + controlPlane(*c)
	}
	return clusters.NoFleet
}

func TestTheSingleTypeIsAFleetAndItsBoundsHold(t *testing.T) {
	var possible, optimal int
	for seed := range *seeds / 2 {
		c := clusters.Small(seed)
		if len(c.Pods) > 4 { // more would take brute force too long
			continue
		}
		a, err := Estimate(t.Context(), question(t, c.Objects(), string(c.Catalog())))
		if err != nil || says(&a, "unmodelled_rules") {
			continue
		}
		best := int64(clusters.NoFleet)
		for _, typ := range c.Types {
			best = min(best, optimumOf(c, typ.Name))
		}
		if best != clusters.NoFleet {
			possible++
		}
		s := a.SingleType
		if s == nil {
			continue
		}
		own, saving := optimumOf(c, s.Name), best-c.Optimum(true)
		if thousandths(s.Cost) < own || thousandths(s.LowerCost) > best || s.Saving.Lower < 0 || thousandths(s.Saving.Lower) > saving || thousandths(s.Saving.Upper) < saving {
			t.Errorf("seed %d: got %+v, but that type costs %d, the best %d, and the mix saves %d", seed, *s, own, best, saving)
		} else if thousandths(s.Cost) == best {
			optimal++
		}
	}
	if t.Logf("%d of %d are the best", optimal, possible); 100*optimal < 80*possible || 20*possible < int(*seeds) {
		t.Error("too few single types are the best")
	}
}

func TestTheSingleTypeKeepsToTheRules(t *testing.T) {
	mixed := zones(2, "a") + pods("big", 4, "", "a1") + pods("web", 1, "", "a2")
	replicas := func(n int) string { return workload("Deployment", "web", 0, fmt.Sprint("replicas: ", n), "") }
	const roomy = "name,price,cpu,memory\nm,4,4,8Gi\n"
	check(t, []scenario{
		{name: "a mix saves", objects: mixed, catalog: catalog, want: "[5.5, 5.5] | single {m 2 8 8 {2.5 2.5}}"},
		{name: "pods apart", objects: zones(3, "a") + pods("web", 1, repels("web", "HOST", ""), "a1 a2 a3"), catalog: catalog, want: "single {s 3 4.5 | {0 0}}"},
		{name: "the control plane", objects: mixed + node("cp", "node-role.kubernetes.io/control-plane: ''", "taints: [{key: cp, effect: NoSchedule}]"), catalog: catalog, want: "single {m 2 12 12 {2.5 2.5}}"},
		{name: "no other architecture than the mix", objects: mixed, catalog: catalog, change: types("name", "*"), want: "single {m 2 8 "},
		{name: "a limit", objects: mixed, catalog: "name,price,cpu,memory,limit\nm,4,4,8Gi,1\ns,1,2,4Gi,\n", want: "[5, 5] | !single"},
		{name: "pods that want two types", objects: zones(1, "a") + pods("x", 1, "nodeSelector: {TYPE: m}", "a1") + pods("y", 1, "nodeSelector: {TYPE: s}", "-"), catalog: catalog, want: "[5.5, 5.5] | broken_rules | !single"},
		{name: "a rule given up", objects: zones(2, "a") + pods("web", 1, repels("web", "ZONE", ""), "a1 a2"), catalog: catalog, want: "unmodelled_rules | !single"},
		{name: "no catalogue", objects: mixed, want: "[2, 2] | !single"},
		{name: "the most pods", objects: replicas(maxSinglePods), catalog: roomy, want: "single {m 1 4 4 {0 0}}"},
		{name: "too many pods", objects: replicas(maxSinglePods + 1), catalog: roomy, want: "[4, 4] | !single"},
	})
}
