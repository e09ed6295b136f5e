package publish

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/published"
	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
	"stowage/internal/testkit/rig"
	"stowage/quantity"
	"stowage/snapshot"
	"stowage/stream"
)

const partitions = 2

type parts = map[string]*snapshot.Part

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// partOf returns a part of so many items of 0.5.
func partOf(t *testing.T, items int64) *snapshot.Part {
	s, err := stream.New(stream.Items, stream.Rule{})
	must(t, err)
	must(t, s.Apply(stream.Record{Sizes: []quantity.Quantity{quantity.New(5, -1)}, Count: items}))
	summary, err := s.AppendBinary(nil)
	must(t, err)
	return &snapshot.Part{Metadata: snapshot.Metadata{Born: 1, Touched: 1}, Summary: summary}
}

// A harness is a publisher that leads every partition of a topic which the test saves.
type harness struct {
	*Publisher
	t      *testing.T
	redis  *miniredis.Miniredis
	kafka  *kgo.Client
	owners [partitions]*snapshot.Claim
	last   map[string][]byte // the latest record of each key
}

func newHarness(t *testing.T) *harness {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(partitions, "estimates"))
	must(t, err)
	t.Cleanup(cluster.Close)
	kafka, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.ConsumeTopics("estimates"))
	must(t, err)
	t.Cleanup(kafka.Close)
	writer, err := outbox.NewClient(t.Context(), kgo.SeedBrokers(cluster.ListenAddrs()...))
	must(t, err)
	t.Cleanup(writer.Close)
	h := &harness{t: t, redis: miniredis.RunT(t), kafka: kafka, last: map[string][]byte{}}
	client := redis.NewClient(&redis.Options{Addr: h.redis.Addr(), ReadTimeout: -1})
	t.Cleanup(func() { client.Close() })

	c, store := config.Default(), snapshot.NewStore(client, snapshot.Options{Timeout: time.Minute})
	c.SnapshotInterval, c.PublishInterval = 10*time.Millisecond, 10*time.Millisecond
	h.Publisher = New(Options{
		Config: &c, Layout: topics.Layout{c.Kafka.Topics.Items: {Partitions: partitions}},
		Store: store, Saved: saved.NewReaders(&c, store)[stream.Items], Published: published.New(client, "", stream.Items, time.Minute),
		Outbox: outbox.New(writer, "estimates", partitions, Shrink), Limiter: NewLimiter(config.Solver{Concurrency: 2, CPUShare: 1}),
		Readiness: health.New(zap.NewNop()), Metrics: metrics.New(0), Log: zap.NewNop(),
	})
	for number := range int32(partitions) {
		h.claimPartition(number)
		h.owners[number].Stage(snapshot.Save{Position: snapshot.Position{Partitions: partitions}})
		must(t, h.owners[number].Flush(t.Context()))
	}
	return h
}

func (h *harness) partition(number int32) topics.Partition {
	return topics.Partition{Topic: h.homeTopic, Number: number}
}

// claimPartition has the publisher lead a partition under a new claim.
func (h *harness) claimPartition(number int32) {
	stored := h.Store.Partition(h.homeTopic, number)
	contents, err := stored.Read(h.t.Context())
	must(h.t, err)
	h.owners[number], err = stored.Claim(h.t.Context(), contents)
	must(h.t, err)
	h.Lead(h.partition(number), h.owners[number].Token())
}

// run publishes until stop is called or the test ends.
func (h *harness) run() (stop func()) {
	ctx, cancel := context.WithCancel(h.t.Context())
	var running sync.WaitGroup
	running.Go(func() { h.Run(ctx) })
	h.t.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

func (h *harness) save(number int, changes parts) {
	at := h.owners[number].Position()
	at.Next++
	h.owners[number].Stage(snapshot.Save{Position: at, Parts: maps.All(changes)})
	must(h.t, h.owners[number].Flush(h.t.Context()))
}

// await returns once a stream's latest record has so many items, or for 0 is a tombstone.
func (h *harness) await(name string, items int64) stream.Estimate {
	h.t.Helper()
	return h.awaitRecord(name, func(e stream.Estimate) bool { return e.Items == items })
}

// awaitRecord returns once a stream's latest record satisfies ok. A tombstone is the zero estimate.
func (h *harness) awaitRecord(name string, ok func(stream.Estimate) bool) stream.Estimate {
	h.t.Helper()
	ctx, cancel := context.WithTimeout(h.t.Context(), rig.Patience)
	defer cancel()
	for {
		var e stream.Estimate
		value, published := h.last["items/"+name]
		if value != nil {
			must(h.t, json.Unmarshal(value, &e))
		}
		if published && ok(e) {
			return e
		}
		fetches := h.kafka.PollFetches(ctx)
		if fetches.Err() != nil {
			h.t.Fatalf("the latest record of %s is %s: %v", name, value, fetches.Err())
		}
		for _, record := range fetches.Records() {
			h.last[string(record.Key)] = record.Value
		}
	}
}

// awaitRest returns once no stream is waiting for a solve or having one.
func (h *harness) awaitRest() {
	h.t.Helper()
	must(h.t, rig.Until(func() error {
		h.queue.mu.Lock()
		defer h.queue.mu.Unlock()
		if n := len(h.queue.entries); n > 0 {
			return fmt.Errorf("%d streams are queued", n)
		}
		return nil
	}))
}

// stored returns the record in a stream's stored answer.
func (h *harness) stored(name string) (e stream.Estimate) {
	h.t.Helper()
	sealed, err := h.redis.Get("answer:items/" + name)
	must(h.t, err)
	must(h.t, json.Unmarshal([]byte(sealed[sha256.Size+1:]), &e))
	return e
}
