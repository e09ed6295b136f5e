package quantity

import (
	"math/big"
	"math/bits"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"stowage/internal/base/decimal"
)

// A Total is an exact sum of quantities. It neither rounds nor overflows, and may be
// negative. The zero value is 0, and a copy is independent of its original.
type Total struct {
	// The value is (high·2^64 + low + spill) × 10^exponent. Only a sum past
	// 126 bits or a change of exponent touches spill, which is never written in place.
	high     int64
	low      uint64
	spill    *big.Int
	exponent int32
}

// Add adds count times q; a negative count subtracts. It allocates only when q has
// more decimals than any quantity before it, or on sums of over 37 digits.
func (t *Total) Add(q Quantity, count int64) {
	if shift := uint(q.exponent - t.exponent); shift < uint(len(decimal.Powers)) {
		if over, units := bits.Mul64(q.mantissa, decimal.Powers[shift]); over == 0 && t.addUnits(units, count) {
			return
		}
	}
	if q.mantissa != 0 {
		term := new(big.Int).SetUint64(q.mantissa)
		t.addBig(term.Mul(term, big.NewInt(count)), q.exponent)
	}
}

// addUnits adds units × count to the 128-bit part, unless that might overflow.
func (t *Total) addUnits(units uint64, count int64) bool {
	const limit = 1 << 61
	high, low := bits.Mul64(units, uint64(max(count, -count)))
	if high >= limit || t.high >= limit || t.high <= -limit {
		return false
	}
	var carry uint64
	if count >= 0 {
		t.low, carry = bits.Add64(t.low, low, 0)
		t.high += int64(high + carry)
	} else {
		t.low, carry = bits.Sub64(t.low, low, 0)
		t.high -= int64(high + carry)
	}
	return true
}

// Merge adds u to t.
func (t *Total) Merge(u Total) { t.addBig(u.units(), u.exponent) }

func (t *Total) addBig(term *big.Int, exponent int32) {
	sum := t.units()
	switch {
	case sum.Sign() == 0:
		t.exponent = exponent
	case exponent < t.exponent:
		sum.Mul(sum, decimal.BigPower(int(t.exponent-exponent)))
		t.exponent = exponent
	default:
		term.Mul(term, decimal.BigPower(int(exponent-t.exponent)))
	}
	t.high, t.low, t.spill = 0, 0, sum.Add(sum, term)
	if sum.IsUint64() {
		t.low, t.spill = sum.Uint64(), nil
	}
}

// units returns a fresh copy of the value in multiples of 10^exponent.
func (t Total) units() *big.Int {
	n := big.NewInt(t.high)
	n.Lsh(n, 64).Add(n, new(big.Int).SetUint64(t.low))
	if t.spill != nil {
		n.Add(n, t.spill)
	}
	return n
}

// Rat returns the exact value of t.
func (t Total) Rat() *big.Rat { return decimal.Shift(new(big.Rat).SetInt(t.units()), int(t.exponent)) }

// Rat returns the exact value of q.
func (q Quantity) Rat() *big.Rat {
	return Total{low: q.mantissa, exponent: q.exponent}.Rat()
}

// Float64 returns the float64 nearest to t.
func (t Total) Float64() float64 {
	f, _ := t.Rat().Float64()
	return f
}

// String returns every digit of t as a JSON number. Equal totals give equal strings.
func (t Total) String() string {
	n := t.units()
	if n.Sign() == 0 {
		return "0"
	}
	sign := ""
	if n.Sign() < 0 {
		sign = "-"
	}
	all := n.Abs(n).String()
	digits := strings.TrimRight(all, "0")
	return sign + formatDecimal(digits, int(t.exponent)+len(all)-len(digits))
}

// MarshalJSON writes t as a number, with every digit.
func (t Total) MarshalJSON() ([]byte, error) { return []byte(t.String()), nil }

var totalSyntax = sync.OnceValue(func() *regexp.Regexp { // its counts take a millisecond to compile
	return regexp.MustCompile(`^(-?\d{1,400})(?:\.(\d{1,400}))?(?:[eE]([-+]?\d{1,3}))?$`)
})

// UnmarshalJSON reads a number without rounding it.
func (t *Total) UnmarshalJSON(text []byte) error {
	parts := totalSyntax().FindStringSubmatch(string(text))
	if parts == nil {
		return ErrSyntax
	}
	units, _ := new(big.Int).SetString(parts[1]+parts[2], 10)
	exponent, _ := strconv.ParseInt("0"+strings.TrimLeft(parts[3], "+-"), 10, 32)
	if strings.HasPrefix(parts[3], "-") {
		exponent = -exponent
	}
	*t = Total{}
	t.addBig(units, int32(exponent)-int32(len(parts[2])))
	return nil
}
