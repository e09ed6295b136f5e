package clusters

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
)

type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, among ...T) T { return among[d.IntN(len(among))] }

func is(key string, values ...string) Expression { return Expression{key, "In", values} }

// Small returns a cluster of up to six pods with any mix of rules, for [Cluster.Optimum]. Most
// keep to their rules today. Some break them, have pending pods, or have no valid fleet.
func Small(seed uint64) *Cluster {
	d := dice{rand.New(rand.NewPCG(seed, 1))}
	c := &Cluster{Namespaces: map[string]Labels{"shop": {"team": "web"}, "data": {"team": "db"}, "system": {}},
		ListsNamespaces: d.oneIn(2), ListsDaemonSets: d.oneIn(2),
		Types: []Type{
			{"small", "amd64", 90 + d.Int64N(30), Size{2000, 4096, pick[int64](d, 3, 8)}},
			{"large", "amd64", 170 + d.Int64N(90), Size{4000, 8192, 8}},
			{"arm", "arm64", 150, Size{4000, 4096, 8}},
		}}
	c.addSmallNodes(d)
	c.addSmallDaemons(d)
	for w, pods := 0, 2+d.IntN(5); len(c.Pods) < pods; w++ {
		p := c.smallWorkload(d, w)
		for i := range min(1+d.IntN(3), pods-len(c.Pods)) {
			p.Name, p.Labels = fmt.Sprintf("%s-%d", p.Workload, i), maps.Clone(p.Labels)
			p.Labels["index"], p.Labels["version"] = fmt.Sprint(i), pick(d, "1", "1", "2")
			c.Pods = append(c.Pods, p)
		}
	}
	c.placeSmall(d)
	return c
}

func (c *Cluster) addSmallNodes(d dice) {
	zones := []string{"a", "b", "c"}[:1+d.IntN(3)]
	for i := range 3 + d.IntN(3) {
		t := c.Types[pick(d, 0, 1, 1, 1, 1, 2)]
		n := Node{Name: fmt.Sprint("node-", i), Size: t.Size, Cordoned: d.oneIn(15)}
		n.Labels = Labels{Hostname: n.Name, Zone: zones[i%len(zones)], Arch: t.Arch, InstanceType: t.Name, "pool": pick(d, "apps", "apps", "data")}
		if d.oneIn(2) {
			n.Labels["generation"] = pick(d, "5", "7")
		}
		if d.oneIn(20) {
			delete(n.Labels, Zone)
		}
		if d.oneIn(5) {
			n.Taints = []Taint{{Key: "dedicated", Value: pick(d, "data", "batch"), Effect: pick(d, "NoSchedule", "NoExecute", "PreferNoSchedule")}}
		}
		if i == 0 && d.oneIn(6) {
			n.Labels[ControlPlane] = ""
		}
		c.Nodes = append(c.Nodes, n)
	}
}

func (c *Cluster) addSmallDaemons(d dice) {
	for _, name := range []string{"logs", "agent"}[:d.IntN(3)] {
		p := Pod{Workload: name, Namespace: "system", Labels: Labels{"daemon": name}, Size: Size{pick[int64](d, 100, 500), 256, 1}, Tolerations: []Taint{{Operator: "Exists"}}}
		if d.oneIn(2) {
			p.NodeSelector = Labels{"pool": "data"}
			if d.oneIn(2) {
				p.Ports = []Port{{80, 80, "TCP", ""}}
			} else if d.oneIn(2) {
				p.Repels = []Term{{TopologyKey: pick(d, Hostname, Hostname, Zone), LabelSelector: Selector{MatchLabels: Labels{"app": "app0"}}, NamespaceSelector: &Selector{}}}
			}
		}
		for i := range c.Nodes {
			if p.Name, p.Node = name+"-"+c.Nodes[i].Name, c.Nodes[i].Name; p.wants(&c.Nodes[i]) {
				c.Daemons = append(c.Daemons, p)
			}
		}
	}
}

func (c *Cluster) smallWorkload(d dice, w int) Pod {
	name := fmt.Sprint("app", w)
	p := Pod{Workload: name, Namespace: pick(d, "shop", "shop", "data"), Labels: Labels{"app": name, "tier": pick(d, "front", "back")},
		Size: Size{pick[int64](d, 0, 300, 700, 1000, 1400), pick[int64](d, 512, 1024, 2048), 1}}
	model := pick(d, c.Nodes...)
	if d.oneIn(5) {
		key := pick(d, "pool", "pool", Arch, InstanceType)
		p.NodeSelector = Labels{key: model.Labels[key]}
	}
	for d.oneIn(5) {
		term := []Expression{}
		for range pick(d, 1, 1, 1, 1, 2, 0) {
			term = append(term, pick(d, is(Zone, "a", "b"), Expression{"pool", "NotIn", []string{"data"}}, Expression{"generation", "Exists", nil},
				Expression{"generation", "DoesNotExist", nil}, Expression{"generation", "Gt", []string{"5"}}, Expression{"generation", "Lt", []string{"7"}},
				is(nameField, model.Name), Expression{Hostname, "NotIn", []string{model.Name}}, Expression{InstanceType, "NotIn", []string{"large"}}))
		}
		p.NodeTerms = append(p.NodeTerms, term)
	}
	if d.oneIn(2) {
		p.Tolerations = []Taint{pick(d, Taint{Operator: "Exists"}, Taint{Key: "dedicated", Operator: "Exists"}, Taint{Key: "dedicated", Value: "data"},
			Taint{Key: "dedicated", Operator: "Equal", Value: "batch", Effect: "NoSchedule"})}
	}
	for d.oneIn(3) {
		p.Repels = append(p.Repels, smallTerm(d, w, pick(d, Hostname, Hostname, Hostname, Hostname, Zone, "pool")))
	}
	if d.oneIn(10) {
		target := Pod{Labels: Labels{"app": name}, Namespace: p.Namespace}
		if len(c.Pods) > 0 && !d.oneIn(3) {
			target = pick(d, c.Pods...)
		}
		p.Attracts = []Term{{TopologyKey: pick(d, Hostname, Zone), LabelSelector: Selector{MatchLabels: Labels{"app": target.Labels["app"]}}, Namespaces: []string{target.Namespace}}}
	} else if len(c.Daemons) > 0 && d.oneIn(25) {
		p.Attracts = []Term{{TopologyKey: Hostname, LabelSelector: Selector{MatchLabels: pick(d, c.Daemons...).Labels}, Namespaces: []string{"system"}}}
	}
	for _, key := range []string{Zone, Hostname} {
		if d.oneIn(4) {
			p.Spreads = append(p.Spreads, smallSpread(d, &p, key))
		}
	}
	if d.oneIn(6) {
		p.Ports = []Port{{80, 80, pick(d, "TCP", "TCP", "UDP"), pick(d, "", "", "10.0.0.1", "10.0.0.2")}}
	}
	p.Claims = d.oneIn(5)
	return p
}

func smallTerm(d dice, w int, key string) Term {
	t := Term{TopologyKey: key, LabelSelector: Selector{MatchLabels: Labels{"app": fmt.Sprint("app", pick(d, w, w, w, d.IntN(3)))}}}
	switch d.IntN(12) {
	case 0:
		t.LabelSelector = Selector{MatchExpressions: []Expression{is("tier", "back")}}
	case 1:
		t.LabelSelector = Selector{MatchExpressions: []Expression{is("app", "app0", "app1"), {"index", "NotIn", []string{"0"}}}}
	case 2:
		t.LabelSelector, t.Namespaces = Selector{MatchLabels: Labels{"daemon": "agent"}}, []string{"system"}
	case 3:
		t.MatchLabelKeys = []string{"version"}
	case 4:
		t.LabelSelector, t.MismatchLabelKeys = Selector{MatchExpressions: []Expression{{"app", "Exists", nil}}}, []string{"tier"}
	}
	switch d.IntN(8) {
	case 0:
		t.Namespaces = []string{"shop", "data"}
	case 1:
		t.NamespaceSelector = &Selector{}
	case 2:
		t.NamespaceSelector = &Selector{MatchLabels: pick(d, Labels{"team": "db"}, Labels{"kubernetes.io/metadata.name": "shop"})}
	}
	return t
}

func smallSpread(d dice, p *Pod, key string) Spread {
	label := pick(d, "app", "app", "tier")
	s := Spread{Term: Term{TopologyKey: key, LabelSelector: Selector{MatchLabels: Labels{label: pick(d, p.Labels[label], p.Labels[label], "back")}}},
		MaxSkew: pick(d, 1, 1, 1, 2), WhenUnsatisfiable: "DoNotSchedule", MinDomains: pick(d, 0, 0, 0, 0, 2, 3),
		NodeAffinityPolicy: pick(d, "", "", "Ignore"), NodeTaintsPolicy: pick(d, "", "", "Honor")}
	if d.oneIn(6) {
		s.MatchLabelKeys = []string{"version"}
	} else if d.oneIn(6) {
		s.WhenUnsatisfiable, s.MinDomains = "ScheduleAnyway", 0
	}
	return s
}

// placeSmall puts the pods on nodes, validly if a few tries find a way, and then gives some their volumes.
func (c *Cluster) placeSmall(d dice) {
	bins := make([]int, len(c.Pods))
	for try := range pick(d, 1, 40, 40, 40, 40) {
		if try > 0 && c.Faults(c.Nodes, bins) == nil {
			break
		}
		for i := range c.Pods {
			order := d.Perm(len(c.Nodes))
			bins[i] = order[max(0, slices.IndexFunc(order, func(n int) bool { return c.admits(&c.Nodes[n], &c.Pods[i]) }))]
		}
	}
	for i := range c.Pods {
		p, home := &c.Pods[i], c.Nodes[bins[i]]
		if p.Node = home.Name; p.Claims && d.oneIn(2) {
			p.Volume = []Expression{pick(d, is(Hostname, home.Name), is(Zone, "a", "b", home.Labels[Zone]), is(Zone, home.Labels[Zone]))}
		} else if !p.Claims && d.oneIn(30) {
			p.Node = ""
		}
	}
}
