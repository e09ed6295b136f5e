package kube

// A Spread is a topology spread constraint with DoNotSchedule.
type Spread struct {
	Term
	MaxSkew, MinDomains int64
	// A node is in a domain that counts only if it meets the pod's Demands, unless AnyLabels is set,
	// and with HonorTaints only if the pod tolerates it.
	AnyLabels, HonorTaints bool
}

type spreadSpec struct {
	TopologyKey, WhenUnsatisfiable       string
	LabelSelector                        *labelSelector
	MatchLabelKeys                       []string
	MaxSkew, MinDomains                  int64
	NodeAffinityPolicy, NodeTaintsPolicy string
}

func (r *Rules) spread(s spreadSpec, pod *Metadata) {
	if s.WhenUnsatisfiable == "ScheduleAnyway" {
		return
	}
	term, ok := (&termSpec{TopologyKey: s.TopologyKey, LabelSelector: s.LabelSelector, MatchLabelKeys: s.MatchLabelKeys}).term(pod)
	if !r.unreadIf(!ok || s.MaxSkew < 1, "malformed spread rules") {
		r.Spreads = append(r.Spreads, Spread{term, s.MaxSkew, s.MinDomains, s.NodeAffinityPolicy == "Ignore", s.NodeTaintsPolicy == "Honor"})
	}
}
