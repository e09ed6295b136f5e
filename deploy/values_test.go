//go:build deploy

package deploy_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestARequestIsNeverAboveItsLimit(t *testing.T) {
	for set, want := range map[string]string{
		"resources.limits.memory=512Mi": "{map[cpu:500m memory:512Mi] map[memory:512Mi]}",
		"resources.limits.memory=1G":    "{map[cpu:500m memory:1G] map[memory:1G]}",
		"resources.limits.memory=4Gi":   "{map[cpu:500m memory:1Gi] map[memory:4Gi]}",
		"resources.limits.cpu=250m":     "{map[cpu:250m memory:1Gi] map[cpu:250m memory:1Gi]}",
		"resources.limits.cpu=1":        "{map[cpu:500m memory:1Gi] map[cpu:1 memory:1Gi]}",
		"resources.requests.memory=4Gi": "{map[cpu:500m memory:4Gi] map[memory:4Gi]}",
		"resources.limits=null":         "{map[cpu:500m memory:1Gi] map[]}",
		"resources=null":                "{map[] map[]}",
	} {
		if got := fmt.Sprint(render(t, "minimal", "--set", set).pod().Spec.Containers[0].Resources); got != want {
			t.Errorf("%s gave %s", set, got)
		}
	}
	watcher := render(t, "minimal", "--set", "cluster.enabled=true,cluster.resources.limits.memory=200Mi").deployment("stowage-watcher")
	if got := watcher.Template.Spec.Containers[0].Resources.Requests["memory"]; got != "200Mi" {
		t.Errorf("the watcher asks for %s", got)
	}
	checkRefused(t, "resources.requests.memory is 3Gi, which is above its limit of 2Gi", "--set", "resources.requests.memory=3Gi,resources.limits.memory=2Gi")
}

func TestAMemoryBudgetThatTheContainerCannotHoldIsRefusedOrNoted(t *testing.T) {
	for _, budget := range []string{"4Gi", "2GiB", "1100M", "2 GB", "1073741825", "2_000_000_000"} {
		checkRefused(t, "the container is killed at resources.limits.memory, 1Gi", "--set", "config.limits.memory="+budget)
	}
	checkRefused(t, "config.limits.memory is 4Gi", "--set", "extraEnv[0].name=STOWAGE_LIMITS_MEMORY,extraEnv[0].value=4Gi")
	if got := notes(t, "minimal", "--set", "config.limits.memory=800Mi"); !strings.Contains(got, "may need 2000Mi, and is killed at 1024Mi") {
		t.Error(got)
	}
	if got := notes(t, "minimal", "--set", "config.limits.memory=4Gi,resources.limits.memory=10Gi"); strings.Contains(got, "NOTE") {
		t.Error(got)
	}
}

func TestNoTwoWorkersHaveOneInstanceID(t *testing.T) {
	const variable = "extraEnv[0].name=STOWAGE_KAFKA_INSTANCE_ID,extraEnv[0]."
	for set, prefix := range map[string]string{
		"config.kafka.instance_id=eu":                                  "eu-stowage-",
		"config.kafka.instance_id=eu,replicaCount=1,keda.enabled=true": "eu-stowage-",
		variable + "value=eu":                                          "eu-stowage-",
		variable + "valueFrom.fieldRef.fieldPath=metadata.name":        "stowage-",
	} {
		r := render(t, "minimal", "--set", set)
		first, _ := settings(t, r)
		second, _ := settings(t, r)
		if a, b := first.Kafka.InstanceID, second.Kafka.InstanceID; a == b || !strings.HasPrefix(a, prefix) || len(first.Warnings) > 0 {
			t.Errorf("%s gave %s and %s, with %v", set, a, b, first.Warnings)
		}
	}
	r := render(t, "minimal", "--set", "config.kafka.instance_id=eu,replicaCount=1")
	if c, _ := settings(t, r); c.Kafka.InstanceID != "eu" || r.deployment("stowage").Strategy.Type != "Recreate" {
		t.Errorf("a lone worker is %s, and is replaced by %+v", c.Kafka.InstanceID, r.deployment("stowage").Strategy)
	}
}

func TestTheNotesNameEachCertificateThatKEDADoesNotGet(t *testing.T) {
	for set, want := range map[string]string{
		"secrets.kafkaOAuthCA.name=login":                 "CA of a token server",
		"config.kafka.sasl.oauth.tls.ca_file=/mnt/ca.crt": "CA of a token server",
		"config.kafka.tls.ca_file=/mnt/ca.crt":            "Name its Secret in secrets.kafkaCA",
		"config.kafka.tls.cert_file=/mnt/tls.crt":         "Name its Secret in secrets.kafkaClient",
	} {
		if got := notes(t, "oauth", "--set", set); !strings.Contains(got, want) {
			t.Errorf("%s: %s", set, got)
		}
	}
	for _, set := range []string{"secrets.kafkaCA.name=kafka", "secrets.kafkaOAuthCA.name=login,keda.enabled=false"} {
		if got := notes(t, "oauth", "--set", set); strings.Contains(got, "NOTE") {
			t.Errorf("%s: %s", set, got)
		}
	}
}

func TestMakeImageBuildsTheTagThatTheChartAsksFor(t *testing.T) {
	image := render(t, "minimal").pod().Spec.Containers[0].Image
	version := strings.TrimPrefix(image, "stowage:")
	if got := run(t, "make", "-sC", "..", "image", "DOCKER=echo"); !strings.Contains(got, "VERSION="+version+" --tag "+image+" ") {
		t.Errorf("the chart asks for %s: %s", image, got)
	}
	if chart := run(t, helm, "show", "chart", "helm"); !strings.Contains(chart, "\nversion: "+version+"\n") {
		t.Errorf("the image is %s: %s", image, chart)
	}
}

func TestTheFirstReleasesImageIsAskedOnlyWhatItAnswers(t *testing.T) {
	if path := render(t, "minimal", "--set", "image.tag=0.1.0").pod().Spec.Containers[0].Readiness.Get.Path; path != "/readyz" {
		t.Errorf("its readiness is %s", path)
	}
	checkRefused(t, "has no watcher", "--set", "image.tag=0.1.0,cluster.enabled=true")
}
