package stream

import (
	"math/rand/v2"
	"testing"

	"stowage/quantity"
)

func TestAStreamRestoresLongAfterADimensionFellIdle(t *testing.T) {
	rule := Rule{Capacity: ones(2), Budget: 4}
	s, err := New(Items, rule)
	if err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(1, 1))
	gpu := quantity.New(1, -1)
	for i := range 2000 {
		if err := s.Add(quantity.New(1e8+r.Uint64N(1e8), -9), gpu); err != nil {
			t.Fatal(err)
		}
		gpu = quantity.Quantity{}
		stored, _ := s.AppendBinary(nil)
		if _, err := Decode(stored, rule); err != nil {
			t.Fatalf("after %d items: %v", i+1, err)
		}
	}
}

func TestTheIntervalHoldsUnderAnyLimitOnItems(t *testing.T) {
	for limit, want := range map[int64]float64{1e17: 10, 2e17: 5, 5e17: 2, 1e18 - 1: 2, 1e18: 1} {
		s, err := New(Items, Rule{MaxItems: limit})
		if err != nil {
			t.Fatal(err)
		}
		if err := s.Apply(Record{Sizes: []quantity.Quantity{{}}, Count: 1e18}); err != nil {
			t.Fatal(err)
		}
		if e, err := s.Estimate(t.Context()); err != nil || e.LowerBound != want || e.Estimate < want {
			t.Errorf("%d a bin: [%v, %v] for an optimum of %v, error %v", limit, e.LowerBound, e.Estimate, want, err)
		}
	}
}

// Work that grew with the square of the sizes in a bin would take minutes here.
func TestOneBinTakesVeryManyDistinctSizes(t *testing.T) {
	const sizes = 200_000
	s, err := New(Items, Rule{Budget: sizes, Plan: true})
	if err != nil {
		t.Fatal(err)
	}
	for i := range uint64(sizes) {
		if err := s.Add(quantity.New(i+1, -12)); err != nil {
			t.Fatal(err)
		}
	}
	e, err := s.Estimate(t.Context())
	if err != nil || e.LowerBound != 1 || e.Estimate != 1 {
		t.Fatalf("[%v, %v] for one bin, error %v", e.LowerBound, e.Estimate, err)
	}
	if load := e.Plan.Patterns[0].Load[0]; load != 0.0200001 {
		t.Errorf("the bin holds %v of 0.0200001", load)
	}
}

func TestAnArrivalCancelsAnEarlyRemovalThatFoundTheTableFull(t *testing.T) {
	s, err := New(Items, Rule{Removals: true, Budget: 1})
	if err != nil {
		t.Fatal(err)
	}
	other, early := []quantity.Quantity{quantity.New(2, -1)}, []quantity.Quantity{quantity.New(7, -1)}
	for _, r := range []Record{
		{Sizes: other}, {Op: OpRemove, Sizes: early, Count: 3}, {Op: OpRemove, Sizes: other}, {Sizes: early, Count: 5},
	} {
		if err := s.Apply(r); err != nil {
			t.Fatal(err)
		}
	}
	e, err := s.Estimate(t.Context())
	if err != nil || e.LowerBound != 2 || e.Estimate != 2 || e.Items != 2 || e.UnmatchedRemovals != 0 || e.Total[0].String() != "1.4" {
		t.Errorf("two items of 0.7 gave %+v, error %v", e, err)
	}
}
