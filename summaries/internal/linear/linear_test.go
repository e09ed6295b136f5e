package linear

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"stowage/summaries/internal/shapes"
)

func TestFieldArithmeticAgreesWithBigIntegers(t *testing.T) {
	random, modulus := rand.New(rand.NewPCG(1, 1)), new(big.Int).SetUint64(prime)
	draw := func() uint64 {
		return [...]uint64{random.Uint64N(prime), random.Uint64N(70), prime - 1 - random.Uint64N(70)}[random.IntN(3)]
	}
	for range 5000 {
		a, b, n := draw(), draw(), int64(1+random.Uint64N(1<<random.IntN(62)))*int64(1-2*random.IntN(2))
		x, y := new(big.Int).SetUint64(a), new(big.Int).SetUint64(b)
		y.Mod(y.Add(x, y), modulus)
		x.Mod(x.Mul(x, big.NewInt(n)), modulus)
		if plus(a, b) != y.Uint64() || times(a, n) != x.Uint64() || product(inverse(uint64(max(n, -n))), uint64(max(n, -n))) != 1 {
			t.Fatalf("wrong for %d, %d and %d", a, b, n)
		}
	}
}

func TestACellHoldsItsSizeAndLiesWithinOneOfEveryCoarserAxis(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	draw := func() axis {
		return axis{random.IntN(2) * (980 + random.IntN(70)), finestShift + random.IntN(2)*random.IntN(29)}
	}
	for range 50_000 {
		size := math.Ldexp(float64(random.IntN(1<<random.IntN(30))), random.IntN(40)-30)
		fine := draw()
		coarse := fine.join(draw())
		low, high := fine.cell(size)
		outerLow, outerHigh := coarse.cell(size)
		_, again := coarse.cell(high)
		if !(outerLow <= low && low <= size && size <= high && high <= outerHigh) || again != outerHigh || unpackEnd(packEnd(high)) != high {
			t.Fatalf("%v is in [%v, %v] on %v, and in [%v, %v] on %v", size, low, high, fine, outerLow, outerHigh, coarse)
		}
	}
}

func TestASumOfSketchesGivesBackABudgetOfShapes(t *testing.T) {
	const budget = 1000
	random, capacity := rand.New(rand.NewPCG(3, 1)), []float64{1, 1}
	parts := []*Sketch{New(capacity, budget), New(capacity, 4*budget)}
	want := map[[2]float64]int64{}
	for i := range 20 * budget {
		size, count := [2]float64{random.Float64(), float64(random.IntN(3))}, 1+random.Int64N(1<<random.IntN(45))
		parts[random.IntN(2)].Add(size[:], count)
		if i < budget {
			want[size] = count
		} else {
			parts[random.IntN(2)].Add(size[:], -count)
		}
	}
	recovered := Sum(parts).Recover(func(got *shapes.Table) {
		for row := range got.Len() {
			if size := [2]float64(got.Size(row)); want[size] != got.Count(row) || got.Len() != budget {
				t.Fatalf("%d of %v among %d shapes, want %d", got.Count(row), size, got.Len(), want[size])
			}
		}
	})
	if !recovered || parts[0].Recover(func(*shapes.Table) {}) {
		t.Errorf("the sum was recovered: %v; a part of many more shapes must not be", recovered)
	}
}

func TestTheFinestGridBecomesAUsefulOneInFewPasses(t *testing.T) {
	for dims := 1; dims <= 4; dims++ {
		random, size := rand.New(rand.NewPCG(4, 1)), make([]float64, dims)
		s := New(slices.Repeat([]float64{1}, dims), 256)
		for s.Len() < s.limit {
			for k := range size {
				size[k] = random.Float64()
			}
			s.Add(size, 1)
		}
		passes := 0
		for ; s.Len() > s.limit*3/4; passes++ {
			s.coarsen()
		}
		t.Logf("%d dimensions: %d passes", dims, passes)
		if passes > 20 || s.Len() < s.limit/3 {
			t.Errorf("%d dimensions: %d passes leave %d of %d cells", dims, passes, s.Len(), s.limit)
		}
	}
}
