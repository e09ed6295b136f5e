package stream_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

func TestTheEstimateRecordHasThePublishedFields(t *testing.T) {
	e := solve(t, stream.Query{Plan: true}, newStream(t, stream.Items, node, add(8, "10", "16")))
	e.Stream, e.Offsets, e.Time, e.SummaryBytes = "eu-west", map[int32]int64{3: 8}, noon, 90
	const want = `{"version":1,"stream":"eu-west","problem":"vector_bin_packing","method":"auto",` +
		`"estimate":2,"lower_bound":2,"gap":0,"items":8,"rejected":0,"complete":true,` +
		`"dimensions":["cpu","memory"],"capacity":[40,128],"total":[80,128],"utilization":[1,0.5],` +
		`"plan":{"patterns":[{"count":2,"load":[40,64],"slots":[{"size":[10,16],"count":4}]}]},` +
		`"summary_bytes":90,"offsets":{"3":8},"time":"2026-03-01T12:00:00Z"}`
	wantJSON(t, e, want)

	var read stream.Estimate
	if err := json.Unmarshal([]byte(want), &read); err != nil {
		t.Fatal(err)
	}
	wantJSON(t, read, want)
}

func TestAnEmptyStreamNeedsNothing(t *testing.T) {
	for _, kind := range []stream.Kind{stream.Items, stream.Jobs} {
		for _, rule := range []stream.Rule{{}, node, lastHour, {Candidates: []stream.Candidate{{Name: "a", Capacity: size("2")}}}} {
			e := solve(t, stream.Query{Plan: true, Distribution: true}, restore(t, newStream(t, kind, rule), rule))
			if checkPlan(t, e); e.Estimate != 0 || e.Gap != 0 || strings.Contains(asJSON(t, e), "null") {
				t.Errorf("got %s", asJSON(t, e))
			}
		}
	}
	if e := wantExactly(t, 3, 0, newStream(t, stream.Jobs, stream.Rule{}, add(3, "0"))); e.Gap != 0 || e.Utilization[0] != 0 {
		t.Errorf("jobs that take no time: %s", asJSON(t, e))
	}
}

func TestAPlanOfMachinesListsTheIdleOnesToo(t *testing.T) {
	s := newStream(t, stream.Jobs, stream.Rule{Machines: 5, Plan: true}, add(1, "3"), add(1, "4"))
	wantJSON(t, wantExactly(t, 2, 4, s).Plan, `{"patterns":[{"count":1,"load":[4],"slots":[{"size":[4],"count":1}]},`+
		`{"count":1,"load":[3],"slots":[{"size":[3],"count":1}]},{"count":3,"load":[0]}]}`)
}

// Bins are cut into pieces, so no fewer can hold them.
func TestAPlantedOptimumOfBillionsOfBinsIsHeldWithinOnePercent(t *testing.T) {
	for _, test := range []struct{ dims, cuts int }{{1, 20}, {1, 5000}, {2, 20}} {
		r, bins := seeded(test.cuts), int64(0)
		s := newStream(t, stream.Items, stream.Rule{TimeLimit: time.Minute})
		for range test.cuts {
			record := stream.Record{Dims: test.dims, Count: 1e9 + r.Int64N(1e9), Sizes: make([]quantity.Quantity, 3*test.dims)}
			for d := range test.dims {
				a, b := 200_000+r.Uint64N(300_000), 100_000+r.Uint64N(300_000)
				for i, piece := range []uint64{a, b, 1e6 - a - b} {
					record.Sizes[i*test.dims+d] = quantity.New(piece, -6)
				}
			}
			apply(t, s, record)
			bins += record.Count
		}
		e := solve(t, stream.Query{Plan: true}, s)
		t.Logf("%+v: %d bins in [%.0f, %.0f]", test, bins, e.LowerBound, e.Estimate)
		if checkPlan(t, e); e.LowerBound > float64(bins) || e.Estimate < float64(bins) || e.Gap > 0.01 {
			t.Errorf("%+v: %d bins, but [%.0f, %.0f]", test, bins, e.LowerBound, e.Estimate)
		}
	}
}

func TestARecordWithAPlanFitsAKafkaMessage(t *testing.T) {
	for _, test := range []struct {
		kind        stream.Kind
		dims, items int
		machines    int64
	}{{stream.Items, 32, 2000, 1}, {stream.Jobs, 32, 2000, 2}, {stream.Jobs, 32, 2000, 1000}} {
		r := seeded(3)
		s := newStream(t, test.kind, stream.Rule{Machines: test.machines, Budget: 2 * test.items, Plan: true, TimeLimit: time.Nanosecond})
		item := make([]quantity.Quantity, test.dims)
		for range test.items {
			for d := range item {
				item[d] = quantity.New(r.Uint64N(1e14), -14)
			}
			apply(t, s, stream.Record{Sizes: item})
		}
		e := solve(t, stream.Query{}, s)
		checkPlan(t, e)
		if bytes := len(asJSON(t, e)); bytes > 700_000 || bytes < 300_000 {
			t.Errorf("%+v: %d bytes", test, bytes)
		}
	}
}

func TestCandidatesArePricedInTheirOwnOrderAndLimits(t *testing.T) {
	rule := node
	rule.Candidates = []stream.Candidate{
		{Name: "small", Capacity: size("4", "16"), Price: 0.01},
		{Name: "tall", Dimensions: []string{"memory", "cpu"}, Capacity: size("256", "16"), Price: 0.1},
		{Name: "narrow", Capacity: size("40", "128"), Price: 0.1, MaxItems: 1},
	}
	e := solve(t, stream.Query{}, newStream(t, stream.Items, rule, add(6, "8", "32")))
	wantJSON(t, e.Candidates, `[{"name":"small","capacity":[4,16],"price":0.01,"error":"an item does not fit: cpu 8 exceeds the capacity 4",`+
		`"estimate":null,"lower_bound":null,"cost":null,"lower_cost":null},`+
		`{"name":"tall","capacity":[16,256],"price":0.1,"estimate":3,"lower_bound":3,"cost":0.3,"lower_cost":0.3},`+
		`{"name":"narrow","capacity":[40,128],"price":0.1,"estimate":6,"lower_bound":6,"cost":0.6,"lower_cost":0.6}]`)
	if e.Cheapest != "tall" || e.TooCloseToTell != nil {
		t.Errorf("cheapest %q, too close %v", e.Cheapest, e.TooCloseToTell)
	}
}

func TestADeadlineBelowTheLongestJobSaysSo(t *testing.T) {
	s := newStream(t, stream.Jobs, stream.Rule{}, add(1, "90"))
	_, err := stream.Solve(t.Context(), stream.Query{Deadline: size("60")[0]}, s)
	if !errors.Is(err, stream.ErrOversize) || !strings.Contains(err.Error(), "one job takes 90, and the deadline is 60") {
		t.Errorf("got %v", err)
	}
}

func TestARollUpNeedsOneCapacity(t *testing.T) {
	swapped := stream.Rule{Dimensions: []string{"memory", "cpu"}, Capacity: size("256", "64")}
	streams := [][]*stream.Stream{{newStream(t, stream.Items, node, add(3, "30", "8"))}, {newStream(t, stream.Items, swapped, add(3, "100", "10"))}}
	if _, err := stream.RollUp(t.Context(), stream.Query{}, streams...); !errors.Is(err, stream.ErrMismatch) {
		t.Errorf("got %v", err)
	}
	pool, err := stream.RollUp(t.Context(), stream.Query{Capacity: node.Capacity}, streams...)
	if err != nil || pool.Separate != (stream.Interval{Lower: 6, Upper: 6}) || pool.Saving != (stream.Interval{Lower: 3, Upper: 3}) {
		t.Errorf("got %s, %v", asJSON(t, pool), err)
	}
}

func TestWarmStartsAndCancelledSolvesStaySound(t *testing.T) {
	var warm stream.Warm // passed from one stream to the next, which is its worst case
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	runTrials(t, autoProblems, 50, func(tr *trial) {
		tr.start(1)
		for _, ctx := range []context.Context{tr.Context(), cancelled} {
			tr.fill()
			e, err := stream.Solve(ctx, stream.Query{Warm: &warm, Plan: tr.r.IntN(3) == 0}, tr.parts...)
			if err != nil {
				tr.Fatal(err)
			}
			tr.holds(e, tr.optimum())
		}
	})
}

func TestAHistogramPutsEachSizeInItsBucket(t *testing.T) {
	for name, value := range map[string]func(i int64) int64{
		"few":        func(i int64) int64 { return i % 7 },
		"even":       func(i int64) int64 { return 5 + i },
		"heavy tail": func(i int64) int64 { return 1e6/(i+1)/(i+1) + i%40 },
	} {
		s, values := newStream(t, stream.Jobs, stream.Rule{Budget: 1000, TimeLimit: time.Nanosecond}), []float64(nil)
		for i := range int64(300) {
			sizes := hundredths(value(i))
			apply(t, s, stream.Record{Sizes: sizes})
			values = append(values, sizes[0].Float64())
		}
		buckets := solve(t, stream.Query{Distribution: true}, s).Distribution[0].Buckets
		for i, b := range buckets {
			var want int64
			for _, v := range values {
				if b.Low <= v && v < b.High || v == b.High && (b.Low == b.High || i == len(buckets)-1) {
					want++
				}
			}
			if b.Count != want || b.Count > 100 {
				t.Errorf("%s: %+v should count %d, and no more than a third of the sizes", name, b, want)
			}
		}
	}
}

func TestAQuerysEffortIsWorkAndNotAClockAndItsEpsilonIsTheRules(t *testing.T) {
	gap := func(epsilon float64, q stream.Query) float64 {
		r, s := seeded(1), newStream(t, stream.Items, stream.Rule{TimeLimit: time.Hour, Budget: 1000, Epsilon: epsilon})
		for range 300 {
			if err := s.Add(hundredths(5+r.Int64N(35), 5+r.Int64N(35), 5+r.Int64N(35))...); err != nil {
				t.Fatal(err)
			}
		}
		e, err := stream.Solve(t.Context(), q, s)
		if err != nil || e.CutShort {
			t.Fatalf("%+v gave %+v, %v", q, e, err)
		}
		return e.Gap
	}
	const effort = 100 * time.Millisecond
	hasty, longer := gap(0.01, stream.Query{Effort: time.Nanosecond}), gap(0.01, stream.Query{Effort: effort})
	if asked := gap(0.9, stream.Query{Effort: effort, Epsilon: 0.01}); longer >= hasty || asked != longer {
		t.Errorf("the gap is %v in haste and %v with more effort, or %v if the query gives the epsilon", hasty, longer, asked)
	}
}
