package kube

import (
	"maps"
	"slices"

	"stowage/internal/base/labels"
)

// A Term picks the pods that a rule is about, and the label of nodes whose values are its domains.
type Term struct {
	TopologyKey string
	// Selector has the values of the pod's own labels that matchLabelKeys and mismatchLabelKeys name.
	Selector labels.Selector
	// A pod must be in one of Namespaces, or in one that NamespaceSelector selects if it is not nil.
	Namespaces        []string
	NamespaceSelector *labels.Selector `json:",omitempty"`
}

type termSpec struct {
	TopologyKey                       string
	LabelSelector, NamespaceSelector  *labelSelector
	Namespaces                        []string
	MatchLabelKeys, MismatchLabelKeys []string
}

type labelSelector struct {
	MatchLabels      map[string]string
	MatchExpressions labels.Selector
}

// selector returns one that selects nothing if s is nil.
func (s *labelSelector) selector() labels.Selector {
	if s == nil {
		return labels.Selector{is("")}
	}
	return append(matchLabels(s.MatchLabels), s.MatchExpressions...)
}

// term reads a term of a pod. It reports false for one that the API server would refuse.
func (s *termSpec) term(pod *Metadata) (_ Term, ok bool) {
	t := Term{TopologyKey: s.TopologyKey, Selector: s.LabelSelector.selector(), Namespaces: slices.Compact(slices.Sorted(slices.Values(s.Namespaces)))}
	own := func(keys []string, operator labels.Operator) {
		for _, key := range keys {
			if value, has := pod.Labels[key]; has {
				t.Selector = append(t.Selector, labels.Requirement{Key: key, Operator: operator, Values: []string{value}})
			}
		}
	}
	own(s.MatchLabelKeys, labels.In)
	own(s.MismatchLabelKeys, labels.NotIn)
	if s.NamespaceSelector != nil {
		t.NamespaceSelector = new(s.NamespaceSelector.selector())
	} else if len(t.Namespaces) == 0 {
		t.Namespaces = []string{pod.Space()}
	}
	return t, t.TopologyKey != "" && !isMalformed(t.Selector) && !isMalformed(s.NamespaceSelector.selector())
}

func (r *Rules) terms(specs []termSpec, pod *Metadata) (terms []Term) {
	for _, spec := range specs {
		if term, ok := spec.term(pod); !r.unreadIf(!ok, "malformed pod affinities") {
			terms = append(terms, term)
		}
	}
	return terms
}

// namespaceName is the label that every namespace has.
const namespaceName = "kubernetes.io/metadata.name"

// Reaches reports whether a term may be about the pods of a namespace, and whether it surely is.
// The two differ where it asks about the labels of a namespace that is not listed.
func (c *Cluster) Reaches(t *Term, namespace string) (maybe, surely bool) {
	if slices.Contains(t.Namespaces, namespace) {
		return true, true
	} else if t.NamespaceSelector == nil {
		return false, false
	}
	own, isListed := c.namespaces[namespace]
	surely = true
	for _, r := range *t.NamespaceSelector {
		switch {
		case r.Key == namespaceName && !r.Admits(namespace, true), r.Key != namespaceName && isListed && !r.MetBy(own):
			return false, false
		case r.Key != namespaceName && !isListed:
			surely = false
		}
	}
	return true, surely
}

// podLabels returns the labels of a workload's pods. Those that its controller adds to tell its pods
// from others' are there, with made-up values, if one of its own rules names them.
func (o *Object) podLabels() map[string]string {
	spec, own := &o.Spec.Template.Spec, o.Spec.Template.Metadata.Labels
	var keys []string
	for _, t := range slices.Concat(spec.Affinity.PodAffinity.Required, spec.Affinity.PodAntiAffinity.Required) {
		keys = slices.Concat(keys, t.MatchLabelKeys, t.MismatchLabelKeys)
	}
	for _, c := range spec.TopologySpreadConstraints {
		keys = append(keys, c.MatchLabelKeys...)
	}
	for _, key := range []string{"pod-template-hash", "controller-revision-hash", "job-name", "batch.kubernetes.io/job-name"} {
		if _, has := own[key]; !has && slices.Contains(keys, key) {
			with := map[string]string{key: o.Metadata.Name}
			maps.Copy(with, own)
			own = with
		}
	}
	return own
}
