package model

import (
	"math"
	"math/big"
	"math/bits"
)

// A Uint128 is a 128-bit sum of counts times sizes.
type Uint128 struct{ high, low uint64 }

// Uint128Of returns n, which must be in [0, 2^128).
func Uint128Of(n *big.Int) Uint128 {
	low := new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64))
	return Uint128{new(big.Int).Rsh(n, 64).Uint64(), low.Uint64()}
}

// Plus returns u + a·b, for a, b >= 0.
func (u Uint128) Plus(a, b int64) Uint128 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return u.Add(Uint128{high, low})
}

// Add returns u + v.
func (u Uint128) Add(v Uint128) Uint128 {
	low, carry := bits.Add64(u.low, v.low, 0)
	return Uint128{u.high + v.high + carry, low}
}

// Excess returns u - v, or 0 if that is negative.
func (u Uint128) Excess(v Uint128) Uint128 {
	low, borrow := bits.Sub64(u.low, v.low, 0)
	high, borrow := bits.Sub64(u.high, v.high, borrow)
	if borrow != 0 {
		return Uint128{}
	}
	return Uint128{high, low}
}

// Big returns u.
func (u Uint128) Big() *big.Int {
	n := new(big.Int).SetUint64(u.high)
	return n.Lsh(n, 64).Add(n, new(big.Int).SetUint64(u.low))
}

// IsZero reports whether u is 0.
func (u Uint128) IsZero() bool { return u == Uint128{} }

// Ceil returns u / d rounded up, or the largest int64 if that is less. d is positive.
func (u Uint128) Ceil(d int64) int64 {
	u = u.Plus(d-1, 1)
	if u.high >= uint64(d) {
		return math.MaxInt64
	}
	quotient, _ := bits.Div64(u.high, u.low, uint64(d))
	return int64(min(quotient, math.MaxInt64))
}

// Float64 returns roughly u.
func (u Uint128) Float64() float64 { return float64(u.high)*0x1p64 + float64(u.low) }
