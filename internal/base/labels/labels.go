// Package labels is the one way to ask something of a set of labels. It serves --types, an item's
// requires, and Kubernetes' selectors of nodes and of pods.
package labels

import (
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/glob"
)

// An Operator says how a label is compared. All but Like are Kubernetes' own, and spelt as there.
type Operator string

// The operators. No label meets one that is not among them.
const (
	In           Operator = "In"
	NotIn        Operator = "NotIn" // a missing label meets it
	Exists       Operator = "Exists"
	DoesNotExist Operator = "DoesNotExist"
	Gt           Operator = "Gt"
	Lt           Operator = "Lt"
	Like         Operator = "Like" // the values are patterns, and a missing label counts as empty
)

// A Requirement is a demand on one label. It decodes from a matchExpression of Kubernetes.
type Requirement struct {
	Key      string
	Operator Operator
	Values   []string
}

// Admits reports whether a label's value, or its absence, meets r.
func (r Requirement) Admits(value string, present bool) bool {
	switch r.Operator {
	case In:
		return present && slices.Contains(r.Values, value)
	case NotIn:
		return !present || !slices.Contains(r.Values, value)
	case Exists:
		return present
	case DoesNotExist:
		return !present
	case Like:
		return slices.ContainsFunc(r.Values, func(pattern string) bool { return glob.Match(pattern, value) })
	case Gt, Lt:
		number, err := strconv.ParseInt(value, 10, 64)
		if err != nil || len(r.Values) != 1 {
			return false
		}
		limit, err := strconv.ParseInt(r.Values[0], 10, 64)
		return err == nil && (r.Operator == Gt && number > limit || r.Operator == Lt && number < limit)
	}
	return false
}

// MetBy reports whether some labels meet r.
func (r Requirement) MetBy(labels map[string]string) bool {
	value, present := labels[r.Key]
	return r.Admits(value, present)
}

// String words r for a message, as in "arch in (amd64, arm64)".
func (r Requirement) String() string {
	values := strings.Join(r.Values, ", ")
	switch r.Operator {
	case Exists:
		return r.Key
	case DoesNotExist:
		return "no " + r.Key
	case Gt:
		return r.Key + " > " + values
	case Lt:
		return r.Key + " < " + values
	case NotIn:
		return r.Key + " not in (" + values + ")"
	}
	if len(r.Values) == 1 {
		return r.Key + "=" + values
	}
	return r.Key + " in (" + values + ")"
}

// A Selector is requirements that must all be met. An empty one selects everything.
type Selector []Requirement

// Selects reports whether some labels meet every requirement.
func (s Selector) Selects(labels map[string]string) bool {
	return !slices.ContainsFunc(s, func(r Requirement) bool { return !r.MetBy(labels) })
}

// Unmet returns the requirements that some labels fail.
func (s Selector) Unmet(labels map[string]string) Selector {
	return slices.DeleteFunc(slices.Clone(s), func(r Requirement) bool { return r.MetBy(labels) })
}
