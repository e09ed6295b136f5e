//go:build deploy

package deploy_test

import (
	"slices"
	"strings"
	"testing"

	"stowage/config"
	"stowage/internal/testkit/rig/stage"
)

var withCluster = []string{"--set", "cluster.enabled=true", "--set-file", "cluster.catalog=testdata/types.csv"}

func TestOnlyTheWatcherHasATokenAndItCanOnlyRead(t *testing.T) {
	r := render(t, "minimal", withCluster...)
	workers, watcher := r.pod().Spec, r.deployment("stowage-watcher")
	if spec := watcher.Template.Spec; workers.Token || !spec.Token || spec.Account == workers.Account {
		t.Errorf("the workers are %+v, and the watcher is %+v", workers, spec)
	}
	if watcher.Replicas != 1 || watcher.Strategy.Type != "Recreate" {
		t.Errorf("two watchers may run at one time: %+v", watcher)
	}
	var resources []string
	for _, rule := range r.find("ClusterRole", "stowage-watcher:planning").Rules {
		if resources = append(resources, rule.Resources...); !slices.Equal(rule.Verbs, []string{"get", "list", "watch"}) {
			t.Errorf("the watcher may %v", rule)
		}
	}
	if all := strings.Join(resources, " "); !strings.Contains(all, "pods") || strings.ContainsAny(all, "*/") || strings.Contains(all, "secrets") || strings.Contains(all, "configmaps") {
		t.Errorf("the watcher may read %s", all)
	}
	if text := render(t, "strimzi").text; strings.Contains(text, "kind: ClusterRole") || strings.Contains(text, "component: watcher") {
		t.Error("there is a watcher by default")
	}
}

func TestTheWatcherHasTheWorkersKafkaLoginAndNoOtherSecret(t *testing.T) {
	for _, values := range []string{"strimzi", "inline", "oauth"} {
		r := render(t, values, withCluster...)
		worker, _ := settings(t, r)
		args, env := r.materialize("stowage-watcher", existingSecrets(t))
		watcher, err := config.Load(args[1], env)
		stage.Must(t, err)
		login := func(k config.Kafka) []string {
			password, err := k.SASL.Password.Read()
			stage.Must(t, err)
			secret, err := k.SASL.OAuth.ClientSecret.Read()
			stage.Must(t, err)
			return append([]string{string(k.SASL.Mechanism), k.SASL.Username, password, k.SASL.OAuth.TokenURL, secret}, k.Brokers...)
		}
		if got, want := login(watcher.Kafka), login(worker.Kafka); !slices.Equal(got, want) || !watcher.Kafka.TLS.On() {
			t.Errorf("%s: the watcher logs in with %q, and the workers with %q", values, got, want)
		}
		given := slices.Clone(env)
		for _, v := range r.deployment("stowage-watcher").Template.Spec.Volumes {
			for _, source := range v.Projected.Sources {
				given = append(given, source.Secret.Items[0].Path)
			}
		}
		if all := strings.ToLower(strings.Join(given, " ")); strings.Contains(all, "redis") || strings.Contains(all, "http") || strings.Contains(all, "registry") {
			t.Errorf("%s: the watcher gets %s", values, all)
		}
	}
}

func TestTheClustersSourceAndRuleJoinTheUsersOwn(t *testing.T) {
	r := render(t, "minimal", append([]string{
		"--set", "cluster.stream=prod?,cluster.topic=k8s,keda.enabled=true",
		"--set-json", `config.sources=[{"topic":"k8s","stream":"prod?"},{"topic":"orders"}]`,
		"--set-json", `config.streams=[{"capacity":150},{"match":"prod\\?","epsilon":0.05}]`,
	}, withCluster...)...)
	c, _ := settings(t, r)
	want := []config.Source{
		{Topic: "orders", Format: config.FormatJSON},
		{Topic: "k8s", Format: "kubernetes", Stream: config.SourceStream{Name: "prod?"}},
	}
	if !slices.Equal(c.Sources, want) || triggers(t, r)[3]["topic"] != "k8s" {
		t.Errorf("the sources are %+v, and KEDA follows %v", c.Sources, triggers(t, r))
	}
	if own, rest := c.Streams[0], c.Streams[len(c.Streams)-1]; own.Match != `prod\?` || own.Epsilon != 0.05 || len(own.Candidates) != 2 || len(rest.Capacity) != 1 {
		t.Errorf("the rules are %+v", c.Streams)
	}
	if args := r.deployment("stowage-watcher").Template.Spec.Containers[0].Args; !slices.Contains(args, "k8s") {
		t.Errorf("the watcher runs with %v", args)
	}
	if c, _ := settings(t, render(t, "minimal", "--set", "cluster.enabled=true,cluster.stream=key")); c.Sources[0].Stream.Name != "key" {
		t.Errorf("with no catalogue, and a stream called key: %+v", c.Sources)
	}
}

func TestClusterValuesThatContradictOthersAreRefused(t *testing.T) {
	for set, cause := range map[string]string{
		"config.sources[0].topic=stowage.cluster,config.sources[0].format=avro":  "config.sources[0] reads cluster.topic",
		"config.sources[0].topic=stowage.cluster,config.sources[0].stream=other": "config.sources[0] reads cluster.topic",
		"config.streams[0].match=cluster,config.streams[0].catalog=types.csv":    "both give a catalogue",
		"catalogs.files.cluster-catalog=x":                                       "is taken by cluster.catalog",
		"cluster.topic=a b":                                                      "/cluster/topic",
	} {
		checkRefused(t, cause, append([]string{"--set", set}, withCluster...)...)
	}
	checkRefused(t, "use --set-file", "--set", "cluster.enabled=true,cluster.catalog=types.csv")
}

func TestANewCatalogueRollsTheWorkersButNotTheWatcher(t *testing.T) {
	before, after := render(t, "minimal", "--set", "cluster.enabled=true"), render(t, "minimal", withCluster...)
	for name, rolls := range map[string]bool{"stowage": true, "stowage-watcher": false} {
		checksum := func(r *release) string { return r.deployment(name).Template.Metadata.Annotations["checksum/config"] }
		if (checksum(before) != checksum(after)) != rolls {
			t.Errorf("%s: rolls is %v", name, !rolls)
		}
	}
}
