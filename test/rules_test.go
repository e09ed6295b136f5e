package test

import (
	"slices"
	"testing"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestAChangedRuleAppliesAsFarAsTheStoredSummaryCanFollow(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: `
- {match: grown, capacity: 10, machines: 2}
- {match: shrunk, capacity: 10}
- {match: reordered, capacity: {cpu: 4, memory: 100}}
- {match: method, capacity: 10, pack_method: gk}
- {match: widened, capacity: 10}
`})
	w := s.StartWorker()
	keys := []string{"items/grown", "jobs/grown", "items/shrunk", "items/method", "items/widened"}
	for _, key := range keys {
		s.Send(key, 0, `{"size": 6, "count": 8}`)
	}
	s.Send("items/reordered", 0, `[3, 10]`)
	for _, key := range append(keys, "items/reordered") {
		s.Final(key)
	}
	stage.Must(t, w.Terminate())

	s.Rules = `
- {match: grown, capacity: 24, machines: 4}
- {match: shrunk, capacity: 5}
- {match: reordered, capacity: {memory: 100, cpu: 4}}
- {match: method, capacity: 10, pack_method: qdigest}
- {match: widened, capacity: [10, 10]}
`
	w = s.StartWorker()

	// A new capacity or machine count needs no new record to be published.
	grown := func(e *ledger.Estimate) bool { return slices.Equal(e.Capacity, []float64{24}) }
	facts{items: 8, total: "48", optimum: 2}.check(t, s.Await("items/grown", grown))
	facts{items: 8, total: "48", optimum: 0.5}.check(t, s.Await("jobs/grown", grown))

	s.Send("items/reordered", 0, `[20, 3]`)
	facts{items: 2, total: "30 6", optimum: 2}.check(t, s.Final("items/reordered"))

	// The stored items no longer fit: that solve fails, and no other.
	awaitWarning(t, w, "shrunk")
	s.AwaitMetric(w, 1, many, "stowage_solves_total", `result="error"`)
	for _, e := range s.Published("items/shrunk") {
		if e != nil && e.Capacity[0] != 10 {
			t.Fatalf("items of 6 were packed in %v", e)
		}
	}

	awaitWarning(t, w, "method")
	awaitWarning(t, w, "widened")
	s.AwaitMetric(w, 2, many, "stowage_rule_conflicts_total")
	s.Send("items/method", 0, `4`)
	s.Send("items/widened", 0, `[4, 4]`, `4`)
	facts{items: 9, rejected: 1, total: "52", optimum: 8}.check(t, s.Final("items/widened"))
	if e := s.Final("items/method"); e.Method != "gk" || e.Items != 9 {
		t.Fatalf("the stored method should stay until a reset: %v", e)
	}

	const reset = `{"op": "reset"}`
	s.Send("items/method", 0, reset, `4`)
	s.Send("items/widened", 0, reset, `[4, 4]`)
	s.Send("items/shrunk", 0, reset, `4`)
	facts{items: 1, total: "4 4", optimum: 1}.check(t, s.Final("items/widened"))
	facts{items: 1, total: "4", optimum: 1}.check(t, s.Final("items/shrunk"))
	if e := s.Final("items/method"); e.Method != "qdigest" || e.Items != 1 {
		t.Fatalf("a reset should bring the new method: %v", e)
	}
}

func TestTheFirstRuleThatMatchesApplies(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1, Rules: `
- {match: "vm-eu*", capacity: 2}
- {match: "vm-*", capacity: 3}
- {match: vm-eu-west, capacity: 4}
`})
	s.StartWorker()
	capacities := map[string]float64{"items/vm-eu-west": 2, "items/vm-us/east": 3, "items/xvm-eu": 1}
	for key := range capacities {
		sendHalves(s, key, 0, 1)
	}
	for key, capacity := range capacities {
		if e := s.Final(key); e.Capacity[0] != capacity {
			t.Errorf("%s has the capacity %v, want %v", key, e.Capacity, capacity)
		}
	}
}
