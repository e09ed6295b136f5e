package cluster

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"stowage/quantity"
)

// The objects of these tests are YAML in flow style, in which these stand for Kubernetes' long names.
var shorthand = strings.NewReplacer("REQUIRED", "requiredDuringSchedulingIgnoredDuringExecution", "HOST", "kubernetes.io/hostname",
	"ZONE", "topology.kubernetes.io/zone", "TYPE", "node.kubernetes.io/instance-type", "ARCH", "kubernetes.io/arch")

// node has 4 cores, and is of the type m.
func node(name, labels, spec string) string {
	if !strings.Contains(labels, "TYPE") {
		labels = "TYPE: m, " + labels
	}
	return fmt.Sprintf("{kind: Node, metadata: {name: %s, labels: {%s}}, spec: {%s}, status: {allocatable: {cpu: 4, memory: 8Gi, pods: 9}}}", name, labels, spec)
}

// zones returns so many nodes in each of some zones, named a1, a2 and so on.
func zones(each int, names ...string) (nodes string) {
	for _, zone := range names {
		for i := range each {
			nodes += node(fmt.Sprint(zone, i+1), "ZONE: "+zone, "") + "\n"
		}
	}
	return nodes
}

// pods returns one of an app on each of some nodes, where "-" is none.
func pods(app string, cpu float64, spec, nodes string) (all string) {
	namespace, app, found := strings.Cut(app, "/")
	if !found {
		namespace, app = "default", namespace
	}
	for i, node := range strings.Fields(nodes) {
		all += fmt.Sprintf("{kind: Pod, metadata: {name: %s-%d, namespace: %s, labels: {app: %[1]s, index: '%[2]d'}, ownerReferences: [{kind: ReplicaSet, name: %[1]s}]}, "+
			"spec: {nodeName: '%[4]s', containers: [{resources: {requests: {cpu: %[5]v}}}], %[6]s}}\n", app, i, namespace, strings.Trim(node, "-"), cpu, spec)
	}
	return all
}

func daemons(app string, cpu float64, spec, nodes string) string {
	return strings.ReplaceAll(pods(app, cpu, spec, nodes), "ReplicaSet", "DaemonSet")
}

func workload(kind, app string, cpu float64, spec, podSpec string) string {
	return fmt.Sprintf("{kind: %s, metadata: {name: %s}, spec: {template: {metadata: {labels: {app: %[2]s}}, spec: {containers: [{resources: {requests: {cpu: %v}}}], %s}}, %s}}\n",
		kind, app, cpu, podSpec, spec)
}

func withPort(objects, port string) string {
	return strings.ReplaceAll(objects, "containers: [{res", "containers: [{ports: [{"+port+"}], res")
}

func term(kind, app, key, more string) string {
	return fmt.Sprintf("affinity: {%s: {REQUIRED: [{topologyKey: %s, labelSelector: {matchLabels: {app: %s}}, %s}]}}", kind, key, app, more)
}

func repels(app, key, more string) string { return term("podAntiAffinity", app, key, more) }

func spreads(app, key, more string) string {
	return fmt.Sprintf("topologySpreadConstraints: [{topologyKey: %s, maxSkew: 1, whenUnsatisfiable: DoNotSchedule, labelSelector: {matchLabels: {app: %s}}, %s}]", key, app, more)
}

func wants(terms string) string {
	return "affinity: {nodeAffinity: {REQUIRED: {nodeSelectorTerms: [" + terms + "]}}}"
}

func objects(t *testing.T, text string) (all [][]byte) {
	t.Helper()
	for line := range strings.Lines(shorthand.Replace(strings.ReplaceAll(text, "}{kind", "}\n{kind"))) {
		var value any
		if err := yaml.Unmarshal([]byte(line), &value); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		object, err := json.Marshal(value)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, object)
	}
	return all
}

// A scenario wants some texts in the outline of its answer, and none of those that start with "!".
type scenario struct {
	name, objects, catalog string
	change                 func(*Question)
	want                   string // texts with " | " between them
}

// outline words an answer, as in "[2, 2] keep a1 a2; add 1 m; pods a1 a2 new-1; caveats: none".
func outline(a *Answer, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	text := fmt.Sprintf("[%v, %v]", a.LowerBound, a.Estimate.Estimate)
	if a.Changes != nil {
		text += fmt.Sprintf(" keep %s; drain %s; today %v; saving %v; moves %d;", strings.Join(a.Changes.Keep, " "), strings.Join(a.Changes.Drain, " "), *a.Today, a.Saving, a.Moves)
	}
	for _, n := range a.Nodes {
		if n.IsNew {
			text += fmt.Sprintf(" add %s (%s) %v %v;", n.Type, n.Pool, n.Labels, n.Allocatable)
		}
	}
	if a.SingleType != nil {
		text += fmt.Sprintf(" single %v;", *a.SingleType)
	}
	text += " pods"
	for _, bin := range slices.Concat(a.Bins...) {
		text += " " + a.Nodes[bin].Name
	}
	return text + fmt.Sprintf("; without rules %v; costly %v; candidates %v %s; caveats %v", a.WithoutRules, a.CostlyRules, a.Candidates, a.Cheapest, a.Caveats)
}

func check(t *testing.T, scenarios []scenario) {
	t.Helper()
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			q := question(t, objects(t, s.objects), s.catalog)
			if s.change != nil {
				s.change(&q)
			}
			a, err := Estimate(t.Context(), q)
			got := outline(&a, err)
			for want := range strings.SplitSeq(shorthand.Replace(s.want), " | ") {
				if text, unwanted := strings.CutPrefix(want, "!"); strings.Contains(got, text) == unwanted {
					t.Errorf("want %q, got %s", want, got)
				}
			}
			if plain := !regexp.MustCompile(`error|_rules|doubtful_|unmodelled_|_left_out`).MatchString(s.want); plain && a.Caveats != nil {
				t.Errorf("got the caveats %v", a.Caveats)
			}
		})
	}
}

const catalog = "name,arch,price,cpu,memory,max_items\nm,amd64,4,4,8Gi,9\ns,amd64,1.5,2,4Gi,9\narm,arm64,1,4,8Gi,9\n"

func capacity(cpu uint64) func(*Question) {
	return func(q *Question) { q.Rule.Capacity = []quantity.Quantity{quantity.New(cpu, 0), quantity.New(1, 10)} }
}

func TestPodsKeepToTheNodesThatAdmitThem(t *testing.T) {
	two := node("a", "disk: ssd, gen: '5'", "") + node("b", "gen: '7'", "")
	pinned := pods("pin", 1, "nodeSelector: {disk: ssd}", "a")
	asks := func(expression string) string {
		return two + pinned + pods("web", 1, wants("{matchExpressions: [{"+expression+"}]}"), "b")
	}
	tainted := func(taint, toleration string) string {
		return node("a", "disk: ssd", taint) + node("b", "", "") + pods("pin", 1, "nodeSelector: {disk: ssd}, tolerations: [{operator: Exists}]", "a") +
			pods("web", 1, "tolerations: [{"+toleration+"}]", "b")
	}
	const taint = "taints: [{key: k, value: v, effect: NoExecute}]"
	check(t, []scenario{
		{name: "selector", objects: two + pinned + pods("web", 1, "nodeSelector: {gen: '7'}", "b"), want: "[2, 2] | without rules &{1 1}"},
		{name: "NotIn", objects: asks("key: disk, operator: NotIn, values: [ssd]"), want: "[2, 2]"},
		{name: "DoesNotExist", objects: asks("key: disk, operator: DoesNotExist"), want: "[2, 2]"},
		{name: "Exists", objects: asks("key: gen, operator: Exists"), want: "[1, 1]"},
		{name: "Gt", objects: asks("key: gen, operator: Gt, values: ['5']"), want: "[2, 2]"},
		{name: "Lt", objects: asks("key: gen, operator: Lt, values: ['8']"), want: "[1, 1]"},
		{name: "an unknown operator", objects: asks("key: gen, operator: Like"), want: "unmodelled_rules 1 the malformed node affinities"},
		{name: "a field beside an empty term", objects: two + pinned + pods("web", 1, wants("{}, {matchFields: [{key: metadata.name, operator: In, values: [b]}]}"), "b"), want: "[2, 2]"},
		{name: "a template's node", objects: two + pinned + workload("Deployment", "web", 1, "", "nodeName: b"), want: "[2, 2] | broken_rules"},
		{name: "Linux goes without saying", objects: two + pods("web", 1, "nodeSelector: {kubernetes.io/os: linux}", "a b"), want: "[1, 1]"},
		{name: "another value", objects: tainted(taint, "key: k, value: w"), want: "[2, 2]"},
		{name: "another effect", objects: tainted(taint, "key: k, value: v, effect: NoSchedule"), want: "[2, 2]"},
		{name: "a toleration", objects: tainted(taint, "key: k, value: v"), want: "[1, 1]"},
		{name: "a preference", objects: tainted("taints: [{key: k, effect: PreferNoSchedule}]", "key: x"), want: "[1, 1]"},
		{name: "a cordon", objects: tainted("unschedulable: true", "key: x"), want: "[2, 2]"},
	})
}

func TestAntiAffinityBindsBothWays(t *testing.T) {
	nodes, db := zones(2, "a", "b"), pods("data/db", 1, "", "b1")
	namespace := func(team string) string {
		return "{kind: Namespace, metadata: {name: data, labels: {team: " + team + "}}}\n"
	}
	const ofTeam = "namespaceSelector: {matchLabels: {team: x}}"
	check(t, []scenario{
		{name: "hosts", objects: nodes + pods("web", 1, repels("web", "HOST", ""), "a1 a2 b1"), want: `[3, 3] | moves 0 | {the anti-affinity of "default/web" 2}`},
		{name: "zones", objects: nodes + pods("web", 1, repels("web", "ZONE", ""), "a1 b2"), want: "[2, 2] keep a1 b2"},
		{name: "another namespace", objects: nodes + db + pods("web", 1, repels("db", "HOST", ""), "a1"), want: "[1, 1]"},
		{name: "a named namespace", objects: nodes + db + pods("web", 1, repels("db", "HOST", "namespaces: [data]"), "a1"), want: "[2, 2]"},
		{name: "a selected namespace", objects: nodes + db + namespace("x") + pods("web", 1, repels("db", "HOST", ofTeam), "a1"), want: "[2, 2]"},
		{name: "a namespace that is not selected", objects: nodes + db + namespace("y") + pods("web", 1, repels("db", "HOST", ofTeam), "a1"), want: "[1, 1]"},
		{name: "a namespace that is not listed", objects: nodes + db + pods("web", 1, repels("db", "HOST", ofTeam), "a1"), want: "[1, 2]"},
		{name: "matchLabelKeys", objects: nodes + pods("web", 1, repels("web", "HOST", "matchLabelKeys: [index]"), "a1 a2"), want: "[1, 1]"},
		{name: "mismatchLabelKeys", objects: nodes + pods("web", 1, repels("web", "HOST", "mismatchLabelKeys: [index]"), "a1 a2"), want: "[2, 2]"},
		{name: "to a daemon", objects: nodes + daemons("log", 0, "", "a1 a2 b1") + pods("web", 1, repels("log", "HOST", ""), "-"), want: "keep b2; | broken_rules"},
		{name: "of a daemon", objects: nodes + daemons("log", 0, repels("web", "HOST", ""), "a1 a2 b1") + pods("web", 1, "", "a1"), want: `keep b2; | broken_rules | of the daemon "default/log"`},
		{name: "to a daemon's zone", objects: nodes + daemons("log", 0, "", "a1") + pods("pin", 1, "nodeSelector: {HOST: a2}", "a2") + pods("web", 1, repels("log", "ZONE", ""), "b1"), want: "[1, 2]"},
		{name: "replicas of a manifest", objects: workload("Deployment", "web", 1, "replicas: 3", repels("web", "HOST", "")), change: capacity(4), want: "[3, 3]"},
		{name: "revisions of manifests", objects: strings.ReplaceAll(workload("Deployment", "web", 1, "replicas: 2", repels("web", "HOST", "matchLabelKeys: [pod-template-hash]"))+
			workload("Deployment", "canary", 1, "", ""), "app: canary", "app: web"), change: capacity(4), want: "[2, 2]"},
	})
}

func TestHostPortsClashByProtocolAndAddress(t *testing.T) {
	nodes := zones(2, "a")
	pair := func(one, other string) string {
		return nodes + withPort(pods("x", 1, "", "a1"), one) + withPort(pods("y", 1, "", "a2"), other)
	}
	initial := func(policy string) string {
		return nodes + pods("x", 1, "initContainers: [{restartPolicy: "+policy+", ports: [{hostPort: 80}]}]", "a1 a2")
	}
	check(t, []scenario{
		{name: "the same", objects: pair("hostPort: 80", "hostPort: 80, protocol: TCP"), want: "[2, 2]"},
		{name: "protocols", objects: pair("hostPort: 80", "hostPort: 80, protocol: UDP"), want: "[1, 1]"},
		{name: "addresses", objects: pair("hostPort: 80, hostIP: 10.0.0.1", "hostPort: 80, hostIP: 10.0.0.2"), want: "[1, 2]"},
		{name: "a daemon's address", objects: nodes + withPort(daemons("log", 0, "", "a1"), "hostPort: 80, hostIP: 10.0.0.1") + withPort(pods("x", 1, "", "a2"), "hostPort: 80, hostIP: 10.0.0.2") +
			pods("pin", 1, "nodeSelector: {HOST: a1}", "a1"), want: "[1, 2]"},
		{name: "every address", objects: pair("hostPort: 80, hostIP: 10.0.0.1", "hostPort: 80, hostIP: 0.0.0.0"), want: "[2, 2]"},
		{name: "containers' ports", objects: pair("containerPort: 80", "containerPort: 80"), want: "[1, 1]"},
		{name: "the host's network", objects: nodes + withPort(pods("x", 1, "hostNetwork: true", "a1 a2"), "containerPort: 80"), want: "[2, 2]"},
		{name: "a sidecar", objects: initial("Always"), want: "[2, 2]"},
		{name: "an init container", objects: initial("Never"), want: "[1, 1]"},
		{name: "a daemon", objects: nodes + withPort(daemons("log", 0, "", "a1")+pods("x", 1, "", "a2"), "hostPort: 80") + pods("pin", 1, "nodeSelector: {HOST: a1}", "a1"), want: "[2, 2]"},
	})
}

func TestSpreadCountsOverTodaysZones(t *testing.T) {
	nodes, inAB := zones(1, "a", "b", "c"), wants("{matchExpressions: [{key: ZONE, operator: In, values: [a, b]}]}")+", "
	tainted := zones(1, "a", "b") + node("c1", "ZONE: c", "taints: [{key: k, effect: NoSchedule}]")
	check(t, []scenario{
		{name: "zones", objects: nodes + pods("web", 1, spreads("web", "ZONE", ""), "a1 b1 c1"), want: "[3, 3]"},
		{name: "a skew of 2", objects: nodes + strings.ReplaceAll(pods("web", 1, spreads("web", "ZONE", ""), "a1 b1 c1"), "maxSkew: 1", "maxSkew: 2"), want: "[2, 2]"},
		{name: "a preference", objects: nodes + strings.ReplaceAll(pods("web", 1, spreads("web", "ZONE", ""), "a1 b1 c1"), "DoNotSchedule", "ScheduleAnyway"), want: "[1, 1]"},
		{name: "the zones that it wants", objects: nodes + pods("web", 1, inAB+spreads("web", "ZONE", ""), "a1 b1 a1"), want: "[2, 2]"},
		{name: "zones that it does not want", objects: nodes + pods("web", 1, inAB+spreads("web", "ZONE", "nodeAffinityPolicy: Ignore"), "- - -"), want: "error: no fleet"},
		{name: "a tainted zone counts", objects: tainted + pods("web", 1, spreads("web", "ZONE", ""), "- - -"), want: `error: no fleet | spread over ZONE of "default/web"`},
		{name: "unless taints are honoured", objects: tainted + pods("web", 1, spreads("web", "ZONE", "nodeTaintsPolicy: Honor"), "a1 b1 a1"), want: "[2, 2]"},
		{name: "too few domains", objects: nodes + pods("web", 1, spreads("web", "ZONE", "minDomains: 4"), "- - - -"), want: "error: no fleet"},
		{name: "enough domains", objects: nodes + pods("web", 1, spreads("web", "ZONE", "minDomains: 3"), "a1 b1 c1 a1"), want: "[3, 3]"},
		{name: "one host is even", objects: nodes + pods("web", 1, spreads("web", "HOST", ""), "a1 b1 c1"), want: "[1, 1]"},
		{name: "hosts of the fleet", objects: nodes + pods("big", 4, "", "c1") + pods("web", 1, spreads("web", "HOST", ""), "a1 b1"), want: ", 3]"},
		{name: "too few hosts", objects: nodes + pods("web", 1, spreads("web", "HOST", "minDomains: 2"), "a1 b1"), want: "[1, 2]"},
		{name: "a zone whose nodes are left out", objects: nodes + pods("web", 1, spreads("web", "ZONE", ""), "a1 b1 c1"), change: capacity(8), want: "[3, 3] keep ;"},
		{name: "daemons", objects: nodes + daemons("web", 0, "", "a1") + pods("web", 1, spreads("web", "ZONE", ""), "a1"), want: "unmodelled_rules 1 the daemons in the spread"},
	})
}

func TestPodAffinityBindsOnlyThePacking(t *testing.T) {
	nodes, beside := zones(3, "a"), func(app string) string { return term("podAffinity", app, "HOST", "") }
	check(t, []scenario{
		{name: "others", objects: nodes + pods("db", 2, "", "a1") + pods("web", 1, beside("db"), "a1") + pods("big", 3, "", "a2") + pods("job", 2, "", "a3"), want: "[2, 3]"},
		{name: "itself", objects: nodes + pods("web", 1, beside("web"), "a1 a1") + pods("big", 3, "", "a2 a3"), want: "[2, 3]"},
		{name: "a daemon", objects: nodes + daemons("log", 0, "", "a3") + pods("web", 1, beside("log"), "a3") + pods("pin", 1, "nodeSelector: {HOST: a1}", "a1"), want: "[1, 2]"},
		{name: "no pod", objects: nodes + pods("web", 1, beside("db"), "-"), want: `[1, 1] | unmodelled_rules 1 no listed pod is known to meet the pod affinity of 1 pod, as in "default/web"`},
		{name: "no pod of a manifest", objects: workload("Deployment", "web", 1, "", beside("db")), change: capacity(4), want: "[1, 1] | unmodelled_rules"},
	})
}

func TestPodsStayWithTheirVolumes(t *testing.T) {
	nodes := zones(2, "a", "b") + pods("pin", 1, "nodeSelector: {HOST: a1}", "a1")
	mounts := func(on string) string {
		return pods("db", 1, "volumes: [{persistentVolumeClaim: {claimName: d-db-0}}]", on)
	}
	claim := func(spec string) string {
		return "{kind: PersistentVolumeClaim, metadata: {name: d-db-0}, spec: {" + spec + "}}\n"
	}
	volume := func(labels, spec string) string {
		return claim("volumeName: v") + "{kind: PersistentVolume, metadata: {name: v, labels: {" + labels + "}}, spec: {" + spec + "}}\n"
	}
	local := volume("", "nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [{key: HOST, operator: In, values: [a2]}]}]}}")
	set := workload("StatefulSet", "db", 1, "replicas: 2, volumeClaimTemplates: [{metadata: {name: d}}]", "")
	const class = "{kind: StorageClass, metadata: {name: c}, allowedTopologies: [{matchLabelExpressions: [{key: ZONE, values: [b]}]}]}\n"
	check(t, []scenario{
		{name: "its own zone", objects: nodes + mounts("b1"), want: "[2, 2]"},
		{name: "another node there", objects: nodes + mounts("a2"), want: "[1, 1]"},
		{name: "a local disk", objects: nodes + mounts("a2") + local, want: "[2, 2] keep a1 a2"},
		{name: "a regional disk", objects: nodes + mounts("b1") + volume("ZONE: a__b", ""), want: "[1, 1]"},
		{name: "a zone's label", objects: nodes + mounts("-") + volume("ZONE: b", ""), want: "[2, 2] | !unmodelled_rules"},
		{name: "a volume with no zone", objects: nodes + mounts("b1") + volume("", ""), want: "[1, 2]"},
		{name: "an unknown volume", objects: nodes + mounts("-"), want: "[1, 1] | unmodelled_rules 1 the zones of the volumes"},
		{name: "a claim that is not bound", objects: nodes + mounts("-") + claim("storageClassName: c") + class, want: "[2, 2] | !unmodelled_rules"},
		{name: "a new set", objects: nodes + set, want: "[1, 1] | !unmodelled_rules"},
		{name: "a set with a claim", objects: nodes + set + local, want: "[2, 2] | pods a1 a2 | !unmodelled_rules"},
		{name: "a set from a cluster", objects: nodes + strings.Replace(set, "name: db", "name: db, uid: u", 1), want: "unmodelled_rules 2 the zones"},
		{name: "a shared disk", objects: zones(3, "a") + mounts("a1 a1") + claim("accessModes: [ReadWriteOnce]") + pods("big", 3, "", "a2 a3"), want: "[2, 3]"},
	})
}
