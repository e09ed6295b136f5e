package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
	"stowage/stream"
)

func TestAFleetFollowsRemovalsOverPartitionsAndANewCatalogue(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "types.csv")
	offer := func(owned int) {
		stage.Must(t, os.WriteFile(path, fmt.Appendf(nil, "name,price,cpu,memory,limit\nowned,0,9,32,%d\nsmall,1,3,8,\nlarge,3,9,32,\n", owned), 0o600))
	}
	offer(1)
	s := stage.New(t, stage.Options{Rules: fmt.Sprintf("- {match: pods, catalog: %q, reserve: {cpu: 1}, removals: true}\n", path)})
	w := s.StartWorker()
	// Without parameters the API gives what was published.
	expect := func(want string) {
		t.Helper()
		stage.Must(t, rig.Until(func() error {
			body, err := w.Expect("/v1/streams/items/pods", http.StatusOK)
			var e stream.Estimate
			if err == nil {
				err = json.Unmarshal([]byte(body), &e)
			}
			got := fmt.Sprintf("%s of %d items, %d rejected: %v to %v", e.Problem, e.Items, e.Rejected, e.LowerBound, e.Estimate)
			for _, mixed := range e.Fleet {
				got += fmt.Sprintf(", %d %s", mixed.Count, mixed.Name)
			}
			if err == nil && got != want {
				err = fmt.Errorf("got %s, want %s", got, want)
			}
			return err
		}))
	}

	s.Send("items/pods", 0, `{"size": [4, 16], "count": 3}`, `{"size": [9, 1]}`)
	s.Send("items/pods", 1, `{"size": {"memory": 16, "cpu": 4}, "count": 3}`, `[2, 8]`)
	expect("fleet of 7 items, 1 rejected: 7 to 7, 2 large, 1 small, 1 owned")
	s.Send("items/pods", 2, `{"size": [4, 16], "count": 2, "op": "remove"}`)
	expect("fleet of 5 items, 1 rejected: 4 to 4, 1 large, 1 small, 1 owned")

	stage.Must(t, w.Terminate())
	offer(2)
	w = s.StartWorker()
	expect("fleet of 5 items, 1 rejected: 1 to 1, 1 small, 2 owned")
}

func TestAnEstimateIsBehindWhileANewCatalogueGivesNone(t *testing.T) {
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
}
