package outward

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

// decimal returns the value that a size stands for.
func decimal(x float64) *big.Rat {
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'e', -1, 64))
	return r
}

func draw(random *rand.Rand) float64 {
	switch random.IntN(3) {
	case 0:
		return float64(1 + random.Int64N(1<<random.IntN(60)))
	case 1:
		return float64(1+random.IntN(1000)) / 1000
	default:
		return math.Ldexp(1+random.Float64(), random.IntN(80)-40)
	}
}

func checkJustAbove(t *testing.T, name string, got, want *big.Rat) {
	t.Helper()
	if ratio, _ := new(big.Rat).Quo(got, want).Float64(); got.Cmp(want) < 0 || ratio > 1+1e-13 {
		t.Fatalf("%s is %s, for %s", name, got.FloatString(30), want.FloatString(30))
	}
}

func TestNoResultIsBelowTheExactOne(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var sum Sum
	exact := new(big.Rat)
	for range 10_000 {
		a, b, n := draw(random), draw(random), 1+random.Int64N(1<<random.IntN(63))
		checkJustAbove(t, "a sum", decimal(Add(a, b)), new(big.Rat).Add(decimal(a), decimal(b)))
		checkJustAbove(t, "a product", decimal(Mul(a, b)), new(big.Rat).Mul(decimal(a), decimal(b)))
		checkJustAbove(t, "a quotient", decimal(Div(a, b)), new(big.Rat).Quo(decimal(a), decimal(b)))
		checkJustAbove(t, "a multiple", decimal(Times(a, n)), new(big.Rat).Mul(decimal(a), big.NewRat(n, 1)))
		sum.Add(a)
		exact.Add(exact, decimal(a))
	}
	checkJustAbove(t, "a long sum", sum.Total().Rat(), exact)
}

func TestALongSumDoesNotDrift(t *testing.T) {
	var sum Sum
	for range 10_000_000 {
		sum.Add(0.1)
	}
	checkJustAbove(t, "the sum", sum.Total().Rat(), big.NewRat(1e6, 1))
}

func TestGridCountsDecimalsExactly(t *testing.T) {
	grid := NewGrid(1)
	if sum := grid.Units(0.1) + grid.Units(0.2) + grid.Units(0.7); grid.Size(sum) != 1 {
		t.Errorf("0.1 + 0.2 + 0.7 = %v", grid.Size(sum))
	}
	random := rand.New(rand.NewPCG(2, 2))
	for range 10_000 {
		a, b := draw(random), draw(random)
		size, grid := min(a, b), NewGrid(max(a, b))
		up, down := grid.Units(size), grid.UnitsWithin(size)
		if grid.Size(up) < size || grid.Size(down) > size || up-down > 1 || up > 1e15 {
			t.Fatalf("%v within %v is %d to %d units", size, max(a, b), down, up)
		}
	}
}
