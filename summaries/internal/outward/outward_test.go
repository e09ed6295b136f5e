package outward

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

// valueOf returns the value that a size stands for.
func valueOf(x float64) *big.Rat {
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
		checkJustAbove(t, "a sum", valueOf(Add(a, b)), new(big.Rat).Add(valueOf(a), valueOf(b)))
		checkJustAbove(t, "a product", valueOf(Mul(a, b)), new(big.Rat).Mul(valueOf(a), valueOf(b)))
		checkJustAbove(t, "a quotient", valueOf(Div(a, b)), new(big.Rat).Quo(valueOf(a), valueOf(b)))
		checkJustAbove(t, "a multiple", valueOf(Times(a, n)), new(big.Rat).Mul(valueOf(a), big.NewRat(n, 1)))
		sum.Add(a)
		exact.Add(exact, valueOf(a))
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
