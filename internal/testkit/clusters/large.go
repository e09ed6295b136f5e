package clusters

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// Large returns a cluster of so many workloads, with about six pods each, in three pools and three
// zones. It keeps to its rules, on nodes that are about two thirds full. Its prices are made up.
func Large(seed uint64, workloads int) *Cluster {
	d := dice{rand.New(rand.NewPCG(seed, 2))}
	c := &Cluster{Namespaces: map[string]Labels{"system": {}}}
	for _, family := range []struct {
		name          string
		memory, price int64 // of a core
	}{{"compute", 2, 42}, {"general", 4, 48}, {"memory", 8, 63}} {
		for _, cores := range []int64{2, 4, 8, 16, 32, 64} {
			c.Types = append(c.Types, Type{fmt.Sprintf("%s.%d", family.name, cores), "amd64", cores * family.price,
				Size{cores*1000 - 100, cores*family.memory*960 - 512, min(110, 15*cores)}})
		}
	}
	g := &grower{Cluster: c, open: map[[2]string][]int{}}
	for w := range workloads {
		p, replicas := largeWorkload(d, w)
		c.Namespaces[p.Namespace] = Labels{}
		pool, first, taken := p.NodeSelector["pool"], d.IntN(3), map[int]bool{}
		if pool == "" {
			pool = "apps"
		}
		for i := range replicas {
			p.Name, p.Labels = fmt.Sprintf("%s-%d", p.Workload, i), Labels{"app": p.Workload}
			if p.Claims {
				p.Labels["statefulset.kubernetes.io/pod-name"] = p.Name
			}
			p.Node = g.place(&p, pool, string(rune('a'+(first+i)%3)), taken)
			c.Pods = append(c.Pods, p)
		}
	}
	return c
}

func largeWorkload(d dice, w int) (p Pod, replicas int) {
	p = Pod{Workload: fmt.Sprint("app", w), Namespace: fmt.Sprint("team", w%12)}
	p.Size.CPU, p.Size.Pods = pick[int64](d, 100, 250, 500, 500, 1000, 1500, 2000), 1
	p.Size.Memory, replicas = p.Size.CPU*pick[int64](d, 1, 2, 2, 4)*1024/1000, pick(d, 1, 2, 2, 3, 3, 3, 5, 6, 12, 24)
	own := func(key string) Term {
		return Term{TopologyKey: key, LabelSelector: Selector{MatchLabels: Labels{"app": p.Workload}}}
	}
	if pool := pick(d, "", "", "", "apps", "apps", "data", "batch"); pool != "" {
		p.NodeSelector, p.Claims = Labels{"pool": pool}, pool == "data"
		p.Tolerations = []Taint{{Key: "dedicated", Operator: "Equal", Value: pool, Effect: "NoSchedule"}}
	}
	switch d.IntN(10) {
	case 0, 1, 2:
		p.Repels = []Term{own(Hostname)}
	case 3:
		p.Repels, replicas = []Term{own(Zone)}, min(replicas, 3)
	case 4:
		p.Ports, replicas = []Port{{8080, 10000 + w%50000, "TCP", ""}}, min(replicas, 6)
	}
	if d.oneIn(3) {
		p.Spreads = []Spread{{Term: own(Zone), MaxSkew: 1, WhenUnsatisfiable: "DoNotSchedule"}}
	} else if d.oneIn(20) {
		p.Spreads = []Spread{{Term: own(Hostname), MaxSkew: 2, WhenUnsatisfiable: "DoNotSchedule"}}
	}
	return p, replicas
}

// A grower adds nodes as pods need them.
type grower struct {
	*Cluster
	open map[[2]string][]int // the latest nodes of each pool and zone
	used []Size
}

// place returns a node with room that is not taken by the pod's workload.
func (g *grower) place(p *Pod, pool, zone string, taken map[int]bool) string {
	const mostOpen = 16
	key := [2]string{pool, zone}
	i := slices.IndexFunc(g.open[key], func(n int) bool {
		size := g.Nodes[n].Size
		return !taken[n] && g.used[n].plus(p.Size).within(Size{size.CPU * 7 / 10, size.Memory * 7 / 10, size.Pods})
	})
	if i < 0 {
		g.open[key] = append(g.open[key][max(0, len(g.open[key])-mostOpen):], g.addNode(pool, zone))
		i = len(g.open[key]) - 1
	}
	n := g.open[key][i]
	taken[n], g.used[n] = true, g.used[n].plus(p.Size)
	return g.Nodes[n].Name
}

func (g *grower) addNode(pool, zone string) int {
	name := map[string]string{"apps": "general.16", "data": "memory.16", "batch": "compute.16"}[pool]
	n := Node{Name: fmt.Sprintf("%s-%s-%d", pool, zone, len(g.Nodes))}
	n.Labels = Labels{Hostname: n.Name, Zone: zone, Arch: "amd64", InstanceType: name, "pool": pool}
	if n.Size = g.typeOf(&n).Size; pool != "apps" {
		n.Taints = []Taint{{Key: "dedicated", Value: pool, Effect: "NoSchedule"}}
	}
	daemon := Pod{Name: "logs-" + n.Name, Workload: "logs", Namespace: "system", Labels: Labels{"daemon": "logs"}, Node: n.Name,
		Size: Size{200, 384, 1}, Tolerations: []Taint{{Operator: "Exists"}}}
	g.Nodes, g.Daemons, g.used = append(g.Nodes, n), append(g.Daemons, daemon), append(g.used, daemon.Size)
	return len(g.Nodes) - 1
}
