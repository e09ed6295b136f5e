package rehearsal

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"stowage/internal/testkit/clusters"
	"stowage/internal/testkit/rig"
)

// Grow adds nodes until the pending pods are bound, as an autoscaler would, and returns them. For a
// pod that fits nowhere, it copies the cheapest node that the plan gave its workload and that admits it.
func (r *Rehearsal) Grow(pending []clusters.Pod) (added []clusters.Node, err error) {
	for len(pending) > 0 {
		var left []clusters.Pod
		for _, pod := range pending {
			bound, err := r.binds(pod)
			for bins := r.binsOf(pod); err == nil && !bound && len(bins) > 0; bins = bins[1:] {
				if bound, err = r.bindsWithCopyOf(bins[0], pod); bound {
					added = append(added, r.plan.Nodes[bins[0]])
				}
			}
			if err != nil {
				return nil, err
			} else if !bound {
				left = append(left, pod)
			}
		}
		if len(left) == len(pending) {
			return nil, fmt.Errorf("no further node lets %s run", left[0].FullName())
		}
		pending = left
	}
	return added, nil
}

func (r *Rehearsal) binds(pod clusters.Pod) (bool, error) {
	verdicts, err := r.Schedule([]clusters.Pod{pod})
	return err == nil && verdicts[0].Node != "", err
}

// binsOf returns the bins of a pod's workload, the cheapest first.
func (r *Rehearsal) binsOf(pod clusters.Pod) (bins []int) {
	c := r.plan.Cluster
	for i, bin := range r.plan.Bins {
		if c.Pods[i].Workload == pod.Workload && !slices.Contains(bins, bin) {
			bins = append(bins, bin)
		}
	}
	price := func(bin int) int { return int(c.Cost(r.plan.Nodes[bin : bin+1])) }
	slices.SortStableFunc(bins, func(a, b int) int { return price(a) - price(b) })
	return bins
}

// bindsWithCopyOf adds a node like that of a bin, and takes it away again unless the pod is then bound.
func (r *Rehearsal) bindsWithCopyOf(bin int, pod clusters.Pod) (bool, error) {
	r.serial++
	name := fmt.Sprint("extra-", r.serial)
	node := bytes.ReplaceAll(r.plan.objects[bin], fmt.Appendf(nil, "%q", r.plan.Nodes[bin].Name), fmt.Appendf(nil, "%q", name))
	if err := r.plane.Create(node); err != nil {
		return false, err
	}
	if err := errors.Join(r.awaitNode(name, true), r.startDaemons(name)); err != nil {
		return false, err
	}
	if bound, err := r.binds(pod); bound || err != nil {
		return bound, err
	}
	return false, errors.Join(r.plane.Delete("/api/v1/nodes/"+name), r.awaitNode(name, false))
}

// awaitNode waits until the scheduler has learnt that a node is there, or that it is gone.
func (r *Rehearsal) awaitNode(name string, isThere bool) error {
	probe := pinned(clusters.Pod{Name: name, Namespace: "default", Workload: "probe", Tolerations: []clusters.Taint{{Operator: "Exists"}}}, name)
	return rig.Until(func() error {
		bound, err := r.binds(probe)
		if bound {
			err = r.plane.Delete("/api/v1/namespaces/default/pods/" + name)
		}
		if err == nil && bound != isThere {
			err = fmt.Errorf("the scheduler has not seen the change of the node %s", name)
		}
		return err
	})
}
