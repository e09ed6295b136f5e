package solve

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"stowage/internal/testkit/oracle"
	"stowage/quantity"
)

// cloudTypes returns three families of six sizes, whose prices are nearly linear in size.
func cloudTypes() (types []BinType) {
	for perCore := int64(2048); perCore <= 8192; perCore *= 2 {
		for cores := int64(2); cores <= 64; cores *= 2 {
			capacity := decimals([]int64{cores*997 - 70, cores*perCore*92/100 - 500}, 0)
			types = append(types, BinType{Capacity: capacity, Price: quantity.New(uint64(cores*(300+perCore/25)), -4), MaxItems: min(234, 14*cores)})
		}
	}
	return types
}

// deployments returns so many log-normal shapes, with a few replicas each.
func deployments(r *rand.Rand, shapes int) (classes []class) {
	for range shapes {
		cpu := min(5+math.Exp(5.9+r.NormFloat64()), 30_000)
		classes = append(classes, class{[]int64{int64(cpu), int64(min(16+4*cpu*math.Exp(0.8*r.NormFloat64()), 200_000))}, 1 + r.Int64N(20)})
	}
	return classes
}

func mustMix(t *testing.T, classes []class, types []BinType, o Options) Mix {
	t.Helper()
	mix, err := Fleet(t.Context(), exactBracket(classes, 0), types, o)
	if err != nil || mix.Discarded > 0 {
		t.Fatalf("%d false packings, and the error %v", mix.Discarded, err)
	}
	return mix
}

func TestAFleetIsWithinHalfAPercentAtAnyNumberOfShapes(t *testing.T) {
	for _, shapes := range []int{100, 390, 410, 3000} {
		mix := mustMix(t, deployments(rand.New(rand.NewPCG(1, 1)), shapes), cloudTypes(), Options{Effort: 2 * time.Second})
		if mix.Cost > 1.005*mix.Lower {
			t.Errorf("%d shapes cost from %v to %v", shapes, mix.Lower, mix.Cost)
		}
	}
}

// Each type is one machine, and the items need about a hundred of them, or several hundred.
func TestAFleetOfManyLimitedTypesIsTightAfterLittleWork(t *testing.T) {
	for _, c := range []struct {
		types, dims, shapes int
		effort              time.Duration
		gap                 float64
	}{{1000, 2, 300, 100 * time.Millisecond, 0.01}, {10_000, 4, 1000, time.Second, 0.04}} {
		r := rand.New(rand.NewPCG(6, 6))
		draw := func(least, most int64) (size []int64, sum int64) {
			for k := range c.dims {
				size = append(size, least+r.Int64N(most-least))
				sum += size[k]
			}
			return size, sum
		}
		types, classes := make([]BinType, c.types), make([]class, c.shapes)
		for i := range types {
			capacity, sum := draw(400, 2500)
			types[i] = BinType{Capacity: decimals(capacity, 0), Price: quantity.New(uint64(sum+r.Int64N(sum/10)), 0), Limit: 1}
		}
		for i := range classes {
			size, _ := draw(1, 350)
			classes[i] = class{size, 1 + r.Int64N(5)}
		}
		if mix := mustMix(t, classes, types, Options{Effort: c.effort}); mix.Cost > (1+c.gap)*mix.Lower {
			t.Errorf("with %d types the cost is from %v to %v", c.types, mix.Lower, mix.Cost)
		}
	}
}

func TestMoreEffortNarrowsAFleetAndTheSameEffortRepeatsIt(t *testing.T) {
	classes := deployments(rand.New(rand.NewPCG(2, 2)), 300)
	solve := func(effort time.Duration) Mix {
		return mustMix(t, classes, cloudTypes(), Options{Epsilon: 1e-4, Effort: effort})
	}
	short, long := solve(30*time.Millisecond), solve(300*time.Millisecond)
	if long.Cost >= short.Cost || long.Lower < short.Lower || long.Exhausted {
		t.Errorf("[%v, %v] became [%v, %v], %+v", short.Lower, short.Cost, long.Lower, long.Cost, long.Outcome)
	}
	if !reflect.DeepEqual(short, solve(30*time.Millisecond)) {
		t.Error("the same effort gave another fleet")
	}
}

func TestAFleetThatRoundingKeepsOpenSaysThatNothingIsLeftToTry(t *testing.T) {
	b := blurredBracket([]class{{[]int64{1100, 1100}, 4000}}, 0, 1000)
	mix, err := Fleet(t.Context(), b, cloudTypes(), Options{Effort: time.Hour})
	if err != nil || !mix.Exhausted || mix.Cost < 1.01*mix.Lower {
		t.Errorf("[%v, %v], %+v, error %v", mix.Lower, mix.Cost, mix.Outcome, err)
	}
}

func TestAWarmFleetTakesATenthOfTheWorkAfterASmallChange(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	classes, o := deployments(r, 400), Options{Effort: 2 * time.Second, Warm: new(Warm)}
	mustMix(t, classes, cloudTypes(), o)
	var cold, warm time.Duration
	for range 5 {
		copy(classes[r.IntN(len(classes)-4):], deployments(r, 4))
		first, next := mustMix(t, classes, cloudTypes(), Options{Effort: o.Effort}), mustMix(t, classes, cloudTypes(), o)
		if cold, warm = cold+first.Spent, warm+next.Spent; next.Cost > 1.005*next.Lower || next.Lower > first.Cost {
			t.Errorf("[%v, %v] from cold, and [%v, %v] from warm", first.Lower, first.Cost, next.Lower, next.Cost)
		}
	}
	if warm > cold/10 {
		t.Errorf("cold solves took %v, and warm ones %v", cold, warm)
	}
}

// The streams have nothing to do with each other, so whatever is carried over is stale.
func TestWarmFleetsHoldTheBruteForceCheapestCost(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 100 {
		offered := []oracle.Type{{Capacity: []int64{30, 30}, Price: 100, Limit: -1}}
		for range 3 {
			offered = append(offered, oracle.Type{Capacity: []int64{8 + r.Int64N(20), 8 + r.Int64N(20)}, Price: r.Int64N(70), Limit: []int{-1, -1, 1}[r.IntN(3)]})
		}
		var types []BinType
		for _, o := range offered {
			types = append(types, BinType{Capacity: decimals(o.Capacity, 0), Price: quantity.New(uint64(o.Price), 0), Limit: int64(max(o.Limit, 0))})
		}
		warm := new(Warm)
		for range 5 {
			items := randomItems(r, []int64{20, 20})
			items = items[:min(len(items), 8)]
			mix, want := mustMix(t, singles(items), types, Options{Effort: 10 * time.Millisecond, Warm: warm}), float64(oracle.Cheapest(items, offered))
			if mix.Lower > want || mix.Cost < want {
				t.Fatalf("%v in %v cost %v, and not from %v to %v", items, offered, want, mix.Lower, mix.Cost)
			}
		}
	}
}

// In a bar each type has no room, or room for all. The streams share a warm start, which is mostly stale.
func TestFleetsUnderBarsHoldTheBruteForceCheapestCost(t *testing.T) {
	const bars = 4
	r, closed := rand.New(rand.NewPCG(8, 8)), 0
	for range 100 {
		offered := []oracle.Type{{Capacity: append([]int64{30, 30}, slices.Repeat([]int64{100}, bars)...), Price: 100, Limit: -1}}
		for range 6 {
			capacity := []int64{8 + r.Int64N(20), 8 + r.Int64N(20)}
			for range bars {
				capacity = append(capacity, 100*r.Int64N(2))
			}
			offered = append(offered, oracle.Type{Capacity: capacity, Price: r.Int64N(70), Limit: []int{-1, -1, 1}[r.IntN(3)]})
		}
		var types []BinType
		for _, o := range offered {
			types = append(types, BinType{Capacity: decimals(o.Capacity, 0), Price: quantity.New(uint64(o.Price), 0), Limit: int64(max(o.Limit, 0))})
		}
		warm := new(Warm)
		for range 4 {
			items := make([][]int64, 1+r.IntN(7))
			for i := range items {
				items[i] = []int64{4 * r.Int64N(5), 4 * r.Int64N(5)}
				for range bars {
					items[i] = append(items[i], r.Int64N(4)/3)
				}
			}
			mix, want := mustMix(t, singles(items), types, Options{Effort: 20 * time.Millisecond, Warm: warm}), float64(oracle.Cheapest(items, offered))
			if mix.Lower > want || mix.Cost < want {
				t.Fatalf("%v in %v cost %v, and not from %v to %v", items, offered, want, mix.Lower, mix.Cost)
			} else if mix.Lower == mix.Cost {
				closed++
			}
		}
	}
	if closed < 300 {
		t.Errorf("only %d of 400 intervals closed", closed)
	}
}

// Rates may leave a dimension free, and then a piece that takes only that has no price.
func TestPiecesThatCostNothingOrNextToNothingFillTheGaps(t *testing.T) {
	types := cloudTypes()
	for i := range types {
		types[i].MaxItems = 0
		types[i].Capacity = append(types[i].Capacity, quantity.New(1, 12))
	}
	classes := deployments(rand.New(rand.NewPCG(5, 5)), 300)
	for i := range classes {
		classes[i].size = append(classes[i].size, 0)
	}
	for i := range int64(20) {
		classes = append(classes, class{[]int64{0, 0, 1 + i}, 1e9})
	}
	if mix := mustMix(t, classes, types, Options{Effort: time.Second}); mix.Cost > 1.01*mix.Lower {
		t.Errorf("the cost is from %v to %v", mix.Lower, mix.Cost)
	}
}
