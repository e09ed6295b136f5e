//go:build deploy

package deploy_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/controlplane"
	"stowage/internal/testkit/rig/stage"
)

const firstRelease = "ecc8783"

// A site is a namespace that enforces the restricted policy, on a real API server.
type site struct {
	*controlplane.ControlPlane
	t                  *testing.T
	namespace, release string
}

func newSite(t *testing.T, plane *controlplane.ControlPlane, namespace, release string) site {
	stage.Must(t, plane.Create(fmt.Appendf(nil, `{"apiVersion": "v1", "kind": "Namespace",
		"metadata": {"name": %q, "labels": {"pod-security.kubernetes.io/enforce": "restricted"}}}`, namespace)))
	return site{plane, t, namespace, release}
}

func (s site) helmArgs(verb string, args ...string) []string {
	return slices.Concat(strings.Fields(verb), []string{s.release, "--kubeconfig", s.Kubeconfig, "--namespace", s.namespace}, args)
}

func (s site) helm(verb string, args ...string) string {
	s.t.Helper()
	return run(s.t, helm, s.helmArgs(verb, args...)...)
}

func (s site) path(group, rest string) string {
	return group + "/namespaces/" + s.namespace + "/" + rest
}

// admitted returns the Deployments by name, once the API server has admitted a pod of each.
func (s site) admitted() map[string]deployment {
	s.t.Helper()
	var list struct {
		Items []struct {
			Metadata struct{ Name string }
			Spec     json.RawMessage
		}
	}
	stage.Must(s.t, s.Do(http.MethodGet, s.path("/apis/apps/v1", "deployments"), nil, &list))
	deployments := map[string]deployment{}
	for _, item := range list.Items {
		var spec struct {
			Template struct{ Spec json.RawMessage }
		}
		stage.Must(s.t, json.Unmarshal(item.Spec, &spec))
		pod := fmt.Appendf(nil, `{"metadata": {"name": "trial"}, "spec": %s}`, spec.Template.Spec)
		stage.Must(s.t, s.Do(http.MethodPost, s.path("/api/v1", "pods?dryRun=All"), pod, nil))
		name := item.Metadata.Name
		deployments[name] = parse(s.t, fmt.Sprintf(`{"kind": "Deployment", "metadata": {"name": %q}, "spec": %s}`, name, item.Spec)).deployment(name)
	}
	return deployments
}

// uninstall removes the release, and checks that nothing of it is left.
func (s site) uninstall() {
	s.t.Helper()
	s.helm("uninstall")
	paths := []string{
		s.path("/apis/apps/v1", "deployments"), s.path("/apis/policy/v1", "poddisruptionbudgets"), s.path("/apis/networking.k8s.io/v1", "networkpolicies"),
		"/apis/rbac.authorization.k8s.io/v1/clusterroles", "/apis/rbac.authorization.k8s.io/v1/clusterrolebindings",
	}
	for _, plural := range []string{"pods", "services", "configmaps", "secrets", "serviceaccounts"} {
		paths = append(paths, s.path("/api/v1", plural))
	}
	for _, path := range paths {
		var list struct{ Items []controlplane.Header }
		stage.Must(s.t, s.Do(http.MethodGet, path, nil, &list))
		for _, item := range list.Items {
			if m := item.Metadata; m.Namespace == s.namespace || strings.HasSuffix(m.Name, ":"+s.namespace) {
				s.t.Errorf("%s/%s is left", path, m.Name)
			}
		}
	}
}

// test runs `helm test`, and does the kubelet's part: it ends the pod in a phase.
func (s site) test(pod, phase string) error {
	s.t.Helper()
	process, err := rig.Start(exec.Command(helm, s.helmArgs("test")...))
	stage.Must(s.t, err)
	defer process.Kill()
	stage.Must(s.t, process.Await(func() error {
		return s.Do(http.MethodPatch, s.path("/api/v1", "pods/"+pod+"/status"), fmt.Appendf(nil, `{"status": {"phase": %q}}`, phase), nil)
	}))
	code, err := process.Wait()
	stage.Must(s.t, err)
	if code != 0 {
		return fmt.Errorf("helm test: %s", process.Output())
	}
	return nil
}

// releasedChart returns the chart as it was at a commit.
func releasedChart(t *testing.T, commit string) string {
	dir := t.TempDir()
	run(t, "git", "-C", "..", "archive", "--output", dir+"/chart.tar", commit, "deploy/helm")
	run(t, "tar", "-xf", dir+"/chart.tar", "-C", dir)
	return filepath.Join(dir, "deploy", "helm")
}

// defineOperators lets the API server store the objects of KEDA and the Prometheus Operator. It gives them no schema.
func defineOperators(t *testing.T, plane *controlplane.ControlPlane) {
	for kind, api := range map[string]string{
		"ScaledObject": "keda.sh/v1alpha1", "TriggerAuthentication": "keda.sh/v1alpha1",
		"ServiceMonitor": "monitoring.coreos.com/v1", "PrometheusRule": "monitoring.coreos.com/v1",
	} {
		group, version, _ := strings.Cut(api, "/")
		plural := strings.ToLower(kind) + "s"
		stage.Must(t, plane.Create(fmt.Appendf(nil, `{"apiVersion": "apiextensions.k8s.io/v1", "kind": "CustomResourceDefinition",
			"metadata": {"name": "%[1]s.%[2]s"}, "spec": {"group": %[2]q, "scope": "Namespaced", "names": {"plural": %[1]q, "kind": %[3]q},
			"versions": [{"name": %[4]q, "served": true, "storage": true,
				"schema": {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": true}}}]}}`, plural, group, kind, version)))
		stage.Must(t, rig.Until(func() error { return plane.Do(http.MethodGet, "/apis/"+api+"/"+plural, nil, nil) }))
	}
}

func TestOnARealAPIServer(t *testing.T) {
	plane := controlplane.ForTest(t)
	defineOperators(t, plane)
	for name, test := range map[string]func(*testing.T, *controlplane.ControlPlane){
		"EveryPartInstallsUnderAnyNameAndLeavesNothing":   installEveryPart,
		"AnInstallLeadsToASaving":                         installToSaving,
		"TwoNamespacesEachHaveTheirOwnWatcher":            installTwice,
		"TheFirstReleaseUpgradesAndRollsBack":             func(t *testing.T, p *controlplane.ControlPlane) { upgradeFrom(t, p, firstRelease) },
		"TheLatestReleaseUpgradesAndRollsBack":            func(t *testing.T, p *controlplane.ControlPlane) { upgradeFrom(t, p, rig.Release) },
		"KEDAStartsAtItsMinimumAndAnUpgradeKeepsItsCount": func(t *testing.T, p *controlplane.ControlPlane) { scale(t, p, "true") },
		"SoItDoesWithClientSideApplyAsInHelm3":            func(t *testing.T, p *controlplane.ControlPlane) { scale(t, p, "false") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, plane)
		})
	}
}

func installEveryPart(t *testing.T, plane *controlplane.ControlPlane) {
	s := newSite(t, plane, "whole", "1st")
	unconfined := []byte(`{"metadata": {"name": "trial"}, "spec": {"containers": [{"name": "a", "image": "a"}]}}`)
	if err := s.Do(http.MethodPost, s.path("/api/v1", "pods"), unconfined, nil); !controlplane.HasStatus(err, http.StatusForbidden) {
		t.Fatalf("the namespace enforces nothing: %v", err)
	}
	s.helm("install", append([]string{"helm", "--values", "testdata/strimzi.yaml",
		"--set", "resources.limits.memory=512Mi,resources.limits.cpu=250m,config.kafka.instance_id=eu"}, withCluster...)...)
	if got := s.admitted(); len(got) != 2 {
		t.Errorf("the Deployments are %v", got)
	}
	const pod = "stowage-1st-stowage-test"
	stage.Must(t, s.test(pod, "Succeeded"))
	if err := s.Do(http.MethodGet, s.path("/api/v1", "pods/"+pod), nil, nil); !controlplane.HasStatus(err, http.StatusNotFound) {
		t.Errorf("the pod of a test that passed is left: %v", err)
	}
	if s.test(pod, "Failed") == nil {
		t.Error("helm test passes although its pod failed")
	}
	s.uninstall()
}

func installTwice(t *testing.T, plane *controlplane.ControlPlane) {
	// Joined by a hyphen, the names and namespaces would give one name.
	first, second := newSite(t, plane, "watcher-a", "stowage"), newSite(t, plane, "a", "stowage-watcher")
	third := newSite(t, plane, "b", "stowage")
	for _, s := range []site{first, second, third} {
		s.helm("install", "helm", "--values", "testdata/minimal.yaml", "--set", "cluster.enabled=true")
	}
	third.uninstall()
	watcher, err := plane.ClientOf(first.namespace, "stowage-watcher")
	stage.Must(t, err)
	worker, err := plane.ClientOf(first.namespace, "stowage")
	stage.Must(t, err)
	stage.Must(t, rig.Until(func() error { return watcher.Do(http.MethodGet, "/api/v1/pods", nil, nil) }))
	for _, err := range []error{
		watcher.Do(http.MethodGet, first.path("/api/v1", "secrets"), nil, nil),
		watcher.Do(http.MethodGet, first.path("/api/v1", "configmaps"), nil, nil),
		watcher.Do(http.MethodDelete, first.path("/api/v1", "pods"), nil, nil),
		worker.Do(http.MethodGet, "/api/v1/pods", nil, nil),
	} {
		if !controlplane.HasStatus(err, http.StatusForbidden) {
			t.Errorf("want a refusal, got %v", err)
		}
	}
}

func upgradeFrom(t *testing.T, plane *controlplane.ControlPlane, commit string) {
	s, old := newSite(t, plane, "from-"+commit, "stowage"), releasedChart(t, commit)
	values := []string{"--values", "testdata/minimal.yaml", "--set", "replicaCount=1,config.kafka.instance_id=eu,config.streams[0].capacity=150"}
	image := func(d deployment) string { return d.Template.Spec.Containers[0].Image }
	s.helm("install", append([]string{old}, values...)...)
	before := image(s.admitted()["stowage"])

	s.helm("upgrade", "helm", "--reuse-values")
	if got := s.admitted(); len(got) != 1 || image(got["stowage"]) == before {
		t.Errorf("%s was upgraded to %+v; a changed chart needs a new version", before, got)
	}

	// The old release's values lack every default under cluster.
	s.helm("upgrade", append([]string{"helm", "--reuse-values"}, withCluster...)...)
	if got := s.admitted(); len(got) != 2 {
		t.Errorf("the Deployments are %+v", got)
	}
	reused, fresh := parse(t, s.helm("get manifest")), render(t, "minimal", slices.Concat(values, withCluster)...)
	if got, want := reused.deployment("stowage-watcher"), fresh.deployment("stowage-watcher"); !reflect.DeepEqual(got, want) {
		t.Errorf("with reused values the watcher is %+v, and with new ones %+v", got, want)
	}
	if c, _ := settings(t, reused); len(c.Sources) != 1 || c.Sources[0].Topic != "stowage.cluster" || len(c.Streams) != 2 || c.Streams[0].Match != "cluster" {
		t.Errorf("the worker has %+v and %+v", c.Sources, c.Streams)
	}

	s.helm("rollback", "1")
	if got := s.admitted(); len(got) != 1 || image(got["stowage"]) != before {
		t.Errorf("rolled back to %+v", got)
	}
	s.uninstall()
}

func scale(t *testing.T, plane *controlplane.ControlPlane, serverSide string) {
	s := newSite(t, plane, "keda-"+serverSide, "stowage")
	expect := func(want int, verb string, args ...string) {
		t.Helper()
		s.helm(verb, append(args, "--server-side="+serverSide)...)
		if got := s.admitted()["stowage"].Replicas; got != want {
			t.Errorf("%s %v left %d workers, want %d", verb, args, got, want)
		}
	}
	expect(3, "install", "helm", "--values", "testdata/minimal.yaml", "--set", "keda.enabled=true,keda.minReplicas=3")
	expect(3, "upgrade", "helm", "--reuse-values")
	autoscale := func(replicas int) {
		stage.Must(t, s.Do(http.MethodPatch, s.path("/apis/apps/v1", "deployments/stowage/scale"), fmt.Appendf(nil, `{"spec": {"replicas": %d}}`, replicas), nil))
	}
	autoscale(7)
	expect(7, "upgrade", "helm", "--reuse-values")
	if serverSide == "true" {
		autoscale(5)
		expect(5, "rollback", "3")
	}
}
