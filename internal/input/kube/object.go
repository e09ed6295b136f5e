// Package kube works out what Kubernetes objects ask of a cluster's nodes. It declares the few
// fields that it reads, since Kubernetes's own types would add tens of megabytes to a command.
package kube

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// An Object is a pod, a node, a workload with a template of pods, or anything else.
type Object struct {
	Kind     string
	Metadata Metadata
	Spec     struct {
		podSpec
		Template *struct {
			Metadata Metadata
			Spec     podSpec
		}
		Replicas, Parallelism, Completions *int64
		Suspend                            bool
		Taints                             []struct{}
	}
	Status status
	// Deleted says that the object came in a watch's event of its deletion.
	Deleted bool `json:"-"`
	// hidesPods says that it has containers, but not where a pod or a workload has them.
	hidesPods bool
}

// Metadata names an object.
type Metadata struct {
	Name, Namespace, UID string
	Labels               map[string]string
	OwnerReferences      []struct{ Kind, Name string }
}

// FullName returns "namespace/name".
func (m *Metadata) FullName() string { return cmp.Or(m.Namespace, "default") + "/" + m.Name }

type podSpec struct {
	NodeName                   string
	Containers, InitContainers []container
	Resources                  requirements
	Overhead                   Resources

	NodeSelector              map[string]string
	Tolerations               []toleration
	TopologySpreadConstraints []struct{}
	Affinity                  struct {
		PodAffinity, PodAntiAffinity map[string]json.RawMessage
		NodeAffinity                 *struct {
			Required struct {
				NodeSelectorTerms []struct{ MatchFields []struct{ Values []string } }
			} `json:"requiredDuringSchedulingIgnoredDuringExecution"`
		}
	}
}

type toleration struct{ Key string }

type status struct {
	Phase                                    string
	Succeeded                                int64 // of a Job's pods
	Conditions                               []condition
	ContainerStatuses, InitContainerStatuses []container
	Resources                                *requirements
	AllocatedResources, Allocatable          Resources
}

type condition struct{ Type, Status, Reason string }

// A container is one as the spec describes it, or as the status does.
type container struct {
	Name, RestartPolicy string
	Resources           requirements
	AllocatedResources  Resources
}

type requirements struct{ Requests, Limits Resources }

// Parse reads an object, or a watch's event that holds one, from JSON.
func Parse(text []byte) (*Object, error) {
	var event struct {
		Object
		Type  json.RawMessage
		Inner *Object `json:"object"`
	}
	err := json.Unmarshal(text, &event)
	o := &event.Object
	if event.Inner != nil && o.Kind == "" {
		o = event.Inner
		o.Deleted = string(event.Type) == `"DELETED"`
	}
	switch { // the API server leaves the kind out of the items of a list
	case o.Kind == "" && o.Spec.Containers != nil:
		o.Kind = "Pod"
	case o.Kind == "" && o.Status.Allocatable != nil:
		o.Kind = "Node"
	}
	// Other kinds may use the same names for other things, and only their kind is needed.
	_, isMismatch := err.(*json.UnmarshalTypeError) //nolint:errorlint // it is not wrapped
	switch {
	case err != nil && (!isMismatch || o.Kind == "Pod" || o.Kind == "Node" || o.isWorkload()):
		return nil, fmt.Errorf("%s %q: %w", cmp.Or(o.Kind, "object"), o.Metadata.Name, err)
	case strings.HasSuffix(o.Kind, "List") && o.Metadata.Name == "":
		return nil, fmt.Errorf("a %s stands among single objects; give it as a file of its own", o.Kind)
	case o.Kind == "" && !o.isWorkload():
		return nil, fmt.Errorf("%q has no kind, so it is not a Kubernetes object", o.Metadata.Name)
	case o.Kind == "Pod" && len(o.Spec.Containers) == 0 && !o.Deleted && string(event.Type) != `"BOOKMARK"`:
		return nil, fmt.Errorf("%q is not a pod with containers", o.Metadata.Name)
	case o.isWorkload() && o.replicas() < 0:
		return nil, fmt.Errorf("%s %q has a negative number of pods", o.Kind, o.Metadata.Name)
	}
	o.hidesPods = o.Kind != "Pod" && o.Kind != "CronJob" && o.Kind != "ControllerRevision" && !o.isWorkload() && containerList.Match(text)
	return o, nil
}

var containerList = regexp.MustCompile(`"containers"\s*:\s*\[`)

func (o *Object) isWorkload() bool {
	return o.Spec.Template != nil && len(o.Spec.Template.Spec.Containers) > 0
}

// replicas returns how many pods a workload runs at once.
func (o *Object) replicas() int64 {
	n := *cmp.Or(o.Spec.Replicas, o.Spec.Parallelism, new(int64(1)))
	if o.Spec.Completions != nil {
		n = min(n, *o.Spec.Completions-min(o.Status.Succeeded, max(0, *o.Spec.Completions)))
	}
	return n
}

// Finished reports whether a pod or a Job holds no room: it has ended, or is suspended.
func (o *Object) Finished() bool {
	ended := func(c condition) bool { return (c.Type == "Complete" || c.Type == "Failed") && c.Status == "True" }
	return o.Status.Phase == "Succeeded" || o.Status.Phase == "Failed" ||
		o.Kind == "Job" && (o.Spec.Suspend || slices.ContainsFunc(o.Status.Conditions, ended))
}

// IsDaemon reports whether an object comes and goes with a node: a DaemonSet, its pod, or a static pod.
func (o *Object) IsDaemon() bool {
	for _, owner := range o.Metadata.OwnerReferences {
		if owner.Kind == "DaemonSet" || owner.Kind == "Node" {
			return true
		}
	}
	return o.Kind == "DaemonSet"
}

// node returns the node that a pod is on or, as a DaemonSet's pod that waits, is bound to.
func (s *podSpec) node() string {
	if affinity := s.Affinity.NodeAffinity; s.NodeName == "" && affinity != nil && len(affinity.Required.NodeSelectorTerms) > 0 {
		if fields := affinity.Required.NodeSelectorTerms[0].MatchFields; len(fields) == 1 && len(fields[0].Values) == 1 {
			return fields[0].Values[0]
		}
	}
	return s.NodeName
}

// picksNodes reports whether a pod can run on only some nodes. Asking for Linux does not count,
// since charts do so as a habit.
func (s *podSpec) picksNodes() bool {
	for label, value := range s.NodeSelector {
		if label != "kubernetes.io/os" || value != "linux" {
			return true
		}
	}
	return s.Affinity.NodeAffinity != nil
}

// isConstrained reports whether more than its size decides where a pod goes. The API server gives
// every pod the tolerations of a node that is not ready or unreachable, so those do not count.
func (s *podSpec) isConstrained() bool {
	own := func(t toleration) bool {
		return t.Key != "node.kubernetes.io/not-ready" && t.Key != "node.kubernetes.io/unreachable"
	}
	return s.picksNodes() || len(s.Affinity.PodAffinity)+len(s.Affinity.PodAntiAffinity)+len(s.TopologySpreadConstraints) > 0 ||
		slices.ContainsFunc(s.Tolerations, own)
}
