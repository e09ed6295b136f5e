package clusters

import (
	"maps"
	"slices"
	"strconv"
)

func (e Expression) holds(labels Labels) bool {
	value, has := labels[e.Key]
	switch e.Operator {
	case "In", "NotIn":
		return (has && slices.Contains(e.Values, value)) == (e.Operator == "In")
	case "Exists", "DoesNotExist":
		return has == (e.Operator == "Exists")
	}
	own, err := strconv.Atoi(value)
	limit, _ := strconv.Atoi(e.Values[0]) // the generator wrote it
	return err == nil && own != limit && own > limit == (e.Operator == "Gt")
}

func (s *Selector) selects(labels Labels) bool {
	for key, value := range s.MatchLabels {
		if own, has := labels[key]; !has || own != value {
			return false
		}
	}
	return !slices.ContainsFunc(s.MatchExpressions, func(e Expression) bool { return !e.holds(labels) })
}

func (n *Node) meets(term []Expression) bool {
	for _, e := range term {
		if e.Key == nameField && !e.holds(Labels{nameField: n.Name}) || e.Key != nameField && !e.holds(n.Labels) {
			return false
		}
	}
	return len(term) > 0
}

func (p *Pod) wants(n *Node) bool {
	return (&Selector{MatchLabels: p.NodeSelector}).selects(n.Labels) && (p.NodeTerms == nil || slices.ContainsFunc(p.NodeTerms, n.meets))
}

func (n *Node) hardTaints() (hard []Taint) {
	if n.Cordoned {
		hard = append(hard, Taint{Key: "node.kubernetes.io/unschedulable", Effect: "NoSchedule"})
	}
	for _, t := range n.Taints {
		if t.Effect != "PreferNoSchedule" {
			hard = append(hard, t)
		}
	}
	return hard
}

func (p *Pod) tolerates(n *Node) bool {
	for _, t := range n.hardTaints() {
		if !slices.ContainsFunc(p.Tolerations, func(own Taint) bool {
			return (own.Key == "" || own.Key == t.Key) && (own.Effect == "" || own.Effect == t.Effect) && (own.Operator == "Exists" || own.Value == t.Value)
		}) {
			return false
		}
	}
	return true
}

func (p *Pod) clashes(q *Pod) bool {
	for _, a := range p.Ports {
		for _, b := range q.Ports {
			if a.HostPort == b.HostPort && a.Protocol == b.Protocol && (a.HostIP == b.HostIP || a.HostIP == "" || b.HostIP == "") {
				return true
			}
		}
	}
	return false
}

// covers reports whether a term of a pod is about another.
func (c *Cluster) covers(t *Term, p, other *Pod) bool {
	if !t.LabelSelector.selects(other.Labels) {
		return false
	}
	for i, key := range slices.Concat(t.MatchLabelKeys, t.MismatchLabelKeys) {
		if own, has := p.Labels[key]; has && (other.Labels[key] == own) != (i < len(t.MatchLabelKeys)) {
			return false
		}
	}
	if t.NamespaceSelector == nil {
		return slices.Contains(t.Namespaces, other.Namespace) || t.Namespaces == nil && other.Namespace == p.Namespace
	}
	labels := Labels{"kubernetes.io/metadata.name": other.Namespace}
	maps.Copy(labels, c.Namespaces[other.Namespace])
	return slices.Contains(t.Namespaces, other.Namespace) || t.NamespaceSelector.selects(labels)
}

func together(key string, a, b *Node) bool {
	value, has := a.Labels[key]
	return has && b.Labels[key] == value
}

// A placed pod is on a node.
type placed struct {
	*Pod
	on *Node
}

// conflict returns the rule that keeps two pods from being where they are, or "".
func (c *Cluster) conflict(a, b placed) string {
	if a.on == b.on && a.clashes(b.Pod) {
		return "a host port"
	}
	for _, pair := range [][2]placed{{a, b}, {b, a}} {
		for i := range pair[0].Repels {
			if t := &pair[0].Repels[i]; together(t.TopologyKey, a.on, b.on) && c.covers(t, pair[0].Pod, pair[1].Pod) {
				return "an anti-affinity"
			}
		}
	}
	return ""
}

// isAttracted reports whether a pod has the company that it needs. A pod that selects itself needs
// none if it is the first, and so its workload may all be in one place.
func (c *Cluster) isAttracted(p placed, all []placed) bool {
	isWanted := func(other placed) bool {
		return !slices.ContainsFunc(p.Attracts, func(t Term) bool { return !c.covers(&t, p.Pod, other.Pod) })
	}
	isOwn := func(other placed) bool { return other.Workload == p.Workload && other.Namespace == p.Namespace }
	for _, t := range p.Attracts {
		isNear := func(other placed) bool { return together(t.TopologyKey, p.on, other.on) }
		if !slices.ContainsFunc(all, func(other placed) bool { return !isOwn(other) && isWanted(other) && isNear(other) }) &&
			(!isWanted(p) || slices.ContainsFunc(all, func(other placed) bool { return isOwn(other) && isWanted(other) && !isNear(other) })) {
			return false
		}
	}
	return true
}

// isSpread reports whether a pod keeps to one of its spreads. Zones are those of today's nodes, and hosts those of the fleet.
func (c *Cluster) isSpread(p placed, s *Spread, all []placed, fleet []*Node) bool {
	isEligible := func(n *Node) bool {
		return (s.NodeAffinityPolicy == "Ignore" || p.wants(n)) && (s.NodeTaintsPolicy != "Honor" || p.tolerates(n)) &&
			!slices.ContainsFunc(p.Spreads, func(other Spread) bool { return other.isHard() && n.Labels[other.TopologyKey] == "" })
	}
	here := p.on.Labels[s.TopologyKey]
	counts := map[string]int{here: 0}
	if s.TopologyKey != Hostname {
		fleet = nil
		for i := range c.Nodes {
			fleet = append(fleet, &c.Nodes[i])
		}
	}
	for _, n := range fleet {
		if isEligible(n) {
			counts[n.Labels[s.TopologyKey]] = 0
		}
	}
	for _, other := range all {
		if domain := other.on.Labels[s.TopologyKey]; c.covers(&s.Term, p.Pod, other.Pod) && isEligible(other.on) {
			if _, counted := counts[domain]; counted {
				counts[domain]++
			}
		}
	}
	least := 0
	if len(counts) >= s.MinDomains {
		least = slices.Min(slices.Collect(maps.Values(counts)))
	}
	return here != "" && counts[here]-least <= s.MaxSkew
}

func (s *Spread) isHard() bool { return s.WhenUnsatisfiable == "DoNotSchedule" }
