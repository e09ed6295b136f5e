//go:build real

package test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/controlplane"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

// marker stands in every part of a pod that must not leave the cluster.
const marker = "m4rker-7f3a9c"

const watchedTypes = `name,price,cpu,memory
small,1,4,16
large,1.8,8,32
`

// A watched is a real cluster, followed into the stream prod.
type watched struct {
	*stage.Stage
	t                      *testing.T
	plane                  *controlplane.ControlPlane
	dir, topic, kubeconfig string
	types                  string
	replicas               map[string]int
	processes              []*rig.Process // of Stowage
}

func newWatched(t *testing.T) *watched {
	c := &watched{t: t, plane: controlplane.ForTest(t), dir: t.TempDir(), types: stage.File(t, "types.csv", watchedTypes), replicas: map[string]int{}}
	stage.Must(t, rig.Build(c.dir, "watcher"))
	c.Stage = stage.New(t, stage.Options{Rules: fmt.Sprintf("- {match: prod, catalog: %q, time_limit: 60s}\n", c.types), Env: []string{"STOWAGE_LOG_LEVEL=debug"}})
	c.topic = c.Group + ".cluster" // the watcher creates it
	c.Sources = fmt.Sprintf("  - {topic: %s, format: kubernetes, stream: prod}\n", c.topic)
	c.create(`{"apiVersion":"v1","kind":"Namespace","metadata":{"name":"shop"}}`)
	c.create(`{"apiVersion":"v1","kind":"ServiceAccount","metadata":{"name":"watcher","namespace":"shop"}}`)
	account, err := c.plane.ClientOf("shop", "watcher")
	stage.Must(t, err)
	c.kubeconfig = account.Kubeconfig
	return c
}

func (c *watched) create(format string, args ...any) {
	c.t.Helper()
	stage.Must(c.t, c.plane.Create(fmt.Appendf(nil, format, args...)))
}

// grantTheChartsRole gives the watcher's account its only rights.
func (c *watched) grantTheChartsRole() {
	text, err := os.ReadFile("../deploy/helm/files/watcher-rules.yaml")
	stage.Must(c.t, err)
	var role struct{ Rules []map[string][]string }
	stage.Must(c.t, yaml.Unmarshal(text, &role))
	rules, err := json.Marshal(role.Rules)
	stage.Must(c.t, err)
	const rbac = `"apiVersion":"rbac.authorization.k8s.io/v1","metadata":{"name":"watcher"}`
	c.create(`{"kind":"ClusterRole",%s,"rules":%s}`, rbac, rules)
	c.create(`{"kind":"ClusterRoleBinding",%s,"roleRef":{"kind":"ClusterRole","name":"watcher"},
		"subjects":[{"kind":"ServiceAccount","name":"watcher","namespace":"shop"}]}`, rbac)
}

func (c *watched) startWatcher() *stage.Worker {
	address := rig.FreeAddr()
	cmd := exec.Command(filepath.Join(c.dir, "watcher"), "--kubeconfig", c.kubeconfig, "--brokers", c.Broker, "--topic", c.topic, "--listen", address)
	cmd.Env = append(rig.Environ(), "STOWAGE_LOG_LEVEL=debug", "STOWAGE_KAFKA_PARTITIONS=3")
	process, err := rig.Start(cmd)
	stage.Must(c.t, err)
	c.processes = append(c.processes, process)
	c.t.Cleanup(func() {
		if process.Kill(); c.t.Failed() {
			c.t.Logf("the last words of a watcher:\n%s", process.Tail(25))
		}
	})
	return &stage.Worker{Worker: &rig.Worker{Process: process, URL: "http://" + address}}
}

func (c *watched) startWorker() *stage.Worker {
	w := c.StartWorker()
	c.processes = append(c.processes, w.Process)
	return w
}

func (c *watched) addNode(name, zone string) {
	c.create(`{"apiVersion":"v1","kind":"Node","metadata":{"name":%q,"annotations":{"note":%q},
		"labels":{"kubernetes.io/hostname":%[1]q,"topology.kubernetes.io/zone":%[3]q,"node.kubernetes.io/instance-type":"large"}},
		"status":{"allocatable":{"cpu":"8","memory":"32Gi","pods":"110"},"capacity":{"cpu":"8","memory":"32Gi","pods":"110"}}}`, name, marker, zone)
}

// markedPod returns the metadata and the spec of a pod. Rules are further members of the spec.
func markedPod(metadata, app, cpu, rules string) string {
	return fmt.Sprintf(`"metadata":{%s"labels":{"app":%q},"annotations":{"note":%[3]q}},"spec":{%[5]s"containers":[{"name":"app","image":%[3]q,
		"command":[%[3]q],"args":[%[3]q],"env":[{"name":"PASSWORD","value":%[3]q}],"resources":{"requests":{"cpu":%[4]q,"memory":"1Gi"}}}]}`, metadata, app, marker, cpu, rules)
}

var watchedApps = map[string]struct{ cpu, rules string }{
	"web":   {"1", `"volumes":[{"name":"key","secret":{"secretName":"` + marker + `"}}],`},
	"batch": {"1500m", ""},
	"db":    {"2", `"volumes":[{"name":"data","persistentVolumeClaim":{"claimName":"data"}}],`},
	"cache": {"500m", `"affinity":{"podAntiAffinity":{"requiredDuringSchedulingIgnoredDuringExecution":
		[{"topologyKey":"kubernetes.io/hostname","labelSelector":{"matchLabels":{"app":"cache"}}}]}},`},
}

// scale does the work of a workload's controller.
func (c *watched) scale(app string, replicas int) {
	c.t.Helper()
	for i := c.replicas[app]; i < replicas; i++ {
		metadata := fmt.Sprintf(`"name":"%s-%d","namespace":"shop","ownerReferences":[{"apiVersion":"apps/v1","kind":"ReplicaSet","name":%[1]q,"uid":%[1]q}],`, app, i)
		c.create(`{"apiVersion":"v1","kind":"Pod",%s}`, markedPod(metadata, app, watchedApps[app].cpu, watchedApps[app].rules))
	}
	for i := replicas; i < c.replicas[app]; i++ {
		stage.Must(c.t, c.plane.Delete(fmt.Sprintf("/api/v1/namespaces/shop/pods/%s-%d", app, i)))
	}
	c.replicas[app] = replicas
}

// list returns what kubectl get prints of the kinds that the watcher follows, once every pod is bound.
func (c *watched) list() (text string) {
	c.Until(func() error {
		var items []string
		for _, path := range []string{"api/v1/pods", "api/v1/nodes", "api/v1/namespaces", "api/v1/persistentvolumes",
			"api/v1/persistentvolumeclaims", "apis/apps/v1/daemonsets", "apis/storage.k8s.io/v1/storageclasses"} {
			var list struct {
				Kind  string
				Items []json.RawMessage
			}
			stage.Must(c.t, c.plane.Do(http.MethodGet, "/"+path, nil, &list))
			for _, item := range list.Items {
				if list.Kind == "PodList" && !strings.Contains(string(item), `"nodeName":`) {
					return fmt.Errorf("a pod is not bound: %s", item)
				}
				items = append(items, fmt.Sprintf(`{"kind":%q,%s`, strings.TrimSuffix(list.Kind, "List"), item[1:]))
			}
		}
		text = `{"apiVersion":"v1","kind":"List","items":[` + strings.Join(items, ",\n") + "]}"
		return nil
	})
	return text
}

// agree waits until the worker has the record that estimate gives for the listed objects, and has published it.
func (c *watched) agree(w *stage.Worker) {
	c.t.Helper()
	r := stage.Run(c.t, "", nil, stage.Binary(c.t, "estimate"), "--json", "--catalog", c.types, "--time-limit", "60s", stage.File(c.t, "cluster.json", c.list()))
	var want ledger.Estimate
	pods := 0
	for _, n := range c.replicas {
		pods += n
	}
	if err := json.Unmarshal([]byte(r.Stdout), &want); err != nil || want.Items != int64(pods) || want.Estimate != want.LowerBound || !want.Complete {
		c.t.Fatalf("estimate has not found the optimum of %d pods: %+v", pods, r)
	}
	c.Await("items/prod", func(e *ledger.Estimate) bool {
		return e.Complete && e.Items == want.Items && e.Estimate == want.Estimate && e.LowerBound == want.LowerBound
	})
	stage.Must(c.t, w.Await(func() error {
		body, err := w.Expect("/v1/streams/items/prod", http.StatusOK)
		if got, want := clusterGist(body), clusterGist(r.Stdout); err == nil && got != want {
			err = fmt.Errorf("\n got %s\nwant %s", got, want)
		}
		return err
	}))
}

func (c *watched) allOfKafka() string {
	topics := []string{c.topic, c.Topics.Estimates, c.Topics.Rejects, c.Topics.Items, c.Topics.Jobs}
	ends, err := c.Admin.ListEndOffsets(c.t.Context(), topics...)
	stage.Must(c.t, cmp.Or(err, ends.Error()))
	var text strings.Builder
	for topic, partitions := range ends {
		records := 0
		for _, end := range partitions {
			records += int(end.Offset)
		}
		for _, r := range c.Read(topic, records) {
			fmt.Fprintf(&text, "%s %s %s\n", r.Key, r.Value, r.Headers)
		}
	}
	return text.String()
}

func (c *watched) allOfRedis() string {
	stage.Must(c.t, c.Store.ConfigSet(c.t.Context(), "rdbcompression", "no").Err())
	keys, err := c.Store.Keys(c.t.Context(), "*").Result()
	stage.Must(c.t, err)
	var text strings.Builder
	for _, key := range keys {
		fmt.Fprintln(&text, key, c.Store.Dump(c.t.Context(), key).Val())
	}
	return text.String()
}

func TestARealClusterIsFollowedThroughThreeKillsAndNothingPrivateLeavesIt(t *testing.T) {
	t.Parallel()
	c := newWatched(t)
	watcher := c.startWatcher()
	awaitUnready(t, watcher, "no permission to list storageclasses.storage.k8s.io")
	awaitWarning(t, watcher, "no permission to list pods")
	c.grantTheChartsRole()

	for i, zone := range []string{"a", "a", "b", "b"} {
		c.addNode(fmt.Sprint("node-", i), zone)
	}
	c.create(`{"apiVersion":"apps/v1","kind":"DaemonSet","metadata":{"name":"logs","namespace":"shop"},
		"spec":{"selector":{"matchLabels":{"app":"logs"}},"template":{%s}}}`, markedPod("", "logs", "250m", ""))
	c.create(`{"apiVersion":"storage.k8s.io/v1","kind":"StorageClass","metadata":{"name":"disk"},"provisioner":"disk","parameters":{"key":%q}}`, marker)
	const disk = `"accessModes":["ReadWriteOnce"],"storageClassName":"disk"`
	c.create(`{"apiVersion":"v1","kind":"PersistentVolume","metadata":{"name":"disk"},"spec":{%s,"capacity":{"storage":"1Gi"},"local":{"path":"/%s"},
		"nodeAffinity":{"required":{"nodeSelectorTerms":[{"matchExpressions":[{"key":"topology.kubernetes.io/zone","operator":"In","values":["b"]}]}]}}}}`, disk, marker)
	c.create(`{"apiVersion":"v1","kind":"PersistentVolumeClaim","metadata":{"name":"data","namespace":"shop","annotations":{"pv.kubernetes.io/bind-completed":"yes"}},
		"spec":{%s,"volumeName":"disk","resources":{"requests":{"storage":"1Gi"}}}}`, disk)
	scheduler, err := c.plane.StartScheduler(controlplane.LeastAllocated)
	stage.Must(t, err)
	t.Cleanup(scheduler.Kill)
	c.scale("db", 1)
	c.scale("cache", 3)
	c.scale("web", 6)
	worker := c.startWorker()
	c.agree(worker)

	watcher.Kill()
	c.scale("web", 2)
	c.scale("batch", 4)
	watcher = c.startWatcher()
	c.agree(worker)

	// The watcher stands still until the API server is back, so only a new listing shows it the deletions.
	c.plane.APIServer.Kill()
	awaitUnready(t, watcher, "cannot list pods")
	c.Await("items/prod", func(e *ledger.Estimate) bool { return !e.Complete && strings.Contains(e.Marks(), "watcher_not_synced") })
	watcher.Freeze()
	stage.Must(t, c.plane.StartAPIServer())
	c.scale("batch", 0)
	c.scale("cache", 2)
	watcher.Thaw()
	c.agree(worker)

	worker.Kill()
	c.addNode("node-4", "a")
	c.scale("web", 9)
	c.scale("db", 0)
	c.agree(c.startWorker())
	stage.Must(t, watcher.Terminate())

	var logs strings.Builder
	for _, p := range c.processes {
		logs.WriteString(p.Output())
	}
	for _, place := range []struct{ name, text, has string }{
		{"Kafka", c.allOfKafka(), "web-8"}, {"Redis", c.allOfRedis(), "web-8"}, {"the logs", logs.String(), "equal to the cluster"},
	} {
		if strings.Contains(place.text, marker) {
			t.Errorf("the marker is in %s", place.name)
		} else if !strings.Contains(place.text, place.has) {
			t.Errorf("%q is not in %s, so this test could not see the marker either", place.has, place.name)
		}
	}
	if !strings.Contains(c.list(), marker) {
		t.Error("the marker is not in the cluster")
	}
}
