package worker

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest"

	"stowage/config"
	"stowage/internal/testkit/rig"
	"stowage/quantity"
	"stowage/stream"
)

// The tests in test/ run workers as processes, on one broker. These need three.

const items = "stowage.items"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type cluster struct {
	t        *testing.T
	kafka    *kfake.Cluster
	redis    *miniredis.Miniredis
	producer *kgo.Client
}

func newCluster(t *testing.T) cluster {
	t.Parallel()
	kafka, err := kfake.NewCluster(kfake.NumBrokers(3), kfake.SeedTopics(4, items))
	must(t, err)
	t.Cleanup(kafka.Close)
	c := cluster{t: t, kafka: kafka, redis: miniredis.RunT(t)}
	c.connect()
	return c
}

func (c *cluster) connect() {
	var err error
	c.producer, err = kgo.NewClient(kgo.SeedBrokers(c.kafka.ListenAddrs()...), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	must(c.t, err)
	c.t.Cleanup(c.producer.Close)
}

// start runs a worker until stop is called or the test ends.
func (c cluster) start(env ...string) (url string, stop func()) {
	settings, err := config.Load("", append(env,
		"STOWAGE_KAFKA_BROKERS="+strings.Join(c.kafka.ListenAddrs(), ","), "STOWAGE_REDIS_URL=redis://"+c.redis.Addr(),
		"STOWAGE_KAFKA_PARTITIONS=2", "STOWAGE_SNAPSHOT_INTERVAL=50ms", "STOWAGE_PUBLISH_INTERVAL=200ms"))
	must(c.t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(c.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- Run(ctx, settings, zaptest.NewLogger(c.t, zaptest.Level(zap.WarnLevel)), listener) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(c.t, <-ended)
	})
	c.t.Cleanup(stop)
	return "http://" + listener.Addr().String(), stop
}

// spread sends n records of the stream "a" to each of so many partitions.
func (c cluster) spread(partitions int32, n int, value func(nth int) string) {
	var records []*kgo.Record
	for i := range int32(n) * partitions {
		records = append(records, &kgo.Record{Topic: items, Partition: i % partitions, Key: []byte("a"), Value: []byte(value(int(i / partitions)))})
	}
	must(c.t, c.producer.ProduceSync(c.t.Context(), records...).FirstErr())
}

func nthSize(nth int) string { return fmt.Sprintf("%de-3", 100+nth) }

func (c cluster) await(url string, ok func(body []byte) bool) {
	c.t.Helper()
	must(c.t, rig.Until(func() error {
		response, err := http.Get(url)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if body, err := io.ReadAll(response.Body); err != nil || !ok(body) {
			return fmt.Errorf("%s answers %s", url, body)
		}
		return nil
	}))
}

// expect waits until the stream "a" is read to offsets that add up to n, and checks its count.
func (c cluster) expect(url string, n int64) {
	c.t.Helper()
	var e stream.Estimate
	c.await(url+"/v1/streams/items/a", func(body []byte) bool {
		var read int64
		if json.Unmarshal(body, &e) == nil {
			for _, offset := range e.Offsets {
				read += offset
			}
		}
		return read == n
	})
	if e.Items != n || !e.Complete {
		c.t.Fatalf("%d items of %d; complete: %v", e.Items, n, e.Complete)
	}
}

func TestNewLeadersLoseNothingAndAreNotTakenForALoss(t *testing.T) {
	c := newCluster(t)
	url, stop := c.start()
	for round := range int64(4) {
		c.spread(4, 50, nthSize)
		c.kafka.ShufflePartitionLeaders()
		c.spread(4, 50, nthSize)
		c.expect(url, 400*(round+1))
		if round == 1 {
			stop()
			c.kafka.ShufflePartitionLeaders()
			url, stop = c.start()
		}
	}
}

func TestStaticMemberTakesUpNewPartitions(t *testing.T) {
	c := newCluster(t)
	url, _ := c.start("STOWAGE_KAFKA_INSTANCE_ID=first")
	c.spread(4, 1, nthSize)
	c.expect(url, 4)
	_, err := kadm.NewClient(c.producer).UpdatePartitions(t.Context(), 6, items)
	must(t, err)
	c.connect()
	c.spread(6, 1, nthSize)
	c.expect(url, 10)
}

func TestWorkerPausedForMemoryGoesOnWhenAnotherTakesPartOfItsLoad(t *testing.T) {
	const shapes = 400 // few enough to be kept exactly, so that every part is as large as this one
	part, err := stream.New(stream.Items, stream.Rule{})
	must(t, err)
	for i := range shapes {
		must(t, part.Add(quantity.MustParse(nthSize(i))))
	}

	// The ceiling is half as much again: room for three parts, and not for four.
	c := newCluster(t)
	url, _ := c.start(fmt.Sprint("STOWAGE_LIMITS_MEMORY=", part.MemoryBytes()*7/3))
	c.spread(4, 1, nthSize)
	c.expect(url, 4)
	c.spread(4, shapes, nthSize)
	c.spread(4, 1, nthSize)
	c.await(url+"/readyz", func(body []byte) bool { return strings.Contains(string(body), "limits.memory") })
	c.start()
	c.expect(url, 4*(shapes+2))
}

func TestCollectorLeavesLessRoomAsTheHeapGrows(t *testing.T) {
	for liveBytes, want := range map[uint64]int{0: 200, 60 << 20: 150, 90 << 20: 100, 200 << 20: 50, 1 << 40: 50} {
		if got := gcPercent(liveBytes); got != want {
			t.Errorf("GOGC is %d with %d bytes live, want %d", got, liveBytes, want)
		}
	}
}
