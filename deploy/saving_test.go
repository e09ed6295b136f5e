//go:build deploy

package deploy_test

import (
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/controlplane"
	"stowage/internal/testkit/rig/stage"
)

// startWatcher runs the real watcher as the chart would, with the rights of its pod's account.
func (s site) startWatcher(r *release) *rig.Worker {
	spec := r.deployment("stowage-watcher").Template.Spec
	account, err := s.ClientOf(s.namespace, spec.Account)
	stage.Must(s.t, err)
	args, env := r.materialize("stowage-watcher", nil)
	address := rig.FreeAddr()
	dir := s.t.TempDir()
	stage.Must(s.t, rig.Build(dir, "watcher"))
	command := exec.Command(filepath.Join(dir, filepath.Base(spec.Containers[0].Command[0])), append(args, "--kubeconfig", account.Kubeconfig, "--listen", address)...)
	command.Env = append(rig.Environ(), env...)
	w := await(s.t, command, address)
	for _, p := range []probe{spec.Containers[0].Liveness, spec.Containers[0].Readiness} {
		_, err := w.Expect(p.Get.Path, http.StatusOK)
		stage.Must(s.t, err)
	}
	return w
}

// This follows docs/guides/live-cluster.md.
func installToSaving(t *testing.T, plane *controlplane.ControlPlane) {
	s, servers := newSite(t, plane, "planning", "stowage"), stage.New(t, stage.Options{})
	createPod := func(name, node, cpu string) {
		stage.Must(t, plane.Create(fmt.Appendf(nil, `{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": %q, "namespace": "default"},
			"spec": {"nodeName": %q, "containers": [{"name": "a", "image": "a", "resources": {"requests": {"cpu": %q, "memory": "4Gi"}}}]}}`, name, node, cpu)))
	}
	// Three large nodes cost 9. The six pods ask for 18 CPUs, for which one large and one small node, at 4, are the cheapest.
	for i := range 3 {
		node := fmt.Sprint("node-", i)
		stage.Must(t, plane.Create(fmt.Appendf(nil, `{"apiVersion": "v1", "kind": "Node",
			"metadata": {"name": %q, "labels": {"node.kubernetes.io/instance-type": "large"}},
			"status": {"allocatable": {"cpu": "16", "memory": "64Gi", "pods": "110"}, "conditions": [{"type": "Ready", "status": "True"}]}}`, node)))
		createPod(node+"-a", node, "3")
		createPod(node+"-b", node, "3")
	}
	s.helm("install", slices.Concat([]string{"helm", "--set", "config.snapshot_interval=100ms,config.publish_interval=100ms"}, onStage(servers), withCluster)...)
	r := parse(t, s.helm("get manifest"))
	watcher, worker := s.startWatcher(r), r.startWorker()

	var pages string
	awaitSamples := func(w *rig.Worker, samples ...string) {
		t.Helper()
		stage.Must(t, w.Await(func() error {
			page, err := w.Expect("/metrics", http.StatusOK)
			if i := slices.IndexFunc(samples, func(sample string) bool { return !strings.Contains(page, "\nstowage_"+sample+"\n") }); i >= 0 {
				record, _ := w.Expect("/v1/streams/items/cluster", http.StatusOK)
				return fmt.Errorf("there is no %s (%w); the record is %s", samples[i], err, record)
			}
			pages += page
			return nil
		}))
	}
	const labels = `{stream="cluster",topic="items"} `
	awaitSamples(watcher, "watcher_synced 1")
	awaitSamples(worker, "cluster_nodes_today"+labels+"3", "cluster_cost_today"+labels+"9", "stream_estimate"+labels+"4", "cluster_saving_lower"+labels+"5")
	record, err := worker.Expect("/v1/streams/items/cluster", http.StatusOK)
	stage.Must(t, err)
	if figures := `"today":{"bins":3,"cost":9},"saving":{"lower":5,"upper":5}`; !strings.Contains(record, figures) || !strings.Contains(read(t, "../docs/guides/live-cluster.md"), figures) {
		t.Errorf("the guide or the record lacks %s: %s", figures, record)
	}

	createPod("huge", "", "100")
	awaitSamples(worker, `stream_caveat{code="unplaceable_pods",stream="cluster",topic="items"} 1`)
	stage.Must(t, checkExported(pages, queries(t, true)))
}
