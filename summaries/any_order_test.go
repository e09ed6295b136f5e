package summaries_test

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/internal/testkit/oracle"
	"stowage/summaries"
)

// A ledger is the true net count of each shape of up to two dimensions.
type ledger map[[2]int64]int64

func keyOf(x item) (key [2]int64) {
	copy(key[:], x)
	return key
}

// live returns the items of positive count, and the number of removals that match none.
func (l ledger) live(dims int) (items []item, unmatched int64) {
	for key, count := range l {
		unmatched += max(0, -count)
		items = append(items, slices.Repeat([]item{key[:dims]}, int(max(0, count)))...)
	}
	slices.SortFunc(items, slices.Compare)
	return items, unmatched
}

// enclose gives the parts the figures that a caller would keep, unmatched removals and all.
func (l ledger) enclose(t *testing.T, capacity item, all []*summaries.Summary) summaries.Result {
	t.Helper()
	parts := partsOf(nil, all...)
	for key, count := range l {
		parts[0].Items += count
		for k, q := range quantities(key[:len(capacity)]) {
			parts[0].Total[k].Add(q, count)
		}
	}
	result, err := summaries.Enclose(t.Context(), summaries.Question{Capacity: floats(capacity)}, parts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func sizesIn(in bracket.Instance) (sizes [][]float64) {
	for _, c := range in.Classes {
		sizes = append(sizes, slices.Repeat([][]float64{c.Size}, int(c.Count))...)
	}
	slices.SortFunc(sizes, slices.Compare)
	return sizes
}

// dominates reports whether each of low can be given its own size in high that is no
// smaller, by augmenting paths.
func dominates(high, low [][]float64) bool {
	owner := slices.Repeat([]int{-1}, len(high))
	var seen []bool
	var give func(i int) bool
	give = func(i int) bool {
		for j := range high {
			if !seen[j] && atLeast(high[j], low[i]) == 1 {
				seen[j] = true
				if owner[j] < 0 || give(owner[j]) {
					owner[j] = i
					return true
				}
			}
		}
		return false
	}
	for i := range low {
		seen = make([]bool, len(high))
		if !give(i) {
			return false
		}
	}
	return true
}

// checkEncloses fails unless the bracket encloses the items one for one, and is exact only if it is the items.
func checkEncloses(t *testing.T, seed int, b bracket.Bracket, items []item) {
	t.Helper()
	var sizes [][]float64
	for _, x := range items {
		sizes = append(sizes, floats(x))
	}
	hard := sizesIn(b.Hard[0])
	easy := hard
	if !b.Exact {
		easy = sizesIn(b.Easy[0])
	}
	if b.Items != int64(len(items)) || !dominates(hard, sizes) || !dominates(sizes, easy) {
		t.Fatalf("seed %d: %v and %v, exact %v, do not enclose %v", seed, easy, hard, b.Exact, sizes)
	}
}

type update struct {
	size  item
	count int64
}

// neighbours draws updates whose sizes crowd around halves and thirds of a bin, so that they
// share cells and one unit changes the optimum. Most items leave again, before or after they came.
func neighbours(random *rand.Rand, dims int, side int64) []update {
	draw := func() item {
		x := make(item, dims)
		for k := range x {
			x[k] = side/pick[int64](random, 2, 3, 3, 7) + random.Int64N(5) - 2
			if random.IntN(3) == 0 {
				x[k] = random.Int64N(side)
			}
		}
		return x
	}
	var updates []update
	for range pick(random, 2, 8, 8, 40) {
		updates = append(updates, update{draw(), 1})
	}
	for range pick(random, 3, 10, 80) {
		x, count := draw(), 1+random.Int64N(3)
		updates = append(updates, update{x, count}, update{x, -count})
	}
	random.Shuffle(len(updates), func(i, j int) { updates[i], updates[j] = updates[j], updates[i] })
	return updates
}

func TestRemovalsInAnyOrderOverAnyPartsEncloseWhatIsLeft(t *testing.T) {
	const side = 3_000_006_000
	var exact, rounded, reported int
	for seed := range 600 {
		random := seeded(seed)
		capacity := cube(side, 1+random.IntN(2))
		settings := func() summaries.Spec {
			return summaries.Spec{Dims: len(capacity), Capacity: floats(capacity), Epsilon: 0.1, Budget: pick(random, 1, 1, 2, 3, 8), Removals: true}
		}
		var parts []*summaries.Summary
		for range pick(random, 1, 1, 2, 3) {
			parts = append(parts, mustNew(t, settings()))
		}
		truth := ledger{}
		var result summaries.Result
		var items []item
		for _, u := range neighbours(random, len(capacity), side) {
			i := random.IntN(len(parts))
			parts[i].Add(floats(u.size), u.count)
			truth[keyOf(u.size)] += u.count
			if random.IntN(20) == 0 {
				parts[i] = reopen(t, parts[i], settings())
			}
			var unmatched int64
			items, unmatched = truth.live(len(capacity))
			if unmatched > 0 && random.IntN(10) > 0 {
				continue
			}
			result = truth.enclose(t, capacity, parts)
			switch {
			case result.Unmatched > unmatched || result.Exact && result.Unmatched != unmatched:
				t.Fatalf("seed %d: %d unmatched are reported as %d", seed, unmatched, result.Unmatched)
			case result.Exact:
				exact++
			case unmatched == 0:
				rounded++
			default:
				reported += int(min(result.Unmatched, 1))
				continue
			}
			checkEncloses(t, seed, result.Bracket, items)
		}
		if len(items) <= 10 {
			optimum := int64(oracle.Bins(items, capacity, 0))
			if got := pack(t, result.Bracket, capacity, quick); got.Lower > optimum || got.Bins < optimum {
				t.Fatalf("seed %d: [%d, %d] misses %d", seed, got.Lower, got.Bins, optimum)
			}
		}
	}
	if min(exact, rounded, reported) < 100 {
		t.Errorf("the trials met too few of some case: %d exact, %d rounded, %d reported past the budget", exact, rounded, reported)
	}
}

// The fixture is a summary of budget 1 after +1 of 1, +3 of 1000003, -1 of 1, -3 of 1000002 and
// +3 of 1000002. Its one row says 3 of 1000002, and it has no cell, but the items are 3 of 1000003.
func TestFormatOneIsNotTrustedWhereACellMayHaveHiddenARemoval(t *testing.T) {
	data, err := os.ReadFile("testdata/format-1/removals-hidden")
	if err != nil {
		t.Fatal(err)
	}
	spec := summaries.Spec{Dims: 1, Capacity: []float64{3000006}, Epsilon: 0.01, Removals: true}
	items := slices.Repeat([]item{{1_000_003_000}}, 3)
	s := decode(t, data, spec)
	for _, parts := range [][]*summaries.Summary{{s}, {reopen(t, s, spec), mustNew(t, spec)}} {
		checkEncloses(t, 0, enclose(t, items, summaries.Question{Capacity: spec.Capacity}, parts...).Bracket, items)
	}
}
