// Package quantity holds sizes as exact decimals, so that ten items of 0.1 fill
// one bin of 1. It reads JSON numbers and Kubernetes quantities, and adds them up
// without rounding or overflow.
package quantity

import (
	"cmp"
	"math"
	"math/bits"
	"strconv"
	"strings"

	"stowage/internal/base/decimal"
)

// Digits is the number of significant digits of a capacity to which sizes are read.
//
// Deprecated: Only Stowage itself needs it, since a stream cuts the sizes that it is given.
const Digits = decimal.Digits

// A Quantity is a non-negative decimal of up to 19 significant digits. The zero
// value is 0. Compare quantities with Cmp: == tells 1.5 from 1.50.
type Quantity struct {
	mantissa uint64
	exponent int32
}

// New returns mantissa × 10^exponent.
func New(mantissa uint64, exponent int) Quantity {
	if mantissa == 0 {
		return Quantity{}
	}
	return Quantity{mantissa, int32(exponent)}
}

// FromFloat returns the shortest decimal that rounds to f, so 0.1 gives exactly 0.1.
// It fails as Parse does on a negative, infinite or NaN value.
func FromFloat(f float64) (Quantity, error) {
	if f >= 0 && f < 1<<53 && f == math.Trunc(f) {
		return New(uint64(f), 0), nil
	}
	var buffer [32]byte
	return ParseBytes(strconv.AppendFloat(buffer[:0], f, 'e', -1, 64))
}

// Decimal returns q as mantissa × 10^exponent, with no trailing zero in the mantissa.
func (q Quantity) Decimal() (mantissa uint64, exponent int) {
	mantissa, exponent = q.mantissa, int(q.exponent)
	for mantissa != 0 && mantissa%10 == 0 {
		mantissa /= 10
		exponent++
	}
	return mantissa, exponent
}

// IsZero reports whether q is 0.
func (q Quantity) IsZero() bool { return q.mantissa == 0 }

// Unit returns the power of ten of the 15th significant digit of q. A size is
// read against a capacity c as size.Truncate(c.Unit()).
//
// Deprecated: Only Stowage itself needs it, since a stream cuts the sizes that it is given.
func (q Quantity) Unit() int { return q.magnitude() - decimal.Digits }

// magnitude returns the least n with q < 10^n.
func (q Quantity) magnitude() int { return countDigits(q.mantissa) + int(q.exponent) }

func countDigits(m uint64) int {
	n := bits.Len64(m) * 1233 >> 12 // 1233/4096 is just under log10(2)
	if m >= decimal.Powers[n] {
		n++
	}
	return n
}

// Truncate drops the digits of q below 10^unit.
//
// Deprecated: Only Stowage itself needs it, since a stream cuts the sizes that it is given.
func (q Quantity) Truncate(unit int) Quantity {
	drop := unit - int(q.exponent)
	if drop <= 0 {
		return q
	}
	if drop >= len(decimal.Powers) {
		return Quantity{}
	}
	return New(q.mantissa/decimal.Powers[drop], unit)
}

// Cmp returns -1, 0 or +1 as q is less than, equal to or greater than r.
func (q Quantity) Cmp(r Quantity) int {
	if q.exponent == r.exponent || q.mantissa == 0 || r.mantissa == 0 {
		return cmp.Compare(q.mantissa, r.mantissa)
	}
	if q.exponent < r.exponent {
		return -r.Cmp(q)
	}
	shift := int(q.exponent - r.exponent)
	if shift >= len(decimal.Powers) {
		return 1
	}
	high, low := bits.Mul64(q.mantissa, decimal.Powers[shift])
	if high != 0 {
		return 1
	}
	return cmp.Compare(low, r.mantissa)
}

// Add returns q + r. Digits past the 18th significant one may be dropped; use a
// Total for a long or exact sum.
func (q Quantity) Add(r Quantity) Quantity {
	if q.IsZero() {
		return r
	}
	if r.IsZero() {
		return q
	}
	unit := max(int(min(q.exponent, r.exponent)), max(q.magnitude(), r.magnitude())-18)
	return New(q.scaled(unit)+r.scaled(unit), unit)
}

// scaled returns q in multiples of 10^unit, which must fit in 64 bits.
func (q Quantity) scaled(unit int) uint64 {
	q = q.Truncate(unit)
	if q.IsZero() {
		return 0
	}
	return q.mantissa * decimal.Powers[int(q.exponent)-unit]
}

// Float64 returns the float64 nearest to q. Equal quantities give equal floats, and
// FromFloat returns q again if it has at most 15 significant digits.
func (q Quantity) Float64() float64 { return decimal.Float(q.mantissa, int(q.exponent)) }

// String returns q as a JSON number, with an exponent only where it is very large or small.
func (q Quantity) String() string {
	mantissa, exponent := q.Decimal()
	return formatDecimal(strconv.FormatUint(mantissa, 10), exponent)
}

func formatDecimal(digits string, exponent int) string {
	switch point := len(digits) + exponent; {
	case exponent > 30 || point < -20:
		return digits + "e" + strconv.Itoa(exponent)
	case exponent >= 0:
		return digits + strings.Repeat("0", exponent)
	case point > 0:
		return digits[:point] + "." + digits[point:]
	default:
		return "0." + strings.Repeat("0", -point) + digits
	}
}

// MarshalJSON writes q as a number.
func (q Quantity) MarshalJSON() ([]byte, error) { return []byte(q.String()), nil }

// UnmarshalJSON reads a number, or a string that Parse accepts.
func (q *Quantity) UnmarshalJSON(text []byte) (err error) {
	if n := len(text); n >= 2 && text[0] == '"' && text[n-1] == '"' {
		text = text[1 : n-1]
	}
	*q, err = ParseBytes(text)
	return err
}
