//go:build deploy

package deploy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"stowage/config"
	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

var renderings = []string{"minimal", "strimzi", "inline"}

// existingSecrets holds those that testdata/strimzi.yaml names.
func existingSecrets(t *testing.T) map[string]string {
	certs, err := rig.NewCerts(t.TempDir())
	stage.Must(t, err)
	ca, cert, key := read(t, certs.CA), read(t, certs.ClientCert), read(t, certs.ClientKey)
	return map[string]string{
		"events-cluster-ca-cert/ca.crt": ca, "stowage/user.crt": cert, "stowage/user.key": key, "stowage/password": "of kafka",
		"redis/ca.crt": ca, "redis/tls.crt": cert, "redis/tls.key": key, "redis/password": "of redis",
		"redis/connection": "rediss://cache:6380", "api/token": "of the API",
	}
}

// settings returns what the worker of a release would load, and its environment.
func settings(t *testing.T, r *release) (config.Config, []string) {
	args, env := r.materialize("stowage", existingSecrets(t))
	if result := stage.Run(t, "", env, stage.Binary(t, "worker"), append(args, "--check")...); result.Code != 0 {
		t.Fatalf("worker --check: %+v", result)
	}
	c, err := config.Load(args[1], env)
	stage.Must(t, err)
	return c, env
}

func TestTheChartLintsAndItsManifestsAreValid(t *testing.T) {
	run(t, helm, "lint", "--strict", "helm")
	args := []string{"--strict"}
	for _, values := range renderings {
		run(t, helm, "lint", "--strict", "helm", "--values", "testdata/"+values+".yaml")
		args = append(args, stage.File(t, values+".yaml", render(t, values).text))
	}
	// The validator has no schemas for custom resources, and only warns of them.
	if report := run(t, validate, args...); strings.Count(report, "passed for resource deployment/stowage") != len(renderings) {
		t.Errorf("not every Deployment was validated:\n%s", report)
	}
}

func TestEveryRenderingIsLockedDownAndOutlastsTheLastSave(t *testing.T) {
	for _, values := range renderings {
		r := render(t, values)
		c, _ := settings(t, r)
		spec := r.pod().Spec
		security := spec.Containers[0].SecurityContext
		if !spec.SecurityContext.NonRoot || !security.ReadOnly || !slices.Equal(security.Capabilities.Drop, []string{"ALL"}) {
			t.Errorf("%s: %+v, %+v", values, spec.SecurityContext, security)
		}
		if time.Duration(spec.Grace)*time.Second <= c.ShutdownTimeout {
			t.Errorf("%s: a grace period of %d s for a shutdown of %s", values, spec.Grace, c.ShutdownTimeout)
		}
	}
}

func TestMemorySettingsFollowTheContainersLimit(t *testing.T) {
	for values, want := range map[string]struct{ heap, summaries int64 }{
		"minimal": {921, 341}, "strimzi": {2304, 853}, "inline": {1843, 682},
	} {
		c, env := settings(t, render(t, values))
		if !slices.Contains(env, fmt.Sprintf("GOMEMLIMIT=%dMiB", want.heap)) || c.Limits.Memory != want.summaries<<20 {
			t.Errorf("%s: %v, limits.memory %d", values, env, c.Limits.Memory)
		}
	}
}

func TestSecretsReachTheWorkerButNotTheConfigMap(t *testing.T) {
	for values, want := range map[string][]string{
		"strimzi": {"of kafka", "of redis", "of the API", "rediss://cache:6380"},
		"inline":  {"hunter2: 'quoted' #", "hunter2", "hunter2", "rediss://stowage:hunter2@redis:26379"},
	} {
		r := render(t, values)
		c, _ := settings(t, r)
		var got []string
		for _, credential := range []config.Credential{c.Kafka.SASL.Password, c.Redis.Sentinel.Password, c.HTTP.Token} {
			text, err := credential.Read()
			stage.Must(t, err)
			got = append(got, text)
		}
		if got = append(got, c.Redis.URL.Reveal()); !slices.Equal(got, want) || !c.Kafka.TLS.On() {
			t.Errorf("%s: got %q, want %q", values, got, want)
		}
		if strings.Contains(r.text, "hunter2") {
			t.Errorf("%s shows a password:\n%s", values, r.text)
		}
	}
}

func TestAChangedSettingRollsThePodsAndScalingDoesNot(t *testing.T) {
	checksum := func(args ...string) string {
		return render(t, "inline", args...).pod().Metadata.Annotations["checksum/config"]
	}
	before := checksum()
	for set, rolls := range map[string]bool{"config.publish_interval=1s": true, "config.http.token=new": true, "replicaCount=5": false} {
		if (checksum("--set", set) != before) != rolls {
			t.Errorf("--set %s: rolls is %v", set, !rolls)
		}
	}
}

func TestKEDAWatchesTheWorkersTopicsAndStopsAtThePartitionCount(t *testing.T) {
	for _, values := range []string{"strimzi", "inline"} {
		r := render(t, values, "--set", "keda.maxReplicas=100")
		c, _ := settings(t, r)
		var scaled struct {
			Most     int32 `yaml:"maxReplicaCount"`
			Triggers []struct{ Metadata map[string]string }
		}
		stage.Must(t, r.find("ScaledObject", "stowage").Spec.Decode(&scaled))
		if scaled.Most != c.Kafka.Partitions || r.deployment("stowage").Replicas != 0 {
			t.Errorf("%s: up to %d workers on %d partitions, or a fixed count", values, scaled.Most, c.Kafka.Partitions)
		}
		for i, topic := range []string{c.Kafka.Topics.Items, c.Kafka.Topics.Jobs} {
			m := scaled.Triggers[i].Metadata
			if m["topic"] != topic || m["consumerGroup"] != c.Kafka.Group || m["tls"] != "enable" ||
				m["bootstrapServers"] != strings.Join(c.Kafka.Brokers, ",") || !strings.HasSuffix(m["lagThreshold"], "000000") {
				t.Errorf("%s: %v", values, m)
			}
		}
		var authentication struct {
			References []struct{ Name, Key string } `yaml:"secretTargetRef"`
		}
		stage.Must(t, r.find("TriggerAuthentication", "stowage").Spec.Decode(&authentication))
		for _, reference := range authentication.References {
			r.secret(reference.Name, reference.Key, existingSecrets(t)) // ends the test if there is none
		}
	}
}

func TestValuesThatCannotWorkAreRefusedWithTheCause(t *testing.T) {
	for set, want := range map[string]string{
		`config.kafka.brokers=[]`:                                        "config.kafka.brokers is required",
		`config.redis.url=""`:                                            "config.redis.url is required",
		`config.redis.url="redis:6379"`:                                  "/config/redis/url",
		`config.redis.password=123456`:                                   "config.redis.password must be a string",
		`config.http.listen="127.0.0.1:8080"`:                            "which the probes cannot reach",
		`terminationGracePeriodSeconds=10`:                               "must exceed config.shutdown_timeout",
		`resources.limits.memory="512m"`:                                 "32Mi or more",
		`replicas=3`:                                                     "replicas",
		`secrets.kafkaCA={"secretName":"ca"}`:                            "secretName",
		`config.streams=[{"capacity":[1,2],"fields":{"z":"p","a":"q"}}]`: "Helm sorts the keys of fields",
	} {
		checkRefused(t, want, "--set-json", set)
	}
}

func TestTheNotesTellTheOrderThatHelmGivesACapacityMap(t *testing.T) {
	got := notes(t, "minimal", "--set-json", `config.streams=[{"match":"a","capacity":8},{"capacity":{"memory":128,"cpu":40}}]`)
	if !strings.Contains(got, "config.streams[1] a size given by position is read as\n[cpu, memory]") {
		t.Error(got)
	}
}

func TestTheComposeFilesWorkersCanLoadTheirConfiguration(t *testing.T) {
	c, err := config.Load("compose/config.yaml", nil)
	stage.Must(t, err)
	if compose := read(t, "../compose.yaml"); !strings.Contains(compose, "INSIDE://"+c.Kafka.Brokers[0]) || len(c.Warnings) > 0 {
		t.Errorf("compose.yaml does not advertise %s, or: %v", c.Kafka.Brokers[0], c.Warnings)
	}
}
