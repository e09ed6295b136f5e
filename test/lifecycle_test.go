package test

import (
	"debug/buildinfo"
	"fmt"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

func TestAWorkerCreatesItsTopicsUnlessToldNotTo(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{NoTopics: true})
	forbidden := s.NewWorker()
	s.Launch(forbidden, "STOWAGE_KAFKA_CREATE_TOPICS=false")
	awaitUnready(t, forbidden, s.Topics.Items)
	stage.Must(t, forbidden.Terminate())
	topics, err := s.Admin.ListTopics(t.Context())
	stage.Must(t, err)
	if topics.Has(s.Topics.Items) {
		t.Fatal("a topic was created against the setting")
	}

	s.StartWorker("STOWAGE_KAFKA_PARTITIONS=3")
	s.Send("items/a", 2, "0.5", "oops")
	facts{items: 1, rejected: 1, total: "0.5", optimum: 1}.check(t, s.Final("items/a"))
	s.Rejects(1)
	configs, err := s.Admin.DescribeTopicConfigs(t.Context(), s.Topics.Estimates)
	stage.Must(t, err)
	policy := ""
	for _, config := range configs[0].Configs {
		if config.Key == "cleanup.policy" {
			policy = config.MaybeValue()
		}
	}
	if policy != "compact" {
		t.Fatalf("the estimates topic has the cleanup.policy %q", policy)
	}
}

func TestSIGTERMSavesWhatWasReadAndTheNextWorkerReadsNothingTwice(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	first := s.StartWorker("STOWAGE_SNAPSHOT_INTERVAL=1h")
	sendHalves(s, "items/a", 0, 7)
	s.AwaitMetric(first, 7, 7, "stowage_records_total")
	stage.Must(t, first.Terminate())

	sendHalves(s, "items/a", 0, 3)
	second := s.StartWorker()
	halves(10).check(t, s.Final("items/a"))
	s.AwaitMetric(second, 3, 3, "stowage_records_total")
}

func TestSIGTERMEndsAWorkerInTimeWhateverIsDown(t *testing.T) {
	t.Parallel()
	hang := func(p *rig.Proxy) {
		_, release := p.Hold(nil)
		t.Cleanup(release)
	}
	for name, fault := range map[string]func(*stage.Worker){
		"Kafka refuses": func(w *stage.Worker) { w.Kafka.Down() },
		"Redis refuses": func(w *stage.Worker) { w.Redis.Down() },
		"Kafka hangs":   func(w *stage.Worker) { hang(w.Kafka) },
		"Redis hangs":   func(w *stage.Worker) { hang(w.Redis) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 2})
			w := s.StartWorker("STOWAGE_SHUTDOWN_TIMEOUT=1s", "STOWAGE_REDIS_TIMEOUT=5m", "STOWAGE_SNAPSHOT_INTERVAL=1h")
			sendHalves(s, "items/a", 0, 5)
			s.AwaitMetric(w, 5, 5, "stowage_records_total")

			fault(w)
			began := time.Now()
			w.Signal(syscall.SIGTERM)
			code, err := w.Wait()
			stage.Must(t, err)
			// The margin is for a loaded machine; every other timeout in play is longer still.
			if took := time.Since(began); code != 0 || took > 9*time.Second {
				t.Fatalf("exit code %d after %v, with a shutdown_timeout of 1s", code, took)
			}

			s.StartWorker()
			halves(5).check(t, s.Final("items/a"))
		})
	}
}

func TestAnUnreachableServerIsNamedAndRetried(t *testing.T) {
	t.Parallel()
	for _, server := range []string{"Kafka", "Redis"} {
		t.Run(server, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 2})
			sendHalves(s, "items/a", 0, 3)
			w := s.NewWorker()
			proxy := map[string]*rig.Proxy{"Kafka": w.Kafka, "Redis": w.Redis}[server]
			proxy.Down()
			s.Launch(w)
			awaitUnready(t, w, server)
			awaitWarning(t, w, server, proxy.Addr)
			stage.Must(t, proxy.Up())
			stage.Must(t, w.AwaitReady())
			halves(3).check(t, s.Final("items/a"))

			proxy.Down()
			sendHalves(s, "items/a", 0, 3)
			awaitUnready(t, w, server)
			stage.Must(t, proxy.Up())
			stage.Must(t, w.AwaitReady())
			halves(6).check(t, s.Final("items/a"))
		})
	}
}

func TestABadSettingStopsTheWorkerAndIsNamed(t *testing.T) {
	t.Parallel()
	worker := stage.Binary(t, "worker")
	// Should a bad setting be let through, the worker finds nobody at these addresses.
	nowhere := []string{"STOWAGE_KAFKA_BROKERS=" + rig.FreeAddr(), "STOWAGE_REDIS_URL=redis://" + rig.FreeAddr(), "STOWAGE_HTTP_LISTEN=" + rig.FreeAddr()}
	for _, c := range []struct {
		file, variable string
		want           []string
	}{
		{file: "kafka:\n  group: g\n  brokerz: [a]\n", want: []string{"brokerz", ".yaml:3"}},
		{file: "snapshot_interval: soon\n", want: []string{"snapshot_interval", ".yaml:1"}},
		{file: "streams:\n- match: a\n  epsilon: -1\n", want: []string{"epsilon", ".yaml:3"}},
		{file: "streams:\n- match: a\n  capacity: 0\n", want: []string{"capacity"}},
		{file: "streams:\n- match: a\n  pack_method: best\n", want: []string{"pack_method", "qdigest"}},
		{file: "kafka: {tls: {ca_file: /no/such.pem}}\n", want: []string{"kafka.tls.ca_file"}},
		{variable: "STOWAGE_PUBLISH_INTERVAL=-1s", want: []string{"STOWAGE_PUBLISH_INTERVAL"}},
	} {
		for _, flags := range [][]string{{"--check"}, nil} {
			r := stage.Run(t, "", append(slices.Clone(nowhere), c.variable), worker, append(flags, "--config", stage.File(t, "bad.yaml", c.file))...)
			if r.Code == 0 || !mentions(r.Stderr, c.want...) {
				t.Errorf("%v on %q %s: exit code %d, and the message should name %q: %s", flags, c.file, c.variable, r.Code, c.want, r.Stderr)
			}
		}
	}

	if r := stage.Run(t, "", nowhere, worker, "--check", "--config", stage.File(t, "good.yaml", "streams:\n"+podRule)); r.Code != 0 {
		t.Errorf("--check needs no server, but gave %+v", r)
	}
	taken, err := net.Listen("tcp", rig.FreeAddr())
	stage.Must(t, err)
	defer taken.Close()
	if r := stage.Run(t, "", append(nowhere, fmt.Sprint("STOWAGE_HTTP_LISTEN=", taken.Addr())), worker); r.Code == 0 || !mentions(r.Stderr, "http.listen") {
		t.Errorf("on a port in use: %+v", r)
	}
}

func TestTheWorkerLinksNoStandInServer(t *testing.T) {
	t.Parallel()
	info, err := buildinfo.ReadFile(stage.Binary(t, "worker"))
	stage.Must(t, err)
	if modules := info.String(); !mentions(modules, "franz-go", "go-redis") || mentions(modules, "kfake") || mentions(modules, "miniredis") {
		t.Fatalf("the worker's modules:\n%s", modules)
	}
}
