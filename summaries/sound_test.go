package summaries_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/testkit/oracle"
	"stowage/summaries"
)

// scatter gives the items to a few parts, each of which is stored and opened again
// under other settings as it goes. With removals, further items come in one part and leave in another.
func scatter(t *testing.T, random *rand.Rand, v variant, items []item, side int64) []*summaries.Summary {
	t.Helper()
	settings := func() summaries.Spec {
		spec := v.spec(side*pick[int64](random, 2, 2, 2, 1, 3, 200)/2, pick(random, 1, 0.5, 0.2), 1+random.IntN(4))
		spec.Machines, spec.MaxItems = 1+random.Int64N(3), pick[int64](random, 0, 0, 3, 100)
		return spec
	}
	parts := make([]*summaries.Summary, pick(random, 1, 1, 2, 3))
	for i := range parts {
		parts[i] = mustNew(t, settings())
	}
	var passing []item
	if v.removals {
		passing = mixed(random, random.IntN(10), v.dims, side)
	}
	for _, x := range passing {
		pick(random, parts...).Add(floats(x), 2)
	}
	for len(items) > 0 {
		i, n := random.IntN(len(parts)), 1+random.IntN(len(items))
		feed(parts[i], items[:n])
		if items = items[n:]; random.IntN(2) == 0 {
			parts[i] = reopen(t, parts[i], settings())
		}
	}
	for _, x := range slices.Concat(passing, passing) {
		pick(random, parts...).Add(floats(x), -1)
	}
	return parts
}

func TestEveryHardAlternativeEnclosesTheBruteForceOptimum(t *testing.T) {
	const side = 1000
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) {
			for seed := range 150 {
				random := seeded(seed)
				items := mixed(random, 1+random.IntN(10), v.dims, side)
				parts := scatter(t, random, v, items, side)
				if v.jobs {
					checkMakespan(t, seed, items, parts, 1+random.Int64N(4))
				} else {
					capacity := cube(side, v.dims)
					capacity[0] = pick[int64](random, side, side, side+1, 3*side/2)
					checkBins(t, seed, items, parts, capacity, pick[int64](random, 0, 0, 2, 4))
				}
			}
		})
	}
}

func checkMakespan(t *testing.T, seed int, items []item, parts []*summaries.Summary, machines int64) {
	t.Helper()
	optimum := float64(oracle.Makespan(items, int(machines))) / 1000
	result := enclose(t, items, summaries.Question{Machines: machines}, parts...)
	o := quick
	o.Epsilon = 0.001
	if got := schedule(t, result.Bracket, machines, o); !within(optimum, got.Lower, got.Upper) || result.Unmatched != 0 {
		t.Fatalf("seed %d: [%v, %v] misses %v, with %d unmatched, for %v", seed, got.Lower, got.Upper, optimum, result.Unmatched, items)
	}
}

// checkBins needs to check only the solver's answer: it is the least over the alternatives.
func checkBins(t *testing.T, seed int, items []item, parts []*summaries.Summary, capacity item, maxItems int64) {
	t.Helper()
	optimum := int64(oracle.Bins(items, capacity, int(maxItems)))
	result := enclose(t, items, summaries.Question{Capacity: floats(capacity), MaxItems: maxItems}, parts...)
	o := quick
	o.Epsilon, o.MaxItems = 0.001, maxItems
	if got := pack(t, result.Bracket, capacity, o); got.Lower > optimum || got.Bins < optimum || result.Unmatched != 0 {
		t.Fatalf("seed %d: [%d, %d] misses %d, with %d unmatched, for %v", seed, got.Lower, got.Bins, optimum, result.Unmatched, items)
	}
}

func TestLongStreamsEncloseThePlantedOptimumThroughSnapshotsAndUnions(t *testing.T) {
	const side, bins = 1_000_000, 40
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) {
			for seed := range 6 {
				random := seeded(seed)
				capacity := cube(side, v.dims)
				items := planted(random, bins, pick(random, 3, 20, 150), capacity)
				result := enclose(t, items, summaries.Question{Capacity: floats(capacity), Machines: bins}, scatter(t, random, v, items, side)...)
				if v.jobs {
					if got := schedule(t, result.Bracket, bins, quick); !within(side/1000, got.Lower, got.Upper) {
						t.Fatalf("seed %d: [%v, %v] misses %v", seed, got.Lower, got.Upper, side/1000)
					}
				} else if got := pack(t, result.Bracket, capacity, quick); got.Lower > bins || got.Bins < bins {
					t.Fatalf("seed %d: [%d, %d] misses %d", seed, got.Lower, got.Bins, bins)
				}
			}
		})
	}
}

// The easy side of vectors has no rank order to check, so this counts the pieces and the
// items that are at least as large as each piece: a one-to-one map needs enough of the latter.
func TestNoEasyInstanceHasMoreLargePiecesThanTheStream(t *testing.T) {
	const side = 1_000_000
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) {
			for seed := range 6 {
				random := seeded(seed)
				items := mixed(random, 400, v.dims, side)
				var sizes [][]float64
				for _, x := range items {
					sizes = append(sizes, floats(x))
				}
				result := enclose(t, items, summaries.Question{Capacity: floats(cube(side, v.dims))}, scatter(t, random, v, items, side)...)
				for _, easy := range result.Easy {
					for _, corner := range easy.Classes {
						var surplus int64
						for _, c := range easy.Classes {
							surplus += c.Count * atLeast(c.Size, corner.Size)
						}
						for _, size := range sizes {
							surplus -= atLeast(size, corner.Size)
						}
						if surplus > 0 || corner.Holds > 0 {
							t.Fatalf("seed %d: %s has %d pieces too many from %+v up", seed, easy.Kind, surplus, corner)
						}
					}
				}
				for _, size := range sizes {
					if atLeast(result.Largest, size) == 0 {
						t.Fatalf("seed %d: %v exceeds the largest, %v", seed, size, result.Largest)
					}
				}
			}
		})
	}
}

// atLeast returns 1 if no coordinate of size is below the corner's, and 0 otherwise.
func atLeast(size, corner []float64) int64 {
	for k, x := range corner {
		if size[k] < x {
			return 0
		}
	}
	return 1
}
