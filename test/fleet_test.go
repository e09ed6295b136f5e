package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"stowage/internal/testkit/rig/stage"
	"stowage/stream"
)

// awaitFleet waits until the API describes the stream "pods" so. Without parameters it gives what was published.
func awaitFleet(t *testing.T, w *stage.Worker, want string) {
	t.Helper()
	stage.Must(t, w.Await(func() error {
		body, err := w.Expect("/v1/streams/items/pods", http.StatusOK)
		var e stream.Published
		if err == nil {
			err = json.Unmarshal([]byte(body), &e)
		}
		got := fmt.Sprintf("%s of %d items, %d rejected: %v to %v", e.Problem, e.Items, e.Rejected, e.LowerBound, e.Estimate)
		for _, mixed := range e.Fleet {
			got += fmt.Sprintf(", %d %s", mixed.Count, mixed.Name)
		}
		if err == nil && (got != want || e.Complete != (e.Rejected == 0) || e.Behind) {
			err = fmt.Errorf("got %s, want %s, current, and complete but for rejects: %s", got, want, body)
		}
		return err
	}))
}

func TestAFleetFollowsRemovalsOverPartitionsAndANewCatalogue(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "types.csv")
	offer := func(owned int) {
		stage.Must(t, os.WriteFile(path, fmt.Appendf(nil, "name,price,cpu,memory,limit\nowned,0,9,32,%d\nsmall,1,3,8,\nlarge,3,9,32,\n", owned), 0o600))
	}
	offer(1)
	s := stage.New(t, stage.Options{Rules: fmt.Sprintf("- {match: pods, catalog: %q, reserve: {cpu: 1}, removals: true}\n", path)})
	w := s.StartWorker()

	s.Send("items/pods", 0, `{"size": [4, 16], "count": 3}`, `{"size": [9, 1]}`)
	s.Send("items/pods", 1, `{"size": {"memory": 16, "cpu": 4}, "count": 3}`, `[2, 8]`)
	awaitFleet(t, w, "fleet of 7 items, 1 rejected: 7 to 7, 2 large, 1 small, 1 owned")
	s.Send("items/pods", 2, `{"size": [4, 16], "count": 2, "op": "remove"}`)
	awaitFleet(t, w, "fleet of 5 items, 1 rejected: 4 to 4, 1 large, 1 small, 1 owned")

	stage.Must(t, w.Terminate())
	offer(2)
	w = s.StartWorker()
	awaitFleet(t, w, "fleet of 5 items, 1 rejected: 1 to 1, 1 small, 2 owned")
}

// A small bin holds one pod of [2, 8] for 2. A large one holds four of them, or one of [8, 32], for 5.
const twoTypes = "name,price,cpu,memory\nsmall,2,2,8\nlarge,5,8,32\n"

func TestAFleetFollowsItsIDsThroughUpdatesDeletesAndARestart(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: fmt.Sprintf("- {match: pods, catalog: %q}\n", stage.File(t, "types.csv", twoTypes))})
	topic := s.AddSource("pods", "stream: pods, id: key", nil)
	const small, large = `{"size": [2, 8]}`, `{"size": [8, 32]}`
	w := s.StartWorker()
	s.Produce(event(topic, 0, "a", small), event(topic, 0, "b", small), event(topic, 0, "c", small), event(topic, 1, "d", small), event(topic, 1, "e", small))
	awaitFleet(t, w, "fleet of 5 items, 0 rejected: 7 to 7, 1 large, 1 small")
	s.Produce(event(topic, 0, "a", large), event(topic, 1, "d", small))
	awaitFleet(t, w, "fleet of 5 items, 0 rejected: 10 to 10, 2 large")

	stage.Must(t, w.Terminate())
	s.Produce(event(topic, 0, "b", ""), event(topic, 1, "e", ""))
	w = s.StartWorker()
	awaitFleet(t, w, "fleet of 3 items, 0 rejected: 9 to 9, 1 large, 2 small")
	s.Produce(event(topic, 0, "a", ""))
	awaitFleet(t, w, "fleet of 2 items, 0 rejected: 4 to 4, 2 small")
}

func TestAFleetFollowsItsWindowOverPartitionsAndARestart(t *testing.T) {
	t.Parallel()
	rule := fmt.Sprintf("- {match: pods, catalog: %q, window: {size: 1h, slide: 10m}}\n", stage.File(t, "types.csv", twoTypes))
	s, origin := stage.New(t, stage.Options{Rules: rule}), time.Now().Add(-5*time.Hour).Truncate(time.Hour)
	send := func(partition int32, after time.Duration, value string) {
		record := s.Record("items/pods", partition, value)
		record.Timestamp = origin.Add(after)
		s.Produce(record)
	}
	w := s.StartWorker()
	send(0, 5*time.Minute, `[8, 32]`)
	send(0, 25*time.Minute, `{"size": [2, 8], "count": 3}`)
	send(1, 55*time.Minute, `[2, 8]`)
	awaitFleet(t, w, "fleet of 5 items, 0 rejected: 10 to 10, 2 large")
	send(1, 65*time.Minute, `[2, 8]`) // the large pod leaves the window, though its partition is idle
	awaitFleet(t, w, "fleet of 5 items, 0 rejected: 7 to 7, 1 large, 1 small")

	stage.Must(t, w.Terminate())
	send(1, 120*time.Minute, `[2, 8]`)
	awaitFleet(t, s.StartWorker(), "fleet of 1 items, 0 rejected: 2 to 2, 1 small")
}

func TestAStreamForWhichNoFleetExistsSaysSoAndTheWorkerStaysReady(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "types.csv")
	s := stage.New(t, stage.Options{Rules: fmt.Sprintf("- {match: pods, catalog: %q}\n", path)})
	start := func(limit int) *stage.Worker {
		stage.Must(t, os.WriteFile(path, fmt.Appendf(nil, "name,price,cpu,limit\nsmall,1,1,%d\n", limit), 0o600))
		w := s.NewWorker()
		s.Launch(w)
		return w
	}
	w := start(2)
	sendHalves(s, "items/pods", 0, 4)
	awaitBehind(t, w, "items/pods", 4, false)
	stage.Must(t, w.Terminate())

	w = start(1)
	awaitWarning(t, w, "no estimate", "no fleet exists")
	awaitBehind(t, w, "items/pods", 4, true)
	awaitCaveat(t, w, "no_estimate", true, "/v1/streams", "/v1/streams/items/pods")
	awaitCaughtUp(t, s, w)
	stage.Must(t, w.Terminate())

	// With no earlier estimate to mark, the stream is listed, and its own route gives the cause.
	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	w = start(1)
	s.AwaitTombstone("items/pods")
	s.AwaitMetric(w, 1, 1, "stowage_streams_with_caveat", `code="no_estimate"`)
	for path, status := range map[string]int{"/v1/streams": http.StatusOK, "/v1/streams/items/pods": http.StatusUnprocessableEntity} {
		if body, err := w.Expect(path, status); err != nil || !mentions(body, `"pods"`) && !mentions(body, "no_fleet") {
			t.Errorf("GET %s gives %s, %v", path, body, err)
		}
	}
	stage.Must(t, w.Terminate())
	awaitFleet(t, start(2), "fleet of 4 items, 0 rejected: 2 to 2, 2 small")
}
