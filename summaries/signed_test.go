package summaries_test

import (
	"testing"

	"stowage/solve"
	"stowage/summaries"
)

func signedSpec(dims, budget int) summaries.Spec {
	spec := paperSpec(summaries.Auto, dims, 0.01)
	spec.Removals, spec.Budget = true, budget
	return spec
}

// churn adds n items, removing a random one for each beyond alive, and returns those left.
func churn(s *summaries.Summary, present []item, n, alive int, draw func() item) []item {
	random := seeded(n)
	for range n {
		present = append(present, draw())
		if s.Add(floats(present[len(present)-1]), 1); len(present) > alive {
			i := random.IntN(len(present))
			s.Add(floats(present[i]), -1)
			present[i], present = present[len(present)-1], present[:len(present)-1]
		}
	}
	return present
}

func TestChurnOfFewShapesStaysExactInConstantMemory(t *testing.T) {
	random, s := seeded(1), mustNew(t, signedSpec(2, 0))
	shapes := planted(random, 10, 5, cube(side, 2))
	draw := func() item { return pick(random, shapes...) }
	present := churn(s, nil, 20_000, 10_000, draw)
	early := s.MemoryBytes()
	present = churn(s, present, 300_000, 10_000, draw)
	result := enclose(t, present, summaries.Question{}, s)
	if got, want := volume(result.Hard[0], 0), result.Total[0].Float64(); !result.Exact || s.MemoryBytes() != early || !within(got, want, want) {
		t.Errorf("exact %v, a volume of %v for %v, from %d bytes to %d", result.Exact, got, want, early, s.MemoryBytes())
	}
}

func TestChurnOfManyShapesDoesNotWidenTheBracket(t *testing.T) {
	random, s := seeded(2), mustNew(t, signedSpec(1, 0))
	var present []item
	for _, n := range []int{20_000, 200_000} {
		present = churn(s, present, n, 10_000, func() item { return item{1 + random.Int64N(side/2)} })
		result := enclose(t, present, oneBin, s)
		got := pack(t, result.Bracket, item{side}, solve.Options{Epsilon: 0.01})
		if loss := volume(result.Hard[0], 0)/volume(result.Easy[0], 0) - 1; loss > 0.003 || float64(got.Bins) > 1.01*float64(got.Lower)+1 {
			t.Errorf("after %d more: the sides differ by %v, and give [%d, %d]", n, loss, got.Lower, got.Bins)
		}
	}
}

func TestABurstOfShapesLeavesNoTraceOnceItHasLeft(t *testing.T) {
	s, burst := mustNew(t, signedSpec(2, 8)), planted(seeded(3), 100, 5, cube(side, 2))
	feed(s, burst)
	for _, x := range burst[3:] {
		s.Add(floats(x), -1)
	}
	if result := enclose(t, burst[:3], summaries.Question{}, s); !result.Exact || len(result.Hard[0].Classes) != 3 || result.Unmatched != 0 {
		t.Errorf("got %+v", result)
	}
}

func TestARemovalThatMatchesNothingIsReported(t *testing.T) {
	for _, budget := range []int{0, 2} {
		here, there := mustNew(t, signedSpec(1, budget)), mustNew(t, signedSpec(1, budget))
		items := []item{{8000}, {8001}, {8002}, {8003}}
		feed(here, items)
		there.Add([]float64{8}, -1)
		there.Add([]float64{0.5}, -3)
		parts := partsOf(items[1:], here, there)
		parts[0].Items -= 3
		parts[0].Total[0].Add(quantities(item{500})[0], -3)
		result, err := summaries.Enclose(t.Context(), oneBin, parts)
		if err != nil || result.Unmatched != 3 || result.Items != 3 || !within(result.Total[0].Float64(), 24, 24.006) || len(descendingSizes(result.Hard[0])) != 3 {
			t.Errorf("budget %d: got %+v", budget, result)
		}
	}
}

// One part counts x exactly. The other takes x's removal from the cell that holds y, and is then empty.
func TestAShapeRemovedFromAnotherPartsCellIsNotKeptAsExact(t *testing.T) {
	const x, y, filler = 1000.001, 1000.002, 1
	here, there := mustNew(t, signedSpec(1, 1)), mustNew(t, signedSpec(1, 1))
	here.Add([]float64{x}, 1)
	there.Add([]float64{filler}, 1)
	there.Add([]float64{y}, 1)
	there.Add([]float64{x}, -1)
	there.Add([]float64{filler}, -1)
	result := enclose(t, nil, oneBin, here, reopen(t, there, signedSpec(1, 1)))
	if hard := descendingSizes(result.Hard[0]); len(hard) != 1 || hard[0] < y {
		t.Errorf("the hard side is %v, but %v is present", hard, y)
	}
}

func TestChurnIsExactAgainAfterABurstOnAnyParts(t *testing.T) {
	const budget = 256
	for _, parts := range []int{1, 3} {
		random := seeded(parts)
		var all []*summaries.Summary
		for range parts {
			all = append(all, mustNew(t, signedSpec(2, budget)))
		}
		var present []item
		for _, alive := range []int{40 * budget, budget - 1} {
			for range 80 * budget {
				present = append(present, item{random.Int64N(side), random.Int64N(side)})
				pick(random, all...).Add(floats(present[len(present)-1]), 1)
				for ; len(present) > alive; present = present[1:] {
					pick(random, all...).Add(floats(present[0]), -1)
				}
			}
			result := enclose(t, present, summaries.Question{}, all...)
			if result.Exact != (alive < budget) || result.Unmatched != 0 {
				t.Fatalf("%d parts, %d alive: exact %v, %d unmatched", parts, alive, result.Exact, result.Unmatched)
			}
			if result.Exact {
				checkEncloses(t, parts, result.Bracket, present)
			}
		}
		if memory := all[0].MemoryBytes(); parts == 1 && memory > 1000*budget {
			t.Errorf("%d bytes for %d shapes", memory, len(present))
		}
	}
}
