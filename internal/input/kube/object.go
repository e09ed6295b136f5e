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
		volumeSpec
		Template *struct {
			Metadata Metadata
			Spec     podSpec
		}
		Replicas, Parallelism, Completions *int64
		Suspend, Unschedulable             bool
		Taints                             []Taint
		VolumeClaimTemplates               []claimTemplate
	}
	Status            status
	AllowedTopologies []topologyTerm
	// Event is the type of the watch's event that the object came in, and Failure the message of an ERROR.
	Event, Failure string `json:"-"`
	// hidesPods says that it has containers or replicas, but is neither a pod nor a workload that can be read.
	hidesPods bool
}

type claimTemplate struct {
	Metadata Metadata
	Spec     volumeSpec
}

// Metadata names an object.
type Metadata struct {
	Name, Namespace, UID string
	Labels               map[string]string
	OwnerReferences      []struct{ Kind, Name string }
}

// FullName returns "namespace/name".
func (m *Metadata) FullName() string { return m.Space() + "/" + m.Name }

// Space returns the namespace, which a manifest may leave out.
func (m *Metadata) Space() string { return cmp.Or(m.Namespace, "default") }

// Workload returns the full name of what a pod belongs to, or else its own.
func (m *Metadata) Workload() string {
	if len(m.OwnerReferences) == 0 || m.OwnerReferences[0].Kind == "Node" {
		return m.FullName()
	}
	return m.Space() + "/" + strings.TrimSuffix(m.OwnerReferences[0].Name, "-"+m.Labels["pod-template-hash"])
}

type podSpec struct {
	NodeName                   string
	Containers, InitContainers []container
	Resources                  requirements
	Overhead                   Resources
	ResourceClaims             []struct{}
	ruleSpec
}

type status struct {
	Phase                                     string
	Succeeded                                 int64 // of a Job's pods
	Conditions                                []condition
	ContainerStatuses, InitContainerStatuses  []container
	Resources                                 *requirements
	AllocatedResources, Allocatable, Capacity Resources
}

type condition struct{ Type, Status, Reason string }

// A container is one as the spec describes it, or as the status does.
type container struct {
	Name, RestartPolicy string
	Resources           requirements
	AllocatedResources  Resources
	Ports               []portSpec
}

type requirements struct{ Requests, Limits Resources }

// Parse reads an object, or a watch's event that holds one, from JSON.
func Parse(text []byte) (*Object, error) {
	var event struct {
		Object
		Type  string
		Inner *struct {
			Object
			Message string
		} `json:"object"`
	}
	err := json.Unmarshal(text, &event)
	o := &event.Object
	if event.Inner != nil && (o.Kind == "" || IsEventType(event.Type)) {
		o = &event.Inner.Object
		o.Event, o.Failure = event.Type, event.Inner.Message
	}
	switch { // the API server leaves the kind out of the items of a list
	case o.Kind == "" && o.Spec.Containers != nil:
		o.Kind = "Pod"
	case o.Kind == "" && o.Status.Allocatable != nil:
		o.Kind = "Node"
	}
	// Other kinds may use the same names for other things, and only their kind is needed.
	mismatch, isMismatch := err.(*json.UnmarshalTypeError) //nolint:errorlint // it is not wrapped
	if isMismatch && mismatch.Field != "" {
		field := mismatch.Field[strings.LastIndex(mismatch.Field, ".")+1:]
		err = fmt.Errorf("%s has the wrong kind of value (%s)", strings.ToLower(field[:1])+field[1:], mismatch.Value)
	}
	switch {
	case o.Event == "ERROR", o.Event == "BOOKMARK":
	case err != nil && (!isMismatch || o.Kind == "Pod" || o.Kind == "Node" || o.isStorage() || o.isWorkload()):
		return nil, fmt.Errorf("%s %q: %w", cmp.Or(o.Kind, "object"), o.Metadata.Name, err)
	case strings.HasSuffix(o.Kind, "List") && o.Metadata.Name == "":
		return nil, fmt.Errorf("a %s stands among single objects; give it as a file of its own", o.Kind)
	case o.Kind == "" && !o.isWorkload():
		return nil, fmt.Errorf("%q has no kind, so it is not a Kubernetes object", o.Metadata.Name)
	case o.Kind == "Pod" && len(o.Spec.Containers) == 0 && o.Event != "DELETED":
		return nil, fmt.Errorf("%q is not a pod with containers", o.Metadata.Name)
	case o.isWorkload() && o.replicas() < 0:
		return nil, fmt.Errorf("%s %q has a negative number of pods", o.Kind, o.Metadata.Name)
	}
	o.hidesPods = o.Kind != "Pod" && o.Kind != "CronJob" && o.Kind != "ControllerRevision" && !o.isWorkload() &&
		(o.Spec.Replicas != nil || containerList.Match(text))
	return o, nil
}

// IsEventType reports whether a watch's event may have this type. With an object beside it, that tells an event even if it has a kind.
func IsEventType(name string) bool {
	return slices.Contains([]string{"ADDED", "MODIFIED", "DELETED", "BOOKMARK", "ERROR"}, name)
}

var containerList = regexp.MustCompile(`"containers"\s*:\s*\[`)

func (o *Object) isWorkload() bool {
	return o.Spec.Template != nil && len(o.Spec.Template.Spec.Containers) > 0
}

func (o *Object) isStorage() bool {
	return o.Kind == "PersistentVolume" || o.Kind == "PersistentVolumeClaim" || o.Kind == "StorageClass"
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
	if required := s.Affinity.NodeAffinity.Required; s.NodeName == "" && required != nil && len(required.NodeSelectorTerms) > 0 {
		if fields := required.NodeSelectorTerms[0].MatchFields; len(fields) == 1 && len(fields[0].Values) == 1 {
			return fields[0].Values[0]
		}
	}
	return s.NodeName
}
