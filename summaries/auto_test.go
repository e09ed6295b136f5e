package summaries_test

import (
	"slices"
	"testing"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve"
	"stowage/summaries"
)

func alternative(t *testing.T, b bracket.Bracket, kind string) bracket.Instance {
	t.Helper()
	i := slices.IndexFunc(b.Hard, func(in bracket.Instance) bool { return in.Kind == kind })
	if i < 0 {
		t.Fatalf("no hard instance of kind %s", kind)
	}
	return b.Hard[i]
}

func TestCountsOfOverABillionBinsStayWithinOnePercent(t *testing.T) {
	const count = 1_000_003
	for name, c := range map[string]struct{ dims, bins, pieces, copies int }{
		"exact sizes": {1, 20, 4, 100}, "compressed sizes": {1, 2000, 4, 1}, "exact vectors": {2, 4, 4, 500}, "compressed vectors": {2, 2000, 8, 1},
	} {
		capacity := cube(side, c.dims)
		s := mustNew(t, paperSpec(summaries.Auto, c.dims, 0.01))
		items := planted(seeded(1), c.bins, c.pieces, capacity)
		for range c.copies {
			for _, x := range items {
				s.Add(floats(x), count)
			}
		}
		optimum := int64(c.bins*c.copies) * count
		result := enclose(t, nil, summaries.Question{Capacity: floats(capacity)}, s)
		result.Items = optimum * int64(c.pieces)
		for k := range capacity {
			result.Total[k].Add(quantity.New(side, -3), optimum)
		}
		got := pack(t, result.Bracket, capacity, solve.Options{Epsilon: 0.01})
		if got.Lower > optimum || got.Bins < optimum || float64(got.Bins) > 1.01*float64(got.Lower) || result.Exact != (c.copies > 1) {
			t.Errorf("%s: [%d, %d] for %d; exact %v", name, got.Lower, got.Bins, optimum, result.Exact)
		}
	}
}

func TestFrequentShapesStayExactAmongManyRareOnes(t *testing.T) {
	for dims := 1; dims <= 2; dims++ {
		random, frequent := seeded(1), floats(cube(side/3, dims))
		spec := paperSpec(summaries.Auto, dims, 0.1)
		spec.Budget = 256
		s := mustNew(t, spec)
		for _, x := range planted(random, 4000, 3, cube(side, dims)) {
			s.Add(floats(x), 1)
			s.Add(frequent, 1)
		}
		result := enclose(t, nil, summaries.Question{Capacity: spec.Capacity}, s)
		for _, in := range []bracket.Instance{result.Hard[0], result.Easy[0]} {
			if !slices.ContainsFunc(in.Classes, func(c bracket.Class) bool { return slices.Equal(c.Size, frequent) && c.Count >= 12_000 }) {
				t.Errorf("%d dimensions: %s has lost the frequent shape", dims, in.Kind)
			}
		}
	}
}

func TestSizesJustAboveAndBelowHalfStayApart(t *testing.T) {
	for dims := 1; dims <= 2; dims++ {
		spec := paperSpec(summaries.Auto, dims, 0.1)
		spec.Budget = 64
		var items []item
		for i := range int64(500) {
			items = append(items, cube(side/2-i, dims), cube(side/2+1+i, dims))
		}
		result := enclose(t, items, summaries.Question{Capacity: spec.Capacity}, feed(mustNew(t, spec), items))
		for _, in := range []bracket.Instance{result.Hard[0], result.Easy[0]} {
			if countAbove(in, side/2/1000) != 500 {
				t.Errorf("%d dimensions: %s has %d pieces above half a bin", dims, in.Kind, countAbove(in, side/2/1000))
			}
		}
	}
}

func countAbove(in bracket.Instance, size float64) (n int64) {
	for _, c := range in.Classes {
		if c.Size[0] > size {
			n += c.Count
		}
	}
	return n
}

func TestBundlesPackFarTighterThanBoxes(t *testing.T) {
	for _, c := range []struct {
		dims, bins, pieces int
		gap                float64
	}{{2, 2000, 7, 0.02}, {3, 2000, 7, 0.03}, {6, 700, 20, 0.06}, {3, 100, 400, 0.03}} {
		capacity := cube(side, c.dims)
		items := planted(seeded(2), c.bins, c.pieces, capacity)
		spec := paperSpec(summaries.Auto, c.dims, 0.01)
		spec.Budget = 2048
		result := enclose(t, items, summaries.Question{Capacity: spec.Capacity}, feed(mustNew(t, spec), items))
		boxes := volume(alternative(t, result.Bracket, "boxes"), 0) / (side / 1000)
		if got := pack(t, result.Bracket, capacity, solve.Options{Epsilon: c.gap}); float64(got.Bins) > (1+c.gap)*float64(c.bins)+1 || float64(got.Bins) >= boxes {
			t.Errorf("%+v: %d bins, where boxes need at least %.0f", c, got.Bins, boxes)
		}
	}
}

func TestParcelsServeSortedStreamsAndOtherCapacities(t *testing.T) {
	const dims, bins, gap = 3, 120, 0.08
	items := planted(seeded(3), bins, 200, cube(side, dims))
	inEachOrder(t, items, func(t *testing.T, items []item) {
		spec := paperSpec(summaries.Auto, dims, 0.01)
		spec.Budget = 1024
		s := feed(mustNew(t, spec), items)
		for _, times := range []int64{2, 3} {
			capacity := cube(side*times/2, dims)
			result := enclose(t, items, summaries.Question{Capacity: floats(capacity)}, s)
			if got := pack(t, result.Bracket, capacity, solve.Options{Epsilon: gap}); float64(got.Bins) > (1+gap)*float64(got.Lower)+1 {
				t.Errorf("[%d, %d] for a capacity of %v", got.Lower, got.Bins, capacity)
			}
		}
	})
}

func TestParcelsOfASortedStreamLoseLittleToRounding(t *testing.T) {
	for _, c := range []struct {
		dims, bins, pieces int
		loss               float64
	}{{3, 600, 300, 0.02}, {6, 2500, 20, 0.04}} {
		items := slices.SortedFunc(slices.Values(planted(seeded(4), c.bins, c.pieces, cube(side, c.dims))), slices.Compare)
		spec := paperSpec(summaries.Auto, c.dims, 0.01)
		result := enclose(t, items, summaries.Question{Capacity: spec.Capacity}, feed(mustNew(t, spec), items))
		for k := range c.dims {
			if loss := volume(alternative(t, result.Bracket, "parcels"), k)/result.Total[k].Float64() - 1; loss > c.loss {
				t.Errorf("%+v: dimension %d is larger by %.4f", c, k, loss)
			}
		}
	}
}

func TestAutoKeepsTheLargestJobsWhole(t *testing.T) {
	for dims := 1; dims <= 3; dims++ {
		// Two of the three long jobs must share a machine.
		jobs := slices.Concat([]item{cube(side, dims), cube(side+1, dims), cube(side*9/10, dims)}, planted(seeded(4), 1, 5000, cube(side/10, dims)))
		spec := jobSpec(summaries.Auto, dims, 2, 0.01)
		spec.Budget = 512
		result := enclose(t, jobs, summaries.Question{Machines: 2}, feed(mustNew(t, spec), jobs))
		if got := schedule(t, result.Bracket, 2, solve.Options{Epsilon: 0.01}); result.Exact || !within(got.Lower, 1.9*side/1000, 1.9*side/1000) {
			t.Errorf("%d dimensions: [%v, %v]; exact %v", dims, got.Lower, got.Upper, result.Exact)
		}
	}
}

func TestARaisedCapacityKeepsWorkBounded(t *testing.T) {
	spec := summaries.Spec{Dims: 2, Epsilon: 0.01, Budget: 16}
	s := mustNew(t, spec)
	for i := range 100 {
		s.Add([]float64{0.1 + float64(i)/1000, 0.2}, 1e12)
	}
	spec.Capacity = []float64{1e12, 1e12}
	s = reopen(t, s, spec)
	for i := range 100 {
		s.Add([]float64{1e11 + float64(i), 1e11}, 1)
	}
	bundles := alternative(t, enclose(t, nil, summaries.Question{Capacity: spec.Capacity}, s).Bracket, "bundles")
	if got := volume(bundles, 1); got < 100*(0.2*1e12+1e11) {
		t.Errorf("bundles hold a volume of %v", got)
	}
}
