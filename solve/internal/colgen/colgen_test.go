package colgen

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/base/work"
	"stowage/internal/testkit/oracle"
	"stowage/solve/internal/model"
	"stowage/solve/internal/modeltest"
)

// richestBin tries every pattern.
func richestBin(in *model.Instance, prices, free []int64, from int) (best int64) {
	if from == len(prices) {
		return 0
	}
	for n := int64(0); n <= in.Counts[from] && slices.Min(free) >= 0; n++ {
		best = max(best, n*prices[from]+richestBin(in, prices, slices.Clone(free), from+1))
		model.Take(free, in.Size(from), 1)
	}
	return best
}

// randomTypes returns the instance's own bins, and up to three smaller types.
func randomTypes(r *rand.Rand, in *model.Instance) (types []model.BinType, costs []float64) {
	types = in.TypesLeft()
	for range r.IntN(2) * r.IntN(4) {
		capacity := slices.Clone(in.Capacity)
		for k := range capacity {
			capacity[k] = capacity[k] / 8 * r.Int64N(9)
		}
		types = append(types, model.BinType{Capacity: capacity, Price: 1, Limit: model.NoLimit})
	}
	for range types {
		costs = append(costs, 0.5+r.Float64())
	}
	return types, costs
}

func TestNoPatternIsWorthMoreThanTheCeiling(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		in := modeltest.Random(r, 1+r.IntN(4), 2+r.IntN(10), 6)
		types, costs := randomTypes(r, in)
		prices := in.Bulk()
		for row := range prices {
			prices[row] *= 0.9 * min(1, 0.2+r.Float64()) * float64(min(r.IntN(10), 1))
		}
		if len(types) > 1 {
			in.Types = types
		}
		p := newPricer(in, 0.02*r.Float64(), r)
		vector, _ := p.(*vectorPricer)
		starved := vector != nil && r.IntN(2) == 0
		if starved {
			vector.budget = 1 + r.Int64N(2000)
		}
		q := p.price(modeltest.Meter(t), prices, costs, true)
		for i, ceiling := range q.proof.ceilings {
			want := richestBin(in, q.proof.prices, slices.Clone(types[i].Capacity), 0)
			if ceiling < want || !starved && len(types) == 1 && float64(ceiling) > 1.011*float64(want) {
				t.Fatalf("%+v in %v at %v: the ceiling is %d, and the richest bin %d", in, types[i], q.proof.prices, ceiling, want)
			}
		}
		for _, pattern := range q.patterns {
			if !model.Within(in.Load(pattern.Slots), types[pattern.Type].Capacity) {
				t.Fatalf("%+v: pattern %v is overfull", in, pattern)
			}
		}
	}
}

// A certificate made where a row was scarce says nothing of a bin that holds more of it.
func TestACertificateHoldsForOtherCounts(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 600 {
		in := modeltest.Random(r, 1+r.IntN(2), 2+r.IntN(2), 2)
		master := NewMaster(modeltest.Meter(t), in, Options{Tolerance: 1e-3, Random: r})
		master.Improve(modeltest.Meter(t), 0, math.Inf(1))
		if master.Proof.Rows == nil {
			continue
		}
		other := *in
		other.Counts = slices.Clone(in.Counts)
		for row := range other.Counts {
			other.Counts[row] = r.Int64N(5)
		}
		if bound, want := master.Proof.Bound(modeltest.Meter(t), other.Counts).Int64(), oracle.Bins(modeltest.Pieces(&other), in.Capacity, 0); bound > int64(want) {
			t.Fatalf("after %+v, counts of %v are said to need %d bins, and need %d", in, other.Counts, bound, want)
		}
	}
}

func TestADiveFindsAnOptimalPackingOfSmallInstances(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 300 {
		in, m := modeltest.Random(r, 1+r.IntN(3), 2+r.IntN(4), 2), modeltest.Meter(t)
		master := NewMaster(m, in, Options{Tolerance: 1e-4, Random: r})
		master.Improve(m, 0, math.Inf(1))
		want, best := int64(oracle.Bins(modeltest.Pieces(in), in.Capacity, 0)), in.Pieces()+1
		dive := NewDive(master)
		dive.Cutoff = func() float64 { return float64(best - 1) }
		dive.Finish = func(_ work.Meter, fixed []model.Pattern, left []int64) {
			if slices.Max(left) == 0 && in.Check(fixed) == nil {
				best = min(best, model.CountBins(fixed))
			}
		}
		for best > want && dive.Run(m) {
		}
		if best != want {
			t.Fatalf("%+v: the dive ends with %d bins, want %d", in, best, want)
		}
	}
}
