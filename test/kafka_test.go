package test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func (f facts) afterALoss() facts {
	f.incomplete = true
	return f
}

func TestARecreatedTopicIsReadFromItsStartAndMarkedIncomplete(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name       string
		records    int
		partitions int32
		live       bool
	}{
		{"shorter, while no worker runs", 2, 2, false},
		{"longer, while no worker runs", 9, 2, false},
		{"shorter, under a live worker", 2, 2, true},
		{"longer, under a live worker", 9, 2, true},
		{"with more partitions", 2, 3, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 2})
			w := s.StartWorker()
			sendHalves(s, "items/a", 0, 5)
			s.Final("items/a")
			if !c.live {
				stage.Must(t, w.Terminate())
			}
			s.RecreateTopic(s.Topics.Items, c.partitions)
			sendHalves(s, "items/a", 0, c.records)
			if !c.live {
				w = s.StartWorker()
			}
			e := s.Await("items/a", func(e *ledger.Estimate) bool { return e.Offsets[0] == int64(c.records) && e.Items != 5 && !e.Complete })
			halves(int64(5+c.records)).afterALoss().check(t, e)
			s.AwaitMetric(w, 1, many, "stowage_data_loss_total", `cause="recreated"`)
		})
	}
}

func TestATopicRecreatedWithFewerPartitionsIsNotPassedOffAsComplete(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 3})
	s.StartWorker()
	sendHalves(s, "items/a", 0, 2)
	sendHalves(s, "items/a", 2, 4)
	s.Final("items/a")
	s.RecreateTopic(s.Topics.Items, 1)
	sendHalves(s, "items/a", 0, 5)
	// What lay on the partitions that are gone went with them.
	halves(7).afterALoss().check(t, s.Final("items/a"))
}

func TestARecreatedEstimatesTopicIsFilledAgain(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	s.StartWorker()
	sendHalves(s, "items/a", 0, 3)
	s.Final("items/a")
	s.RecreateTopic(s.Topics.Estimates, 1)
	var e ledger.Estimate
	stage.Must(t, json.Unmarshal(s.Read(s.Topics.Estimates, 1)[0].Value, &e))
	halves(3).check(t, &e)
}

// stopAfterFour leaves a snapshot at offset 4 and a log that ends at 10.
func stopAfterFour(t *testing.T) *stage.Stage {
	t.Helper()
	s := stage.New(t, stage.Options{Partitions: 2})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 4)
	s.Final("items/a")
	stage.Must(t, w.Terminate())
	sendHalves(s, "items/a", 0, 6)
	return s
}

func TestRetentionMakesAnEstimateIncompleteOnlyIfItTookUnreadRecords(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name     string
		logStart int64
		forget   bool
		want     facts
	}{
		{"up to the stored offset", 4, false, halves(10)},
		{"past the stored offset", 5, false, halves(9).afterALoss()},
		{"the whole partition", 10, false, halves(4).afterALoss()},
		{"what an emptied Redis would replay", 3, true, halves(7).afterALoss()},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			s := stopAfterFour(t)
			s.DeleteRecords(s.Topics.Items, 0, c.logStart)
			if c.forget {
				stage.Must(t, s.Store.FlushAll(t.Context()).Err())
			}
			w := s.StartWorker()
			c.want.check(t, s.Final("items/a"))
			if c.want.incomplete {
				s.AwaitMetric(w, 1, 1, "stowage_data_loss_total", `cause="retention"`)
			}
			s.AwaitMetric(w, 0, 0, "stowage_lag_records")

			stage.Must(t, w.Terminate())
			sendHalves(s, "items/a", 0, 1)
			s.StartWorker()
			if e := s.Final("items/a"); e.Items != c.want.items+1 || e.Complete == c.want.incomplete {
				t.Fatalf("after a restart and one more record: %v", e)
			}
		})
	}
}

func TestAFirstStartOnATrimmedTopicIsNoLossAndSaysSinceWhenItCounts(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	sendHalves(s, "items/a", 0, 3)
	oldest := s.Record("items/a", 0, "0.5")
	s.Produce(oldest)
	sendHalves(s, "items/a", 0, 4)
	s.DeleteRecords(s.Topics.Items, 0, oldest.Offset)
	// The second worker rebuilds, and learns from the group's offsets where the first began.
	for items := int64(5); items <= 6; items++ {
		w := s.StartWorker()
		e := s.Final("items/a")
		halves(items).check(t, e)
		if e.Since.UnixMilli() != oldest.Timestamp.UnixMilli() {
			t.Fatalf("it counts since %v, want %v", e.Since, oldest.Timestamp)
		}
		s.AwaitMetric(w, 0, 0, "stowage_data_loss_total")
		stage.Must(t, w.Terminate())
		stage.Must(t, s.Store.FlushAll(t.Context()).Err())
		sendHalves(s, "items/a", 0, 1)
	}
}

func TestRetentionThatOvertakesALiveWorkerIsNoticed(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Env: []string{"STOWAGE_KAFKA_SESSION_TIMEOUT=30s"}})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 4)
	sendHalves(s, "items/elsewhere", 1, 1)
	s.Final("items/a")
	w.Kafka.Down()
	sendHalves(s, "items/a", 0, 6)
	s.DeleteRecords(s.Topics.Items, 0, 8)
	stage.Must(t, w.Kafka.Up())
	halves(6).afterALoss().check(t, s.Final("items/a"))
	// Nobody knows whose the lost records were.
	s.Await("items/elsewhere", func(e *ledger.Estimate) bool { return !e.Complete })

	for partition := range s.Partitions {
		s.Send("items/a", partition, `{"op": "reset"}`)
	}
	s.AwaitTombstone("items/a")
	sendHalves(s, "items/a", 0, 1)
	halves(1).check(t, s.Final("items/a"))
}

func TestOnDataLossStopHaltsThePartitionUntilToldToGoOn(t *testing.T) {
	t.Parallel()
	s := stopAfterFour(t)
	s.DeleteRecords(s.Topics.Items, 0, 6)
	w := s.NewWorker()
	s.Launch(w, "STOWAGE_ON_DATA_LOSS=stop")
	awaitUnready(t, w, s.Topics.Items)
	awaitWarning(t, w, "on_data_loss")
	s.AwaitMetric(w, 1, 1, "stowage_partitions", `state="stopped"`)
	sendHalves(s, "jobs/clock", 0, 1)
	s.Final("jobs/clock")
	s.AwaitMetric(w, 0, 0, "stowage_records_total", `topic="items"`)
	stage.Must(t, w.Terminate())

	s.StartWorker("STOWAGE_ON_DATA_LOSS=continue")
	halves(8).afterALoss().check(t, s.Final("items/a"))
}

func TestAbortedRecordsAreNeverCountedAndLagReachesZero(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	w := s.StartWorker()
	client := s.NewClient(kgo.TransactionalID(s.Group))
	transact := func(end kgo.TransactionEndTry, values ...string) {
		stage.Must(t, client.BeginTransaction())
		for _, value := range values {
			s.ProduceWith(client, s.Record("items/a", 0, value))
		}
		stage.Must(t, client.EndTransaction(t.Context(), end))
	}
	transact(kgo.TryAbort, "0.9", "oops")
	transact(kgo.TryCommit, "0.5", "0.5")
	transact(kgo.TryAbort, "0.9", `{"op": "reset"}`)
	const end = 9 // six records and three markers

	s.AwaitMetric(w, end, end, "stowage_saved_offset", `topic="items"`)
	s.AwaitMetric(w, 0, 0, "stowage_lag_records")
	awaitCommitted(t, s, map[int32]int64{0: end, 1: 0})
	halves(2).check(t, s.Await("items/a", withItems(2)))

	stage.Must(t, w.Terminate())
	s.StartWorker()
	sendHalves(s, "items/a", 0, 1)
	halves(3).check(t, s.Final("items/a"))
	s.Await("items/a", withItems(3))
	if slices.ContainsFunc(s.Published("items/a"), func(e *ledger.Estimate) bool { return e == nil || e.Items > 3 || e.Rejected > 0 }) {
		t.Fatalf("an aborted record left a trace in %v", s.Published("items/a"))
	}
}

// awaitCommitted waits for the offsets that lag tools see on the items topic.
func awaitCommitted(t *testing.T, s *stage.Stage, want map[int32]int64) {
	t.Helper()
	s.Until(func() error {
		committed, err := s.Admin.FetchOffsets(t.Context(), s.Group)
		for partition, offset := range want {
			if got, ok := committed.Lookup(s.Topics.Items, partition); err == nil && (!ok || got.At != offset) {
				err = fmt.Errorf("partition %d is committed at %d (%v), want %d", partition, got.At, ok, offset)
			}
		}
		return err
	})
}

func TestOffsetsCommittedToKafkaDecideNothing(t *testing.T) {
	t.Parallel()
	s := stopAfterFour(t)
	restart := func(items int64) {
		sendHalves(s, "items/a", 0, 1)
		w := s.StartWorker()
		halves(items).check(t, s.Final("items/a"))
		awaitCommitted(t, s, map[int32]int64{0: items})
		stage.Must(t, w.Terminate())
	}
	for i, at := range []int64{10, 0} {
		var offsets kadm.Offsets
		offsets.AddOffset(s.Topics.Items, 0, at, -1)
		s.Until(func() error { return s.Admin.CommitAllOffsets(t.Context(), s.Group, offsets) })
		restart(int64(11 + i))
	}
	s.Until(func() error {
		_, err := s.Admin.DeleteGroup(t.Context(), s.Group)
		return err
	})
	restart(13)
}

func TestAllFourCodecsAreRead(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	s.StartWorker()
	for _, codec := range []kgo.CompressionCodec{kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		s.ProduceWith(s.NewClient(kgo.ProducerBatchCompression(codec)), s.Record("items/a", 0, padded(10_000, spaces)))
	}
	halves(4).check(t, s.Final("items/a"))

	if codecs := storedCodecs(t, s, 4); !slices.Equal(codecs, []uint8{1, 2, 3, 4}) {
		t.Fatalf("the records were stored with the codecs %v", codecs)
	}
}

// storedCodecs returns the compression type of each of the first n records of the items topic.
func storedCodecs(t *testing.T, s *stage.Stage, n int) (codecs []uint8) {
	t.Helper()
	for _, record := range s.Read(s.Topics.Items, n) {
		codecs = append(codecs, record.Attrs.CompressionType())
	}
	return codecs
}

func TestABatchThatInflatesPastTheLimitIsSkippedAndReported(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 1)
	// 20 MiB that Kafka stores in a few kilobytes, against the default limit of 16 MiB.
	bomb := s.NewClient(kgo.ProducerBatchCompression(kgo.ZstdCompression()), kgo.ProducerBatchMaxBytes(32<<20))
	s.ProduceWith(bomb, s.Record("items/a", 0, padded(20<<20, spaces)))
	sendHalves(s, "items/a", 0, 2)

	halves(3).afterALoss().check(t, s.Final("items/a"))
	s.AwaitMetric(w, 1, 1, "stowage_data_loss_total", `cause="batch_too_large"`)
	awaitWarning(t, w, "limits.batch_bytes")
}
