package summaries_test

import (
	"context"
	"reflect"
	"slices"
	"testing"
	"time"

	"stowage/bracket"
	"stowage/summaries"
)

// deal gives the items to so many summaries in turn.
func deal(t testing.TB, spec summaries.Spec, items []item, parts int) []*summaries.Summary {
	t.Helper()
	var all []*summaries.Summary
	for chunk := range slices.Chunk(items, (len(items)+parts-1)/parts) {
		all = append(all, feed(mustNew(t, spec), chunk))
	}
	return all
}

func mostClasses(b bracket.Bracket) (most int) {
	for _, in := range slices.Concat(b.Hard, b.Easy) {
		most = max(most, len(in.Classes))
	}
	return most
}

// Each alternative is solved alone, since a false one could hide behind a loose solve of another.
func TestACompressedUnionIsSmallAndEnclosesThePlantedOptimumAtAnyEffort(t *testing.T) {
	const side, bins, budget = 1_000_000, 60, 32
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, v := range variants {
		t.Run(v.name, func(t *testing.T) {
			for seed := range 8 {
				random, capacity := seeded(seed), cube(side, v.dims)
				items := planted(random, bins, pick(random, 12, 40), capacity)
				half := len(items) / 2
				other := v.spec(side, 0.3, budget)
				other.Method = pick(random, v.method, summaries.Auto)
				parts := slices.Concat(deal(t, v.spec(side, 0.3, budget), items[:half], 20), deal(t, other, items[half:], pick(random, 5, 60)))
				q := summaries.Question{Capacity: floats(capacity), Machines: bins, Effort: pick(random, 0, 0, 1, time.Duration(len(items))*2000)}
				result, err := summaries.Enclose(pick(random, t.Context(), t.Context(), ended), q, partsOf(items, parts...))
				if err != nil || mostClasses(result.Bracket) > 10*budget || result.Items != int64(len(items)) {
					t.Fatalf("seed %d: %d classes for %d items; error %v", seed, mostClasses(result.Bracket), result.Items, err)
				}
				for _, b := range alternativesOf(result.Bracket) {
					if v.jobs {
						if got := schedule(t, b, bins, quick); !within(side/1000, got.Lower, got.Upper) {
							t.Fatalf("seed %d, %s: [%v, %v]", seed, b.Hard[0].Kind, got.Lower, got.Upper)
						}
					} else if got := pack(t, b, capacity, quick); got.Lower > bins || got.Bins < bins {
						t.Fatalf("seed %d, %s: [%d, %d]", seed, b.Hard[0].Kind, got.Lower, got.Bins)
					}
					checkVolume(t, b)
				}
			}
		})
	}
}

// alternativesOf returns a bracket for each hard alternative.
func alternativesOf(whole bracket.Bracket) (all []bracket.Bracket) {
	for i, in := range whole.Hard {
		if i == 0 || in.Kind != whole.Hard[i-1].Kind {
			all = append(all, whole)
			all[len(all)-1].Hard = nil
		}
		all[len(all)-1].Hard = append(all[len(all)-1].Hard, in)
	}
	return all
}

// checkVolume fails if a bracket of one alternative has lost volume or items from it, or gained any on its easy side.
func checkVolume(t *testing.T, b bracket.Bracket) {
	t.Helper()
	for k, total := range b.Total {
		var hard float64
		var items int64
		for _, in := range b.Hard {
			if in.Scale == 0 {
				hard += volume(in, k)
			} else {
				hard += volume(in, 0) / in.Scale * in.Basis[k]
			}
			items += in.Sand.Count
			for _, c := range in.Classes {
				items += c.Count * max(1, c.Holds)
			}
		}
		if !within(total.Float64(), 0, hard) || items < b.Items {
			t.Fatalf("%s has %d items and a volume of %v, for %d and %v", b.Hard[0].Kind, items, hard, b.Items, total)
		}
		for _, in := range b.Easy {
			if !within(volume(in, k), 0, total.Float64()) {
				t.Fatalf("the easy %s has a volume of %v, for %v", in.Kind, volume(in, k), total)
			}
		}
	}
}

func TestAUnionOfFewShapesStaysExact(t *testing.T) {
	for dims := 1; dims <= 2; dims++ {
		items := slices.Repeat(planted(seeded(1), 100, 5, cube(side, dims)), 100)
		result := enclose(t, items, summaries.Question{}, deal(t, paperSpec(summaries.Auto, dims, 0.01), items, 288)...)
		if !result.Exact || mostClasses(result.Bracket) != 500 {
			t.Errorf("%d dimensions: %d classes, exact %v", dims, mostClasses(result.Bracket), result.Exact)
		}
	}
}

func TestCompressingIsRepeatableAndKeepsToItsEffort(t *testing.T) {
	spec := paperSpec(summaries.Auto, 3, 0.01)
	spec.Budget = 512
	items := planted(seeded(1), 3000, 8, cube(side, 3))
	parts := deal(t, spec, items, 60)
	q := summaries.Question{Capacity: spec.Capacity}
	unbounded := enclose(t, items, q, parts...)
	q.Effort = unbounded.Spent * 2 / 3
	first, second := enclose(t, items, q, parts...), enclose(t, items, q, parts...)
	if !reflect.DeepEqual(first, second) || first.CutShort || first.Spent > q.Effort*11/10 {
		t.Errorf("spent %v and %v of %v; cut short %v", first.Spent, second.Spent, q.Effort, first.CutShort)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if cut, err := summaries.Enclose(ended, q, partsOf(items, parts...)); err != nil || !cut.CutShort || cut.Spent >= first.Spent {
		t.Errorf("with a context that has ended: spent %v, cut short %v, error %v", cut.Spent, cut.CutShort, err)
	}
}

func TestALoneSummaryOfVeryManyPiecesIsCompressed(t *testing.T) {
	const machines = 20_000
	jobs := planted(seeded(1), machines, 5, cube(side, 1))
	spec := jobSpec("containers", 1, machines, 0.5)
	result := enclose(t, jobs, summaries.Question{Machines: machines}, feed(mustNew(t, spec), jobs))
	if classes := mostClasses(result.Bracket); classes > 5000 {
		t.Errorf("%d classes", classes)
	}
	checkVolume(t, result.Bracket)
}
