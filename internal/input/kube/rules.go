package kube

import (
	"slices"

	"stowage/internal/base/labels"
)

// Rules are what decides, beside its size and its volumes, where a pod may go. They are only the hard
// ones, since a preference binds nothing. Pods with equal rules share one value, which is not to be changed.
type Rules struct {
	// Demands are the node selector and the required node affinity.
	Demands     []Demand `json:",omitempty"`
	Tolerations []Taint  `json:",omitempty"`
	// Repels is the required pod anti-affinity, and Attracts the required pod affinity.
	Repels   []Term   `json:",omitempty"`
	Attracts []Term   `json:",omitempty"`
	Spreads  []Spread `json:",omitempty"`
	Ports    []Port   `json:",omitempty"`
	// Unread names the rules that are in none of the above, in the plural.
	Unread []string `json:",omitempty"`
}

// ruleSpec is the part of a pod's spec that has its rules.
type ruleSpec struct {
	NodeSelector                    map[string]string
	Tolerations                     []Taint
	TopologySpreadConstraints       []spreadSpec
	HostNetwork                     bool
	Volumes                         []volume
	SchedulerName, RuntimeClassName string
	Affinity                        struct {
		PodAffinity, PodAntiAffinity required[[]termSpec]
		NodeAffinity                 required[*nodeSelector]
	}
}

type required[T any] struct {
	Required T `json:"requiredDuringSchedulingIgnoredDuringExecution"`
}

// rules reads the rules of a pod, or of a template, that has this namespace and these labels.
func (s *podSpec) rules(pod *Metadata, isTemplate bool) *Rules {
	r := &Rules{Tolerations: s.Tolerations, Ports: s.ports()}
	if len(s.NodeSelector) > 0 {
		r.demand("node selector", matchLabels(s.NodeSelector))
	}
	if affinity := s.Affinity.NodeAffinity.Required; affinity != nil && len(affinity.NodeSelectorTerms) > 0 {
		r.demand("node affinity", affinity.terms()...)
	}
	if isTemplate && s.NodeName != "" { // that of a pod only says where it is now
		r.demand("node name", labels.Selector{is(NameField, s.NodeName)})
	}
	r.Repels = r.terms(s.Affinity.PodAntiAffinity.Required, pod)
	r.Attracts = r.terms(s.Affinity.PodAffinity.Required, pod)
	for _, c := range s.TopologySpreadConstraints {
		r.spread(c, pod)
	}
	r.unreadIf(slices.ContainsFunc(s.Tolerations, Taint.hasUnknownOperator), "tolerations that compare numbers")
	r.unreadIf(s.SchedulerName != "" && s.SchedulerName != "default-scheduler", "rules of other schedulers")
	r.unreadIf(isTemplate && s.RuntimeClassName != "", "runtime classes") // the API server adds a class's rules to its pods
	return r
}

func (r *Rules) unreadIf(condition bool, name string) bool {
	if condition {
		r.Unread = append(r.Unread, name)
	}
	return condition
}

// Kinds names the kinds of rule that bind a load, in the plural. Tolerations bind nothing.
func (l *Load) Kinds() []string {
	r, names := l.Rules, slices.Clone(l.Rules.Unread)
	add := func(name string, has bool) {
		if has {
			names = append(names, name)
		}
	}
	add("node selectors", r.picksNodes())
	add("pod affinities", len(r.Repels)+len(r.Attracts) > 0)
	add("spread rules", len(r.Spreads) > 0)
	add("volume claims", len(l.Volumes) > 0 || l.UnknownVolume)
	add("host ports", len(r.Ports) > 0)
	return names
}
