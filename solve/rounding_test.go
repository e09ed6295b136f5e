package solve

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/internal/testkit/oracle"
	"stowage/quantity"
)

// These tests have digits that the solver's integers lack, so that each rounding decides an answer.

// fineItems returns, in units of 1e-18, pairs that fill a bin of 1 exactly or nearly, and a few
// items far below the solver's unit.
func fineItems(r *rand.Rand) (items [][]int64) {
	for range 1 + r.IntN(2) {
		cut := r.Int64N(1e15) * 1e3
		items = append(items, []int64{cut}, []int64{1e18 - cut - 1e3*r.Int64N(2)})
	}
	for range r.IntN(5) {
		items = append(items, []int64{[]int64{1, 50, 249, 250, 251}[r.IntN(5)]})
	}
	return items
}

func TestSizesFinerThanTheSolversUnitAreRoundedOutward(t *testing.T) {
	r := rand.New(rand.NewPCG(12, 12))
	for range 400 {
		items := fineItems(r)
		b, want := exactBracket(singles(items), -18), int64(oracle.Bins(items, []int64{1e18}, 0))
		if p := mustPack(t.Context(), t, b, decimals([]int64{1}, 0), Options{}); p.Lower > want || p.Bins < want {
			t.Fatalf("%v: [%d, %d] misses %d", items, p.Lower, p.Bins, want)
		}
		mix, err := Fleet(t.Context(), b, []BinType{{Capacity: decimals([]int64{1}, 0), Price: quantity.New(1, 0)}}, Options{Effort: 1e7})
		if err != nil || mix.Lower > float64(want) || mix.Cost < float64(want) {
			t.Fatalf("%v: a cost in [%v, %v] misses %d; %v", items, mix.Lower, mix.Cost, want, err)
		}
		makespan := decimals([]int64{oracle.Makespan(items, 2)}, -18)[0].Rat()
		if m := mustSchedule(t.Context(), t, b, 2, nil, Options{Epsilon: 1e-6}); !m.holds(t, makespan) {
			t.Fatalf("%v: [%v, %v] misses %v", items, m.Lower, m.Upper, makespan)
		}
	}
}

func TestACapacityFinerThanTheSolversUnitGainsNothing(t *testing.T) {
	// The machines take 1.00000000000002 and 1e-28 more, which is less than the second job.
	odd := quantity.MustParse("1.00000000000001")
	b := exactBracket([]class{{[]int64{1e16 + 200}, 1}, {[]int64{1}, 1}}, -16)
	if p, err := Machines(t.Context(), b, odd, []quantity.Quantity{odd}, Options{}); err != nil || p.Bins != 2 {
		t.Errorf("two jobs that exceed the deadline together get %d machines, %v", p.Bins, err)
	}

	// Beside the large type, the small one's last digit is below the unit.
	types := []BinType{
		{Capacity: decimals([]int64{1e12 - 1}, -12), Price: quantity.New(1, 0)},
		{Capacity: decimals([]int64{1e6}, 0), Price: quantity.New(100, 0)},
	}
	if mix, err := Fleet(t.Context(), exactBracket([]class{{[]int64{1}, 1}}, 0), types, Options{}); err != nil || mix.Cost != 100 {
		t.Errorf("an item that only the large type holds costs %v, %v", mix.Cost, err)
	}
	if mix, err := Fleet(t.Context(), exactBracket([]class{{[]int64{1e12 - 1}, 1}}, -12), types, Options{}); err != nil || mix.Lower > 1 {
		t.Errorf("an item that the small type holds is said to cost at least %v, %v", mix.Lower, err)
	}
}

func TestPricesFinerThanTheSolversUnitAreRoundedOutward(t *testing.T) {
	types := []BinType{
		{Capacity: decimals([]int64{1}, 0), Price: quantity.New(15, -16)},
		{Capacity: decimals([]int64{2}, 0), Price: quantity.New(1, 0)},
	}
	mix, err := Fleet(t.Context(), exactBracket([]class{{[]int64{1}, 2}}, 0), types, Options{})
	if err != nil || mix.Lower > 3e-15 || mix.Cost != 3e-15 {
		t.Errorf("got [%v, %v], %v; want 3e-15", mix.Lower, mix.Cost, err)
	}
}

func TestAProjectionHoldsForAnotherCapacity(t *testing.T) {
	b := exactBracket([]class{{[]int64{5, 5}, 4}}, 0)
	b.Exact, b.Largest = false, []float64{5, 5}
	b.Hard = []bracket.Instance{{Scale: 100, Basis: []float64{10, 10}, Classes: []bracket.Class{{Size: []float64{50}, Count: 4}}}}
	for _, capacity := range [][]int64{{10, 10}, {20, 9}, {9, 20}, {20, 20}, {5, 50}} {
		want := int64(oracle.Bins(slices.Repeat([][]int64{{5, 5}}, 4), capacity, 0))
		if p, err := Pack(t.Context(), b, decimals(capacity, 0), Options{}); err != nil || p.Bins != want {
			t.Errorf("in %v: %d bins, %v; want %d", capacity, p.Bins, err, want)
		}
	}
	if _, err := Pack(t.Context(), b, decimals([]int64{4, 50}, 0), Options{}); !errors.Is(err, ErrOversize) {
		t.Errorf("in a bin that holds no item: %v", err)
	}
}

func TestOneGroupOfAnAlternativeDoesNotPassForTheStream(t *testing.T) {
	b := exactBracket([]class{{[]int64{6}, 3}}, 0)
	some := func(kind string, count int64) bracket.Instance {
		return bracket.Instance{Kind: kind, Classes: []bracket.Class{{Size: []float64{6}, Count: count}}}
	}
	b.Exact, b.Hard = false, []bracket.Instance{some("whole", 3), some("split", 2), some("split", 1)}
	mix, err := Fleet(t.Context(), b, []BinType{{Capacity: decimals([]int64{10}, 0), Price: quantity.New(1, 0)}}, Options{})
	if m := mustSchedule(t.Context(), t, b, 2, nil, Options{}); err != nil || mix.Cost != 3 || m.Upper != 12 {
		t.Errorf("got a cost of %v and a makespan of %v; %v", mix.Cost, m.Upper, err)
	}
}
