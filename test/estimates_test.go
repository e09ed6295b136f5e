package test

import (
	"maps"
	"math"
	"net/http"
	"slices"
	"testing"
	"time"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestAnEstimateHasEveryPromisedField(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: `- {match: "vm-*", capacity: {memory: 128, cpu: 40}, machines: 2, plan: true}` + "\n"})
	s.StartWorker()
	began := time.Now().Add(-time.Second)
	s.Send("items/vm-eu", 3, `{"size": {"cpu": 20, "memory": 32}, "count": 5}`, `nonsense`)
	s.Send("jobs/vm-eu", 2, `{"size": {"cpu": 20, "memory": 32}, "count": 3}`)
	s.Send("items/plain", 0, `0.5`)
	s.Send("jobs/plain", 0, `0.5`)

	e := s.Final("items/vm-eu")
	facts{items: 5, rejected: 1, total: "160 100", optimum: 3}.check(t, e)
	for field, ok := range map[string]bool{
		"version":       e.Version == 1,
		"stream":        e.Stream == "vm-eu",
		"method":        e.Method == "auto",
		"gap":           math.Abs(e.Gap-(e.Estimate/e.LowerBound-1)) < 1e-4,
		"dimensions":    slices.Equal(e.Dimensions, []string{"memory", "cpu"}),
		"capacity":      slices.Equal(e.Capacity, []float64{128, 40}),
		"utilization":   len(e.Utilization) == 2 && math.Abs(e.Utilization[1]-100/(40*e.Estimate)) < 1e-4,
		"summary_bytes": e.SummaryBytes > 0,
		"offsets":       maps.Equal(e.Offsets, map[int32]int64{3: 2}),
		"time":          e.Time.After(began) && !e.Time.After(time.Now()),
		"plan":          e.Plan != nil,
	} {
		if !ok {
			t.Fatalf("%s is wrong in %v", field, e)
		}
	}
	var bins int64
	for _, pattern := range e.Plan.Patterns {
		bins += pattern.Count
	}
	if float64(bins) != e.Estimate {
		t.Errorf("the plan has %d bins in %v", bins, e)
	}

	jobs := s.Final("jobs/vm-eu")
	facts{items: 3, total: "96 60", optimum: 1}.check(t, jobs)
	if plain := s.Final("jobs/plain"); jobs.Machines != 2 || plain.Machines != 8 || plain.Plan != nil {
		t.Errorf("want 2 machines by rule, and 8 with no plan by default: %v, %v", jobs, plain)
	}
	for key, problem := range map[string]string{
		"items/plain": "bin_packing", "items/vm-eu": "vector_bin_packing",
		"jobs/plain": "makespan_scheduling", "jobs/vm-eu": "vector_scheduling",
	} {
		if got := s.Final(key).Problem; got != problem {
			t.Errorf("%s is a problem of %s, want %s", key, got, problem)
		}
	}
}

func TestAStreamIsPublishedOnlyWhenItChanges(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	s.StartWorker()
	rounds := func(n int) {
		for range n {
			sendHalves(s, "items/busy", 0, 1)
			s.Final("items/busy")
		}
	}
	sendHalves(s, "items/quiet", 0, 1)
	s.Final("items/quiet")
	rounds(2)
	before := len(s.Published("items/quiet"))
	rounds(4)
	if after := len(s.Published("items/quiet")); after != before {
		t.Fatalf("an unchanged stream was published %d more times", after-before)
	}
}

func TestAResetStreamGetsATombstoneAndStartsAfresh(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	w := s.StartWorker()
	s.Send("items/a", 0, `0.9`, `oops`)
	sendHalves(s, "jobs/a", 0, 1)
	s.Final("items/a")

	s.Send("items/a", 0, `{"op": "reset"}`)
	s.AwaitTombstone("items/a")
	s.Until(func() error {
		_, err := w.Expect("/v1/streams/items/a", http.StatusNotFound)
		return err
	})
	facts{items: 1, total: "0.5", optimum: 0.5}.check(t, s.Final("jobs/a"))

	s.Send("items/a", 0, `[0.6, 0.1]`, `{"op": "reset"}`, `[0.1, 0.1, 0.1]`)
	facts{items: 1, total: "0.1 0.1 0.1", optimum: 1}.check(t, s.Final("items/a"))
}

func TestEveryMethodSurvivesARestartOnASplitKey(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	methods := plantEveryMethod(s)
	w := s.StartWorker()
	s.Feed(400 * len(methods))
	s.Settle()
	stage.Must(t, w.Terminate())
	s.Feed(400 * len(methods))
	s.StartWorker()
	s.Settle()
	for key, method := range methods {
		if e := s.Final(key); e.Method != method {
			t.Errorf("%s has the method %s, want %s", key, e.Method, method)
		}
	}
}

// plantEveryMethod returns the method of each stream, by key.
func plantEveryMethod(s *stage.Stage) map[string]string {
	scalar, vector := []int64{150}, []int64{40, 128}
	methods := map[string]string{}
	for i, spec := range []ledger.Spec{
		{Name: "gk", Capacity: scalar},
		{Name: "gk-simple", Capacity: scalar},
		{Name: "qdigest", Capacity: scalar},
		{Name: "kll", Capacity: scalar},
		{Name: "max-norm", Capacity: vector},
		{Name: "split", Capacity: vector},
		{Name: "containers", Capacity: vector, Machines: 4},
		{Name: "rounding", Capacity: scalar, Machines: 4},
	} {
		setting := "pack_method"
		if spec.Machines > 0 {
			setting = "schedule_method"
		}
		spec.Settings = "epsilon: 0.2, " + setting + ": " + spec.Name
		methods[s.Plant(spec, uint64(i), 0, 1, 2).Key()] = spec.Name
	}
	return methods
}
