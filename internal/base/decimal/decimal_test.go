package decimal

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

// printed returns the value of a float as the standard library prints it.
func printed(x float64) *big.Rat {
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'e', -1, 64))
	return r
}

// draw returns a decimal of 1 to 19 digits, and the float that the standard library reads it as.
func draw(r *rand.Rand) (mantissa uint64, exponent int, size float64) {
	mantissa, exponent = 1+r.Uint64()>>r.IntN(64)>>1, r.IntN(60)-40
	size, _ = strconv.ParseFloat(fmt.Sprintf("%de%d", mantissa, exponent), 64)
	return mantissa, exponent, size
}

func TestAFloatStandsForItsShortestDecimal(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 50_000 {
		mantissa, exponent, size := draw(r)
		if Float(mantissa, exponent) != size || Rat(size).Cmp(printed(size)) != 0 {
			t.Fatalf("%de%d gives %v, and %v stands for %v", mantissa, exponent, Float(mantissa, exponent), size, Rat(size))
		}
	}
}

func TestUnitsAreTheNearestOnEachSide(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 20_000 {
		_, _, size := draw(r)
		digits := 1 + r.IntN(17)
		grid := GridFor(printed(size), digits)
		if whole := Whole(grid.Scale(printed(size)), Down).String(); len(whole) != digits {
			t.Fatalf("%v is %s units on its grid of %d digits", size, whole, digits)
		}
		grid.Exponent += r.IntN(2) * r.IntN(30)
		units := grid.Scale(printed(size))
		up, exact := grid.Units(size, Up)
		if above := grid.Above(size); above < up || above > up+1 || exact && above != up {
			t.Fatalf("%v is %d units of 1e%d, rounded up, and Above gives %d", size, up, grid.Exponent, above)
		}
		down, _ := grid.Units(size, Down)
		if big.NewRat(down, 1).Cmp(units) > 0 || big.NewRat(up, 1).Cmp(units) < 0 || up-down > 1 || exact != (up == down) || exact != units.IsInt() {
			t.Fatalf("%v is %d to %d units of 1e%d; exact: %v", size, down, up, grid.Exponent, exact)
		}
	}
	if units, exact := (Grid{-3}).Units(1e17, Down); units != Huge || exact {
		t.Errorf("1e20 units are %d; exact: %v", units, exact)
	}
}

func TestOutwardEnclosesAsPrinted(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 20_000 {
		_, _, a := draw(r)
		_, _, b := draw(r)
		sum := new(big.Rat).Add(printed(a), printed(b*float64(r.IntN(2))))
		low, high := Outward(sum, Down), Outward(sum, Up)
		if printed(low).Cmp(sum) > 0 || printed(high).Cmp(sum) < 0 || math.Nextafter(low, high) != high {
			t.Fatalf("%v + %v is put between %v and %v", a, b, low, high)
		}
	}
}
