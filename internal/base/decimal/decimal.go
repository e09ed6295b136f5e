// Package decimal moves sizes between floats, decimals and whole units.
//
// A size is a float64 that stands for the shortest decimal that rounds to it, so 0.1 is
// exactly one tenth. A [Grid] counts sizes in whole units, in which sums are exact.
package decimal

import (
	"math"
	"math/big"
	"strconv"
)

// Digits is the number of significant digits of a capacity to which sizes are read.
// A decimal of so many digits survives a trip through float64.
const Digits = 15

// Powers holds the powers of ten that fit in 64 bits.
var Powers = [20]uint64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10,
	1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

const (
	// exactWhole is the bound under which every whole number is a float64.
	exactWhole = 1 << 53
	// exactPower is the greatest power of ten that is a float64.
	exactPower = 22
	// distinctBelow bounds the mantissas of 15 digits. No two such decimals round to one float.
	distinctBelow = 1e15
)

// Float returns the float64 nearest to mantissa × 10^exponent.
func Float(mantissa uint64, exponent int) float64 {
	// Both operands are exact, so the one rounding of the division gives the nearest (Clinger, 1990).
	if mantissa < exactWhole && uint(-exponent) < uint(len(Powers)-1) {
		return float64(int64(mantissa)) / float64(int64(Powers[-exponent]))
	}
	return slowFloat(mantissa, exponent)
}

func slowFloat(mantissa uint64, exponent int) float64 {
	switch {
	case mantissa >= exactWhole || exponent < -exactPower || exponent > exactPower:
		var buffer [40]byte
		text := strconv.AppendUint(buffer[:0], mantissa, 10)
		text = strconv.AppendInt(append(text, 'e'), int64(exponent), 10)
		f, _ := strconv.ParseFloat(string(text), 64) // out of range gives +Inf, the nearest
		return f
	case exponent < 0:
		return float64(mantissa) / math.Pow10(-exponent)
	}
	return float64(mantissa) * math.Pow10(exponent)
}

// Of returns the decimal that a size >= 0 stands for, as mantissa × 10^exponent. The
// mantissa may end in zeros. Infinity stands for 10^400.
func Of(size float64) (mantissa uint64, exponent int) {
	_, twos := math.Frexp(size)
	if places := 14 - twos*1233>>12; places >= 0 && places <= exactPower { // 1233/4096 is about log10(2)
		power := math.Pow10(places)
		if scaled := math.RoundToEven(size * power); scaled < distinctBelow && scaled/power == size {
			return uint64(scaled), -places
		}
	}
	var buffer [32]byte
	text := strconv.AppendFloat(buffer[:0], size, 'e', -1, 64)
	for i, c := range text {
		if c == 'e' {
			power, _ := strconv.Atoi(string(text[i+1:]))
			return mantissa, exponent + power + 1
		}
		if c != '.' {
			mantissa, exponent = mantissa*10+uint64(c-'0'), exponent-1
		}
	}
	return 1, 400
}

// Rat returns the decimal that a size >= 0 stands for.
func Rat(size float64) *big.Rat {
	mantissa, exponent := Of(size)
	return Shift(new(big.Rat).SetUint64(mantissa), exponent)
}

// BigPower returns 10^n, for n >= 0.
func BigPower(n int) *big.Int {
	if n < len(Powers) {
		return new(big.Int).SetUint64(Powers[n])
	}
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// Shift returns x × 10^n.
func Shift(x *big.Rat, n int) *big.Rat {
	power := new(big.Rat).SetInt(BigPower(max(n, -n)))
	if n < 0 {
		return power.Quo(x, power)
	}
	return power.Mul(x, power)
}

// GCD returns the greatest common divisor of a, b >= 0.
func GCD[T int64 | uint64](a, b T) T {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
