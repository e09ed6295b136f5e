//go:build deploy

package deploy_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

// onStage returns the values that point a release at a stage's servers.
func onStage(s *stage.Stage) []string {
	return []string{"--set-string", strings.Join([]string{
		"config.kafka.brokers[0]=" + s.Broker, "config.kafka.group=" + s.Group, "config.redis.url=redis://" + s.StoreAddr,
		"config.kafka.topics.items=" + s.Topics.Items, "config.kafka.topics.jobs=" + s.Topics.Jobs,
		"config.kafka.topics.estimates=" + s.Topics.Estimates, "config.kafka.topics.rejects=" + s.Topics.Rejects,
	}, ",")}
}

func startRendered(t *testing.T) (*stage.Stage, *rig.Worker, *release) {
	s := stage.New(t, stage.Options{})
	r := render(t, "large", onStage(s)...)
	return s, r.startWorker(), r
}

// startWorker runs the real worker as the chart would. Only the address to listen on is not the chart's: it stays on loopback.
func (r *release) startWorker() *rig.Worker {
	args, env := r.materialize("stowage", nil)
	address := rig.FreeAddr()
	command := exec.Command(stage.Binary(r.t, "worker"), args...)
	command.Env = slices.Concat(rig.Environ(), env, []string{"STOWAGE_HTTP_LISTEN=" + address})
	return await(r.t, command, address)
}

// await starts a worker that will listen on address, and waits until it is ready.
func await(t *testing.T, command *exec.Cmd, address string) *rig.Worker {
	process, err := rig.Start(command)
	stage.Must(t, err)
	// Not Kill, which would orphan buildah's child. On SIGTERM buildah ends it and exits with 1.
	t.Cleanup(func() { _ = process.Terminate() })
	w := &rig.Worker{Process: process, URL: "http://" + address}
	stage.Must(t, w.AwaitReady())
	return w
}

func TestAWorkerStartedFromTheChartReadsLargeIntegersExactly(t *testing.T) {
	s, w, _ := startRendered(t)
	s.Send("items/disks", 0, `{"size": 137438953473, "count": 5000000000000}`)
	s.Send("items/hosts/eu", 0, `{"size": [137438953472, 1], "count": 6}`) // memory first, as the values have it
	s.Send("jobs/hosts/eu", 0, `[1, 1]`)
	for key, want := range map[string]string{
		"items/disks":    "5000000000000 [137438953473] 0",
		"items/hosts/eu": "3 [274877906944 64] 0",
		"jobs/hosts/eu":  "0.015625 [274877906944 64] 1000000",
	} {
		s.Final(key)
		body, err := w.Expect("/v1/streams/"+key, http.StatusOK)
		stage.Must(t, err)
		var e struct {
			Estimate json.Number
			Capacity []json.Number
			Machines int64
		}
		stage.Must(t, json.Unmarshal([]byte(body), &e))
		if got := fmt.Sprintf("%s %v %d", e.Estimate, e.Capacity, e.Machines); got != want {
			t.Errorf("%s: got %s, want %s", key, got, want)
		}
	}
}

func TestTheProbesAndTheTestHookAskWhatTheWorkerAnswers(t *testing.T) {
	_, w, r := startRendered(t)
	worker := r.pod().Spec.Containers[0]
	for _, p := range []probe{worker.Liveness, worker.Readiness} {
		_, err := w.Expect(p.Get.Path, http.StatusOK)
		stage.Must(t, err)
	}
	var hook struct{ Containers []container }
	stage.Must(t, r.find("Pod", "stowage-test").Spec.Decode(&hook))
	runHook := func(url string) int {
		args := slices.Clone(hook.Containers[0].Args)
		path, found := strings.CutPrefix(args[1], "http://stowage:8080")
		if !found {
			t.Fatalf("the hook asks %s, which is not the Service", args[1])
		}
		args[1] = url + path
		return stage.Run(t, "", nil, stage.Binary(t, "worker"), args...).Code
	}
	if runHook(w.URL) != 0 {
		t.Error("the hook fails on a ready worker")
	}

	cutOff, err := rig.StartWorker(stage.Binary(t, "worker"), stage.File(t, "config.yaml", ""),
		"STOWAGE_KAFKA_BROKERS="+rig.FreeAddr(), "STOWAGE_REDIS_URL=redis://"+rig.FreeAddr())
	stage.Must(t, err)
	defer cutOff.Kill()
	stage.Must(t, cutOff.Await(func() error {
		_, err := cutOff.Expect(worker.Liveness.Get.Path, http.StatusOK)
		return err
	}))
	if _, err := cutOff.Expect(worker.Readiness.Get.Path, http.StatusServiceUnavailable); err != nil {
		t.Error("a rollout would go on past a worker that cannot start: ", err)
	}
	if runHook(cutOff.URL) == 0 {
		t.Error("the hook passes on a worker with neither Kafka nor Redis")
	}
}

func TestAnOutageOfKafkaLeavesThePodsInTheService(t *testing.T) {
	path := render(t, "minimal").pod().Spec.Containers[0].Readiness.Get.Path
	w := stage.New(t, stage.Options{}).StartWorker()
	expect := func(path string, status int) error {
		_, err := w.Expect(path, status)
		return err
	}
	stage.Must(t, expect(path, http.StatusOK))
	w.Kafka.Down()
	stage.Must(t, w.Await(func() error { return expect("/readyz", http.StatusServiceUnavailable) }))
	stage.Must(t, expect(path, http.StatusOK))
}

func TestTheChartNamesAKEDAThatHasEverySettingItUses(t *testing.T) {
	if strings.Contains(read(t, "helm/templates/keda.yaml"), "unsafeSsl") && !strings.Contains(read(t, "helm/values.yaml"), "KEDA 2.12 or later") {
		t.Error("unsafeSsl came in KEDA 2.12")
	}
	if strings.Contains(read(t, "helm/templates/keda.yaml"), "saslTokenProvider") && !strings.Contains(read(t, "helm/values.yaml"), "2.15 with aws-msk-iam") {
		t.Error("saslTokenProvider came in KEDA 2.15")
	}
}
