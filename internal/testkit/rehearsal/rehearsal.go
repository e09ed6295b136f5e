package rehearsal

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"stowage/internal/testkit/clusters"
	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/controlplane"
)

// A Rehearsal is a plan's fleet on a control plane, with a scheduler of its own.
type Rehearsal struct {
	plan      *Plan
	plane     *controlplane.ControlPlane
	scheduler *rig.Process
	serial    int // of the last node that Grow made
}

// Begin creates the plan's nodes with their daemons, and the volumes of the pods that are to be
// scheduled. The control plane must have no other rehearsal until End.
func Begin(plane *controlplane.ControlPlane, plan *Plan, pods []clusters.Pod, scoring controlplane.Scoring) (_ *Rehearsal, err error) {
	r := &Rehearsal{plan: plan, plane: plane}
	if err := r.createNamespaces(); err != nil {
		return nil, err
	}
	var added []string
	for i, n := range plan.Nodes {
		if err := plane.Create(plan.objects[i]); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(plan.Cluster.Nodes, func(today clusters.Node) bool { return today.Name == n.Name }) {
			added = append(added, n.Name)
		}
	}
	staying := slices.DeleteFunc(slices.Clone(plan.Cluster.Daemons), func(d clusters.Pod) bool {
		return !slices.ContainsFunc(plan.Nodes, func(n clusters.Node) bool { return n.Name == d.Node })
	})
	if err := errors.Join(plane.Create(objectsOf("Pod", staying)...), r.createVolumes(pods), r.createServices(pods)); err != nil {
		return nil, err
	}
	if r.scheduler, err = plane.StartScheduler(scoring); err != nil {
		return nil, err
	}
	if err := r.startDaemons(added...); err != nil {
		return nil, errors.Join(err, r.End())
	}
	return r, nil
}

// objectsOf returns the objects of one kind that some pods consist of.
func objectsOf(kind string, pods []clusters.Pod) [][]byte {
	return slices.DeleteFunc((&clusters.Cluster{Pods: pods}).Objects(), func(object []byte) bool {
		h, err := controlplane.HeaderOf(object)
		return err == nil && h.Kind != kind
	})
}

// createNamespaces leaves those of an earlier rehearsal, since only a controller can delete one.
func (r *Rehearsal) createNamespaces() error {
	for _, object := range (&clusters.Cluster{Namespaces: r.plan.Cluster.Namespaces, ListsNamespaces: true}).Objects() {
		err := r.plane.Create(object)
		if controlplane.HasStatus(err, http.StatusConflict) {
			h, _ := controlplane.HeaderOf(object) // Create has read it
			err = r.plane.Do(http.MethodPut, h.Path(), object, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// createVolumes also marks each claim as bound, as a controller would.
func (r *Rehearsal) createVolumes(pods []clusters.Pod) error {
	claims := objectsOf("PersistentVolumeClaim", pods)
	for i, claim := range claims {
		claims[i] = bytes.Replace(claim, []byte(`"metadata":{`), []byte(`"metadata":{"annotations":{"pv.kubernetes.io/bind-completed":"yes"},`), 1)
	}
	return r.plane.Create(append(objectsOf("PersistentVolume", pods), claims...)...)
}

// createServices gives each workload a Service. The scheduler then prefers to part its pods, as it does those of a Deployment.
func (r *Rehearsal) createServices(pods []clusters.Pod) error {
	const service = `{"apiVersion": "v1", "kind": "Service", "metadata": {"name": %[1]q, "namespace": %[2]q}, "spec": {"clusterIP": "None", "selector": {"app": %[1]q}}}`
	services := map[string][]byte{}
	for _, p := range pods {
		services[p.Namespace+"/"+p.Workload] = fmt.Appendf(nil, service, p.Workload, p.Namespace)
	}
	return r.plane.Create(slices.Collect(maps.Values(services))...)
}

// startDaemons offers a pod of every DaemonSet to each new node. The scheduler decides which of them run there.
func (r *Rehearsal) startDaemons(nodes ...string) error {
	var daemons []clusters.Pod
	seen := map[string]bool{}
	for _, d := range r.plan.Cluster.Daemons {
		if seen[d.Workload] {
			continue
		}
		seen[d.Workload] = true
		for _, node := range nodes {
			d.Name, d.Node = d.Workload+"-"+node, ""
			daemons = append(daemons, pinned(d, node))
		}
	}
	_, err := r.Schedule(daemons)
	return err
}

// Schedule has the scheduler place pods one by one, in their order. Those that it refuses are deleted again.
func (r *Rehearsal) Schedule(pods []clusters.Pod) ([]controlplane.Verdict, error) {
	return r.plane.Schedule(objectsOf("Pod", pods))
}

// End stops the scheduler, and deletes all but the namespaces.
func (r *Rehearsal) End() error {
	r.scheduler.Kill()
	errs := []error{r.plane.Delete("/api/v1/nodes"), r.plane.Delete("/api/v1/persistentvolumes")}
	for namespace := range r.plan.Cluster.Namespaces {
		for _, kind := range []string{"pods", "persistentvolumeclaims", "services"} {
			errs = append(errs, r.plane.Delete("/api/v1/namespaces/"+namespace+"/"+kind))
		}
	}
	return errors.Join(errs...)
}
