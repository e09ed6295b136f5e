package watcher

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"k8s.io/client-go/rest"

	"stowage/config"
	"stowage/internal/testkit/fakekube"
	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/embedded"
	"stowage/internal/testkit/rig/stage"
)

const (
	topic      = "cluster"
	partitions = 3
	private    = "PRIVATE"
)

// A fixture is a cluster and a Kafka.
type fixture struct {
	*testing.T
	cluster *fakekube.Server
	kafka   *kfake.Cluster
	proxy   *rig.Proxy // before Kafka, for the watchers alone
	admin   *kadm.Client
}

func newFixture(t *testing.T, objects ...fakekube.Object) *fixture {
	t.Parallel()
	f := &fixture{T: t, cluster: fakekube.Start()}
	t.Cleanup(f.cluster.Close)
	f.cluster.Put(objects...)
	var err error
	f.kafka, err = embedded.Kafka(0)
	stage.Must(t, err)
	t.Cleanup(f.kafka.Close)
	f.proxy, err = rig.NewKafkaProxy(f.kafka.ListenAddrs()[0])
	stage.Must(t, err)
	t.Cleanup(f.proxy.Down)
	f.admin = kadm.NewClient(f.client())
	t.Cleanup(f.admin.Close)
	return f
}

func (f *fixture) client(options ...kgo.Opt) *kgo.Client {
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(f.kafka.ListenAddrs()...), kgo.DefaultProduceTopic(topic))...)
	stage.Must(f, err)
	return client
}

func pod(uid, cpu string) fakekube.Object {
	return fakekube.Object{Resource: "pods", UID: uid, Metadata: `,"annotations":{"note":"PRIVATE"}`,
		Rest: `,"spec":{"containers":[{"args":["PRIVATE"],"env":[{"value":"PRIVATE"}],"resources":{"requests":{"cpu":"` + cpu + `"}}}]}`}
}

func pods(n int) (all []fakekube.Object) {
	for i := range n {
		all = append(all, pod(fmt.Sprint("pod-", i), "1"))
	}
	return all
}

func node(uid string) fakekube.Object {
	return fakekube.Object{Resource: "nodes", UID: uid, Rest: `,"status":{"allocatable":{"cpu":"4"}}`}
}

// A running watcher is seen through HTTP and its log.
type running struct {
	rig.Worker
	log  *observer.ObservedLogs
	stop func()
}

func (f *fixture) start(changes ...func(*Options)) *running {
	core, log := observer.New(zap.DebugLevel)
	o := Options{Cluster: &rest.Config{Host: f.cluster.URL}, Topic: topic, Log: zap.New(core), Every: 300 * time.Millisecond, Patience: rig.Patience,
		Kafka: config.Kafka{Brokers: []string{f.proxy.Addr}, CreateTopics: true, Partitions: partitions, ReplicationFactor: 1}}
	for _, change := range changes {
		change(&o)
	}
	w, err := New(o)
	stage.Must(f, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	stage.Must(f, err)
	f.Cleanup(w.Serve(listener))
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() { w.Run(ctx) })
	r := &running{rig.Worker{URL: "http://" + listener.Addr().String()}, log, func() { cancel(); done.Wait() }}
	f.Cleanup(func() {
		if r.stop(); strings.Contains(r.logged(), private) {
			f.Error("the log has an object's content")
		}
		if f.Failed() {
			f.Logf("the log:\n%.6000s", r.logged())
		}
	})
	return r
}

func (r *running) logged() string {
	var text strings.Builder
	for _, line := range r.log.All() {
		fmt.Fprintln(&text, line.Level, line.Message, line.ContextMap())
	}
	return text.String()
}

func (f *fixture) until(check func() error) {
	f.Helper()
	stage.Must(f, rig.Until(check))
}

// awaitError waits until the log and a metric have shown an error.
func (f *fixture) awaitError(w *running, c cause, words string) {
	f.Helper()
	f.until(func() error {
		count, err := w.Metric("stowage_watcher_errors_total", string(c))
		if err == nil && (count == 0 || w.log.FilterLevelExact(zap.WarnLevel).FilterMessageSnippet(words).Len() == 0) {
			err = fmt.Errorf("%v errors of %s, or no warning of %q", count, c, words)
		}
		return err
	})
}

// awaitProblem waits until an error lasts: /readyz and the gauges show it too.
func (f *fixture) awaitProblem(w *running, c cause, words string) {
	f.Helper()
	f.awaitError(w, c, words)
	f.until(func() error {
		body, err := w.Expect("/readyz", http.StatusServiceUnavailable)
		if err == nil && (!strings.Contains(body, words) || f.metric(w, "problems", string(c)) == 0 || f.metric(w, "synced") != 0) {
			err = fmt.Errorf("/readyz or a gauge does not show %q: %s", words, body)
		}
		return err
	})
	_, err := w.Expect("/healthz", http.StatusOK)
	stage.Must(f, err)
}

func (f *fixture) metric(w *running, name string, labels ...string) float64 {
	f.Helper()
	value, err := w.Metric("stowage_watcher_"+name, labels...)
	stage.Must(f, err)
	return value
}

type status struct {
	APIVersion, Kind, Every, Detail string
	Synced                          bool
	Time                            time.Time
}

// contents are what a reader makes of the whole topic.
type contents struct {
	records  [partitions][]*kgo.Record
	live     map[string]string
	writes   map[string]int
	statuses [partitions]status
}

func (f *fixture) read() (c contents, err error) {
	client := f.client(kgo.ConsumeTopics(topic), kgo.FetchMaxWait(50*time.Millisecond))
	defer client.Close()
	ctx, cancel := context.WithTimeout(f.Context(), rig.Patience)
	defer cancel()
	ends, err := kadm.NewClient(client).ListEndOffsets(ctx, topic)
	if err != nil || ends.Error() != nil {
		return c, fmt.Errorf("no topic: %w, %w", err, ends.Error())
	}
	c.live, c.writes = map[string]string{}, map[string]int{}
	for _, end := range ends[topic] {
		for end.Partition < partitions && int64(len(c.records[end.Partition])) < end.Offset {
			fetches := client.PollFetches(ctx)
			if err := fetches.Err(); err != nil {
				return c, err
			}
			for r := range fetches.RecordsAll() {
				if r.Partition < partitions {
					c.records[r.Partition] = append(c.records[r.Partition], r)
				}
			}
		}
	}
	for _, r := range slices.Concat(c.records[:]...) {
		switch key := string(r.Key); {
		case strings.Contains(string(r.Value), private):
			f.Fatalf("the topic has %s", r.Value)
		case key == statusKey:
			c.statuses[r.Partition] = status{}
			stage.Must(f, json.Unmarshal(r.Value, &c.statuses[r.Partition]))
		case r.Value == nil:
			delete(c.live, key)
			c.writes[key]++
		default:
			c.live[key] = string(r.Value)
			c.writes[key]++
		}
	}
	return c, nil
}

// awaitTopic waits until every partition's status is as given, and the topic has the cluster's objects and the extra keys.
func (f *fixture) awaitTopic(synced bool, extra ...string) (c contents) {
	f.Helper()
	f.until(func() (err error) {
		if c, err = f.read(); err != nil {
			return err
		}
		for _, s := range c.statuses {
			if s.Synced != synced || (s.Detail == "") != synced {
				return fmt.Errorf("a status is %+v", s)
			}
		}
		if got, want := slices.Sorted(maps.Keys(c.live)), slices.Sorted(slices.Values(append(f.cluster.UIDs(), extra...))); !slices.Equal(got, want) {
			return fmt.Errorf("the topic has %d keys, want %d: %.500s", len(got), len(want), fmt.Sprint(got, want))
		}
		return nil
	})
	return c
}

func (f *fixture) awaitSynced(w *running, extra ...string) contents {
	f.Helper()
	f.until(func() error {
		_, err := w.Expect("/readyz", http.StatusOK)
		return err
	})
	return f.awaitTopic(true, extra...)
}

func (f *fixture) awaitValue(uid, part string) {
	f.Helper()
	f.until(func() error {
		c, err := f.read()
		if err == nil && !strings.Contains(c.live[uid], part) {
			err = fmt.Errorf("%s is %s", uid, c.live[uid])
		}
		return err
	})
}

// write sends a record as another program would. An empty value is a tombstone.
func (f *fixture) write(key, value string) {
	f.Helper()
	client := f.client()
	defer client.Close()
	record := &kgo.Record{Key: []byte(key)}
	if value != "" {
		record.Value = []byte(value)
	}
	stage.Must(f, client.ProduceSync(f.Context(), record).FirstErr())
}

func (f *fixture) createTopic(policy string) {
	f.Helper()
	_, err := f.admin.CreateTopic(f.Context(), partitions, 1, map[string]*string{cleanupPolicy: &policy}, topic)
	stage.Must(f, err)
}
