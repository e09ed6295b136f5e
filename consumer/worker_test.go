package consumer_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/consumer"
	"stowage/internal/testkit/rig"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startServers returns the settings of a worker on servers of the test's own.
func startServers(t *testing.T) config.Config {
	t.Parallel()
	c := config.Default()
	kafka, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(2, c.Kafka.Topics.Items, c.Kafka.Topics.Jobs))
	must(t, err)
	t.Cleanup(kafka.Close)
	c.Kafka.Brokers, c.Kafka.Partitions = kafka.ListenAddrs(), 1
	c.Redis.URL = config.NewURL("redis://" + miniredis.RunT(t).Addr())
	c.SnapshotInterval, c.PublishInterval = 50*time.Millisecond, 50*time.Millisecond
	c.ShutdownTimeout = rig.Patience
	return c
}

func newWorker(t *testing.T, c config.Config, o consumer.Options) *consumer.Worker {
	w, err := consumer.New(c, o)
	must(t, err)
	t.Cleanup(func() { w.Close() })
	return w
}

func awaitReady(t *testing.T, w *consumer.Worker) {
	must(t, rig.Until(func() error {
		if ready, causes := w.Ready(); !ready {
			return fmt.Errorf("not ready: %v", causes)
		}
		return nil
	}))
}

// run returns once the worker is ready. It runs until stop is called or the test ends.
func run(t *testing.T, w *consumer.Worker) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- w.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(t, <-ended)
	})
	t.Cleanup(stop)
	awaitReady(t, w)
	return stop
}

func TestWorkerIsReadyOnlyWhileItRunsAndRunsOnce(t *testing.T) {
	w := newWorker(t, startServers(t), consumer.Options{})
	expectUnready := func(subject string) {
		t.Helper()
		if ready, causes := w.Ready(); ready || !slices.ContainsFunc(causes, func(c consumer.Cause) bool { return c.Subject == subject }) {
			t.Errorf("ready is %v with the causes %v; want %s among them", ready, causes, subject)
		}
	}
	expectUnready("kafka")
	run(t, w)()
	expectUnready("worker")
	if err := w.Run(t.Context()); err == nil {
		t.Error("it ran again")
	}
}

func TestNewRefusesSettingsThatLoadWould(t *testing.T) {
	c := config.Default()
	c.SnapshotInterval = 0
	if _, err := consumer.New(c, consumer.Options{}); err == nil || !strings.Contains(err.Error(), "snapshot_interval") {
		t.Errorf("got %v", err)
	}
}

func TestRegistryHoldsTheMetricsOfOneWorkerUntilItIsClosed(t *testing.T) {
	c, o := startServers(t), consumer.Options{Registerer: prometheus.NewRegistry()}
	first := newWorker(t, c, o)
	if _, err := consumer.New(c, o); err == nil {
		t.Error("a second worker took the same metrics")
	}
	must(t, errors.Join(first.Close(), first.Close()))
	newWorker(t, c, o)
}

func TestCloseEndsARunningWorker(t *testing.T) {
	w := newWorker(t, startServers(t), consumer.Options{})
	ended := make(chan error, 1)
	go func() { ended <- w.Run(context.Background()) }()
	awaitReady(t, w)
	must(t, w.Close())
	must(t, <-ended)
}

func TestReaderOfAnIdleWorkerServesWhatAnotherPublished(t *testing.T) {
	c, ctx := startServers(t), t.Context()
	run(t, newWorker(t, c, consumer.Options{}))
	reader := newWorker(t, c, consumer.Options{}).Reader()
	producer, err := kgo.NewClient(kgo.SeedBrokers(c.Kafka.Brokers...), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	must(t, err)
	defer producer.Close()
	send := func(key string, partition int32, count, total int64) {
		kind, name, _ := strings.Cut(key, "/")
		value := fmt.Appendf(nil, `{"size": 0.5, "count": %d}`, count)
		must(t, producer.ProduceSync(ctx, &kgo.Record{Topic: "stowage." + kind, Partition: partition, Key: []byte(name), Value: value}).FirstErr())
		must(t, rig.Until(func() error {
			if published, err := reader.Published(ctx, []string{key}); err != nil || published[0] == nil || published[0].Items != total {
				return errors.Join(fmt.Errorf("%s is not published with %d items", key, total), err)
			}
			return nil
		}))
	}
	send("items/a", 0, 1, 1)
	send("items/é/x", 0, 7, 7)
	send("items/a", 1, 2, 3)
	send("jobs/j", 0, 1, 1)

	all := []string{"items/a", "items/é/x", "jobs/j"}
	for after, want := range map[string][]string{
		"": all[:2], "items": all[:2], "items/a": all[1:], "items/\xff": all[2:], "j": all[2:], "jobs/j": nil, "z": nil,
	} {
		if keys, err := reader.Keys(ctx, after, 2); err != nil || !slices.Equal(keys, want) {
			t.Errorf("after %q come %q, %v; want %q", after, keys, err, want)
		}
	}
	if es, err := reader.Published(ctx, []string{"jobs/j", "jobs/a", "items/é/x"}); err != nil || es[0].Items != 1 || es[1] != nil || es[2].Items != 7 {
		t.Errorf("published are %+v, %v", es, err)
	}
	if points, err := reader.History(ctx, "items/a"); err != nil || points[0].Items != 1 || points[len(points)-1].Estimate != 2 {
		t.Errorf("the history is %+v, %v", points, err)
	}
	if stored, err := reader.Load(ctx, "items/a"); err != nil || len(stored.Parts) != 2 || stored.Offsets[0] != 2 || stored.Offsets[1] != 1 {
		t.Errorf("loaded %+v, %v", stored, err)
	}
	for _, key := range []string{"items/none", "bins/a"} {
		if _, err := reader.Load(ctx, key); !errors.Is(err, consumer.ErrNotFound) {
			t.Errorf("%s gave %v", key, err)
		}
	}
}
