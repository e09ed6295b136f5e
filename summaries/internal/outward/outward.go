// Package outward computes with sizes and never rounds a result down.
//
// A size is a float64 that stands for the shortest decimal that rounds to it, so
// it may lie half a unit in the last place from its value. Each result here stands for
// a decimal no smaller than the exact result on the arguments' decimals.
package outward

import (
	"math"

	"stowage/internal/base/decimal"
	"stowage/internal/codec"
	"stowage/quantity"
)

// exactBelow is the bound under which every whole number is a float64.
const exactBelow = 1 << 53

// addULPs raises x by units in the last place.
func addULPs(x float64, units uint64) float64 {
	return math.Float64frombits(math.Float64bits(x) + units)
}

func whole(x float64) bool { return x == math.Trunc(x) }

// Add returns a + b, exactly if they are whole numbers or one is 0.
func Add(a, b float64) float64 {
	sum := a + b
	if a == 0 || b == 0 || sum < exactBelow && whole(a) && whole(b) {
		return sum
	}
	return addULPs(sum, 2)
}

// Mul returns a × b, exactly if they are whole numbers or one is 0 or 1.
func Mul(a, b float64) float64 {
	product := a * b
	if a == 0 || b == 0 || a == 1 || b == 1 || product < exactBelow && whole(a) && whole(b) {
		return product
	}
	return addULPs(product, 4)
}

// Div returns a / b, exactly if a is 0 or b, or b is 1.
func Div(a, b float64) float64 {
	if a == 0 || a == b || b == 1 {
		return a / b
	}
	return addULPs(a/b, 4)
}

// Times returns n × a.
func Times(a float64, n int64) float64 {
	if n >= exactBelow {
		return Mul(a, addULPs(float64(n), 2))
	}
	return Mul(a, float64(n))
}

// A Sum adds many terms with an error that does not grow with their number
// (Neumaier's compensated summation). The zero value is 0.
type Sum struct{ high, low float64 }

// Add adds x, which must be no less than the term that it stands for, but for
// one rounding.
func (s *Sum) Add(x float64) {
	sum := s.high + x
	s.low += (max(s.high, x) - sum) + min(s.high, x)
	s.high = sum
}

// Float64 returns a size no smaller than the sum.
func (s Sum) Float64() float64 {
	if s.high == 0 {
		return 0
	}
	return addULPs(s.high+s.low, 16)
}

// Total returns Float64 as a decimal.
func (s Sum) Total() quantity.Total {
	// A quantity is below 1e100 and has no digit below 1e-120; a Total has no such bounds.
	var total quantity.Total
	if x := s.Float64(); x > 0 {
		grid := decimal.GridFor(decimal.Rat(x), decimal.Digits)
		units, _ := grid.Units(x, decimal.Up)
		total.Add(quantity.New(uint64(units), grid.Exponent), 1)
	}
	return total
}

// AppendBinary appends the sum without rounding it.
func (s Sum) AppendBinary(b []byte) []byte {
	return codec.AppendFloat64(codec.AppendSize(b, s.high), s.low)
}

func DecodeSum(r *codec.Reader) Sum {
	s := Sum{r.Size(), r.Float64()}
	r.Check(math.Abs(s.low) <= s.high/2, "bad sum")
	return s
}

// Merge adds the terms of other.
func (s *Sum) Merge(other Sum) {
	s.Add(other.high)
	s.low += other.low
}
