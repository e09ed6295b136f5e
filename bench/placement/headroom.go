package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"stowage/bench/internal/measure"
	"stowage/internal/testkit/clusters"
	"stowage/internal/testkit/rehearsal"
	"stowage/internal/testkit/rig/controlplane"
)

const headroomWorkloads = 50

// headroom has the real scheduler place unpinned pods on each plan's empty nodes, and then adds
// nodes for those that stay pending. Each figure is the sum over the clusters.
func (b bench) headroom(seeds int, cores int64, percents []int) {
	plane := measure.Must(controlplane.Start(b.dir))
	measure.Cleanup(plane.Close)
	measure.Header("headroom", "scoring", "pods", "nodes", "cost", "lower bound", "pending pods", "by cluster", "nodes added", "cost with those")
	for _, percent := range percents {
		var plans []*rehearsal.Plan
		for seed := range uint64(seeds) {
			c := clusters.Large(seed+1, headroomWorkloads)
			c.Types = slices.DeleteFunc(c.Types, func(t clusters.Type) bool { return t.Size.CPU <= 1000*(cores-1) })
			plans = append(plans, measure.Must(rehearsal.Estimate(b.estimate, b.dir, c, fmt.Sprintf("--headroom=%d%%", percent), "--time-limit=10s")))
		}
		for _, scoring := range []controlplane.Scoring{controlplane.LeastAllocated, controlplane.MostAllocated} {
			var pods, nodes, pending, added int
			var cost, addedCost int64
			var bound float64
			var each []int
			for seed, plan := range plans {
				c := plan.Cluster
				refused, extra := scheduleFreely(plane, plan, scoring, uint64(seed))
				pods, nodes, pending, added = pods+len(c.Pods), nodes+len(plan.Nodes), pending+refused, added+len(extra)
				bound, cost, addedCost = bound+plan.Record.LowerBound, cost+c.Cost(plan.Nodes), addedCost+c.Cost(extra)
				each = append(each, refused)
			}
			measure.Row(fmt.Sprint(percent, "%"), string(scoring), fmt.Sprint(pods), fmt.Sprint(nodes), price(cost), fmt.Sprintf("%.2f", bound),
				fmt.Sprintf("%d (%.1f%%)", pending, 100*float64(pending)/float64(pods)), fmt.Sprint(each), fmt.Sprint(added), price(cost+addedCost))
		}
	}
}

func price(thousandths int64) string { return fmt.Sprintf("%.2f", float64(thousandths)/1000) }

// scheduleFreely deploys the workloads in a random order. It returns how many pods stay pending, and the nodes that cure that.
func scheduleFreely(plane *controlplane.ControlPlane, plan *rehearsal.Plan, scoring controlplane.Scoring, seed uint64) (int, []clusters.Node) {
	pods, turns, random := plan.Pods(), map[string]int{}, rand.New(rand.NewPCG(seed, 3))
	for _, pod := range pods {
		turns[pod.Workload] = random.Int()
	}
	slices.SortStableFunc(pods, func(a, b clusters.Pod) int { return cmp.Compare(turns[a.Workload], turns[b.Workload]) })

	r := measure.Must(rehearsal.Begin(plane, plan, pods, scoring))
	var pending []clusters.Pod
	for i, verdict := range measure.Must(r.Schedule(pods)) {
		if verdict.Node == "" {
			pending = append(pending, pods[i])
		}
	}
	added := measure.Must(r.Grow(pending))
	measure.Check(r.End())
	return len(pending), added
}
