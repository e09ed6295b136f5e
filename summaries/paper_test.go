package summaries_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve"
	"stowage/summaries"
)

const side = 1_000_000_000 // of a bin, in the tests of the paper's claims

var quantileMethods = []string{"gk", "gk-simple", "qdigest", "kll"}

func paperSpec(method string, dims int, epsilon float64) summaries.Spec {
	return summaries.Spec{Method: method, Dims: dims, Capacity: floats(cube(side, dims)), Epsilon: epsilon}
}

var oneBin = summaries.Question{Capacity: floats(item{side})}

// bigItems cuts full bins into four items, each above a tenth of a bin.
func bigItems(bins int) []item {
	const least = side/10 + 1
	items := planted(seeded(1), bins, 4, item{side - 4*least})
	for _, x := range items {
		x[0] += least
	}
	return items
}

// spaceBound returns the paper's bound on the sizes that a method keeps, with the
// constants of the sketches' own papers.
func spaceBound(method string, epsilon, items float64) int {
	bands := math.Ceil(math.Log2(1 / epsilon))
	gk := func(delta float64) float64 { return 11 / (2 * delta) * math.Log2(2*delta*items) }
	return int(map[string]float64{
		"gk":        bands * gk(epsilon/8),
		"gk-simple": gk(epsilon * epsilon / 4),
		"qdigest":   bands * 3 * 32 / (epsilon / 4),
		"kll":       bands * 3 * 48 / epsilon,
	}[method])
}

// asStream returns the bracket of a stream that is the instance itself.
func asStream(in bracket.Instance, dims int) bracket.Bracket {
	b := bracket.Bracket{Dims: dims, Exact: true, Hard: []bracket.Instance{in}, Total: make([]quantity.Total, dims)}
	for _, c := range in.Classes {
		b.Items += c.Count
		for k, x := range c.Size {
			q, _ := quantity.FromFloat(x)
			b.Total[k].Add(q, c.Count)
		}
	}
	return b
}

func TestRoundedInstanceHasPropertiesP1ToP4(t *testing.T) {
	const epsilon, bins = 0.1, 10_000
	inEachOrder(t, bigItems(bins), func(t *testing.T, items []item) {
		var sizes []float64
		for _, x := range items {
			sizes = append(sizes, floats(x)[0])
		}
		slices.Sort(sizes)
		slices.Reverse(sizes)
		for _, method := range quantileMethods {
			result := enclose(t, items, oneBin, feed(mustNew(t, paperSpec(method, 1, epsilon)), items))
			hard, easy := descendingSizes(result.Hard[0]), descendingSizes(result.Easy[0])
			if n := len(result.Hard[0].Classes); n > spaceBound(method, epsilon, 4*bins) || n > len(items)/3 || slices.Min(hard) <= epsilon*side/1000 {
				t.Errorf("%s, P1: %d sizes, the least %v", method, n, slices.Min(hard))
			}
			if len(hard) != len(sizes) || len(easy) != len(sizes) {
				t.Fatalf("%s, P2: %d hard and %d easy pieces for %d items", method, len(hard), len(easy), len(sizes))
			}
			for i, size := range sizes {
				if hard[i] < size || easy[i] > size {
					t.Fatalf("%s, P2: item %d by size is %v, outside [%v, %v]", method, i, size, easy[i], hard[i])
				}
			}
			rounded := pack(t, asStream(result.Hard[0], 1), item{side}, solve.Options{Epsilon: epsilon / 2})
			if float64(rounded.Bins) > (1+epsilon)*bins+math.Log2(1/epsilon) {
				t.Errorf("%s, P3: the rounded instance takes %d bins, the items %d", method, rounded.Bins, bins)
			}
			if grown := volume(result.Hard[0], 0) / (bins * side / 1000); grown > 1+epsilon {
				t.Errorf("%s, P4: the volume grew by a factor of %v", method, grown)
			}
		}
	})
}

func TestQuantileMethodsStayWithinOnePlusThreeEpsilon(t *testing.T) {
	const epsilon, bins = 0.05, 2000
	inEachOrder(t, planted(seeded(2), bins, 12, item{side}), func(t *testing.T, items []item) {
		for _, method := range quantileMethods {
			result := enclose(t, items, oneBin, feed(mustNew(t, paperSpec(method, 1, epsilon)), items))
			got := pack(t, result.Bracket, item{side}, solve.Options{Epsilon: 3 * epsilon})
			if got.Lower != bins || got.Bins < bins || float64(got.Bins) > (1+3*epsilon)*bins+1 || result.Hard[0].Sand.Count == 0 {
				t.Errorf("%s: [%d, %d] for %d bins, with %d small items", method, got.Lower, got.Bins, bins, result.Hard[0].Sand.Count)
			}
			if c := result.Confidence; method == "kll" && !(0.9999 < c && c < 1) || method != "kll" && c != 0 {
				t.Errorf("%s: confidence %v", method, result.Confidence)
			}
		}
	})
}

func TestSpaceOfQuantileMethodsGrowsNoFasterThanTheLogarithm(t *testing.T) {
	const epsilon = 0.2
	for _, method := range quantileMethods {
		for _, order := range []string{"random", "sorted", "reversed", "inwards"} {
			kept := func(n int) int {
				s, position := mustNew(t, summaries.Spec{Method: method, Dims: 1, Epsilon: epsilon}), orders(n)[order]
				for i := range n {
					s.Add([]float64{position(i)}, 1)
				}
				return len(enclose(t, nil, summaries.Question{}, s).Hard[0].Classes)
			}
			// A logarithm takes equal steps; a square root's second would be 2.8 times its first.
			few, more, most := kept(5000), kept(40_000), kept(320_000)
			if most-more > 3*max(more-few, few/2)/2 || most > spaceBound(method, epsilon, 320_000) {
				t.Errorf("%s, %s: %d, %d and %d sizes as the items grow eightfold", method, order, few, more, most)
			}
		}
	}
}

// Two items of each number in (1/2, 2/3), and then 2N items of 1 - q, need 2N + rank(q) bins.
// So the stored summary of the numbers answers any query of rank.
func TestBinPackingEstimatesRanks(t *testing.T) {
	const epsilon, n = 0.02, 20_000
	random, spec := seeded(3), paperSpec("gk", 1, epsilon)
	var numbers []item
	for range n {
		x := item{side/2 + 1 + random.Int64N(side/6)}
		numbers = append(numbers, x, x)
	}
	summary := feed(mustNew(t, spec), numbers)
	for _, q := range []int64{side * 51 / 100, side * 58 / 100, side * 66 / 100} {
		var twiceRank int64
		for _, x := range numbers {
			if x[0] > q {
				twiceRank++
			}
		}
		probes := slices.Repeat([]item{{side - q}}, 2*n)
		result := enclose(t, slices.Concat(numbers, probes), oneBin, feed(reopen(t, summary, spec), probes))
		estimate := pack(t, result.Bracket, item{side}, solve.Options{Epsilon: epsilon}).Bins - 2*n
		if rank := twiceRank / 2; estimate < rank || float64(estimate-rank) > 4*epsilon*n {
			t.Errorf("the rank of %d is %d, estimated as %d", q, rank, estimate)
		}
	}
}

// Vectors along the axes are the worst case: d full bins of them share one.
func TestProjectionsStayWithinTheirRatioOfD(t *testing.T) {
	const epsilon, bins, dims = 0.1, 400, 3
	var items []item
	for k := range dims {
		for _, x := range planted(seeded(k), bins, 10, item{side}) {
			items = append(items, make(item, dims))
			items[len(items)-1][k] = x[0]
		}
	}
	capacity := cube(side, dims)
	inEachOrder(t, items, func(t *testing.T, items []item) {
		for method, ratio := range map[string]float64{"max-norm": dims + epsilon, "split": dims * (1 + epsilon)} {
			result := enclose(t, items, summaries.Question{Capacity: floats(capacity)}, feed(mustNew(t, paperSpec(method, dims, epsilon)), items))
			var got int64
			for _, group := range result.Hard {
				if len(group.Classes) > spaceBound("gk", epsilon/dims, float64(len(items))) {
					t.Errorf("%s keeps %d sizes", method, len(group.Classes))
				}
				// As scalars, the shares have a lower bound that lets the solver stop.
				scale, _ := quantity.FromFloat(group.Scale)
				group.Scale, group.Basis = 0, nil
				shares := asStream(group, 1)
				shares.Exact, shares.Items = false, shares.Items+group.Sand.Count
				shares.Total[0].Merge(group.Sand.Total)
				packing, err := solve.Pack(t.Context(), shares, []quantity.Quantity{scale}, solve.Options{Epsilon: 0.9 * (ratio/dims - 1), Effort: patience})
				if err != nil {
					t.Fatal(err)
				}
				got += packing.Bins
			}
			if got < dims*bins || float64(got) > ratio*bins {
				t.Errorf("%s: %d bins for an optimum of %d", method, got, bins)
			}
		}
	})
}

func TestSharesOfACapacityStayExact(t *testing.T) {
	capacity, items := item{48_000, 128_000}, slices.Repeat([]item{{16_000, 1}}, 300)
	spec := summaries.Spec{Method: "max-norm", Dims: 2, Capacity: floats(capacity), Epsilon: 0.01}
	result := enclose(t, items, summaries.Question{Capacity: spec.Capacity}, feed(mustNew(t, spec), items))
	if got := pack(t, result.Bracket, capacity, quick); got.Bins != 100 {
		t.Errorf("300 thirds of a bin take %d", got.Bins)
	}
}

func jobSpec(method string, dims int, machines int64, epsilon float64) summaries.Spec {
	return summaries.Spec{Jobs: true, Method: method, Dims: dims, Machines: machines, Epsilon: epsilon}
}

func TestContainersStayWithinTheirRatioAndSpace(t *testing.T) {
	const epsilon, machines, dims = 0.3, 3, 2
	gamma := epsilon * epsilon / (12 * math.Log(dims*dims/epsilon))
	jobs := slices.Concat(planted(seeded(4), machines, 5, cube(side/2, dims)), planted(seeded(5), machines, 6000, cube(side/2, dims)))
	inEachOrder(t, jobs, func(t *testing.T, jobs []item) {
		result := enclose(t, jobs, summaries.Question{Machines: machines}, feed(mustNew(t, jobSpec("containers", dims, machines, epsilon)), jobs))
		var pieces int64
		for _, c := range result.Hard[0].Classes {
			if pieces += c.Count; c.Holds > 0 && !within(slices.Max(c.Size), 0, 2*gamma*side/1000) {
				t.Errorf("a container of %v is above 2γ", c.Size)
			}
		}
		ratio := 2 - 1.0/machines + epsilon
		got := schedule(t, result.Bracket, machines, solve.Options{Epsilon: ratio - 1})
		if float64(pieces) > dims*machines/gamma+1 || !within(side/1000, got.Lower, got.Upper) || got.Upper > ratio*side/1000 {
			t.Errorf("%d pieces give [%v, %v] for %v", pieces, got.Lower, got.Upper, side/1000)
		}
	})
}

// The paper's example: machine i has a big job in dimensions i and m + 1, and small jobs
// that fill its other dimensions. Small jobs arrive one of each dimension in turn. Here
// they differ in size, so that auto cannot count them exactly.
func TestOnTheTightExampleContainersNearTwoAndAutoDoesNot(t *testing.T) {
	const machines, dims = 4, 5
	var jobs []item
	for i := range machines {
		jobs = append(jobs, make(item, dims))
		jobs[i][i], jobs[i][machines] = side, side
	}
	for _, x := range planted(seeded(6), machines-1, 3000, item{side}) {
		for k := range machines {
			jobs = append(jobs, make(item, dims))
			jobs[len(jobs)-1][k] = x[0]
		}
	}
	ratio := func(spec summaries.Spec, o solve.Options) float64 {
		result := enclose(t, jobs, summaries.Question{Machines: machines}, feed(mustNew(t, spec), jobs))
		if result.Exact {
			t.Fatalf("%s did not compress", spec.Method)
		}
		return schedule(t, result.Bracket, machines, o).Upper / (side / 1000)
	}
	if got := ratio(jobSpec("containers", dims, machines, 0.7), solve.Options{Effort: 100 * time.Millisecond}); got < 2-1.0/machines-0.05 {
		t.Errorf("containers reach a ratio of %v", got)
	}
	auto := jobSpec(summaries.Auto, dims, machines, 0.01)
	auto.Budget = 512
	if got := ratio(auto, solve.Options{Epsilon: 0.03}); got > 1.03 {
		t.Errorf("auto reaches a ratio of %v", got)
	}
}

func TestRoundingStaysNearOnePlusEpsilonForAnyMachines(t *testing.T) {
	const epsilon, bins = 0.2, 12
	for dims := 1; dims <= 2; dims++ {
		jobs := slices.Concat(planted(seeded(7), bins, 6, cube(side/2, dims)), planted(seeded(8), bins, 1500, cube(side/2, dims)))
		powers := func(share float64) float64 { return math.Log(1/share)/math.Log1p(epsilon) + 3 }
		types := powers(epsilon)
		if dims == 2 {
			types = 2 * powers(epsilon/2) * (powers(epsilon*epsilon/2) + 1)
		}
		inEachOrder(t, jobs, func(t *testing.T, jobs []item) {
			summary := feed(mustNew(t, jobSpec("rounding", dims, 1, epsilon)), jobs)
			for _, machines := range []int64{2, bins} {
				result := enclose(t, jobs, summaries.Question{Machines: machines}, summary)
				got, optimum := schedule(t, result.Bracket, machines, solve.Options{Epsilon: 2 * epsilon}), float64(bins/machines*side/1000)
				if !within(optimum, got.Lower, got.Upper) || got.Upper > (1+2*epsilon)*optimum || float64(len(result.Hard[0].Classes)) > types {
					t.Errorf("%d dimensions, %d machines: %d types give [%v, %v] for %v", dims, machines, len(result.Hard[0].Classes), got.Lower, got.Upper, optimum)
				}
			}
		})
	}
}
