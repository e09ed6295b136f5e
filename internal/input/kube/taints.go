package kube

import (
	"cmp"
	"slices"
	"strings"
)

// A Taint is a node's or, with an Operator, a pod's toleration of one.
type Taint struct {
	Key      string `json:"key"`
	Value    string `json:"value,omitempty"`
	Effect   string `json:"effect"`
	Operator string `json:"operator,omitempty"`
}

const noSchedule = "NoSchedule"

// cordon is the taint that a pod must tolerate to go to a cordoned node.
var cordon = Taint{Key: "node.kubernetes.io/unschedulable", Effect: noSchedule}

// ParseTaints reads a catalogue's cell, such as "gpu; dedicated=batch:NoExecute". The default effect is NoSchedule.
func ParseTaints(cell string) (taints []Taint) {
	for text := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune(",;| \t", r) }) {
		text, effect, _ := strings.Cut(text, ":")
		key, value, _ := strings.Cut(text, "=")
		taints = append(taints, Taint{Key: key, Value: value, Effect: cmp.Or(effect, noSchedule)})
	}
	return taints
}

// String words a node's taint for a message.
func (t Taint) String() string {
	if t == cordon {
		return "cordon"
	}
	return strings.TrimSuffix("taint "+t.Key+"="+t.Value, "=")
}

// IsPassing reports whether a taint marks a node that is unwell or on its way out, and so no new node.
func (t Taint) IsPassing() bool {
	return strings.HasPrefix(t.Key, "node.kubernetes.io/") || strings.HasPrefix(t.Key, "node.cloudprovider.kubernetes.io/") ||
		strings.HasPrefix(t.Key, "karpenter.sh/disrupt") || t.Key == "ToBeDeletedByClusterAutoscaler"
}

func (t Taint) hasUnknownOperator() bool {
	return t.Operator != "" && t.Operator != "Equal" && t.Operator != "Exists"
}

// HardTaints returns the taints that keep pods off the node, with one for a cordon.
func (n *Node) HardTaints() []Taint {
	if n.Cordoned {
		return Hard(append(slices.Clip(n.Taints), cordon))
	}
	return Hard(n.Taints)
}

// Hard returns those of some taints that are no preference, in order and each once.
func Hard(taints []Taint) []Taint {
	hard := slices.DeleteFunc(slices.Clone(taints), func(t Taint) bool { return t.Effect == "PreferNoSchedule" })
	slices.SortFunc(hard, func(a, b Taint) int {
		return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Effect, b.Effect), cmp.Compare(a.Value, b.Value))
	})
	return slices.Compact(hard)
}

// Tolerates reports whether none of some hard taints keeps the pod off a node.
func (r *Rules) Tolerates(taints ...Taint) bool {
	return !slices.ContainsFunc(taints, func(t Taint) bool {
		return !slices.ContainsFunc(r.Tolerations, func(own Taint) bool {
			return (own.Effect == "" || own.Effect == t.Effect) && (own.Key == "" || own.Key == t.Key) &&
				(own.Operator == "Exists" || own.Value == t.Value && !own.hasUnknownOperator())
		})
	})
}
