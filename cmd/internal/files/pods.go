package files

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"stowage/internal/table"
	"stowage/quantity"
	"stowage/stream"
)

// A pod holds the parts of a Kubernetes pod that bear on its request.
type pod struct {
	Kind     string
	Metadata struct {
		Name, Namespace string
		Labels          map[string]string
	}
	Spec struct {
		NodeName                   string
		Containers, InitContainers []container
		Resources                  requirements
		Overhead                   resources
	}
	Status struct {
		Phase                                    string
		Conditions                               []condition
		ContainerStatuses, InitContainerStatuses []container
	}
}

type condition struct{ Type, Reason string }

// A container is one as the spec describes it, or as the status does.
type container struct {
	Name, RestartPolicy string
	Resources           *requirements
	AllocatedResources  resources
}

type requirements struct{ Requests, Limits resources }

type resources map[string]quantity.Quantity

// anyGPU is the dimension that stands for nvidia.com/gpu, amd.com/gpu and their like.
const anyGPU = "gpu"

func (r resources) amount(name string) (q quantity.Quantity, given bool) {
	if name != anyGPU {
		q, given = r[name]
		return q, given
	}
	for resource, amount := range r {
		if strings.HasSuffix(resource, "/"+anyGPU) {
			q, given = q.Add(amount), true
		}
	}
	return q, given
}

func isPod(members []member) bool {
	if kind := memberNamed(members, "kind"); kind != nil {
		return unquote(kind) == "Pod" && memberNamed(members, "spec") != nil
	}
	// The API server leaves the kind out of the items of a list.
	spec := outline(memberNamed(members, "spec"))
	return memberNamed(members, "metadata") != nil && memberNamed(members, "status") != nil && memberNamed(spec, "containers") != nil
}

// request returns the pod's effective request of a resource, as the scheduler counts it:
// the larger of what runs together and the peak while init containers run in turn, each
// beside the sidecars before it; or else the pod's own request; and on top the overhead.
func (p *pod) request(name string) quantity.Quantity {
	if name == "pods" {
		return quantity.New(1, 0)
	}
	var sidecars, peak quantity.Quantity
	for _, c := range p.Spec.InitContainers {
		if c.RestartPolicy == "Always" {
			sidecars = sidecars.Add(p.containerRequest(c, name, p.Status.InitContainerStatuses))
		} else {
			peak = larger(peak, sidecars.Add(p.containerRequest(c, name, nil)))
		}
	}
	running := sidecars
	for _, c := range p.Spec.Containers {
		running = running.Add(p.containerRequest(c, name, p.Status.ContainerStatuses))
	}
	total := larger(running, peak)
	if own, given := p.Spec.Resources.Requests[name]; given && (name == "cpu" || name == "memory" || isHugePages(name)) {
		total = own
	}
	overhead, _ := p.Spec.Overhead.amount(name)
	return total.Add(overhead)
}

// containerRequest counts a container that is being resized at the largest of what it asks
// for, has been allotted and has; what it asks for does not count once it has been refused.
func (p *pod) containerRequest(c container, name string, statuses []container) (asked quantity.Quantity) {
	if c.Resources != nil {
		var given bool
		if asked, given = c.Resources.Requests.amount(name); !given {
			asked, _ = c.Resources.Limits.amount(name) // as the API server fills it in
		}
	}
	i := slices.IndexFunc(statuses, func(status container) bool { return status.Name == c.Name })
	if i < 0 || statuses[i].Resources == nil {
		return asked
	}
	actual, _ := statuses[i].Resources.Requests.amount(name)
	allotted, _ := statuses[i].AllocatedResources.amount(name)
	if slices.Contains(p.Status.Conditions, condition{"PodResizePending", "Infeasible"}) {
		return larger(actual, allotted)
	}
	return larger(asked, larger(actual, allotted))
}

func larger(a, b quantity.Quantity) quantity.Quantity {
	if a.Cmp(b) < 0 {
		return b
	}
	return a
}

func isHugePages(name string) bool { return strings.HasPrefix(name, "hugepages-") }

func isPlainResource(name string) bool {
	return slices.Contains([]string{"cpu", "memory", "ephemeral-storage", "pods", anyGPU}, name)
}

func isResource(name string) bool {
	return isPlainResource(name) || isHugePages(name) || strings.Contains(name, "/")
}

// key returns one of the pod's columns of text.
func (p *pod) key(column string) (text string, known bool) {
	switch column {
	case "":
		return "", true
	case nameColumn:
		return cmp.Or(p.Metadata.Namespace, "default") + "/" + p.Metadata.Name, true
	case "namespace":
		return p.Metadata.Namespace, true
	case "node":
		return p.Spec.NodeName, true
	}
	label, known := strings.CutPrefix(column, "labels.")
	return p.Metadata.Labels[label], known
}

// podResources returns the resources that the options ask for. It refuses a name that
// Kubernetes does not know, which would be 0 for every pod.
func podResources(o *Options) ([]string, error) {
	names := slices.Clone(o.wanted())
	if len(names) == 0 {
		if names = []string{"cpu", "memory"}; o.Dims != 0 && o.Dims != len(names) {
			return nil, errors.New("pods ask for several resources; name them, as in --capacity cpu=16,memory=64Gi")
		}
		for _, name := range o.Offered {
			if lower := strings.ToLower(name); isResource(lower) && !slices.Contains(names, lower) {
				names = append(names, lower)
			}
		}
	}
	for i, name := range names {
		if lower := strings.ToLower(name); isPlainResource(lower) {
			names[i] = lower
		} else if !isResource(name) {
			return nil, fmt.Errorf("%s is not a resource of pods: use cpu, memory, ephemeral-storage, pods, gpu, or a full name such as nvidia.com/gpu", table.Show(name))
		}
	}
	return names, nil
}

// readPods reads rows as the output of kubectl get pods -o json.
func (d *document) readPods() (err error) {
	o := d.options
	if d.dimensions, err = podResources(o); err != nil {
		return err
	}
	if _, known := new(pod).key(o.KeyColumn); !known {
		return fmt.Errorf("pods have no column %s: use name, namespace, node or labels.KEY", table.Show(o.KeyColumn))
	}
	if o.CountColumn != "" {
		return errors.New("pods have no column of counts")
	}
	d.decode = func(text []byte, row *Row) error {
		var p pod
		if err := json.Unmarshal(text, &p); err != nil {
			return fmt.Errorf("pod %s: %w", table.Show(textAt(text, "metadata.name")), err)
		}
		if p.Kind != "" && p.Kind != "Pod" || len(p.Spec.Containers) == 0 {
			return fmt.Errorf("%s, of the kind %s, is not a pod with containers", table.Show(p.Metadata.Name), table.Show(p.Kind))
		}
		row.Record = stream.Record{Sizes: row.Sizes[:0], Dims: len(d.dimensions), Count: 1}
		if p.Status.Phase == "Succeeded" || p.Status.Phase == "Failed" {
			d.finished++
			return nil
		}
		for _, name := range d.dimensions {
			row.Sizes = append(row.Sizes, p.request(name))
		}
		key, _ := p.key(o.KeyColumn)
		row.Key = append(row.Key[:0], key...)
		return nil
	}
	return nil
}
