package stream_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"stowage/internal/testkit/oracle"
	"stowage/quantity"
	"stowage/stream"
)

// A trial is a small random stream, spread over parts whose summaries are far too small
// for it, beside the list of its items. Sizes are in hundredths.
type trial struct {
	*testing.T
	r        *rand.Rand
	kind     stream.Kind
	rule     stream.Rule
	capacity []int64
	parts    []*stream.Stream
	items    [][]int64
}

type problem struct {
	kind   stream.Kind
	vector bool
	method string
}

func (p problem) String() string {
	return fmt.Sprintf("%v/%s/%s", p.kind, map[bool]string{false: "scalar", true: "vector"}[p.vector], p.method)
}

var (
	autoProblems = []problem{{stream.Items, false, "auto"}, {stream.Items, true, "auto"}, {stream.Jobs, false, "auto"}, {stream.Jobs, true, "auto"}}
	allProblems  = append(slices.Clone(autoProblems),
		problem{stream.Items, false, "gk"}, problem{stream.Items, false, "gk-simple"},
		problem{stream.Items, false, "qdigest"}, problem{stream.Items, false, "kll"},
		problem{stream.Items, true, "max-norm"}, problem{stream.Items, true, "split"},
		problem{stream.Jobs, false, "containers"}, problem{stream.Jobs, true, "containers"},
		problem{stream.Jobs, false, "rounding"}, problem{stream.Jobs, true, "rounding"})
)

// runTrials calls run with so many seeded trials of each problem.
func runTrials(t *testing.T, problems []problem, trials int, run func(*trial)) {
	for _, p := range problems {
		t.Run(p.String(), func(t *testing.T) {
			for seed := range trials * *effort {
				tr := newTrial(t, p, seed)
				func() {
					defer func() {
						if t.Failed() {
							t.Logf("seed %d: %d parts under %+v hold %v", seed, len(tr.parts), tr.rule, tr.items)
						}
					}()
					run(tr)
				}()
			}
		})
	}
}

func newTrial(t *testing.T, p problem, seed int) *trial {
	r := seeded(seed)
	tr := &trial{T: t, r: r, kind: p.kind, rule: stream.Rule{
		Machines: 1 + r.Int64N(4), Budget: 1 + r.IntN(4), Epsilon: pick(r, 0.3, 0.5, 0.9),
		TimeLimit: pick(r, time.Nanosecond, time.Millisecond, 5*time.Millisecond),
	}}
	if p.method == "auto" {
		tr.rule.Epsilon = pick(r, 0.01, 0.1, 0.5)
	}
	if p.kind == stream.Jobs {
		tr.rule.ScheduleMethod = p.method
	} else {
		tr.rule.PackMethod = p.method
	}
	dims := 1
	if p.vector {
		dims = pick(r, 2, 2, 3)
		tr.rule.Dimensions = pick(r, nil, []string{"memory", "cpu", "disk"}[:dims])
	}
	for range dims {
		tr.capacity = append(tr.capacity, pick[int64](r, 100, 100, 50, 200, 1000))
	}
	tr.rule.Capacity = hundredths(tr.capacity...)
	return tr
}

// start makes the parts, once the rule is settled.
func (tr *trial) start(parts int) {
	for range parts {
		tr.parts = append(tr.parts, newStream(tr, tr.kind, tr.rule))
	}
}

// item returns a size that fits. Repeats, zeros, tiny sizes and those around a half are common.
func (tr *trial) item() []int64 {
	if len(tr.items) > 0 && tr.r.IntN(5) == 0 {
		return pick(tr.r, tr.items...)
	}
	item := make([]int64, len(tr.capacity))
	for d, c := range tr.capacity {
		item[d] = pick(tr.r, tr.r.Int64N(c+1), tr.r.Int64N(c+1), tr.r.Int64N(c/2), tr.r.Int64N(c/10), c/2-1+tr.r.Int64N(3), c*tr.r.Int64N(5)/4)
	}
	return item
}

// send gives a record to any part, which has now and then been stored and restored.
func (tr *trial) send(record stream.Record) error {
	i := tr.r.IntN(len(tr.parts))
	if tr.r.IntN(4) == 0 {
		tr.parts[i] = restore(tr, tr.parts[i], tr.rule)
	}
	return tr.parts[i].Apply(record)
}

// fill adds up to 11 items, as single records, counts and batches.
func (tr *trial) fill() {
	for want := 1 + tr.r.IntN(8); len(tr.items) < want; {
		record := stream.Record{Dims: len(tr.capacity), Count: pick[int64](tr.r, 1, 1, 1, 2)}
		for range pick(tr.r, 1, 1, 1, 2) {
			item := tr.item()
			record.Sizes = append(record.Sizes, hundredths(item...)...)
			tr.items = append(tr.items, slices.Repeat([][]int64{item}, int(record.Count))...)
		}
		if err := tr.send(record); err != nil {
			tr.Fatal(err)
		}
	}
}

// scaled returns the items in thousandths of the capacity, which are whole.
func (tr *trial) scaled() [][]int64 {
	jobs := make([][]int64, len(tr.items))
	for i, item := range tr.items {
		for d, value := range item {
			jobs[i] = append(jobs[i], value*1000/tr.capacity[d])
		}
	}
	return jobs
}

// optimum answers the rule's own question by brute force.
func (tr *trial) optimum() float64 {
	switch {
	case len(tr.items) == 0:
		return 0
	case tr.kind == stream.Jobs:
		return float64(oracle.Makespan(tr.scaled(), int(tr.rule.Machines))) / 1000
	}
	return float64(oracle.Bins(tr.items, tr.capacity, int(tr.rule.MaxItems)))
}

// verify solves the parts and checks the estimate against the items.
func (tr *trial) verify() stream.Estimate {
	tr.Helper()
	e := solve(tr, stream.Query{Plan: true, Distribution: true}, tr.parts...)
	tr.holds(e, tr.optimum())
	return e
}

func (tr *trial) holds(e stream.Estimate, optimum float64) {
	tr.Helper()
	if !(e.LowerBound <= optimum*(1+1e-9) && optimum <= e.Estimate*(1+1e-9)) {
		tr.Fatalf("the optimum %v is outside %s", optimum, asJSON(tr, e))
	}
	if e.Items != int64(len(tr.items)) {
		tr.Fatalf("counted %d items of %d", e.Items, len(tr.items))
	}
	for d, total := range e.Total {
		var sum int64
		for _, item := range tr.items {
			sum += item[d]
		}
		if want := quantity.New(uint64(sum), -2); total.String() != want.String() {
			tr.Fatalf("total %v in dimension %d, want %v", total, d, want)
		}
	}
	for _, histogram := range e.Distribution {
		counted := histogram.Unresolved
		for _, bucket := range histogram.Buckets {
			counted += bucket.Count
		}
		if counted != e.Items {
			tr.Fatalf("a histogram counts %d items of %d", counted, e.Items)
		}
	}
	if e.Plan != nil {
		checkPlan(tr, e)
	}
}

// checkPlan tests that a plan reaches its estimate, and has room for the stream's volume.
func checkPlan(t testing.TB, e stream.Estimate) {
	t.Helper()
	const slack = 1 + 1e-9
	want, height := e.Estimate, 1.0
	if e.Machines > 0 {
		want, height = float64(e.Machines), e.Estimate*slack
	} else if !e.Deadline.IsZero() {
		height = e.Deadline.Float64() * slack
	}
	bins, room := e.Plan.Omitted, make([]float64, len(e.Capacity))
	for _, pattern := range e.Plan.Patterns {
		bins += pattern.Count
		for d, load := range pattern.Load {
			var sum float64
			if pattern.Small != nil {
				sum = pattern.Small[d]
			}
			for _, slot := range pattern.Slots {
				sum += slot.Size[d] * float64(slot.Count)
			}
			if load > e.Capacity[d].Float64()*height || math.Abs(sum-load) > load*(slack-1) {
				t.Fatalf("the load %v is not the sum %v, or too high, in %s", load, sum, asJSON(t, e))
			}
			room[d] += load * float64(pattern.Count)
		}
	}
	if float64(bins) != want {
		t.Fatalf("the plan has %d bins or machines, want %v: %s", bins, want, asJSON(t, e))
	}
	for d := range room {
		if e.Plan.Omitted == 0 && room[d]*slack < e.Total[d].Float64() {
			t.Fatalf("the plan has room for %v of %v: %s", room[d], e.Total[d], asJSON(t, e))
		}
	}
}
