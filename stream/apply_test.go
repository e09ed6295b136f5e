package stream_test

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

var node = stream.Rule{Dimensions: []string{"cpu", "memory"}, Capacity: size("40", "128")}

func TestPackingIsExactOnDecimalsAsWritten(t *testing.T) {
	for name, test := range map[string]struct {
		capacity string
		sizes    []string
		bins     float64
		total    string
	}{
		"ten tenths":                    {"1", strings.Fields(strings.Repeat("0.1 ", 10)), 1, "1"},
		"a sum that floats overshoot":   {"0.3", []string{"0.1", "0.2"}, 1, "0.3"},
		"digits past the 15th":          {"1", []string{"0.30000000000000004", "0.7"}, 1, "1"},
		"the 15th digit":                {"1", []string{"0.30000000000001", "0.7"}, 2, "1.00000000000001"},
		"the capacity itself":           {"150", []string{"150", "150.0000000000001"}, 2, "300"},
		"a capacity of too many digits": {"0.1234567890123456789", []string{"0.1234567890123456789"}, 1, "0.123456789012345"},
		"sizes of 0":                    {"1", []string{"0", "1e-15", "1"}, 1, "1"},
		"nothing but 0":                 {"1", []string{"0"}, 1, "0"},
		"a huge capacity":               {"3e99", []string{"1e99", "2e99", "1e99"}, 2, "4e99"},
		"a tiny capacity":               {"3e-100", []string{"1e-100", "2e-100"}, 1, "3e-100"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStream(t, stream.Items, stream.Rule{Capacity: size(test.capacity)}, stream.Record{Sizes: size(test.sizes...), Dims: 1})
			wantJSON(t, wantExactly(t, int64(len(test.sizes)), test.bins, s).Total[0], test.total)
		})
	}
}

func TestJobsHaveNoLimitAndKeepTheirOwnDigits(t *testing.T) {
	s := newStream(t, stream.Jobs, stream.Rule{Capacity: size("2")}, add(1, "5e20"), add(1, "1.2345678901234567e-20"))
	e := wantExactly(t, 2, 2.5e20, s)
	wantJSON(t, e.Total[0], "500000000000000000000.0000000000000000000123456789012345")
	wantRejected(t, s, stream.Record{Sizes: []quantity.Quantity{quantity.New(1, 400)}}, stream.ReasonLimit)
}

func TestARejectedRecordChangesNothing(t *testing.T) {
	for _, held := range [][]stream.Record{nil, {add(3, "2", "8")}} {
		s := newStream(t, stream.Items, node, held...)
		wantRejected(t, s, add(1, "2", "128.000000000001"), stream.ReasonOversize)
		wantRejected(t, s, stream.Record{Sizes: size("2", "8", "41", "8"), Dims: 2}, stream.ReasonOversize)
		wantRejected(t, s, add(1, "2"), stream.ReasonDimensions)
		wantRejected(t, s, add(1, "2", "8", "2", "8"), stream.ReasonDimensions)
		wantRejected(t, s, stream.Record{Sizes: size("2", "8"), Dims: 1}, stream.ReasonDimensions)
		wantRejected(t, s, stream.Record{Sizes: size("2", "8", "2"), Dims: 2}, stream.ReasonDimensions)
		wantRejected(t, s, stream.Record{Sizes: size("2", "8"), Dims: -2}, stream.ReasonDimensions)
		wantRejected(t, s, add(-1, "2", "8"), stream.ReasonNegative)
		wantRejected(t, s, remove(1, "2", "8"), stream.ReasonRemoval)
		wantRejected(t, s, stream.Record{Op: 9}, stream.ReasonMalformed)
		wantRejected(t, s, stream.Record{Sizes: size("2", "8", "2", "8", "2", "8"), Dims: 2, Count: math.MaxInt64}, stream.ReasonLimit)
	}
}

func TestTheFirstItemTakenSetsTheDimensions(t *testing.T) {
	s := newStream(t, stream.Items, stream.Rule{})
	wantRejected(t, s, add(1, "0.5", "0.5", "2"), stream.ReasonOversize)
	wantRejected(t, s, stream.Record{Sizes: make([]quantity.Quantity, 257)}, stream.ReasonLimit)
	apply(t, s, add(2, "0.5", "0.6"))
	s = restore(t, s, stream.Rule{})
	wantRejected(t, s, add(1, "0.5"), stream.ReasonDimensions)
	if e := wantExactly(t, 2, 2, s); e.Problem != stream.VectorBinPacking {
		t.Errorf("the problem is %s", e.Problem)
	}

	apply(t, s, stream.Record{Op: stream.OpReset})
	if !s.Empty() {
		t.Error("a reset left something")
	}
	apply(t, s, add(2, "0.5"))
	wantExactly(t, 2, 1, s)

	wantRejected(t, newStream(t, stream.Items, stream.Rule{PackMethod: "gk"}), add(1, "0.5", "0.5"), stream.ReasonDimensions)
}

func TestCountsStopBeforeTheyOverflow(t *testing.T) {
	full := newStream(t, stream.Items, stream.Rule{}, add(1e18-1, "0.6"))
	wantRejected(t, full, add(2, "0.6"), stream.ReasonLimit)

	// No float64 is this count, nor twice it.
	e := solve(t, stream.Query{}, full, full)
	if want := int64(2e18 - 2); e.Items != want || int64(e.LowerBound) > want || int64(e.Estimate) < want || e.Gap > 1e-9 {
		t.Errorf("got %s", asJSON(t, e))
	}
	_, err := stream.Solve(t.Context(), stream.Query{}, full, full, full)
	if !errors.Is(err, stream.ErrMismatch) || stream.ReasonOf(err) != stream.ReasonLimit {
		t.Errorf("three full parts: %v", err)
	}
	_, err = stream.RollUp(t.Context(), stream.Query{}, []*stream.Stream{full, full}, []*stream.Stream{full})
	if stream.ReasonOf(err) != stream.ReasonLimit {
		t.Errorf("a roll-up of three full parts: %v", err)
	}

	churned := newStream(t, stream.Items, stream.Rule{Removals: true}, add(5e17, "0.6"), remove(5e17, "0.7"))
	wantRejected(t, churned, add(1, "0.6"), stream.ReasonLimit)
}

func TestARemovalThatMatchesNothingIsReportedAndLeftOut(t *testing.T) {
	rule := stream.Rule{Removals: true}
	arrivals := newStream(t, stream.Items, rule, add(5, "0.6"))
	departures := newStream(t, stream.Items, rule, remove(2, "0.6"), remove(4, "0.9"))
	e := wantExactly(t, 3, 3, arrivals, restore(t, departures, rule))
	if e.UnmatchedRemovals != 4 || e.Complete || codesOf(e) != "unmatched_removals" || e.Total[0].String() != "1.8" {
		t.Errorf("got %s", asJSON(t, e))
	}
	if e := wantExactly(t, 0, 0, departures); e.UnmatchedRemovals != 6 || e.Gap != 0 {
		t.Errorf("got %s", asJSON(t, e))
	}

	pool, err := stream.RollUp(t.Context(), stream.Query{}, []*stream.Stream{arrivals}, []*stream.Stream{departures})
	if err != nil || pool.Pooled.Items != 5 || pool.Pooled.Estimate != 5 || pool.Pooled.UnmatchedRemovals != 6 {
		t.Errorf("one stream's removals took another's items: %s, %v", asJSON(t, pool), err)
	}
}

func TestARemovalThatMatchesNothingDoesNotTakeANeighbour(t *testing.T) {
	for _, stranger := range []string{"0.6099999", "0.6100001"} {
		s := newStream(t, stream.Items, stream.Rule{Removals: true, Budget: 1}, add(10, "0.1"), add(1, "0.61"), remove(1, stranger))
		if e := wantExactly(t, 11, 2, s); e.UnmatchedRemovals != 1 || e.Total[0].String() != "1.61" {
			t.Errorf("got %s", asJSON(t, e))
		}
	}
}

func TestTenMillionArrivalsAndDeparturesLeaveATightIntervalAndNoGrowth(t *testing.T) {
	const records, alive = 10_000_000, 10_000
	r, rule := seeded(1), node
	rule.Removals, rule.TimeLimit = true, time.Minute
	s := newStream(t, stream.Items, rule)
	var shapes [50][]quantity.Quantity
	for i := range shapes {
		shapes[i] = hundredths(100*int64(1+i%10), 100*(1+r.Int64N(8))+900*int64(i/10))
	}
	var live []int
	var early int
	for i := range records {
		var record stream.Record
		if j := r.IntN(2 * alive); j < len(live) {
			record = stream.Record{Op: stream.OpRemove, Sizes: shapes[live[j]]}
			live[j] = live[len(live)-1]
			live = live[:len(live)-1]
		} else {
			live = append(live, r.IntN(len(shapes)))
			record.Sizes = shapes[live[len(live)-1]]
		}
		if err := s.Apply(record); err != nil {
			t.Fatal(err)
		}
		if i == records/100 {
			early = s.MemoryBytes()
		}
	}
	e := solve(t, stream.Query{}, s)
	t.Logf("%d alive in [%v, %v]; %d bytes in memory, %d stored", e.Items, e.LowerBound, e.Estimate, s.MemoryBytes(), e.SummaryBytes)
	if e.Items != int64(len(live)) || e.Gap > 0.01 || s.MemoryBytes() > early {
		t.Errorf("%d alive; memory went from %d to %d; got %s", len(live), early, s.MemoryBytes(), asJSON(t, e))
	}
}

// workloads are streams in their steady state, with a record for each call.
func workloads(t testing.TB) map[string]func() {
	r := seeded(1)
	feed := func(kind stream.Kind, rule stream.Rule, dims, values int, distinct int64) func() {
		s, sizes := newStream(t, kind, rule), make([]quantity.Quantity, 1<<16*dims)
		for i := range sizes {
			sizes[i] = quantity.New(uint64(r.Int64N(distinct)*(1e6/distinct)), -6)
		}
		rest, record := sizes, stream.Record{Dims: dims, Time: noon, Received: noon}
		next := func() {
			if len(rest) < values {
				rest = sizes
			}
			record.Sizes, rest = rest[:values], rest[values:]
			if err := s.Apply(record); err != nil {
				t.Fatal(err)
			}
		}
		for range 200_000 / values {
			next()
		}
		return next
	}
	return map[string]func(){
		"few sizes":        feed(stream.Items, stream.Rule{}, 1, 1, 16),
		"continuous sizes": feed(stream.Items, stream.Rule{}, 1, 1, 1e6),
		"batch of 100":     feed(stream.Items, stream.Rule{}, 1, 100, 1e6),
		"few vectors":      feed(stream.Items, node, 2, 2, 4),
		"jobs":             feed(stream.Jobs, stream.Rule{}, 1, 1, 1e6),
		"window":           feed(stream.Items, stream.Rule{Window: stream.Window{Size: time.Hour, Slide: 5 * time.Minute}}, 1, 1, 16),
	}
}

func TestApplyAllocatesNothingInTheSteadyState(t *testing.T) {
	for name, next := range workloads(t) {
		if allocations := testing.AllocsPerRun(5000, next); allocations != 0 {
			t.Errorf("%s: %v allocations a record", name, allocations)
		}
	}
	s, half := newStream(t, stream.Items, stream.Rule{}), quantity.MustParse("0.5")
	if allocations := testing.AllocsPerRun(100, func() { check(s.Add(half)) }); allocations != 0 {
		t.Errorf("Add: %v allocations", allocations)
	}
}

func BenchmarkApply(b *testing.B) {
	for name, next := range workloads(b) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				next()
			}
		})
	}
}

func TestSingleScalarsAndBatchesMakeTheSameStream(t *testing.T) {
	sizes := size("0.5", "0.30000000000000004", "1", "0", "0.123456789012345678", "1.000000000000001", "5e-20")
	for _, kind := range []stream.Kind{stream.Items, stream.Jobs} {
		singly := newStream(t, kind, stream.Rule{})
		for _, item := range sizes {
			check(singly.Add(item))
		}
		for first := range sizes {
			batched := newStream(t, kind, stream.Rule{}, stream.Record{Sizes: sizes[:first], Dims: 1}, stream.Record{Sizes: sizes[first:], Dims: 1})
			if !bytes.Equal(encode(t, singly), encode(t, batched)) {
				t.Errorf("%v, cut at %d: the streams differ", kind, first)
			}
		}
	}
	s := newStream(t, stream.Items, stream.Rule{}, add(1, "0.5"))
	wantRejected(t, s, stream.Record{Sizes: size("0.75", "2"), Dims: 1}, stream.ReasonOversize)
	apply(t, s, add(1e18-2, "0.5"))
	wantRejected(t, s, stream.Record{Sizes: size("0.5", "0.5"), Dims: 1}, stream.ReasonLimit)
	wantRejected(t, s, add(1, "1.00000000000001"), stream.ReasonOversize)
	wantRejected(t, s, add(-1, "0.5"), stream.ReasonNegative)
	wantRejected(t, s, stream.Record{Sizes: size("0.5"), Dims: 2}, stream.ReasonDimensions)
	apply(t, s, add(1, "0.5"))
	wantRejected(t, s, add(1, "0.5"), stream.ReasonLimit)
}

func TestApplyKeepsNoPartOfTheRecord(t *testing.T) {
	record := add(1, "2", "8")
	s := newStream(t, stream.Items, node, record)
	before := encode(t, s)
	clear(record.Sizes)
	if !bytes.Equal(before, encode(t, s)) {
		t.Error("the stream changed with the record")
	}
}
