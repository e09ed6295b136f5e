package decimal

import "math/big"

// The functions here work on the decimals that floats stand for, so that 3 bins at 0.1 cost what
// 1 at 0.3 does. Each errs only in the given direction.

// Sum returns a + b, of which neither is negative.
func Sum(a, b float64, r Rounding) float64 { return Outward(new(big.Rat).Add(Rat(a), Rat(b)), r) }

// Difference returns a - b.
func Difference(a, b float64, r Rounding) float64 {
	if a < b {
		return -Difference(b, a, !r)
	}
	return Outward(new(big.Rat).Sub(Rat(a), Rat(b)), r)
}

// Product returns a × b, of which neither is negative.
func Product(a, b float64, r Rounding) float64 { return Outward(new(big.Rat).Mul(Rat(a), Rat(b)), r) }
