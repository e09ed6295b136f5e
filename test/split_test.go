package test

import (
	"fmt"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestOneEstimateCoversAKeyOnSeveralPartitionsAndEveryWorkerGivesIt(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	workers := []*stage.Worker{s.StartWorker(), s.StartWorker()}
	awaitShares(s, workers...)
	// Apart, the partitions need four bins; together, two.
	for partition, size := range []string{"0.7", "0.3", "0.6", "0.4"} {
		s.Send("items/a", int32(partition), size)
	}
	want := facts{items: 4, total: "2", optimum: 2}
	want.check(t, s.Final("items/a"))
	for _, w := range workers {
		want.check(t, ask(t, w, "items/a", withItems(4)))
	}

	s.Send("items/a", 1, `{"op": "reset"}`)
	facts{items: 3, total: "1.7", optimum: 2}.check(t, s.Await("items/a", withItems(3)))
}

func TestAKeyMovesWhenPartitionsAreAddedAndStaysOneStream(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	s.StartWorker()
	// So many streams that the publisher of some is bound to change with the number of partitions.
	const streams = 8
	for i := range streams {
		sendHalves(s, fmt.Sprint("items/s", i), int32(i%2), 2)
		s.Final(fmt.Sprint("items/s", i))
	}
	s.GrowTopic(s.Topics.Items, 5)
	for i := range streams {
		sendHalves(s, fmt.Sprint("items/s", i), int32(2+i%3), 3)
	}
	for i := range streams {
		halves(5).check(t, s.Final(fmt.Sprint("items/s", i)))
	}
}

// While one partition is rebuilt, the others hold only a part of the stream.
func TestAPartIsNeverPublishedAsTheWhole(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	w := s.StartWorker()
	const each = 500
	for partition := range s.Partitions {
		sendHalves(s, "items/a", partition, each)
	}
	whole := int64(each * s.Partitions)
	s.Final("items/a")
	seen := len(s.Published("items/a"))

	for _, lost := range [][]int32{{0}, {1, 2}, {0, 1, 2, 3}} {
		stage.Must(t, w.Terminate())
		for _, partition := range lost {
			stage.Must(t, s.Store.Del(t.Context(), s.SnapshotKey(s.Topics.Items, partition)).Err())
		}
		sendHalves(s, "items/a", 3, 1)
		// The new worker has its partitions, but gets no record until it has had time to publish.
		w = s.NewWorker()
		_, release := w.Kafka.Hold(rig.Fetches)
		s.Launch(w)
		s.AwaitMetric(w, 8, 8, "stowage_restores_total")
		s.AwaitMetric(w, 1, many, "stowage_publish_held", `topic="items"`)
		release()
		s.Final("items/a")
	}
	for _, e := range s.Published("items/a")[seen:] {
		if e == nil || e.Items < whole {
			t.Fatalf("after all %d items were published, so was %v", whole, e)
		}
	}
}

func TestPartsOfDifferentDimensionsGiveNoFalseEstimate(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	w := s.StartWorker()
	s.Send("items/a", 0, "0.5")
	s.Final("items/a")
	s.Send("items/a", 1, "[0.5, 0.5]")
	awaitWarning(t, w, "dimension")
	sendHalves(s, "items/b", 0, 1)
	s.Final("items/b")
	for _, e := range s.Published("items/a") {
		if e != nil && e.Covers(map[int32]int64{1: 1}) && e.Rejected == 0 {
			t.Fatalf("parts that cannot be united were published as %v", e)
		}
	}

	s.Send("items/a", 0, `{"op": "reset"}`)
	e := s.Await("items/a", func(e *ledger.Estimate) bool { return len(e.Total) == 2 })
	facts{items: 1, total: "0.5 0.5", optimum: 1}.check(t, e)
}
