package test

import (
	"encoding/binary"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

// event returns a record of a source. An empty key or value is null.
func event(topic string, partition int32, key, value string) *kgo.Record {
	record := &kgo.Record{Topic: topic, Partition: partition}
	if key != "" {
		record.Key = []byte(key)
	}
	if value != "" {
		record.Value = []byte(value)
	}
	return record
}

// past produces records one by one, and waits for a stream's estimate that covers the last.
func past(s *stage.Stage, key string, records ...*kgo.Record) *ledger.Estimate {
	for _, record := range records {
		s.Produce(record)
	}
	last := records[len(records)-1]
	return s.Await(key, func(e *ledger.Estimate) bool {
		return e.AllOffsets[fmt.Sprintf("%s:%d", last.Topic, last.Partition)] > last.Offset
	})
}

func order(t *testing.T, s *stage.Stage, args ...string) {
	t.Helper()
	if result := s.WorkerCommand(args...); result.Code != 0 {
		t.Fatalf("worker %v: %+v", args, result)
	}
}

func TestACompactedChangeLogAndAKeylessTopicFeedStreamsNamedByAField(t *testing.T) {
	t.Parallel()
	var s *stage.Stage
	var mock *kfake.Cluster
	if stage.Real {
		s = stage.New(t, stage.Options{Partitions: 3})
	} else {
		s, mock = mockStage(t, stage.Options{Partitions: 3})
	}
	sources := s.PlantSources(1)
	workers := []*stage.Worker{s.StartWorker(), s.StartWorker()}
	sources.Send(5000)
	sources.Settle()
	workers[0].Kill()
	sources.Send(5000)
	live := float64(sources.Settle())
	s.AwaitMetric(workers[1], live, live, "stowage_ids")
	stage.Must(t, workers[1].Terminate())

	// The next worker has nothing but the compacted log.
	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	s.Until(func() error {
		sources.Send(3) // Kafka closes a segment only as it appends
		sources.Flush()
		if mock != nil {
			mock.Compact()
		}
		client := s.NewClient(kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{sources.Changes: {0: kgo.NewOffset().AtStart()}}))
		defer client.Close()
		for i, record := range client.PollFetches(t.Context()).Records() {
			if record.Offset != int64(i) {
				return nil
			}
		}
		return fmt.Errorf("%s is not compacted yet", sources.Changes)
	})
	w := s.StartWorker()
	sources.Settle()
	s.AwaitMetric(w, 0, 0, "stowage_data_loss_total")
	s.AwaitMetric(w, 0, 0, "stowage_topic_settings")
}

func TestAStreamIsTheUnionOfItsTopicsAndIsResetInAllWithoutAWriteToAny(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	plain, keyed := s.AddSource("plain", "stream: a", nil), s.AddSource("keyed", "stream: a, id: key", nil)
	w := s.StartWorker()
	sendHalves(s, "items/a", 1, 2)
	s.Produce(event(plain, 0, "", "0.5"), event(keyed, 1, "x", "0.9"), event(keyed, 1, "x", "0.5"))
	covered := func(e *ledger.Estimate) bool {
		return fmt.Sprint(e.AllOffsets) == fmt.Sprint(map[string]int64{"1": 2, plain + ":0": 1, keyed + ":1": 2})
	}
	halves(4).check(t, s.Await("items/a", covered))
	halves(4).check(t, ask(t, w, "items/a", covered))
	halves(4).check(t, ask(t, w, "items/a?plan=true", covered))

	order(t, s, "--reset", "items/a")
	s.AwaitTombstone("items/a")
	halves(1).check(t, past(s, "items/a", event(keyed, 1, "y", "0.9"), event(keyed, 1, "y", "0.5")))
	ends, err := s.Admin.ListEndOffsets(t.Context(), plain, keyed)
	if err != nil || ends[plain][0].Offset+ends[plain][1].Offset != 1 || ends[keyed][0].Offset+ends[keyed][1].Offset != 4 {
		t.Fatalf("the sources end at %v (%v)", ends, err)
	}
}

func TestAMissingSourceIsNamedAndAwaitedWhileTheOthersAreRead(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	late := s.Group + ".late"
	s.Sources = fmt.Sprintf("  - {topic: %s, stream: a}\n  - {topic: %s, stream: a}\nkafka: {topics: {items: ''}}\n", late, s.Topics.Items)
	w := launch(s, "STOWAGE_KAFKA_TOPICS_ITEMS=") // the stage's items topic is a source, in place of the default
	halves(1).check(t, past(s, "items/a", event(s.Topics.Items, 0, "", "0.5")))
	awaitUnready(t, w, late)
	awaitWarning(t, w, late, "never creates")
	s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="missing_source"`)

	s.CreateTopic(late, 1, nil)
	halves(2).check(t, past(s, "items/a", event(late, 0, "", "0.5")))
	stage.Must(t, w.AwaitReady())
}

func TestStartIsUsedOnceAndIsNoLoss(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	from := time.Now().Add(-time.Hour).Truncate(time.Second)
	latest := s.AddSource("latest", "stream: latest, start: latest", nil)
	dated := s.AddSource("dated", fmt.Sprintf("stream: dated, start: %q", from.Format(time.RFC3339)), nil)
	for _, topic := range []string{latest, dated} {
		for seconds := -2; seconds < 2; seconds++ {
			record := event(topic, 0, "", "0.5")
			record.Timestamp = from.Add(time.Duration(seconds) * time.Second)
			s.Produce(record)
		}
	}
	began := time.Now().Truncate(time.Millisecond)
	w := s.StartWorker()
	first := past(s, "items/latest", event(latest, 0, "", "0.5"))
	halves(1).check(t, first)
	e := past(s, "items/dated", event(dated, 0, "", "0.5"))
	halves(3).check(t, e)
	if !e.Since.Equal(from) || first.Since.Before(began) {
		t.Fatalf("they count since %v and %v", e.Since, first.Since)
	}

	// Neither a new partition nor a rebuild starts at the latest again.
	stage.Must(t, w.Terminate())
	s.GrowTopic(latest, 2)
	s.Produce(event(latest, 1, "", "0.5"))
	w = s.StartWorker()
	halves(3).check(t, past(s, "items/latest", event(latest, 1, "", "0.5")))
	stage.Must(t, w.Terminate())
	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	s.Produce(event(latest, 0, "", "0.5"))
	s.StartWorker()
	e = past(s, "items/latest", event(latest, 0, "", "0.5"))
	if halves(5).check(t, e); !e.Since.Equal(first.Since) {
		t.Fatalf("after a rebuild it counts since %v, want %v", e.Since, first.Since)
	}
}

func TestAddedPartitionsOfASourceWithIDsDoNotPassAsComplete(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	topic := s.AddSource("keyed", "stream: a, id: key", nil)
	w := s.StartWorker()
	halves(1).check(t, past(s, "items/a", event(topic, 0, "x", "0.5")))
	s.GrowTopic(topic, 2)
	halves(2).afterALoss().check(t, past(s, "items/a", event(topic, 1, "x", "0.5")))
	s.AwaitMetric(w, 1, 1, "stowage_data_loss_total", `cause="repartitioned"`)

	order(t, s, "--reset", "items/a")
	s.AwaitTombstone("items/a")
	halves(1).check(t, past(s, "items/a", event(topic, 1, "x", "0.5")))
}

func TestATombstoneThatCompactionTookUnreadIsALossUntilARebuild(t *testing.T) {
	t.Parallel()
	for life, want := range map[string]facts{"86400000": halves(2), "0": halves(3).afterALoss()} {
		t.Run("delete.retention.ms="+life, func(t *testing.T) {
			t.Parallel()
			s, kafka := mockStage(t, stage.Options{Partitions: 1})
			topic := s.AddSource("keyed", "stream: a, id: key", map[string]*string{"cleanup.policy": new("compact"), "delete.retention.ms": &life})
			w := s.StartWorker()
			halves(2).check(t, past(s, "items/a", event(topic, 0, "stays", "0.5"), event(topic, 0, "goes", "0.5")))
			stage.Must(t, w.Terminate())
			for _, record := range [][2]string{{"goes", "0.1"}, {"goes", ""}, {"comes", "0.5"}} {
				s.Produce(event(topic, 0, record[0], record[1]))
			}
			kafka.Compact()
			w = s.StartWorker()
			want.check(t, past(s, "items/a", event(topic, 0, "comes", "0.5")))
			if want.incomplete {
				awaitWarning(t, w, "delete.retention.ms", "--rebuild")
				order(t, s, "--rebuild", topic)
				halves(2).check(t, past(s, "items/a", event(topic, 0, "comes", "0.5")))
			}
		})
	}
}

func TestGivingASourceAnIDIsRefusedUntilItIsRebuilt(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	topic := s.AddSource("keyed", "stream: a", nil)
	w := s.StartWorker()
	halves(2).check(t, past(s, "items/a", event(topic, 0, "x", "0.5"), event(topic, 0, "x", "0.5")))
	stage.Must(t, w.Terminate())
	s.Sources = strings.Replace(s.Sources, "stream: a", "stream: a, id: key", 1)
	awaitUnready(t, launch(s), "--rebuild")
	order(t, s, "--rebuild", topic)
	halves(1).check(t, past(s, "items/a", event(topic, 0, "x", "0.5")))
}

func TestAvroWaitsOutAnOutageOfTheRegistryAndRejectsAnUnknownSchema(t *testing.T) {
	t.Parallel()
	registry := srfake.New()
	t.Cleanup(registry.Close)
	registry.SeedSchema("t-value", 1, 1, sr.Schema{Schema: `{"type":"record","name":"T","fields":[{"name":"size","type":"long"}]}`})
	registry.SeedSchema("t-value", 2, 2, sr.Schema{Schema: `{"type":"record","name":"T","fields":[{"name":"zone","type":"long"},{"name":"size","type":"long"}]}`})
	proxy, err := rig.NewProxy(strings.TrimPrefix(registry.URL(), "http://"))
	stage.Must(t, err)
	t.Cleanup(proxy.Down)
	s := stage.New(t, stage.Options{Partitions: 2, Rules: "  - {capacity: 10}\n", Env: []string{"STOWAGE_SCHEMA_REGISTRY_URL=http://" + proxy.Addr}})
	topic := s.AddSource("avro", "stream: a, format: avro", nil)
	avro := func(partition int32, schema uint32, longs ...int64) *kgo.Record {
		value := binary.BigEndian.AppendUint32([]byte{0}, schema)
		for _, long := range longs {
			value = binary.AppendVarint(value, long)
		}
		return event(topic, partition, "", string(value))
	}
	w := s.StartWorker()
	facts{items: 1, total: "6", optimum: 1}.check(t, past(s, "items/a", avro(0, 1, 6)))

	proxy.Down()
	s.Produce(avro(0, 2, 99, 7))
	awaitUnready(t, w, "registry")
	awaitWarning(t, w, "registry", topic)
	facts{items: 2, total: "14", optimum: 2}.check(t, past(s, "items/a", avro(1, 1, 8)))
	s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="no_progress"`)

	stage.Must(t, proxy.Up())
	facts{items: 4, rejected: 1, total: "30", optimum: 4}.check(t, past(s, "items/a", avro(0, 3, 1), avro(0, 1, 9)))
	stage.Must(t, w.AwaitReady())
}

func TestAQuietWindowEmptiesButNotWhileItsRecordsWaitUnread(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: "  - {match: a, window: {size: 1h, slide: 1m, grace: 1m}}\n"})
	old := func(partition int32, n int) {
		record := s.Record("items/a", partition, fmt.Sprintf(`{"size":0.5,"count":%d}`, n))
		record.Timestamp = time.Now().Add(-2 * time.Hour)
		s.Produce(record)
	}
	old(0, 2)
	old(1, 1)
	w := s.NewWorker()
	_, release := w.Kafka.Hold(rig.Fetches)
	s.Launch(w)
	s.AwaitMetric(w, 2, 2, "stowage_lag_records")
	release()
	// Had the window moved while the worker lagged, the records would have been late.
	e := s.Await("items/a", func(e *ledger.Estimate) bool { return e.Items == 0 })
	if e.Rejected > 0 || !e.Complete || e.Estimate != 0 || time.Since(e.Window.End) > 10*time.Minute {
		t.Fatalf("the quiet stream ends as %v", e)
	}

	stage.Must(t, w.Terminate())
	s.StartWorker()
	old(0, 1)
	sendHalves(s, "items/a", 0, 1)
	facts{items: 1, rejected: 1, late: 1, total: "0.5", optimum: 1}.check(t, s.Final("items/a"))
}

func TestAWindowDoesNotMovePastRecordsBehindAnOpenTransaction(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: "  - {match: a, window: {size: 1h, slide: 1m, grace: 1m}}\n"})
	old := func() {
		record := s.Record("items/a", 0, `{"size":0.5}`)
		record.Timestamp = time.Now().Add(-2 * time.Hour)
		s.Produce(record)
	}
	old()
	client := s.NewClient(kgo.TransactionalID(s.Group))
	stage.Must(t, client.BeginTransaction())
	s.ProduceWith(client, s.Record("items/aborted", 0, `{"size":0.5}`))
	old()
	s.StartWorker()
	for items := range int64(5) { // each takes a save, at which the window might move
		sendHalves(s, "items/timer", 1, 1)
		s.Await("items/timer", func(e *ledger.Estimate) bool { return e.Items == items+1 })
	}
	stage.Must(t, client.EndTransaction(t.Context(), kgo.TryAbort))
	sendHalves(s, "items/a", 0, 1)
	if e := s.Final("items/a"); e.Rejected > 0 {
		t.Fatalf("the record behind the transaction came too late: %v", e)
	}
}

func TestRecentRejectionsAreServedAndTheFirstOfEachReasonIsLogged(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	s.Send("items/a", 0, slices.Concat(slices.Repeat([]string{"7"}, 20), []string{"-1"})...)
	s.Final("items/a")
	awaitWarning(t, w, `"reason":"negative"`, `"offset":20`)
	if lines := strings.Count(w.Output(), `"reason":"oversize"`); lines != 1 {
		t.Errorf("%d lines for 20 rejections of one reason", lines)
	}
	stage.Must(t, w.Terminate())
	body, err := s.StartWorker().Expect("/v1/rejections/items/a", http.StatusOK)
	if err != nil || strings.Count(body, "exceeds the capacity") != 4 || !mentions(body, "negative", s.Topics.Items) {
		t.Fatalf("%s (%v)", body, err)
	}
}
