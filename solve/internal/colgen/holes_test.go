package colgen

import (
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/modeltest"
)

// richest returns the most that the rows from the first onwards are worth in a room, by trying all.
func richest(room *model.Room, prices []int64, first int) (most int64) {
	for row := first; row < len(prices); row++ {
		if room.Admits(row) {
			room.Add(row, 1)
			most = max(most, prices[row]+richest(room, prices, row))
			room.Add(row, -1)
		}
	}
	return most
}

// withBars adds dimensions in which each type has no room, or room for all. The first type has room in each.
func withBars(r *rand.Rand, in *model.Instance) *model.Instance {
	const room = 1 << 20
	extend := func(values []int64, value func() int64) []int64 {
		return append(slices.Clone(values), value(), value(), value())
	}
	out := &model.Instance{Capacity: extend(in.Capacity, func() int64 { return room })}
	for class, count := range in.Counts {
		out.Append(extend(in.Size(class), func() int64 { return r.Int64N(3) / 2 }), count)
	}
	for t, bin := range in.Types {
		bin.Capacity = extend(bin.Capacity, func() int64 { return room * r.Int64N(2) })
		if t == 0 {
			bin.Capacity = out.Capacity
		}
		out.Types = append(out.Types, bin)
	}
	return out
}

func TestNoBinIsWorthMoreThanTheCeilingFromItsHoles(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 7))
	pick := func(values ...int64) int64 { return values[r.IntN(len(values))] }
	proofs, folded := 0, 0
	for range 1200 {
		in := modeltest.Random(r, 1+r.IntN(3), 1+r.IntN(9), 50)
		types := []model.BinType{{Capacity: in.Capacity, Price: 1000, Limit: pick(model.NoLimit, model.NoLimit, 20)}}
		for range r.IntN(5) {
			bin := model.BinType{Price: pick(0, 300, 500, 700, 1e14), Limit: pick(model.NoLimit, 0, 3, 30)}
			for _, c := range in.Capacity {
				bin.Capacity = append(bin.Capacity, c/8*r.Int64N(9))
			}
			types = append(types, bin)
		}
		m, fleet := modeltest.Meter(t), in.WithTypes(types)
		if r.IntN(2) == 0 {
			if fleet = withBars(r, fleet).Canonical(m).Rows; fleet.Folded() {
				folded++
			}
		}
		if len(fleet.Counts) == 0 {
			continue
		}
		h := NewHoles(m, fleet, pick(2, 3, 4), nil)
		for _, turn := range []int64{r.Int64N(20_000), r.Int64N(100_000), work.Unlimited} {
			h.proven = 0 // so that a proof that was cut short is kept too
			h.Improve(m.Part(turn))
			for binType, ceiling := range h.Proof.ceilings {
				room := h.sample.Room(binType)
				if worth := richest(&room, h.Proof.prices, 0); worth > ceiling {
					t.Fatalf("%+v in %+v: type %d is worth %d, over its ceiling of %d", in, types, binType, worth, ceiling)
				}
				proofs++
			}
		}
	}
	if proofs < 1000 || folded < 100 {
		t.Errorf("only %d ceilings were proven, and %d instances folded", proofs, folded)
	}
}

// Each large piece needs a bin, and its hole fits none of the others, which go two to a bin.
// As a fluid they would all fit 155 bins.
func TestHolesSeeThatNothingFitsBesideALargePiece(t *testing.T) {
	in := &model.Instance{Capacity: []int64{100, 100}, Sizes: []int64{90, 55, 15, 50}, Counts: []int64{100, 200}}
	in = in.WithTypes([]model.BinType{{Capacity: in.Capacity, Price: 1, Limit: model.NoLimit}})
	m := modeltest.Meter(t)
	h := NewHoles(m, in, 2, nil)
	if !h.Improve(m) || h.Proof.Bound(m, in.Counts).Int64() != 200 {
		t.Errorf("the bound is %v, and 200 bins are needed", h.Proof.Bound(m, in.Counts))
	}
}
