package decimal

import (
	"math"
	"math/big"
	"math/bits"
)

// A Rounding is the way that a number goes when it cannot be held exactly.
type Rounding bool

// Sizes go up on a bracket's hard side and down on its easy side. Capacities go the other way.
const (
	Up   Rounding = true
	Down Rounding = false
)

// Whole rounds x >= 0 to an integer.
func Whole(x *big.Rat, r Rounding) *big.Int {
	n := new(big.Int).Quo(x.Num(), x.Denom())
	if r == Up && !x.IsInt() {
		n.Add(n, big.NewInt(1))
	}
	return n
}

// Outward returns the size nearest to x >= 0 that stands for no less than x if r is Up,
// and for no more if r is Down. So the bound holds as it is printed.
func Outward(x *big.Rat, r Rounding) float64 {
	size, _ := x.Float64()
	// The decimal of the next float lies beyond the midpoint of the two, and x does not.
	switch order := Rat(size).Cmp(x); {
	case r == Up && order < 0:
		return math.Nextafter(size, math.Inf(1))
	case r == Down && order > 0:
		return math.Nextafter(size, 0)
	}
	return size
}

// Huge stands for any number of units that is larger. Two of it add up within an int64.
const Huge = math.MaxInt64 / 2

// A Grid counts sizes in units of 10^Exponent.
type Grid struct{ Exponent int }

// GridFor returns the finest grid on which x > 0 has at most the given digits before the point.
func GridFor(x *big.Rat, digits int) Grid {
	f, _ := x.Float64()
	g := Grid{int(math.Floor(math.Log10(f))) - digits} // too fine by one, or by two
	for limit := new(big.Rat).SetInt(BigPower(digits)); g.Scale(x).Cmp(limit) >= 0; {
		g.Exponent++
	}
	return g
}

// Scale returns x in units, exactly.
func (g Grid) Scale(x *big.Rat) *big.Rat { return Shift(x, -g.Exponent) }

// Size returns the size of so many units. It stands for exactly that many up to 10^15.
func (g Grid) Size(units int64) float64 { return Float(uint64(units), g.Exponent) }

// Units returns a size in whole units, or Huge, and whether that needed no rounding.
func (g Grid) Units(size float64, r Rounding) (_ int64, exact bool) {
	// Any guess is right that has at most 15 digits and rounds back to the size.
	if places := uint(-g.Exponent); places < uint(len(Powers)-1) {
		power := float64(int64(Powers[places]))
		if guess := size*power + 0.5; guess < distinctBelow && float64(int64(guess))/power == size {
			return int64(guess), true
		}
	}
	return g.slowUnits(size, r)
}

// Above returns a number of units that is no less than a size, or Huge. It is exact if the size
// is a whole number of them, and otherwise up to one more than Units gives, in a tenth of the time.
func (g Grid) Above(size float64) int64 {
	if places := uint(-g.Exponent); places < uint(len(Powers)-1) {
		power := float64(int64(Powers[places]))
		// Below 10^15, the size's decimal and the product each err by under an eighth of a unit.
		if guess := size*power + 0.5; guess < distinctBelow {
			if float64(int64(guess))/power == size {
				return int64(guess)
			}
			return int64(guess) + 1
		}
	}
	units, _ := g.slowUnits(size, Up)
	return units
}

func (g Grid) slowUnits(size float64, r Rounding) (_ int64, exact bool) {
	mantissa, exponent := Of(size)
	return g.UnitsOf(mantissa, exponent, r)
}

// UnitsOf is Units for mantissa × 10^exponent.
func (g Grid) UnitsOf(mantissa uint64, exponent int, r Rounding) (_ int64, exact bool) {
	shift := exponent - g.Exponent
	switch {
	case mantissa == 0:
		return 0, true
	case shift >= len(Powers):
		return Huge, false
	case shift >= 0:
		high, low := bits.Mul64(mantissa, Powers[shift])
		if high != 0 || low > Huge {
			return Huge, false
		}
		return int64(low), true
	}
	units, rest := uint64(0), mantissa
	if -shift < len(Powers) {
		units, rest = mantissa/Powers[-shift], mantissa%Powers[-shift]
	}
	if rest != 0 && r == Up {
		units++
	}
	return int64(units), rest == 0
}
