package solve

import (
	"context"
	"errors"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/internal/testkit/oracle"
	"stowage/quantity"
)

// mustPack solves, and checks that the plan is a packing in the bins that it claims.
func mustPack(ctx context.Context, t *testing.T, b bracket.Bracket, capacity []quantity.Quantity, o Options) Packing {
	t.Helper()
	p, err := Pack(ctx, b, capacity, o)
	if err != nil || p.Discarded > 0 {
		t.Fatalf("%d false packings, and the error %v", p.Discarded, err)
	}
	var room []*big.Rat
	for _, c := range capacity {
		room = append(room, c.Rat())
	}
	if bins := checkPlan(t, b, p.Plans[0], room, o.MaxItems); bins != p.Bins {
		t.Fatalf("the plan has %d bins and the estimate is %d", bins, p.Bins)
	}
	return p
}

func ended() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

func TestEveryPackingIntervalHoldsTheBruteForceOptimum(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var warm Warm // shared by unrelated instances, which must do no harm
	for range 1500 {
		capacity := slices.Repeat([]int64{[]int64{12, 100, 1e15 - 1}[r.IntN(3)]}, 1+r.IntN(3))
		items, exponent := randomItems(r, capacity), r.IntN(3)*-7
		o := Options{MaxItems: int64(r.IntN(2) * r.IntN(5)), Warm: &warm}
		want := int64(oracle.Bins(items, capacity, int(o.MaxItems)))
		for _, b := range []bracket.Bracket{
			exactBracket(singles(items), exponent),
			blurredBracket(singles(items), exponent, 1+capacity[0]/int64(3+r.IntN(20))),
		} {
			for _, ctx := range []context.Context{ended(), t.Context()} {
				if p := mustPack(ctx, t, b, decimals(capacity, exponent), o); p.Lower > want || p.Bins < want {
					t.Fatalf("%v in %v, %d a bin: [%d, %d] misses %d", items, capacity, o.MaxItems, p.Lower, p.Bins, want)
				}
			}
		}
	}
}

func TestCarriedBoundsHoldTheOptimumAsAStreamChanges(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	for range 600 {
		capacity := slices.Repeat([]int64{60}, 1+r.IntN(2))
		items, step := randomItems(r, capacity), 1+r.Int64N(12)
		// So loose an aim accepts nearly every carried answer.
		o := Options{Epsilon: 1, BoundsOnly: true, Warm: new(Warm)}
		for range 6 {
			some := items[r.IntN(1+len(items)/3) : len(items)-r.IntN(1+len(items)/3)]
			p, err := Pack(t.Context(), blurredBracket(singles(some), 0, step), decimals(capacity, 0), o)
			if want := int64(oracle.Bins(some, capacity, 0)); err != nil || p.Lower > want || p.Bins < want {
				t.Fatalf("%v in steps of %d: [%d, %d], %v misses %d", some, step, p.Lower, p.Bins, err, want)
			}
		}
	}
}

func TestPlantedOptimaAreMetWithinEpsilon(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		dims, ways, pieces int
		repeats, step      int64
	}{
		{1, 1000, 3, 40, 0}, {1, 1000, 6, 1e6, 500}, {1, 8, 3, 1e12, 0}, {1, 50, 200, 1e9, 100},
		{2, 10, 3, 1e9, 0}, {3, 8, 5, 1e4, 0}, {2, 10, 4, 1e4, 200},
	} {
		capacity := slices.Repeat([]int64{1e6}, c.dims)
		classes := planted(r, capacity, c.ways, c.pieces, c.repeats)
		b := exactBracket(classes, -3)
		if c.step > 0 {
			b = blurredBracket(classes, -3, c.step)
		}
		const epsilon = 0.01
		slack := 1 + epsilon
		if c.step > 0 && c.dims > 1 {
			slack = 1.1 // rounding breaks the few ways in which the pieces fit
		}
		p, want := mustPack(t.Context(), t, b, decimals(capacity, -3), Options{Epsilon: slack - 1}), int64(c.ways)*c.repeats
		if p.Lower > want || p.Bins < want || float64(p.Bins) > slack*float64(p.Lower)+1 {
			t.Errorf("%+v: [%d, %d] for an optimum of %d", c, p.Lower, p.Bins, want)
		}
	}
}

func TestPricesProveWhatVolumeCannot(t *testing.T) {
	// A bin takes a large and a medium item, or three medium ones; small ones fit nowhere else.
	b := exactBracket([]class{{[]int64{620, 10}, 3000}, {[]int64{330, 20}, 9000}, {[]int64{100, 990}, 500}}, 0)
	p := mustPack(t.Context(), t, b, decimals([]int64{1000, 1000}, 0), Options{})
	// Prices of 2/3, 1/3 and 1/3 give 5167, and no pattern is worth more than 1.
	if p.Lower < 5162 || p.Lower > 5167 || p.Bins < 5167 || p.Bins > 5172 {
		t.Errorf("got [%d, %d], want 5167 within 0.1%%", p.Lower, p.Bins)
	}
}

func TestAWarmStartNeedsNoSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	var classes []class
	for range 2000 {
		classes = append(classes, class{[]int64{250_000 + r.Int64N(250_000)}, 50})
	}
	capacity, o := decimals([]int64{1e6}, 0), Options{Epsilon: 0.02, Warm: new(Warm)}
	mustPack(t.Context(), t, exactBracket(classes, 0), capacity, o)
	for range 100 {
		classes = append(classes, class{[]int64{250_000 + r.Int64N(250_000)}, 1})
	}
	warm := mustPack(ended(), t, exactBracket(classes, 0), capacity, o)
	cold := mustPack(ended(), t, exactBracket(classes, 0), capacity, Options{})
	if warm.Bins >= cold.Bins || float64(warm.Bins) > 1.021*float64(warm.Lower) {
		t.Errorf("with no time: warm [%d, %d], cold [%d, %d]", warm.Lower, warm.Bins, cold.Lower, cold.Bins)
	}
}

func TestTheBestAlternativeThatFitsIsPublished(t *testing.T) {
	b := exactBracket([]class{{[]int64{4, 1}, 10}, {[]int64{1, 4}, 10}}, 0)
	of := func(count, holds int64, size ...float64) []bracket.Class {
		return []bracket.Class{{Size: size, Count: count, Holds: holds}}
	}
	b.Exact, b.Hard = false, []bracket.Instance{
		{Kind: "boxes", Classes: of(20, 0, 4, 4)},
		{Kind: "split", Classes: of(10, 0, 4), Scale: 10}, {Kind: "split", Classes: of(10, 0, 4), Scale: 10},
		{Kind: "bundles", Classes: of(5, 4, 10, 10)},
	}
	for _, c := range []struct{ capacity, maxItems, bins, plans int64 }{{10, 0, 5, 1}, {10, 3, 10, 1}} {
		p, err := Pack(t.Context(), b, decimals([]int64{c.capacity, c.capacity}, 0), Options{MaxItems: c.maxItems})
		if err != nil || p.Bins != c.bins || int64(len(p.Plans)) != c.plans {
			t.Errorf("%+v: got %d bins in %d plans, %v", c, p.Bins, len(p.Plans), err)
		}
	}
	b.Hard = b.Hard[1:3]
	if p, err := Pack(t.Context(), b, decimals([]int64{10, 10}, 0), Options{}); err != nil || p.Bins != 10 || len(p.Plans) != 2 {
		t.Errorf("two groups of 5 bins give %d bins in %d plans, %v", p.Bins, len(p.Plans), err)
	}
}

func TestAnItemOverTheCapacityIsAnError(t *testing.T) {
	b := exactBracket([]class{{[]int64{100_000_000_000_001}, 1}}, -14)
	if _, err := Pack(t.Context(), b, decimals([]int64{1}, 0), Options{}); !errors.Is(err, ErrOversize) {
		t.Errorf("got %v, want ErrOversize", err)
	}
}

func TestMachinesForADeadlineAreBins(t *testing.T) {
	b := exactBracket([]class{{[]int64{2, 30}, 10}}, 0)
	p, err := Machines(t.Context(), b, quantity.MustParse("2.5"), decimals([]int64{4, 40}, 0), Options{})
	if err != nil || p.Lower != 4 || p.Bins != 4 {
		t.Errorf("got [%d, %d], %v; want 4 machines of 3 jobs", p.Lower, p.Bins, err)
	}
}
