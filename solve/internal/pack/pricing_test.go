package pack

import (
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/testkit/oracle"
)

func randomInstance(r *rand.Rand, dims, classes int, mostCount int64) *Instance {
	capacity := []int64{30, 1000, MaxCapacity - 1}[r.IntN(3)]
	in := &Instance{Capacity: slices.Repeat([]int64{capacity}, dims)}
	for range classes {
		size := []int64{capacity/8 + r.Int64N(capacity*5/8)}
		for len(size) < dims {
			size = append(size, r.Int64N(capacity*3/4)*int64(min(r.IntN(4), 1)))
		}
		in.Append(size, 1+r.Int64N(mostCount))
	}
	return in.canonical().rows
}

// dearestBin tries every pattern.
func dearestBin(in *Instance, prices, free []int64, from int) (best int64) {
	if from == len(prices) {
		return 0
	}
	for n := int64(0); n <= in.Counts[from] && slices.Min(free) >= 0; n++ {
		best = max(best, n*prices[from]+dearestBin(in, prices, slices.Clone(free), from+1))
		take(free, in.Size(from), 1)
	}
	return best
}

func TestNoPatternIsWorthMoreThanTheCeiling(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		in := randomInstance(r, 1+r.IntN(4), 2+r.IntN(10), 6)
		prices := in.bulk()
		for row := range prices {
			prices[row] *= 0.9 * min(1, 0.2+r.Float64()) * float64(min(r.IntN(10), 1))
		}
		var p pricer = newKnapsack(in, 0.01)
		starved := in.Dims() > 1 && r.IntN(2) == 0
		if in.Dims() > 1 {
			b := newBrancher(in, 0.01*r.Float64(), r)
			if p = b; starved {
				b.budget = 1 + r.IntN(100)
			}
		}
		q := p.price(t.Context(), prices, true)
		if q.proof.ceiling == 0 {
			continue
		}
		want := dearestBin(in, q.proof.prices, slices.Clone(in.Capacity), 0)
		if q.proof.ceiling < want || !starved && float64(q.proof.ceiling) > 1.011*float64(want) {
			t.Fatalf("%+v at %v: the ceiling is %d, and the dearest bin %d", in, q.proof.prices, q.proof.ceiling, want)
		}
		for _, slots := range q.patterns {
			if slices.Min(in.Free(slots)) < 0 {
				t.Fatalf("%+v: pattern %v is overfull", in, slots)
			}
		}
	}
}

func expand(in *Instance) (items [][]int64) {
	for class, count := range in.Counts {
		items = append(items, slices.Repeat([][]int64{in.Size(class)}, int(count))...)
	}
	return items
}

// Small instances seldom get as far as each of these in a whole solve.
func TestEachBoundAndEachPackerAloneAgreesWithBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 600 {
		in := randomInstance(r, 1+r.IntN(3), 2+r.IntN(4), 2)
		want := int64(oracle.Bins(expand(in), in.Capacity, 0))
		s := newSide(in)
		coarse := s.in.coarsen(2, true)
		hard, easy := newMaster(coarse.rows, nil, 1e-3, r), newMaster(s.in.coarsen(1+r.IntN(6), false).rows.canonical().rows, nil, 1e-3, r)
		hard.improve(t.Context(), 0, unpacked)
		easy.improve(t.Context(), 0, unpacked)
		if in.quickBound(t.Context()) > want || easy.lower() > want {
			t.Fatalf("%+v: the bounds %d and %d pass the optimum %d", in, in.quickBound(t.Context()), easy.lower(), want)
		}
		if patterns, complete := in.exhaust(t.Context(), want-1, 1e9); patterns != nil || !complete {
			t.Fatalf("%+v: a search for %d bins gives %v, complete: %v", in, want-1, patterns, complete)
		}
		optimal, _ := in.exhaust(t.Context(), want, 1e9)
		var apart []Pattern
		for class, count := range in.Counts {
			apart = append(apart, Pattern{count, []Slot{{class, 1}}})
		}
		if squeezed := newSqueezer(in, apart, r).squeeze(t.Context(), want, 1e5); squeezed != nil {
			apart = squeezed
		}
		if CountBins(optimal) != want || CountBins(apart) != want {
			t.Fatalf("%+v: exhaustion needs %d bins and local search %d, want %d", in, CountBins(optimal), CountBins(apart), want)
		}
		valued := newValuer(in).pass(t.Context(), slices.Clone(in.Counts), r)
		for _, patterns := range [][]Pattern{optimal, apart, valued, s.follow(t.Context(), coarse, hard.fractions())} {
			if err := in.Check(patterns); err != nil {
				t.Fatalf("%+v: %v: %v", in, patterns, err)
			}
		}
	}
}

func TestABaseNeverClaimsRoomThatItLacks(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 2000 {
		old := newSide(randomInstance(r, 1+r.IntN(2), 2+r.IntN(4), 2))
		old.offer(old.in.complete(t.Context(), nil, slices.Clone(old.in.Counts)))
		now := &Instance{Capacity: old.in.Capacity}
		for class := range old.in.Counts {
			size := slices.Clone(old.in.Size(class))
			size[0] = min(now.Capacity[0], size[0]+(r.Int64N(3)-1)*(size[0]/4))
			now.Append(size, 1+r.Int64N(2))
		}
		if bins, ok := old.base(0).carry(t.Context(), now.canonical().rows); ok && bins < int64(oracle.Bins(expand(now), now.Capacity, 0)) {
			t.Fatalf("%+v is said to fit %d bins, after %+v", now, bins, old.in)
		}
	}
}

func TestCheckRefusesAFalsePacking(t *testing.T) {
	in := &Instance{Capacity: []int64{10}, Sizes: []int64{4}, Counts: []int64{6}}
	for name, patterns := range map[string][]Pattern{
		"overfull": {{2, []Slot{{0, 3}}}}, "short": {{2, []Slot{{0, 2}}}}, "long": {{4, []Slot{{0, 2}}}},
	} {
		if in.Check(patterns) == nil {
			t.Errorf("the %s packing passes", name)
		}
	}
}

func TestAQuestionThatVolumeRefutesIsAnsweredNo(t *testing.T) {
	// Pieces of 2 leave 1 of each bin unused, so 5 of them do not fit 2 bins of 5.
	in := &Instance{Capacity: []int64{5}, Sizes: []int64{2}, Counts: []int64{5}}
	result, err := Solve(t.Context(), Problem{Hard: [][]*Instance{{in}}, Exact: true}, Goal{Epsilon: 0.01, Bins: 2})
	if err != nil || result.Lower != 3 || result.Bins != 3 {
		t.Errorf("[%d, %d] for 3 bins, error %v", result.Lower, result.Bins, err)
	}
}
