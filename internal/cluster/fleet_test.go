package cluster

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"stowage/internal/base/labels"
	"stowage/internal/input/kube"
	"stowage/internal/testkit/clusters"
	"stowage/quantity"
	"stowage/stream"
)

func types(label, pattern string) func(*Question) {
	return func(q *Question) { q.Rule.Types = stream.Selector{label: {pattern}} }
}

func TestANewNodeIsATypeInOneOfTodaysPools(t *testing.T) {
	one, web := node("a", "ARCH: amd64, ZONE: a, pool: x, other: o", ""), pods("web", 1, "nodeSelector: {pool: x}", "a")
	const tolerant = "tolerations: [{operator: Exists}]"
	check(t, []scenario{
		{name: "labels", objects: one + web, catalog: catalog, want: "[1.5, 1.5] | today {1 4}; saving &{2.5 2.5} | ARCH:amd64 HOST:new-1 | TYPE:s pool:x ZONE:a] cpu=2,memory=4096Mi and 9 pods | !other"},
		{name: "another architecture", objects: one + web, catalog: catalog, change: types("arch", "*"), want: "[1, 1] | ARCH:arm64"},
		{name: "only types of another", objects: one + web, catalog: catalog, change: types("name", "arm"), want: "[1, 1]"},
		{name: "an architecture by the type", objects: node("a", "", "") + pods("web", 1, "", "a"), catalog: catalog, want: "[1.5, 1.5]"},
		{name: "a label from the catalogue", objects: one + pods("web", 1, "nodeSelector: {disk: ssd}", "-"), catalog: "name,price,cpu,memory,disk\nm,4,4,8Gi,\nd,5,4,8Gi,ssd\n", want: "[5, 5] | broken_rules"},
		{name: "a zone from the catalogue", objects: one + web, catalog: "name,price,cpu,memory,zone\nm,4,4,8Gi,a\nfar,1,4,8Gi,b\n", want: "[4, 4] keep a"},
		{name: "taints from the catalogue", objects: pods("web", 1, "", "-"), catalog: "name,price,cpu,memory,taints\nm,4,4,8Gi,\nspot,1,4,8Gi,spot\n", want: "[4, 4]"},
		{name: "a label of types with no column", objects: node("a", "x/instance-family: m", "") + pods("web", 1, "nodeSelector: {x/instance-family: m}", "a"), catalog: catalog,
			want: `doubtful_types 0 the catalogue has no column for the label "x/instance-family"`},
		{name: "a name that is taken", objects: node("new-1", "", "") + pods("web", 1, "", "new-1"), catalog: catalog, want: "pods new-2"},
		{name: "a cordoned pool", objects: node("a", "", "unschedulable: true") + pods("web", 1, tolerant, "a"), catalog: catalog, want: "[4, 4] keep a"},
		{name: "the control plane", objects: one + web + node("cp", "node-role.kubernetes.io/control-plane: ''", ""), catalog: catalog, want: "[5.5, 5.5] keep cp; drain a"},
		{name: "equal pools in turn", objects: zones(1, "a", "b") + pods("web", 2, "", "a1 b1"), catalog: catalog, want: "[3, 3] | add s (zone=a) | add s (zone=b)"},
		{name: "a limit over all pools", objects: zones(1, "a", "b") + pods("web", 1, spreads("web", "ZONE", ""), "a1 b1"), catalog: "name,price,cpu,memory,limit\nm,4,4,8Gi,\ns,1,2,4Gi,1\n", want: ", 5]"},
		{name: "headroom", objects: zones(2, "a") + pods("web", 2, "", "a1 a2"), change: func(q *Question) { q.Rule.Headroom = 0.1 }, want: "[2, 2]"},
		{name: "a limit on pods", objects: zones(2, "a") + daemons("log", 0, "", "a1 a2") + pods("web", 1, "", "a1 a2"), change: func(q *Question) { q.Rule.MaxItems = 2 }, want: "[2, 2]"},
		{name: "no limit on pods", objects: zones(2, "a") + pods("web", 0, "", strings.Repeat("a1 a2 ", 5)), catalog: "name,price,cpu,memory\nm,4,4,8Gi\n", want: "doubtful_types 1 put more pods on 1 node than the 9"},
		{name: "no nodes", objects: pods("web", 1, "nodeSelector: {ARCH: amd64, pool: x}, "+spreads("web", "ZONE", ""), "- -"), catalog: catalog,
			want: `[1.5, 1.5] | unmodelled_rules 2 the rules of 2 pods about the labels "pool", "ZONE"`},
		{name: "candidates", objects: zones(3, "a") + pods("web", 1, repels("web", "HOST", ""), "a1 a2 a3"), catalog: catalog + "tiny,amd64,0.1,0.5,1Gi,9\n", change: func(q *Question) { q.Rule.Fleet = false },
			want: `{m [4 8589934592] 4 3 3 12 12 } | 1.5 3 3 4.5 4.5 } | fits no node | ] arm; caveats`},
	})
}

func TestANewNodeHasItsPoolsDaemons(t *testing.T) {
	nodes, web := node("a", "role: x", "")+node("b", "", ""), pods("web", 2, "", "a")
	check(t, []scenario{
		{name: "of all its nodes", objects: nodes + web + daemons("log", 1, "", "a b"), catalog: catalog, want: "[4, 4]"},
		{name: "of some", objects: nodes + web + daemons("log", 1, "", "a"), catalog: catalog, want: "[1.5, 4]"},
		{name: "a set for another type", objects: nodes + web + daemons("log", 1, "", "a b") + workload("DaemonSet", "log", 1, "", "nodeSelector: {TYPE: m}"), catalog: catalog, want: "[1.5, 1.5]"},
		{name: "a set for a new type", objects: nodes + web + workload("DaemonSet", "log", 1, "", "nodeSelector: {TYPE: s}"), catalog: catalog, want: "[4, 4]"},
		{name: "a set for some nodes", objects: nodes + web + workload("DaemonSet", "log", 1, "", "nodeSelector: {role: x}"), catalog: catalog, want: "[1.5, 4]"},
		{name: "a set and no nodes", objects: web + workload("DaemonSet", "log", 1, "", "nodeSelector: {role: x}"), catalog: catalog, change: types("arch", "amd64"), want: "[1.5, 4]"},
		{name: "on a node that is not listed", objects: nodes + web + daemons("log", 1, "", "c"), want: "pods_left_out"},
	})
}

func TestAResourceThatTheCatalogueLacksStillBinds(t *testing.T) {
	having := func(resource, objects string) string {
		return strings.ReplaceAll(objects, "{cpu:", "{"+resource+", cpu:")
	}
	check(t, []scenario{
		{name: "a GPU", objects: having("x/gpu: 1", node("a", "", "")+pods("ml", 1, "", "a -")), catalog: catalog, want: `[8, 8] | add m | x/gpu=1 | doubtful_types 0 the catalogue has no column for "x/gpu"`},
		{name: "a disk", objects: having("ephemeral-storage: 9Gi", zones(2, "a")+pods("job", 1, "", "a1 a2")), catalog: catalog,
			want: `[3, 8] keep a1 a2 | doubtful_types | no column for "ephemeral-storage"`},
		{name: "a disk, with today's nodes left out", objects: having("ephemeral-storage: 9Gi", zones(2, "a")+pods("job", 1, "", "a1 a2")), catalog: catalog, change: types("name", "s"), want: "[3, 3] keep ; | doubtful_types"},
		{name: "a pool with no GPU", objects: having("x/gpu: 1", node("a", "ZONE: a", "")+pods("ml", 1, repels("ml", "ZONE", ""), "- -")) + node("b", "ZONE: b, TYPE: s", ""), catalog: catalog, want: "error: no fleet"},
		{name: "that no node has", objects: node("a", "", "") + having("x/gpu: 1", pods("ml", 1, "", "a")), catalog: catalog, want: "unmodelled_resource"},
	})
}

func TestDaemonsThatComeOrGoBindOnlyThePacking(t *testing.T) {
	waiting := daemons("log", 1, wants("{matchFields: [{key: metadata.name, operator: In, values: [a1]}]}"), "-")
	check(t, []scenario{
		{name: "a second pod", objects: zones(2, "a") + daemons("log", 1, "", "a1 a1 a2 a2") + pods("web", 1.5, "", "a1 a2"), want: "[1, 2]"},
		{name: "a second pod in a pool", objects: zones(1, "a") + daemons("log", 0.5, "", "a1 a1") + pods("web", 1.5, "", "a1"), catalog: catalog, want: "[1.5, 4]"},
		{name: "pending", objects: zones(2, "a") + waiting + pods("big", 4, "", "a1") + pods("web", 1, "", "a2"), want: "[2, 2] | pods a2 a1 | !unmodelled_rules"},
		{name: "pending for good", objects: zones(1, "a") + waiting + pods("big", 4, "", "a1"), want: `[1, 1] | unmodelled_rules | broken_rules | the room for all the daemons of "a1"`},
		{name: "pending beside several", objects: zones(1, "a") + waiting + pods("pin", 2, "nodeSelector: {HOST: a1}", "a1 a1"), want: `[1, 1] | unmodelled_rules | broken_rules | the room for all the daemons of "a1"`},
	})
}

func TestARunningClusterGetsAPlanToActOn(t *testing.T) {
	stuck := zones(2, "a", "b") + pods("web", 1, repels("web", "ZONE", ""), "a1 b1 -")
	var disks string
	for i := range 2 {
		disks += pods(fmt.Sprint("db", i), 0, "volumes: ["+strings.Repeat("{persistentVolumeClaim: {claimName: d}}, ", 13)+"]", fmt.Sprint("a", i+1))
	}
	const tainted = "taints: [{key: k, effect: NoSchedule}]"
	spread := zones(30, "a") + workload("Deployment", "web", 0.1, "replicas: 30", spreads("web", "HOST", ""))
	check(t, []scenario{
		{name: "a stuck pod is named", objects: stuck, change: func(q *Question) { q.Skip = func(_ int, cause error) error { return cause } },
			want: `error | "default/web-2" waits for a node | the anti-affinity over ZONE`},
		{name: "a stuck pod is skipped", objects: stuck, change: func(q *Question) { q.Skip = func(int, error) error { return nil } }, want: "[2, 2] | pods a1 b1; | !more of the same"},
		{name: "the same nodes", objects: zones(3, "a") + pods("web", 1, repels("web", "HOST", ""), "a1 a2 a3") + pods("x", 0.5, "", "a1 a2 a3") + pods("y", 0.25, "", "a1 a2 a3"), want: "[3, 3] | moves 0"},
		{name: "many volumes", objects: zones(2, "a") + disks, want: "[1, 1] | unmodelled_rules 1 put more than 25 volumes"},
		{name: "a volume where there are no zones", objects: node("a", "", "") + pods("db", 1, "volumes: [{persistentVolumeClaim: {claimName: d}}]", "a"), want: "unmodelled_rules 1 the zones of the volumes"},
		{name: "a spread beside the control plane", objects: spread + node("cp", "node-role.kubernetes.io/control-plane: ''", tainted), want: "[31, 31] | broken_rules"},
		{name: "a spread beside a node that a pod needs", objects: spread + node("g", "pool: g", tainted) + pods("ml", 1, "nodeSelector: {pool: g}, tolerations: [{operator: Exists}]", "g"), want: "[31, 31] | broken_rules"},
		{name: "a spread beside a node that can go", objects: spread + node("g", "", tainted), want: "[4, 4] | broken_rules"},
		{name: "more of a type of two sizes", objects: node("a", "", "taints: [{key: k, effect: NoSchedule}]") + strings.Replace(node("b", "", ""), "8Gi", "7Gi", 1) + pods("web", 3, "nodeSelector: {TYPE: m}", "b -"),
			want: "[2, 2] | TYPE:m] | doubtful_types | broken_rules"},
	})
}

func TestRetriesShareTheTimeLimit(t *testing.T) {
	s := &search{timeLimit: 8 * time.Second}
	for _, c := range [][2]int64{{0, 8}, {3, 5}, {7, 2}, {20, 2}} {
		if got := s.timeLeft(time.Unix(1+c[0], 0)); got != time.Duration(c[1])*time.Second {
			t.Errorf("after %d s, got %v", c[0], got)
		}
	}
}

func TestNoSavingRestsOnAPriceThatIsNotKnown(t *testing.T) {
	odd, web := node("a", "", "")+node("b", "TYPE: odd", ""), pods("web", 1, "", "a")
	check(t, []scenario{
		{name: "drained", objects: odd + web, catalog: catalog, want: `[1.5, 1.5] | today {2 4}; saving <nil> | doubtful_types 1 the catalogue has no price for 1 node of today ("odd")`},
		{name: "needed", objects: odd + pods("pin", 1, "nodeSelector: {HOST: b}", "b"), catalog: catalog, want: `keep b; | saving <nil> | doubtful_types | since "default/pin" fits no other`},
		{name: "in every fleet", objects: node("a", "", "") + web + node("b", "TYPE: odd, node-role.kubernetes.io/master: ''", "taints: [{key: k, effect: NoSchedule}]"), catalog: catalog, want: "saving &{2.5 2.5} | doubtful_types"},
		{name: "left out", objects: node("a", "", "") + pods("web", 2, "", "a a"), catalog: strings.Replace(catalog, "1.5", "2.1", 1), change: types("name", "s"), want: "[4.2, 4.2] keep ; | saving &{-0.2 -0.2}"},
	})
}

func TestAClusterThatBreaksItsRulesGetsAnAnswerAndACaveat(t *testing.T) {
	check(t, []scenario{
		{name: "it can be mended", objects: zones(2, "a") + pods("web", 1, repels("web", "HOST", ""), "a1 a1"), want: `[2, 2] | moves 1 | broken_rules 1 today's placement breaks 1 rule, such as the anti-affinity of "default/web"`},
		{name: "with more nodes", objects: zones(1, "a") + pods("web", 1, repels("web", "HOST", ""), "a1 a1"), want: "[2, 2] | saving &{-1 -1} | broken_rules | more of the same types"},
		{name: "it cannot be mended", objects: zones(2, "a") + pods("web", 1, repels("web", "ZONE", ""), "a1 a2") + pods("db", 1, repels("db", "HOST", ""), "a1 a2"),
			want: `[2, 2] | broken_rules | leaves out 1 rule, such as the anti-affinity over ZONE of "default/web" | !more of the same`},
		{name: "no node admits a pod", objects: zones(2, "a") + pods("web", 1, "nodeSelector: {gone: x}", "a2"), catalog: catalog, want: `[4, 4] keep a2 | broken_rules | node selector gone=x for "default/web", so those pods stay`},
		{name: "a cordon", objects: node("a", "", "unschedulable: true") + node("b", "", "") + pods("web", 1, "", "a"), want: "keep b; | broken_rules | the cordon"},
		{name: "an overfull node", objects: zones(2, "a") + pods("web", 3, "", "a1 a1"), want: `[2, 2] | broken_rules | the allocatable cpu of "a1"`},
		{name: "pending pods", objects: zones(2, "a") + pods("web", 3, "", "a1 -"), want: `[2, 2] | broken_rules 1 today's nodes do not hold 1 pod such as "default/web-1"`},
		{name: "ignored rules", objects: zones(2, "a") + pods("web", 1, repels("web", "HOST", ""), "a1 a2"), change: func(q *Question) { q.IgnoreRules = true }, want: "[1, 1] | without rules <nil> | unmodelled_rules 2"},
		{name: "another scheduler", objects: zones(1, "a") + pods("web", 1, "schedulerName: x", "a1"), want: "unmodelled_rules 1 the rules of other schedulers"},
	})
}

func TestWhatCannotBePlacedIsNamed(t *testing.T) {
	nodes := node("a", "pool: x", "taints: [{key: k, value: v, effect: NoSchedule}]") + node("b", "", "")
	check(t, []scenario{
		{name: "a taint", objects: nodes + pods("web", 1, "nodeSelector: {pool: x}", "-"), want: `error: "default/web-0" fits no node: the nearest is the node "a", which is ruled out by the taint k=v`},
		{name: "a size", objects: nodes + pods("web", 5, "", "-"), catalog: catalog, want: `error | the nearest is the node "b", which has room for cpu 4, and the pod asks for 5`},
		{name: "a size for a capacity", objects: nodes + pods("web", 3, "", "b"), change: capacity(2), want: "error | a bin of the capacity, which has room for cpu 2"},
		{name: "skipped", objects: nodes + pods("big", 5, "", "-") + pods("web", 1, "", "b"), change: func(q *Question) { q.Skip = func(int, error) error { return nil } }, want: "[1, 1] | pods b;"},
		{name: "a contradiction", objects: zones(2, "a") + pods("db", 1, "", "-") + pods("web", 1, repels("db", "ZONE", ""), "-"), catalog: catalog,
			want: `error: no fleet | the anti-affinity over ZONE of "default/web" to "default/db"`},
	})
}

func TestAClusterPastALimitIsRefused(t *testing.T) {
	many := func(n int, rules func(i int) *kube.Rules) func(*Question) {
		return func(q *Question) {
			capacity(4)(q)
			for i := range n {
				load := kube.Load{Count: 1, Rules: rules(i)}
				load.Labels = map[string]string{"id": fmt.Sprint(i)}
				q.Cluster.Loads = append(q.Cluster.Loads, load)
			}
		}
	}
	avoids := func(r labels.Requirement) *kube.Rules {
		return &kube.Rules{Repels: []kube.Term{{TopologyKey: kube.Hostname, Namespaces: []string{"default"}, Selector: labels.Selector{r}}}}
	}
	check(t, []scenario{
		{name: "pods", objects: workload("Deployment", "web", 1, "replicas: 9000000000000000000", ""), want: "error: the cluster has more than 1000000 pods"},
		{name: "labels", change: many(MaxLabels+1, func(i int) *kube.Rules {
			return avoids(labels.Requirement{Key: fmt.Sprint(i), Operator: labels.Exists})
		}), want: "error | 10000 keys"},
		{name: "groups", change: many(MaxGroups+1, func(int) *kube.Rules { return new(kube.Rules) }), want: "error | 200000 groups"},
		{name: "pairs", change: many(5000, func(i int) *kube.Rules {
			return avoids(labels.Requirement{Key: "id", Operator: labels.NotIn, Values: []string{fmt.Sprint(i)}})
		}), want: "error | pairs of a rule"},
	})
}

func TestPodsThatNoRuleTellsApartAreOneClass(t *testing.T) {
	q := question(t, objects(t, zones(3, "a")+pods("db", 1, repels("db", "HOST", ""), "a1 a2 a3")+pods("x", 1, "", "a1")+pods("other/y", 1, repels("y", "HOST", ""), "a2")), "")
	s, err := newSearch(t.Context(), &q)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := s.model(); err != nil || len(m.classes) != 2 || len(m.types) != 1 {
		t.Errorf("got %d classes and %d types, and %v", len(m.classes), len(m.types), err)
	}
}

func TestTheRecordAddsUp(t *testing.T) {
	c := clusters.Large(2, 30)
	q := question(t, c.Objects(), string(c.Catalog()))
	q.Plan = true
	a, err := Estimate(t.Context(), q)
	if err != nil {
		t.Fatal(err)
	}
	var cpu, cost, nodes, added, planned, pods int64
	for _, p := range c.Pods {
		cpu += p.Size.CPU
	}
	for _, f := range a.Fleet {
		cost, nodes = cost+thousandths(f.Cost), nodes+f.Count
	}
	for _, f := range a.Changes.Add {
		added += f.Count
	}
	for _, p := range a.Plan.Patterns {
		planned += p.Count
		for _, s := range p.Slots {
			pods += p.Count * s.Count
		}
	}
	kept := int64(len(a.Changes.Keep))
	if a.Total[0].Rat().Cmp(quantity.New(uint64(cpu), -3).Rat()) != 0 || cost != thousandths(a.Estimate.Estimate) || nodes != int64(len(a.Nodes)) || planned != nodes ||
		pods != int64(len(c.Pods)) || a.Items != pods || kept+added != nodes || kept+int64(len(a.Changes.Drain)) != a.Today.Bins {
		t.Errorf("got %+v with %+v", a.Estimate, a.Changes)
	}
}
