package solve

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"stowage/quantity"
)

// A rounding is the way a size goes when it does not lie on a grid.
type rounding bool

const (
	up   rounding = true  // for the hard side
	down rounding = false // for the easy side
)

// huge stands for any size too large for the solvers.
const huge = math.MaxInt64 / 2

// A grid measures one dimension in whole units.
type grid struct {
	exponent int // a unit is 10^exponent
	// divisor, unless it is 0, divides each size first, in floats.
	divisor float64
}

// gridFor returns the finest grid on which x > 0 has at most the given digits.
func gridFor(x *big.Rat, digits int) grid {
	f, _ := x.Float64()
	g := grid{exponent: int(math.Floor(math.Log10(f))) - digits}
	for limit := pow10(digits); g.scale(x).Cmp(limit) >= 0; {
		g.exponent++
	}
	return g
}

func pow10(n int) *big.Rat {
	power := new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(n, -n))), nil))
	if n < 0 {
		power.Inv(power)
	}
	return power
}

// scale returns x in units, exactly.
func (g grid) scale(x *big.Rat) *big.Rat {
	scaled := new(big.Rat).Mul(x, pow10(-g.exponent))
	if g.divisor != 0 {
		scaled.Quo(scaled, exactly(g.divisor))
	}
	return scaled
}

// whole rounds x >= 0 to an integer.
func whole(x *big.Rat, r rounding) *big.Int {
	n := new(big.Int).Quo(x.Num(), x.Denom())
	if r == up && !x.IsInt() {
		n.Add(n, big.NewInt(1))
	}
	return n
}

// units returns the decimal that size stands for in whole units, or huge, and whether
// that needed no rounding.
func (g grid) units(size float64, r rounding) (_ int64, exact bool) {
	if size == 0 {
		return 0, true
	}
	if g.divisor != 0 {
		const margin = 1e-15 // over the error of two decimals and two operations
		factor := 1 - margin
		if r == up {
			factor = 1 + margin
		}
		units, _ := grid{exponent: g.exponent}.units(size/g.divisor*factor, r)
		return units, false
	}
	mantissa, exponent := decimal(size)
	shift := exponent - g.exponent
	switch {
	case shift > 18:
		return huge, false
	case shift >= 0:
		high, low := bits.Mul64(mantissa, powers[shift])
		if high != 0 || low > huge {
			return huge, false
		}
		return int64(low), true
	}
	units, rest := uint64(0), mantissa
	if shift >= -18 {
		units, rest = mantissa/powers[-shift], mantissa%powers[-shift]
	}
	if rest != 0 && r == up {
		units++
	}
	return int64(units), rest == 0
}

var powers = [19]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

// decimal returns the shortest decimal that rounds to x > 0, as mantissa × 10^exponent.
func decimal(x float64) (mantissa uint64, exponent int) {
	// No two decimals of 15 digits round to the same float, so one that does is the one.
	_, twos := math.Frexp(x)
	if places := 14 - twos*1233>>12; places >= 0 && places <= 22 {
		power := math.Pow10(places)
		if scaled := math.RoundToEven(x * power); scaled < 1e15 && scaled/power == x {
			return uint64(scaled), -places
		}
	}
	var buffer [32]byte
	text := strconv.AppendFloat(buffer[:0], x, 'e', -1, 64)
	for i, c := range text {
		if c == 'e' {
			power, _ := strconv.Atoi(string(text[i+1:]))
			return mantissa, exponent + power + 1
		}
		if c != '.' {
			mantissa, exponent = mantissa*10+uint64(c-'0'), exponent-1
		}
	}
	return 1, 400 // infinity
}

// quantityOf returns the decimal that size >= 0 stands for.
func quantityOf(size float64) quantity.Quantity {
	if size == 0 {
		return quantity.Quantity{}
	}
	return quantity.New(decimal(size))
}

func exactly(size float64) *big.Rat { return quantityOf(size).Rat() }

// float returns a number of units as the nearest float, before any divisor.
func (g grid) float(units int64) float64 {
	x := new(big.Rat).SetInt64(units)
	f, _ := x.Mul(x, pow10(g.exponent)).Float64()
	return f
}
