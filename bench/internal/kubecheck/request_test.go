// Package kubecheck holds internal/input/kube to Kubernetes's own code, which is too large to be a
// dependency of the product.
package kubecheck

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	helpers "k8s.io/component-helpers/resource"

	"stowage/internal/input/kube"
	"stowage/quantity"
)

var names = []v1.ResourceName{"cpu", "memory", "hugepages-2Mi", "example.com/gpu"}

// someResources is nil a third of the time, and never empty, which JSON would not keep.
func someResources(r *rand.Rand) v1.ResourceList {
	if r.IntN(3) == 0 {
		return nil
	}
	list := v1.ResourceList{}
	for range 1 + r.IntN(4) {
		list[names[r.IntN(len(names))]] = *resource.NewMilliQuantity(250*r.Int64N(40), resource.DecimalSI)
	}
	return list
}

func someContainers(r *rand.Rand, prefix string, n int) (containers []v1.Container, statuses []v1.ContainerStatus) {
	for i := range n {
		c := v1.Container{Name: fmt.Sprint(prefix, i), Resources: v1.ResourceRequirements{Requests: someResources(r)}}
		if r.IntN(2) == 0 {
			c.RestartPolicy = new(v1.ContainerRestartPolicyAlways)
		}
		containers = append(containers, c)
		if r.IntN(3) > 0 {
			statuses = append(statuses, v1.ContainerStatus{Name: c.Name, AllocatedResources: someResources(r), Resources: &v1.ResourceRequirements{Requests: someResources(r)}})
		}
	}
	return containers, statuses
}

func somePod(r *rand.Rand) *v1.Pod {
	pod := new(v1.Pod)
	pod.Spec.Containers, pod.Status.ContainerStatuses = someContainers(r, "c", 1+r.IntN(3))
	pod.Spec.InitContainers, pod.Status.InitContainerStatuses = someContainers(r, "i", r.IntN(4))
	pod.Spec.Overhead = someResources(r)
	if r.IntN(2) == 0 {
		pod.Spec.Resources = &v1.ResourceRequirements{Requests: someResources(r)}
	}
	if r.IntN(2) == 0 {
		pod.Status.Resources, pod.Status.AllocatedResources = &v1.ResourceRequirements{Requests: someResources(r)}, someResources(r)
	}
	if reason := []string{"", v1.PodReasonDeferred, v1.PodReasonInfeasible}[r.IntN(3)]; reason != "" {
		pod.Status.Conditions = []v1.PodCondition{{Type: v1.PodResizePending, Status: v1.ConditionTrue, Reason: reason}}
	}
	return pod
}

func TestAPodsRequestIsWhatTheSchedulerCounts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		pod := somePod(r)
		text, err := json.Marshal(pod)
		if err != nil {
			t.Fatal(err)
		}
		object, err := kube.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		got := object.Request()
		want := helpers.PodRequests(pod, helpers.PodResourcesOptions{UseStatusResources: true, InPlacePodLevelResourcesVerticalScalingEnabled: true})
		for _, name := range names {
			if amount := want[name]; got[string(name)].Cmp(quantity.MustParse(amount.String())) != 0 {
				t.Fatalf("%s is %v, want %v, of %s", name, got[string(name)], &amount, text)
			}
		}
	}
}
