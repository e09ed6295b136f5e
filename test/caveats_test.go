package test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

// awaitMarks waits for an estimate of so many items with exactly these caveats.
func awaitMarks(s *stage.Stage, key string, items int64, marks string) *ledger.Estimate {
	return s.Await(key, func(e *ledger.Estimate) bool {
		return e.Items == items && e.Marks() == marks && e.Complete == (marks == "")
	})
}

func TestRecordsRefusedAtALimitMarkTheirStreamUntilARebuild(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	w := s.StartWorker("STOWAGE_LIMITS_STREAMS=1")
	sendHalves(s, "items/first", 0, 2)
	sendHalves(s, "items/short", 0, 16)
	sendHalves(s, "items/short", 1, 4)
	if e := awaitMarks(s, "items/short", 4, "refused_records 16"); !mentions(e.Caveats[0].Detail, "limits.streams", "--rebuild") {
		t.Errorf("the caveat lacks the cause or the cure: %v", e)
	}
	awaitMarks(s, "items/first", 2, "")
	sendHalves(s, "items/refused", 0, 1)
	s.Until(func() error {
		body, err := w.Expect("/v1/streams/items/refused", http.StatusNotFound)
		if err == nil && !mentions(body, "limits.streams") {
			err = fmt.Errorf("the answer for a refused stream names no limit: %s", body)
		}
		return err
	})
	s.Until(func() error {
		body, err := w.Expect("/v1/rollup/items?match=*", http.StatusOK)
		if err == nil && !mentions(body, `"complete":false`, "refused: left out 1 record") {
			err = fmt.Errorf("a roll-up leaves out a refused stream in silence: %s", body)
		}
		return err
	})

	stage.Must(t, w.Terminate())
	workers := []*stage.Worker{s.StartWorker(), s.StartWorker()}
	awaitShares(s, workers...)
	sendHalves(s, "items/short", 0, 2)
	awaitMarks(s, "items/short", 6, "refused_records 16")
	ask(t, workers[0], "items/short?capacity=2", func(e *ledger.Estimate) bool { return e.Marks() == "refused_records 16" && !e.Complete })
	order(t, s, "--rebuild", s.Topics.Items)
	halves(22).check(t, awaitMarks(s, "items/short", 22, ""))
}

func TestARejectedUpdateMarksTheIDsStreamUntilAGoodOneComes(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	topic := s.AddSource("vms", "id: key, stream: {field: region}", nil)
	send := func(from, to int, value string) {
		var records []*kgo.Record
		for id := from; id < to; id++ {
			records = append(records, event(topic, int32(id%2), fmt.Sprint(id), value))
		}
		s.Produce(records...)
	}
	w := s.StartWorker()
	send(0, 10, `{"region": "eu", "size": 1}`)
	send(10, 12, `{"region": "us", "size": 1}`)
	send(0, 10, `{"size": 0.5}`)
	if e := awaitMarks(s, "items/eu", 10, "stale_ids 10"); !mentions(e.Caveats[0].Detail, "no region", "good record") {
		t.Errorf("the caveat lacks the cause or the cure: %v", e)
	}
	awaitMarks(s, "items/us", 2, "")

	w.Kill()
	s.StartWorker()
	send(0, 4, "")
	awaitMarks(s, "items/eu", 6, "stale_ids 6")
	send(4, 10, `{"region": "eu", "size": 0.5}`)
	if e := awaitMarks(s, "items/eu", 6, ""); e.Estimate != 3 {
		t.Errorf("six halves need three bins: %v", e)
	}
}

func TestARecordWithNoNameMarksTheStreamsOfItsTopicAlone(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2})
	topic := s.AddSource("requests", "stream: {field: model}", nil)
	s.StartWorker()
	sendHalves(s, "items/apart", 0, 1)
	past(s, "items/a", event(topic, 0, "", `{"model": "a", "size": 1}`))
	s.Produce(event(topic, 1, "", `{"mod`))
	awaitMarks(s, "items/a", 1, "unplaced_records 1")
	sendHalves(s, "items/apart", 0, 1)
	awaitMarks(s, "items/apart", 2, "")

	order(t, s, "--reset", "items/a")
	s.Produce(event(topic, 0, "", `{"model": "a", "size": 1, "count": 3}`))
	awaitMarks(s, "items/a", 3, "")
}

func TestAStreamWithLiveIDsOutlastsItsIdleExpiry(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: "- {idle_expiry: 1s}\n"})
	topic := s.AddSource("vms", "id: key, stream: vms", nil)
	s.StartWorker()
	past(s, "items/vms", event(topic, 1, "gone", "1"), event(topic, 1, "gone", ""), event(topic, 0, "x", "1"), event(topic, 0, "y", "1"))
	sendHalves(s, "items/later", 0, 1)
	s.AwaitTombstone("items/later")
	facts{items: 2, total: "1.5", optimum: 2}.check(t, past(s, "items/vms", event(topic, 0, "x", "0.5")))

	s.Produce(event(topic, 0, "x", ""), event(topic, 0, "y", ""))
	s.AwaitTombstone("items/vms")
}

func TestAChangedSizeFieldMarksItsStreamsUntilTheyAreCountedAnew(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	events, rows := s.AddSource("events", "stream: events", nil), s.AddSource("rows", "stream: rows, id: key", nil)
	var w *stage.Worker
	start := func(field string) {
		if w != nil {
			stage.Must(t, w.Terminate())
		}
		s.Rules = fmt.Sprintf("- {match: other}\n- {capacity: 10, fields: %s}\n", field)
		w = s.StartWorker()
	}
	const value = `{"request": 1, "limit": 10}`
	start("request")
	sendHalves(s, "items/other", 0, 1)
	past(s, "items/events", event(events, 0, "", value))
	past(s, "items/rows", event(rows, 0, "x", value), event(rows, 0, "y", value))
	start("limit")
	awaitMarks(s, "items/events", 1, "old_mapping 0")
	start("request")
	awaitMarks(s, "items/events", 1, "")

	start("limit")
	s.Produce(event(events, 0, "", value), event(rows, 0, "x", value))
	awaitMarks(s, "items/events", 2, "mixed_mapping 0")
	awaitMarks(s, "items/rows", 2, "mixed_mapping 1")
	s.Produce(event(rows, 0, "y", value))
	order(t, s, "--rebuild", events)
	facts{items: 2, total: "20", optimum: 2}.check(t, awaitMarks(s, "items/rows", 2, ""))
	facts{items: 2, total: "20", optimum: 2}.check(t, awaitMarks(s, "items/events", 2, ""))
	awaitMarks(s, "items/other", 1, "")
}

func TestAWhatIfFinerThanTheStoredSizesSaysSo(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: "- {capacity: 1e15}\n"})
	w := s.StartWorker()
	s.Send("items/a", 0, `{"size": 0.5, "count": 1000}`)
	awaitMarks(s, "items/a", 1000, "")
	ask(t, w, "items/a?capacity=16", func(e *ledger.Estimate) bool { return e.Marks() == "coarse_sizes 0" && !e.Complete })
}
