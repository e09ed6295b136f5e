package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/outbox"
	"stowage/internal/metrics"
	"stowage/internal/testkit/rig"
	"stowage/internal/web"
	"stowage/snapshot"
	"stowage/stream"
)

const partitions = 2

type parts = map[string]*snapshot.Part

// A bench is a publisher that leads every partition of a topic which the test saves.
type bench struct {
	*Publisher
	t      *testing.T
	source *Source
	kafka  *kgo.Client
	leases [partitions]*snapshot.Lease
	last   map[string][]byte // the last word on each key
}

func newBench(t *testing.T) *bench {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "estimates"))
	must(t, err)
	t.Cleanup(cluster.Close)
	kafka, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.ConsumeTopics("estimates"))
	must(t, err)
	t.Cleanup(kafka.Close)
	client := redis.NewClient(&redis.Options{Addr: miniredis.RunT(t).Addr(), ReadTimeout: -1})
	t.Cleanup(func() { client.Close() })

	c, store := config.Default(), snapshot.NewStore(client, "stowage", "stowage", time.Minute)
	c.PublishInterval = 10 * time.Millisecond
	b := &bench{t: t, kafka: kafka, last: map[string][]byte{}, source: &Source{Config: &c, Store: store}}
	for _, kind := range Kinds {
		b.source.Topics[kind] = store.Topic(kind.String(), 0)
	}
	b.Publisher = New(Options{
		Config: &c, Partitions: partitions, Topic: b.source.Topics[stream.Items], Catalog: store.Catalog("items"),
		Outbox: outbox.New(kafka, "estimates", Shrink), Share: NewShare(config.Solver{Concurrency: 2, CPUShare: 1}),
		Metrics: metrics.New(prometheus.NewRegistry(), 0), Log: zap.NewNop(),
	})
	for number := range int32(partitions) {
		lease, err := b.Topic.Partition(number).Claim(t.Context(), new(snapshot.Contents))
		must(t, err)
		lease.StageAll(snapshot.Position{Partitions: partitions}, maps.All(parts{}))
		must(t, lease.Flush(t.Context()))
		b.leases[number] = lease
		b.Lead(number, lease.Token())
	}
	return b
}

func (b *bench) run() {
	var running sync.WaitGroup
	running.Go(func() { b.Run(b.t.Context()) })
	b.t.Cleanup(running.Wait)
}

func (b *bench) save(number int, changes parts) {
	at := b.leases[number].Position()
	at.Next++
	b.leases[number].StageChanges(at, maps.All(changes))
	must(b.t, b.leases[number].Flush(b.t.Context()))
}

// await returns once the last word on a stream has so many items, or for 0 is a tombstone.
func (b *bench) await(name string, items int64) (e stream.Estimate) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.t.Context(), rig.Patience)
	defer cancel()
	for {
		value, ok := b.last["items/"+name]
		if ok && value == nil && items == 0 || json.Unmarshal(value, &e) == nil && e.Items == items {
			return e
		}
		fetches := b.kafka.PollFetches(ctx)
		if fetches.Err() != nil {
			b.t.Fatalf("the last word on %s is %s: %v", name, value, fetches.Err())
		}
		for _, record := range fetches.Records() {
			b.last[string(record.Key)] = record.Value
		}
	}
}

func TestEstimateFollowsEveryPartOfAStream(t *testing.T) {
	b := newBench(t)
	b.run()
	b.save(0, parts{"a": partOf(t, 2)})
	b.await("a", 2)
	b.save(1, parts{"a": partOf(t, 4)})
	if e := b.await("a", 6); e.Estimate != 3 || !maps.Equal(e.Offsets, map[int32]int64{0: 1, 1: 1}) {
		t.Errorf("published %+v", e)
	}
	b.save(0, parts{"a": nil})
	b.await("a", 4)
	b.save(1, parts{"a": nil})
	b.await("a", 0)
}

func TestSolveThatPanicsFailsOrHangsStopsNoOtherStream(t *testing.T) {
	b := newBench(t)
	b.solve = func(ctx context.Context, q stream.Query, streams ...*stream.Stream) (stream.Estimate, error) {
		e, err := stream.Solve(ctx, q, streams...)
		switch e.Items {
		case 1:
			panic("a bug")
		case 2:
			return e, errors.New("a failure")
		case 3:
			<-ctx.Done()
		}
		return e, err
	}
	b.save(0, parts{"panics": partOf(t, 1), "fails": partOf(t, 2), "hangs": partOf(t, 3)})
	b.run()
	must(t, rig.Until(func() error {
		panics, failures := b.Metrics.Solves.WithLabelValues("panic"), b.Metrics.Solves.WithLabelValues("error")
		if testutil.ToFloat64(panics) == 0 || testutil.ToFloat64(failures) == 0 {
			return errors.New("the panic and the failure are not both counted")
		}
		return nil
	}))
	b.save(0, parts{"other": partOf(t, 4), "panics": partOf(t, 5)})
	b.await("other", 4)
	b.await("panics", 5)
	if len(b.last) != 2 {
		t.Errorf("published %q", b.last)
	}
}

func TestFencedPublisherWritesNothing(t *testing.T) {
	b := newBench(t)
	byHome := map[int32]string{}
	for i := 0; len(byHome) < partitions; i++ {
		byHome[b.home(fmt.Sprint(i))] = fmt.Sprint(i)
	}
	b.Lead(1, "an earlier claim")
	b.save(0, parts{byHome[0]: partOf(t, 1), byHome[1]: partOf(t, 1)})
	b.run()
	b.await(byHome[0], 1)
	b.save(0, parts{byHome[0]: partOf(t, 2)})
	if b.await(byHome[0], 2); len(b.last) != 1 {
		t.Errorf("published %q", b.last)
	}
}

func TestOnlyAnotherClaimOfTheSameGroupIsCorrected(t *testing.T) {
	b := newBench(t)
	observe := func(name, group, claim string) {
		b.Observe(&kgo.Record{Key: []byte("items/" + name), Value: []byte("{}"), Headers: []kgo.RecordHeader{
			{Key: groupHeader, Value: []byte(group)}, {Key: claimHeader, Value: []byte(claim)},
		}}, false)
	}
	observe("own", "stowage", b.claim("own"))
	observe("foreign", "another group", "theirs")
	observe("stale", "stowage", "an earlier claim")
	b.queue.release()
	expectTaken(t, b.queue, "stale")
}

func TestSourceServesWhatWasPublished(t *testing.T) {
	b, ctx := newBench(t), t.Context()
	b.run()
	b.save(0, parts{"a": partOf(t, 1), "é/x": partOf(t, 7)})
	b.await("a", 1)
	b.await("é/x", 7)
	b.save(1, parts{"a": partOf(t, 2)})
	b.await("a", 3)
	must(t, b.source.Store.Catalog("jobs").Put(ctx, []snapshot.Entry{{Name: "j"}}))

	all := []string{"items/a", "items/é/x", "jobs/j"}
	for after, want := range map[string][]string{
		"": all[:2], "items": all[:2], "items/a": all[1:], "items/\xff": all[2:], "j": all[2:], "jobs/j": nil, "z": nil,
	} {
		if keys, err := b.source.Keys(ctx, after, 2); err != nil || !slices.Equal(keys, want) {
			t.Errorf("after %q come %q, %v; want %q", after, keys, err, want)
		}
	}
	if es, err := b.source.Published(ctx, all); err != nil || es[0].Items != 3 || es[1].Items != 7 || es[2] != nil {
		t.Errorf("published are %+v, %v", es, err)
	}
	if points, err := b.source.History(ctx, "items/a"); err != nil || points[0].Items != 1 || points[len(points)-1].Estimate != 2 {
		t.Errorf("the history is %+v, %v", points, err)
	}
	if stored, err := b.source.Load(ctx, "items/a"); err != nil || len(stored.Parts) != 2 {
		t.Errorf("loaded %+v, %v", stored, err)
	}
	if _, err := b.source.Load(ctx, "items/none"); !errors.Is(err, web.ErrNotFound) {
		t.Errorf("an unknown stream gave %v", err)
	}
}

func TestEstimateTooLargeForTheTopicLosesOnlyItsPlan(t *testing.T) {
	smaller := Shrink(&kgo.Record{Value: []byte(`{"items":9007199254740993,"plan":{"patterns":[]}}`)})
	if string(smaller.Value) != `{"items":9007199254740993}` || Shrink(smaller) != nil {
		t.Errorf("it became %s", smaller.Value)
	}
}
