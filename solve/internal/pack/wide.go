package pack

import (
	"math"
	"math/big"
	"math/bits"
)

// A Wide is a 128-bit sum of counts times sizes.
type Wide struct{ high, low uint64 }

// WideOf returns n, which must be in [0, 2^128).
func WideOf(n *big.Int) Wide {
	low := new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64))
	return Wide{new(big.Int).Rsh(n, 64).Uint64(), low.Uint64()}
}

// Plus returns w + a·b, for a, b >= 0.
func (w Wide) Plus(a, b int64) Wide {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return w.Add(Wide{high, low})
}

// Add returns w + v.
func (w Wide) Add(v Wide) Wide {
	low, carry := bits.Add64(w.low, v.low, 0)
	return Wide{w.high + v.high + carry, low}
}

// Excess returns w - v, or 0 if that is negative.
func (w Wide) Excess(v Wide) Wide {
	low, borrow := bits.Sub64(w.low, v.low, 0)
	high, borrow := bits.Sub64(w.high, v.high, borrow)
	if borrow != 0 {
		return Wide{}
	}
	return Wide{high, low}
}

// IsZero reports whether w is 0.
func (w Wide) IsZero() bool { return w == Wide{} }

// Ceil returns w / d rounded up, or the largest int64 if that is less. d is positive.
func (w Wide) Ceil(d int64) int64 {
	w = w.Plus(d-1, 1)
	if w.high >= uint64(d) {
		return math.MaxInt64
	}
	quotient, _ := bits.Div64(w.high, w.low, uint64(d))
	return int64(min(quotient, math.MaxInt64))
}

// Float64 returns roughly w.
func (w Wide) Float64() float64 { return float64(w.high)*0x1p64 + float64(w.low) }
