package test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/internal/testkit/rig/stage"
)

// awaitBehind waits until a stream's estimate and its line in the list have so many items,
// and both say that they are behind or neither does.
func awaitBehind(t *testing.T, w *stage.Worker, key string, items int, behind bool) {
	t.Helper()
	kind, name, _ := strings.Cut(key, "/")
	for _, path := range []string{"/v1/streams/" + key, "/v1/streams?kind=" + kind + "&match=" + name} {
		stage.Must(t, w.Await(func() error {
			body, err := w.Expect(path, http.StatusOK)
			body = strings.Join(strings.Fields(body), "")
			if err == nil && (!mentions(body, fmt.Sprintf(`"items":%d,`, items)) || mentions(body, `"behind":true`) != behind || mentions(body, "basis")) {
				err = fmt.Errorf("GET %s still gives %s", path, body)
			}
			return err
		}))
	}
}

// awaitCaveat waits until the answer at each path has a caveat of that code, or until none has.
func awaitCaveat(t *testing.T, w *stage.Worker, code string, want bool, paths ...string) {
	t.Helper()
	for _, path := range paths {
		stage.Must(t, w.Await(func() error {
			body, err := w.Expect(path, http.StatusOK)
			if err == nil && (mentions(body, `"code":"`+code+`"`) != want || mentions(body, `"complete":false`) != want) {
				err = fmt.Errorf("GET %s still gives %s", path, body)
			}
			return err
		}))
	}
}

func TestEveryRouteAndTheMetricsShowACaveatWhileItsCauseLasts(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	topic := s.AddSource("vms", "id: key, stream: {field: region}", nil)
	const good = `{"region": "eu", "size": 0.5}`
	routes := []string{"/v1/streams", "/v1/streams/items/eu", "/v1/streams/items/eu?capacity=2", "/v1/rollup/items"}
	w := s.StartWorker()
	past(s, "items/us", event(topic, 0, "a", good), event(topic, 0, "b", `{"region": "us", "size": 0.5}`))
	s.Produce(event(topic, 0, "a", `{"size": 0.7}`))
	awaitCaveat(t, w, "stale_ids", true, routes...)
	s.AwaitMetric(w, 1, 1, "stowage_streams_with_caveat", `code="stale_ids"`)
	if body, err := w.Expect("/v1/rollup/items", http.StatusOK); err != nil || !mentions(body, `"detail":"eu: `) {
		t.Errorf("the roll-up's caveat names no stream: %s, %v", body, err)
	}

	s.Produce(event(topic, 0, "a", good))
	awaitCaveat(t, w, "stale_ids", false, routes...)
	s.AwaitMetric(w, 0, 0, "stowage_streams_with_caveat")
}

func TestAnEstimateOfAHeldTopicIsServedAndSaysThatItIsBehind(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 3)
	s.Final("items/a")
	awaitBehind(t, w, "items/a", 3, false)
	stage.Must(t, w.Terminate())

	stage.Must(t, s.Store.Del(t.Context(), s.SnapshotKey(s.Topics.Items, 0)).Err())
	sendHalves(s, "items/a", 0, 2)
	unread := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Topic: s.Topics.Items, Partitions: []int32{0}, Err: kerr.LeaderNotAvailable, Count: -1})
	w = s.NewWorker()
	s.Launch(w)
	awaitBehind(t, w, "items/a", 3, true)
	unread.Remove()
	awaitBehind(t, w, "items/a", 5, false)
}

func TestOnlyAStreamWithAnUnpublishedChangeIsBehind(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	w := s.StartWorker()
	for _, key := range []string{"items/idle", "items/torn"} {
		sendHalves(s, key, 0, 1)
		s.Final(key)
	}
	s.Send("items/torn", 1, "[0.5, 0.5]") // its parts do not go together, so it gets no new estimate
	sendHalves(s, "items/busy", 0, 4)     // moves the offset of the idle stream's partition
	awaitBehind(t, w, "items/busy", 4, false)
	awaitBehind(t, w, "items/torn", 1, true)
	awaitBehind(t, w, "items/idle", 1, false)
}

func TestAWorkerServesThroughAnOutageOfKafkaOnceItHasStarted(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	w := s.NewWorker()
	expect := func(status int) {
		t.Helper()
		stage.Must(t, w.Await(func() error {
			_, err := w.Expect("/servingz", status)
			return err
		}))
	}
	w.Kafka.Down()
	s.Launch(w)
	s.AwaitMetric(w, 1, 1, "stowage_dependency_up", `dependency="redis"`)
	expect(http.StatusServiceUnavailable) // a rollout must stop here
	stage.Must(t, w.Kafka.Up())
	expect(http.StatusOK)
	sendHalves(s, "items/a", 0, 3)
	s.Final("items/a")

	w.Kafka.Down()
	awaitUnready(t, w, "kafka")
	expect(http.StatusOK)
	ask(t, w, "items/a", withItems(3))
	w.Redis.Down()
	expect(http.StatusServiceUnavailable)
}
