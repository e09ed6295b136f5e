package kube

import (
	"encoding/json"
	"slices"
)

// rules are what decides, beside its size, where a pod may go.
type rules struct {
	NodeSelector              map[string]string
	Tolerations               []taint
	TopologySpreadConstraints []spread
	HostNetwork               bool
	Volumes                   []volume
	Affinity                  struct {
		PodAffinity, PodAntiAffinity map[string]json.RawMessage
		NodeAffinity                 struct {
			Required struct {
				NodeSelectorTerms []struct{ MatchFields []struct{ Values []string } }
			} `json:"requiredDuringSchedulingIgnoredDuringExecution"`
		}
	}
}

type (
	// A taint is a node's or, with an Operator, a pod's toleration of one.
	taint  struct{ Key, Value, Effect, Operator string }
	spread struct{ WhenUnsatisfiable string }
	volume struct{ PersistentVolumeClaim *struct{} }
)

func (t taint) isSoft() bool { return t.Effect == "PreferNoSchedule" }

// tolerates reports whether no taint keeps a pod off a node.
func (r *rules) tolerates(taints []taint) bool {
	return !slices.ContainsFunc(taints, func(t taint) bool {
		return !slices.ContainsFunc(r.Tolerations, func(own taint) bool {
			return (own.Effect == "" || own.Effect == t.Effect) && (own.Key == "" || own.Key == t.Key) && (own.Operator == "Exists" || own.Value == t.Value)
		})
	})
}

// picksNodes reports whether a pod can run on only some nodes. Asking for Linux does not count,
// since charts do so as a habit.
func (r *rules) picksNodes() bool {
	for label, value := range r.NodeSelector {
		if label != "kubernetes.io/os" || value != "linux" {
			return true
		}
	}
	return len(r.Affinity.NodeAffinity.Required.NodeSelectorTerms) > 0
}

// hardRules names the rules of a pod that the scheduler never breaks. Preferences and tolerations bind nothing.
func (s *podSpec) hardRules(claimsVolumes bool) (names []string) {
	add := func(name string, has bool) {
		if has {
			names = append(names, name)
		}
	}
	binds := func(affinity map[string]json.RawMessage) bool {
		_, prefers := affinity["preferredDuringSchedulingIgnoredDuringExecution"]
		return len(affinity) > 1 || len(affinity) == 1 && !prefers
	}
	add("node selectors", s.picksNodes())
	add("pod affinities", binds(s.Affinity.PodAffinity) || binds(s.Affinity.PodAntiAffinity))
	add("spread rules", slices.ContainsFunc(s.TopologySpreadConstraints, func(c spread) bool { return c.WhenUnsatisfiable != "ScheduleAnyway" }))
	add("volume claims", claimsVolumes || slices.ContainsFunc(s.Volumes, func(v volume) bool { return v.PersistentVolumeClaim != nil }))
	for _, c := range s.Containers {
		for _, port := range c.Ports {
			add("host ports", s.HostNetwork || port.HostPort != "" && port.HostPort != "0")
		}
	}
	return names
}
