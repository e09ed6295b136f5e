package summaries_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"stowage/bracket"
	"stowage/internal/testkit/oracle"
	"stowage/quantity"
	"stowage/solve"
	"stowage/summaries"
)

// An item is a size in thousandths, so that oracles work in integers while the
// summaries meet decimals that no float holds exactly.
type item = []int64

func floats(x item) []float64 {
	if x == nil {
		return nil
	}
	size := make([]float64, len(x))
	for k, q := range quantities(x) {
		size[k] = q.Float64()
	}
	return size
}

func quantities(x item) []quantity.Quantity {
	size := make([]quantity.Quantity, len(x))
	for k, thousandths := range x {
		size[k] = quantity.New(uint64(thousandths), -3)
	}
	return size
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func cube(side int64, dims int) item { return slices.Repeat(item{side}, dims) }

func mustNew(t testing.TB, spec summaries.Spec) *summaries.Summary {
	t.Helper()
	s, err := summaries.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// feed adds items, with each run of one shape as a single count.
func feed(s *summaries.Summary, items []item) *summaries.Summary {
	for len(items) > 0 {
		n := 1
		for n < len(items) && slices.Equal(items[n], items[0]) {
			n++
		}
		s.Add(floats(items[0]), int64(n))
		items = items[n:]
	}
	return s
}

func stored(s *summaries.Summary) []byte {
	data, _ := s.AppendBinary(nil)
	return data
}

func decode(t testing.TB, data []byte, now summaries.Spec) *summaries.Summary {
	t.Helper()
	s, rest, err := summaries.Decode(data, now)
	if err != nil || len(rest) > 0 {
		t.Fatalf("%v, with %d bytes left", err, len(rest))
	}
	return s
}

func reopen(t testing.TB, s *summaries.Summary, now summaries.Spec) *summaries.Summary {
	t.Helper()
	return decode(t, stored(s), now)
}

// partsOf makes one stream of summaries that hold the items between them. The first part
// gets all the figures. Without items, the largest size is left to the summaries.
func partsOf(items []item, all ...*summaries.Summary) []summaries.Part {
	parts := make([]summaries.Part, len(all))
	for i, s := range all {
		dims := s.Spec().Dims
		parts[i] = summaries.Part{Summary: s, Total: make([]quantity.Total, dims), Largest: make([]float64, dims)}
		if items == nil {
			parts[i].Largest = slices.Repeat([]float64{1e100}, dims)
		}
	}
	for _, x := range items {
		parts[0].Items++
		for k, q := range quantities(x) {
			parts[0].Total[k].Add(q, 1)
			for _, p := range parts {
				p.Largest[k] = max(p.Largest[k], q.Float64())
			}
		}
	}
	return parts
}

// enclose returns the bracket of summaries that hold the items between them.
func enclose(t testing.TB, items []item, q summaries.Question, all ...*summaries.Summary) summaries.Result {
	t.Helper()
	result, err := summaries.Enclose(t.Context(), q, partsOf(items, all...))
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// quick asks the solver for little more than its first answer, for tests that hold at any effort.
var quick = solve.Options{Epsilon: 1, Effort: 5 * time.Millisecond}

// patience ends a solve that should have met its gap long before, even on a loaded machine.
const patience = 2 * time.Minute

func pack(t testing.TB, b bracket.Bracket, capacity item, o solve.Options) solve.Packing {
	t.Helper()
	o.Effort = cmp.Or(o.Effort, patience)
	packing, err := solve.Pack(t.Context(), b, quantities(capacity), o)
	if err != nil {
		t.Fatal(err)
	}
	return packing
}

func schedule(t testing.TB, b bracket.Bracket, machines int64, o solve.Options) solve.Makespan {
	t.Helper()
	o.Effort = cmp.Or(o.Effort, patience)
	makespan, err := solve.Schedule(t.Context(), b, machines, nil, o)
	if err != nil {
		t.Fatal(err)
	}
	return makespan
}

// mixed draws items of very unlike sizes up to side, with repeats, zeros and full ones among them.
func mixed(random *rand.Rand, n, dims int, side int64) []item {
	var items []item
	for len(items) < n {
		x, top := make(item, dims), max(1, side/pick[int64](random, 1, 1, 2, 3, 10, 200))
		for k := range x {
			x[k] = pick(random, 0, top, random.Int64N(top+1), random.Int64N(top+1), random.Int64N(top+1), random.Int64N(top+1))
		}
		if len(items) > 0 && random.IntN(8) == 0 {
			x = pick(random, items...)
		}
		for range min(n-len(items), pick(random, 1, 1, 1, 1, 1, 2, 1+n/50)) {
			items = append(items, x)
		}
	}
	return items
}

// planted cuts full bins at random, each into the given number of pieces, and shuffles them.
func planted(random *rand.Rand, bins, pieces int, capacity item) []item {
	items := oracle.Planted(random, bins, pieces, capacity)
	random.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

// inEachOrder runs a test on the items as they are, ascending and descending.
func inEachOrder(t *testing.T, items []item, test func(t *testing.T, items []item)) {
	t.Helper()
	ascending := slices.SortedFunc(slices.Values(items), slices.Compare)
	descending := slices.Clone(ascending)
	slices.Reverse(descending)
	t.Run("random", func(t *testing.T) { test(t, items) })
	t.Run("sorted", func(t *testing.T) { test(t, ascending) })
	t.Run("reversed", func(t *testing.T) { test(t, descending) })
}

// volume returns the sum of an instance in one dimension, sand included.
func volume(in bracket.Instance, k int) float64 {
	sum := in.Sand.Total.Float64()
	for _, c := range in.Classes {
		sum += c.Size[k] * float64(c.Count)
	}
	return sum
}

// descendingSizes lists the pieces of a scalar instance.
func descendingSizes(in bracket.Instance) []float64 {
	var sizes []float64
	for _, c := range in.Classes {
		sizes = append(sizes, slices.Repeat(c.Size, int(c.Count))...)
	}
	slices.Sort(sizes)
	slices.Reverse(sizes)
	return sizes
}

func within(x, low, high float64) bool {
	return low <= x*(1+1e-9) && x <= high*(1+1e-9) && !math.IsNaN(x)
}

// A variant is a method on the problems that it applies to.
type variant struct {
	name     string
	jobs     bool
	method   string
	dims     int
	removals bool
}

// variants are these, and each other method of the table on the problems that it applies to.
var variants = withOtherMethods([]variant{
	{"auto-items", false, summaries.Auto, 1, false},
	{"auto-item-vectors", false, summaries.Auto, 3, false},
	{"auto-jobs", true, summaries.Auto, 1, false},
	{"auto-job-vectors", true, summaries.Auto, 3, false},
	{"removals", false, summaries.Auto, 1, true},
	{"removals-job-vectors", true, summaries.Auto, 2, true},
	{"gk", false, "gk", 1, false},
	{"gk-simple", false, "gk-simple", 1, false},
	{"qdigest", false, "qdigest", 1, false},
	{"kll", false, "kll", 1, false},
	{"max-norm", false, "max-norm", 2, false},
	{"split", false, "split", 3, false},
	{"containers", true, "containers", 1, false},
	{"containers-vectors", true, "containers", 2, false},
	{"rounding", true, "rounding", 1, false},
	{"rounding-vectors", true, "rounding", 2, false},
})

func withOtherMethods(listed []variant) []variant {
	all := listed
	for _, problem := range []variant{{"-items", false, "", 1, false}, {"-item-vectors", false, "", 2, false}, {"-jobs", true, "", 1, false}, {"-job-vectors", true, "", 2, false}} {
		for _, name := range summaries.Methods(summaries.Spec{Jobs: problem.jobs, Dims: problem.dims}) {
			if !slices.ContainsFunc(listed, func(v variant) bool { return v.method == name }) {
				all = append(all, variant{name + problem.name, problem.jobs, name, problem.dims, false})
			}
		}
	}
	return all
}

func (v variant) spec(side int64, epsilon float64, budget int) summaries.Spec {
	return summaries.Spec{
		Jobs: v.jobs, Method: v.method, Dims: v.dims, Removals: v.removals,
		Capacity: floats(cube(side, v.dims)), Machines: 2, Epsilon: epsilon, Budget: budget,
	}
}
