package pack

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/modeltest"
)

func TestNoRatesBoundAFleetAboveTheBruteForceCheapest(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	pick := func(values ...int64) int64 { return values[r.IntN(len(values))] }
	met, refuted := 0, 0
	for range 1500 {
		in, scale := &model.Instance{Capacity: []int64{12, 12}}, pick(1, 1, 1e14+1)
		for range 1 + r.IntN(4) {
			in.Append([]int64{scale * pick(1, 2, 3, 6), scale * pick(0, 1, 3, 4, 6)}, 1+r.Int64N(2))
		}
		for range 1 + r.IntN(4) {
			capacity := []int64{scale * pick(0, 3, 6, 12), scale * pick(0, 3, 6, 12)}
			in.Types = append(in.Types, model.BinType{Capacity: capacity, Price: pick(0, 1, 7000, 12000, 1e14), Limit: pick(model.NoLimit, model.NoLimit, 0, 1, 2)})
		}
		m := modeltest.Meter(t)
		in = in.WithTypes(in.Types)
		rates, _ := colgen.FitRates(m.Part(pick(0, 5000, work.Unlimited)), in, int(pick(1, 100)), nil)
		if r.IntN(3) == 0 {
			rates, _ = colgen.PlainRates(m.Part(pick(0, 5000, work.Unlimited)), in)
		}
		got, want := rates.Bound(m, in, rates.Prices(m, in)), cheapest(in)
		switch {
		case want >= 0 && (got == nil || got.Cmp(big.NewInt(want)) > 0):
			t.Fatalf("%+v costs %d, and the bound is %v", in, want, got)
		case got == nil:
			refuted++
		case want > 1 && got.Int64() == want:
			met++
		}
	}
	if met < 10 || refuted < 10 {
		t.Errorf("only %d bounds met the cost, and %d showed that no fleet exists", met, refuted)
	}
}

// Full bins of three types are cut into distinct pieces. Those of a expensive type fit no cheaper one,
// so the planted fleet is the cheapest, and the volume bound is far below it.
func TestDistinctPiecesAreBoundedNearAPlantedFleet(t *testing.T) {
	const bins = 300
	for _, owned := range []int64{0, 100} {
		r := rand.New(rand.NewPCG(1, 2))
		types := []model.BinType{
			{Capacity: []int64{1e4, 1e4}, Price: 100, Limit: model.NoLimit},
			{Capacity: []int64{1e5, 2e4}, Price: 900, Limit: model.NoLimit},
			{Capacity: []int64{2e4, 1e5}, Price: 1100, Limit: model.NoLimit},
		}
		in, planted := &model.Instance{Capacity: []int64{1e5, 1e5}}, int64(0)
		for _, bin := range types {
			for range bins {
				x, y := bin.Capacity[0]/4+r.Int64N(bin.Capacity[0]/2), bin.Capacity[1]/4+r.Int64N(bin.Capacity[1]/2)
				in.Append([]int64{x, y}, 1)
				in.Append([]int64{bin.Capacity[0] - x, bin.Capacity[1] - y}, 1)
				planted += bin.Price
			}
		}
		if owned > 0 {
			types, planted = append(types, model.BinType{Capacity: types[2].Capacity, Limit: owned}), planted-owned*types[2].Price
		}
		in.Types = types
		result, err := Solve(work.NewMeter(t.Context(), 60e6), Problem{Hard: [][]*model.Instance{{in}}, Exact: true}, Goal{Epsilon: 0.01})
		if err != nil {
			t.Fatal(err)
		}
		if lower := result.Lower.Int64(); lower > planted || lower < planted*99/100 {
			t.Errorf("with %d bins owned, the cheapest fleet costs %d, and the bound is %d", owned, planted, lower)
		}
	}
}
