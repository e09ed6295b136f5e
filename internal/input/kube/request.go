package kube

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"stowage/quantity"
)

// Resources are amounts by the name of the resource.
type Resources map[string]quantity.Quantity

const (
	// AnyGPU is the dimension that stands for nvidia.com/gpu, amd.com/gpu and their like.
	AnyGPU = "gpu"
	// Pods is the resource of which each pod takes one.
	Pods = "pods"
)

// Covers reports whether a dimension counts a resource.
func Covers(dimension, resource string) bool {
	return dimension == resource || dimension == AnyGPU && strings.HasSuffix(resource, "/"+AnyGPU)
}

// ResourceNamed returns a dimension's name as Kubernetes spells it, or false if no pod can ask for it.
func ResourceNamed(name string) (string, bool) {
	if lower := strings.ToLower(name); slices.Contains([]string{"cpu", "memory", "ephemeral-storage", Pods, AnyGPU}, lower) {
		return lower, true
	}
	return name, isHugePages(name) || strings.Contains(name, "/")
}

func isHugePages(name string) bool { return strings.HasPrefix(name, "hugepages-") }

// AppendSize appends the amount in each dimension.
func (r Resources) AppendSize(size []quantity.Quantity, dimensions []string) []quantity.Quantity {
	for _, dimension := range dimensions {
		var sum quantity.Quantity
		for resource, amount := range r {
			if Covers(dimension, resource) {
				sum = sum.Add(amount)
			}
		}
		size = append(size, sum)
	}
	return size
}

// Add adds other to r, and returns r.
func (r Resources) Add(other Resources) Resources {
	for name, amount := range other {
		r[name] = r[name].Add(amount)
	}
	return r
}

// Raise makes each amount at least the others', and returns r.
func (r Resources) Raise(others ...Resources) Resources {
	for _, other := range others {
		for name, amount := range other {
			if own, given := r[name]; !given || own.Cmp(amount) < 0 {
				r[name] = amount
			}
		}
	}
	return r
}

// Request returns a pod's effective request, as the scheduler counts it, with one of [Pods].
// A test holds it to PodRequests of k8s.io/component-helpers, whose rules it follows.
func (o *Object) Request() Resources { return request(&o.Spec.podSpec, &o.Status) }

// request counts a pod that is being resized at the largest of three totals: what it asks for,
// has been allotted, and has. What it asks for does not count once that has been refused.
func request(spec *podSpec, status *status) Resources {
	i := slices.IndexFunc(status.Conditions, func(c condition) bool { return c.Type == "PodResizePending" })
	refused := i >= 0 && status.Conditions[i].Reason == "Infeasible"
	asked := func(c container) Resources {
		if refused {
			return nil
		}
		requests := Resources{}
		maps.Copy(requests, c.Resources.Limits) // a limit stands for a missing request, as the API server fills it in
		maps.Copy(requests, c.Resources.Requests)
		return requests
	}
	allotted := func(c container) Resources {
		if allocated := status.of(c).AllocatedResources; allocated != nil {
			return allocated
		}
		return asked(c)
	}
	actual := func(c container) Resources {
		if requests := status.of(c).Resources.Requests; requests != nil {
			return requests
		}
		return allotted(c)
	}
	total := spec.peak(asked)
	if status.AllocatedResources != nil && status.Resources != nil && status.Resources.Requests != nil {
		total.Raise(status.AllocatedResources, status.Resources.Requests)
	} else if len(status.ContainerStatuses)+len(status.InitContainerStatuses) > 0 {
		total.Raise(spec.peak(allotted), spec.peak(actual))
	}
	for name, limit := range spec.Resources.Limits { // the API server fills in a request that nothing else gives
		if _, given := total[name]; !given && !refused {
			total[name] = limit
		}
	}
	maps.Copy(total, ownRequest(spec, status, refused))
	total[Pods] = quantity.New(1, 0)
	return total.Add(spec.Overhead)
}

// ownRequest returns what a pod asks for as a whole, which replaces its containers' sum.
func ownRequest(spec *podSpec, status *status, refused bool) Resources {
	unsupported := func(name string, _ quantity.Quantity) bool {
		return name != "cpu" && name != "memory" && !isHugePages(name)
	}
	own := maps.Clone(spec.Resources.Requests)
	maps.DeleteFunc(own, unsupported)
	if len(own) == 0 || status.Resources == nil {
		return own
	}
	if refused {
		clear(own)
	}
	maps.DeleteFunc(own.Raise(status.Resources.Requests, status.AllocatedResources), unsupported)
	return own
}

// peak returns the larger of what runs together, and the most that is needed while the init
// containers run in turn, each beside the sidecars before it.
func (s *podSpec) peak(of func(container) Resources) Resources {
	running, starting := Resources{}, Resources{}
	for _, c := range s.InitContainers {
		if c.RestartPolicy == "Always" {
			running.Add(of(c))
		} else {
			starting.Raise(maps.Clone(running).Add(of(c)))
		}
	}
	for _, c := range s.Containers {
		running.Add(of(c))
	}
	return running.Raise(starting)
}

// lacksRequest reports whether some container gives neither a request nor a limit for CPU or for memory.
func (s *podSpec) lacksRequest() bool {
	return slices.ContainsFunc(slices.Concat(s.InitContainers, s.Containers), func(c container) bool {
		lacks := func(name string) bool {
			return c.Resources.Requests[name].IsZero() && c.Resources.Limits[name].IsZero()
		}
		return lacks("cpu") || lacks("memory")
	})
}

// of returns a container's status, which is zero if it has none.
func (s *status) of(c container) container {
	for _, statuses := range [][]container{s.ContainerStatuses, s.InitContainerStatuses} {
		if i := slices.IndexFunc(statuses, func(status container) bool { return status.Name == c.Name }); i >= 0 {
			return statuses[i]
		}
	}
	return container{}
}

// Less returns what is left of r once other is taken off it. It has only the amounts above 0.
func (r Resources) Less(other Resources) Resources {
	left := Resources{}
	for name, amount := range r {
		if amount.Cmp(other[name]) > 0 {
			left[name] = Minus(amount, other[name])
		}
	}
	return left
}

// Least returns, for each resource, the least that any of some amounts has.
func Least(all ...Resources) Resources {
	least := Resources{}.Raise(all...)
	for _, r := range all {
		for name, amount := range least {
			if r[name].Cmp(amount) < 0 {
				least[name] = r[name]
			}
		}
	}
	return least
}

// Minus returns a less b, or 0 if b is the larger.
func Minus(a, b quantity.Quantity) quantity.Quantity {
	if b.IsZero() {
		return a
	} else if a.Cmp(b) <= 0 {
		return quantity.Quantity{}
	}
	var difference quantity.Total
	difference.Add(a, 1)
	difference.Add(b, -1)
	return quantity.MustParse(difference.String()) // positive, and no larger than a
}

// String writes the amounts in the form that --reserve and a rule take, and the pods last.
func (r Resources) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(r)) {
		if name != Pods && !r[name].IsZero() {
			parts = append(parts, name+"="+WithSuffix(r[name]))
		}
	}
	pods := r[Pods].String() + " pods"
	if pods == "1 pods" {
		pods = "1 pod"
	}
	if parts == nil {
		return pods
	}
	return strings.Join(parts, ",") + " and " + pods
}

// WithSuffix writes a whole number of mebibytes as such.
func WithSuffix(q quantity.Quantity) string {
	if mebibytes := q.Float64() / (1 << 20); mebibytes >= 1 && mebibytes < 1<<32 && mebibytes == float64(int64(mebibytes)) {
		return fmt.Sprintf("%dMi", int64(mebibytes))
	}
	return q.String()
}
