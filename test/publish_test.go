package test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func refuseWrites(topic string, err *kerr.Error, partitions ...int32) kfake.Fault {
	return kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Topic: topic, Partitions: partitions, Err: err, Count: -1}
}

// byPartition returns, for each of two partitions, the key of a stream that lies on it when
// the record's key is the stream's name after the prefix.
func byPartition(prefix string) (keys [2]string) {
	for i := 0; keys[0] == "" || keys[1] == ""; i++ {
		record := &kgo.Record{Key: fmt.Append(nil, prefix, "s", i)}
		keys[kgo.StickyKeyPartitioner(nil).ForTopic("").Partition(record, len(keys))] = fmt.Sprint("items/s", i)
	}
	return keys
}

// awaitOverdue waits until the log, /readyz and the metric all show an unpublished change.
func awaitOverdue(t *testing.T, s *stage.Stage, w *stage.Worker, cause string) {
	t.Helper()
	awaitUnready(t, w, "estimates of items")
	awaitUnready(t, w, cause)
	awaitWarning(t, w, "not ready", "estimates of items")
	s.AwaitMetric(w, 10, many, "stowage_publish_delay_seconds")
}

func awaitCaughtUp(t *testing.T, s *stage.Stage, w *stage.Worker) {
	t.Helper()
	s.AwaitMetric(w, 0, 0, "stowage_publish_delay_seconds")
	stage.Must(t, w.AwaitReady())
}

func TestAnEstimatesPartitionThatTakesNothingHoldsOnlyItsStreamsAndShows(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(topic string) kfake.Fault{
		"too few replicas": func(topic string) kfake.Fault { return refuseWrites(topic, kerr.NotEnoughReplicas, 0) },
		"no leader": func(topic string) kfake.Fault {
			keys := []kmsg.Key{kmsg.Produce, kmsg.Fetch, kmsg.ListOffsets}
			return kfake.Fault{Keys: keys, Topic: topic, Partitions: []int32{0}, Err: kerr.LeaderNotAvailable, Count: -1}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, broker := mockStage(t, stage.Options{})
			keys, struck := byPartition("items/"), broker.Fault(fault(s.Topics.Estimates))
			w := s.StartWorker() // the fault must not keep it from starting
			sendHalves(s, keys[0], 0, 3)
			s.AwaitMetric(w, 3, 3, "stowage_saved_offset")
			for n := range int64(3) {
				sendHalves(s, keys[1], 0, 1)
				halves(n+1).check(t, s.Final(keys[1]))
			}
			awaitOverdue(t, s, w, "partition 0 of "+s.Topics.Estimates)
			sendHalves(s, keys[1], 0, 1)
			halves(4).check(t, s.Final(keys[1]))

			struck.Remove()
			halves(3).check(t, s.Final(keys[0]))
			awaitCaughtUp(t, s, w)
		})
	}
}

func TestARejectGoesToAnyPartitionThatTakesItAndShowsIfNoneDoes(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{NoTopics: true, Env: []string{"STOWAGE_KAFKA_PARTITIONS=2"}})
	w, key := s.StartWorker(), byPartition("")[0]
	broker.Fault(refuseWrites(s.Topics.Rejects, kerr.NotEnoughReplicas, 0))
	s.Send(key, 0, "0.5", "oops", "0.5")
	facts{items: 2, rejected: 1, total: "1", optimum: 1}.check(t, s.Final(key))

	last := broker.Fault(refuseWrites(s.Topics.Rejects, kerr.NotEnoughReplicas, 1))
	s.Send(key, 0, "oops")
	sendHalves(s, "items/elsewhere", 1, 1)
	halves(1).check(t, s.Final("items/elsewhere"))
	awaitUnready(t, w, s.Topics.Rejects)
	awaitWarning(t, w, s.Topics.Rejects)
	s.AwaitMetric(w, 5, many, "stowage_snapshot_age_seconds")

	last.Remove()
	facts{items: 2, rejected: 2, total: "1", optimum: 1}.check(t, s.Final(key))
	s.Rejects(2)
	awaitCaughtUp(t, s, w)
}

// Kafka gives no producer ID to a client that may write to no topic.
func TestAGrantedRightToWriteHealsWithoutARestart(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{})
	sendHalves(s, "items/a", 0, 3)
	s.Send("items/bad", 1, "0.5", "oops")
	denied := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.InitProducerID}, Err: kerr.ClusterAuthorizationFailed, Count: -1})
	w := s.NewWorker()
	s.Launch(w)
	awaitUnready(t, w, "CLUSTER_AUTHORIZATION_FAILED")

	denied.Remove()
	halves(3).check(t, s.Final("items/a"))
	facts{items: 1, rejected: 1, total: "0.5", optimum: 1}.check(t, s.Final("items/bad"))
	s.Rejects(1)
	awaitCaughtUp(t, s, w)
}

func TestAStreamWithNoEstimateShowsUntilItIsMendedAndTheWorkerStaysReady(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Env: []string{"STOWAGE_METRICS_STREAM_GAUGES=10"}})
	w := s.StartWorker()
	s.Send("items/torn", 0, "0.5")
	s.Final("items/torn")
	s.Send("items/torn", 1, "[0.5, 0.5]") // each partition takes its part, and they do not go together
	halves(1).afterALoss().check(t, s.Await("items/torn", func(e *ledger.Estimate) bool { return !e.Complete }))
	awaitWarning(t, w, "no estimate", "torn", "do not go together")
	s.AwaitMetric(w, 1, 1, "stowage_streams_with_caveat", `code="no_estimate"`)
	s.AwaitMetric(w, 1, 1, "stowage_stream_caveat", `stream="torn"`)
	awaitCaveat(t, w, "no_estimate", true, "/v1/streams", "/v1/streams/items/torn")
	sendHalves(s, "items/whole", 0, 2)
	halves(2).check(t, s.Final("items/whole"))
	awaitCaughtUp(t, s, w)

	s.Send("items/torn", 1, `{"op": "reset"}`)
	s.AwaitMetric(w, 0, 0, "stowage_streams_with_caveat")
	awaitCaveat(t, w, "no_estimate", false, "/v1/streams", "/v1/streams/items/torn")
}

func TestAHeldTopicShows(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{})
	sendHalves(s, "items/a", 0, 3)
	unread := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Topic: s.Topics.Items, Partitions: []int32{0}, Err: kerr.LeaderNotAvailable, Count: -1})
	w := s.NewWorker()
	s.Launch(w)
	awaitOverdue(t, s, w, s.SnapshotKey(s.Topics.Items, 0))

	unread.Remove()
	halves(3).check(t, s.Final("items/a"))
	awaitCaughtUp(t, s, w)
}

// With this rule, a hard stream uses all the work that it is given, and no clock cuts it short.
const hardRule = "  - {match: 'hard*', time_limit: 1h, epsilon: 0.0001}\n"

// hardRecords returns a record of so many random vectors for each of the hard streams.
func hardRecords(s *stage.Stage, random *rand.Rand, streams, items int) (records []*kgo.Record) {
	for i := range streams {
		sizes := make([]string, items)
		for j := range sizes {
			sizes[j] = fmt.Sprintf("[0.%03d,0.%03d,0.%03d]", 50+random.IntN(350), 50+random.IntN(350), 50+random.IntN(350))
		}
		records = append(records, s.Record(fmt.Sprint("items/hard", i), 0, `{"sizes":[`+strings.Join(sizes, ",")+`]}`))
	}
	return records
}

// The hard streams share a fixed amount of work, however many they are and however slow the machine is.
func TestEveryStreamIsAnsweredBesideStreamsThatCouldTakeTheSolverForHours(t *testing.T) {
	t.Parallel()
	const hardStreams, items = 40, 600
	s := stage.New(t, stage.Options{Rules: hardRule})
	w := s.StartWorker()
	s.Produce(hardRecords(s, rand.New(rand.NewPCG(13, 0)), hardStreams, items)...)
	for n := range int64(3) {
		sendHalves(s, "items/trivial", 1, 1)
		halves(n+1).check(t, s.Final("items/trivial"))
	}
	for i := range hardStreams {
		if e := s.Final(fmt.Sprint("items/hard", i)); e.Items != items || e.CutShort {
			t.Errorf("published %v", e)
		}
	}
	awaitCaughtUp(t, s, w)
	sendHalves(s, "items/trivial", 1, 1)
	halves(4).check(t, s.Final("items/trivial"))
}
