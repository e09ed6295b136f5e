package stage

import (
	"bytes"
	"cmp"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig"
)

// A Worker is a worker process with a proxy of its own before each server, so that a
// fault can strike one worker and spare the others.
type Worker struct {
	*rig.Worker
	Kafka, Redis *rig.Proxy
	Binary       string // if set before Launch, it runs in place of this clone's worker
}

// StartWorker starts a worker and waits until it is ready. Entries of env override the stage's settings.
func (s *Stage) StartWorker(env ...string) *Worker {
	s.t.Helper()
	w := s.NewWorker()
	s.Launch(w, env...)
	Must(s.t, w.AwaitReady())
	return w
}

// NewWorker returns a worker that has its proxies but is not started.
func (s *Stage) NewWorker() *Worker {
	s.t.Helper()
	brokers := s.Broker
	if s.Cluster != nil {
		brokers = s.Cluster.SASLAddr
	}
	kafka, err := rig.NewKafkaProxy(brokers)
	Must(s.t, err)
	s.t.Cleanup(kafka.Down)
	redis, err := rig.NewProxy(s.StoreAddr)
	Must(s.t, err)
	s.t.Cleanup(redis.Down)
	return &Worker{Kafka: kafka, Redis: redis}
}

// Launch starts a new worker and does not wait for it. The test fails if the worker
// panics, and shows the worker's log if it fails.
func (s *Stage) Launch(w *Worker, env ...string) {
	s.t.Helper()
	servers := []string{"STOWAGE_KAFKA_BROKERS=" + w.Kafka.Addr, "STOWAGE_REDIS_URL=redis://" + w.Redis.Addr}
	if s.Cluster != nil {
		servers = append(servers, "STOWAGE_KAFKA_SASL_MECHANISM=plain", "STOWAGE_KAFKA_SASL_USERNAME="+rig.User, "STOWAGE_KAFKA_SASL_PASSWORD="+rig.Password)
	}
	env = slices.Concat(s.Settings(), servers, s.Env, env)
	if *onRelease && w.Binary == "" {
		w.Binary = ReleasedWorker(s.t)
	}
	var err error
	w.Worker, err = rig.StartWorker(cmp.Or(w.Binary, Binary(s.t, "worker")), s.settingsFile(), env...)
	Must(s.t, err)
	s.workers = append(s.workers, w)
	number := len(s.workers)
	s.t.Cleanup(func() {
		w.Kill()
		for _, sign := range []string{"panic: ", "fatal error: ", "WARNING: DATA RACE"} {
			if _, trace, found := strings.Cut("\n"+w.Output(), "\n"+sign); found {
				s.t.Errorf("worker %d: %s%.4000s", number, sign, trace)
			}
		}
		if s.t.Failed() {
			s.t.Logf("the last words of worker %d:\n%s", number, w.Tail(25))
		}
	})
}

func (s *Stage) settingsFile() string {
	rules := s.Rules
	for _, p := range s.planted {
		rules += p.Rule()
	}
	text := "streams:\n" + cmp.Or(rules, "  []\n")
	if s.Sources != "" {
		text += "sources:\n" + s.Sources
	}
	return File(s.t, "stowage.yaml", text)
}

// WorkerCommand runs cmd/worker to its end, with the stage's settings and more arguments.
func (s *Stage) WorkerCommand(args ...string) Result {
	s.t.Helper()
	return Run(s.t, "", slices.Concat(s.Settings(), s.Env), Binary(s.t, "worker"), append([]string{"--config", s.settingsFile()}, args...)...)
}

// Settings returns the environment that points a command at the stage's topics, with
// intervals short enough for a test.
func (s *Stage) Settings() []string {
	return []string{
		"STOWAGE_KAFKA_BROKERS=" + s.Broker,
		"STOWAGE_KAFKA_GROUP=" + s.Group,
		"STOWAGE_KAFKA_SESSION_TIMEOUT=3s",
		"STOWAGE_KAFKA_TOPICS_ITEMS=" + s.Topics.Items,
		"STOWAGE_KAFKA_TOPICS_JOBS=" + s.Topics.Jobs,
		"STOWAGE_KAFKA_TOPICS_ESTIMATES=" + s.Topics.Estimates,
		"STOWAGE_KAFKA_TOPICS_REJECTS=" + s.Topics.Rejects,
		"STOWAGE_REDIS_URL=redis://" + s.StoreAddr,
		"STOWAGE_SNAPSHOT_INTERVAL=100ms",
		"STOWAGE_PUBLISH_INTERVAL=100ms",
	}
}

// AwaitMetric waits until a worker's metric, summed over the samples with the labels, is
// from low to high.
func (s *Stage) AwaitMetric(w *Worker, low, high float64, name string, labels ...string) {
	s.t.Helper()
	Must(s.t, w.Await(func() error {
		value, err := w.Metric(name, labels...)
		if err == nil && (value < low || value > high) {
			err = fmt.Errorf("%s%v is %v, want %v to %v", name, labels, value, low, high)
		}
		return err
	}))
}

// A Result is how a command ended.
type Result struct {
	Code           int
	Stdout, Stderr string
}

// Run runs a command to its end. Entries of env are added to rig.Environ.
func Run(t testing.TB, stdin string, env []string, command string, args ...string) Result {
	t.Helper()
	var stdout bytes.Buffer
	cmd := exec.Command(command, args...)
	cmd.Env, cmd.Stdin, cmd.Stdout = append(rig.Environ(), env...), strings.NewReader(stdin), &stdout
	process, err := rig.Start(cmd)
	Must(t, err)
	code, err := process.Wait()
	if err != nil {
		t.Fatalf("%v\n%s", err, process.Output())
	}
	return Result{code, stdout.String(), process.Output()}
}

// Producer runs cmd/producer with the stage's settings in its environment.
func (s *Stage) Producer(stdin string, args ...string) Result {
	s.t.Helper()
	return Run(s.t, stdin, slices.Concat(s.Settings(), s.Env), Binary(s.t, "producer"), args...)
}
