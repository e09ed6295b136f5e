package quantity

import (
	"errors"
	"math/big"
	"math/bits"

	"stowage/internal/base/decimal"
)

// The causes for which a text is refused. None quotes the text: the caller knows
// where it stands and how much of it to show.
var (
	ErrSyntax   = errors.New("not a number or a Kubernetes quantity")
	ErrNegative = errors.New("negative size")
	ErrRange    = errors.New("out of range: a size is below 1e100 and its exponent within ±400")
)

const (
	maxMagnitude = 100  // quantities are below 10^100
	minUnit      = -120 // digits below 10^-120 are dropped
	maxExponent  = 400  // as written; every float64 prints within it
)

// Parse reads a decimal number ("0.35", "1e-3") or a Kubernetes quantity ("500m",
// "2Gi", "1.5G"; case matters). Digits past the 19th significant one are dropped.
// The error is ErrSyntax, ErrNegative or ErrRange.
func Parse(text string) (Quantity, error) { return parse(text) }

// ParseBytes is Parse for bytes. It does not allocate on ordinary input.
func ParseBytes(text []byte) (Quantity, error) { return parse(text) }

// MustParse is Parse for constants: it panics on an error.
func MustParse(text string) Quantity {
	q, err := Parse(text)
	if err != nil {
		panic("quantity: " + text + ": " + err.Error())
	}
	return q
}

func parse[T string | []byte](text T) (Quantity, error) {
	i, negative := 0, false
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		i, negative = 1, text[0] == '-'
	}
	var mantissa uint64
	exponent, start, point := 0, i, 0
	for ; i < len(text); i++ {
		digit := text[i] - '0'
		if digit > 9 {
			if text[i] != '.' || point == 1 {
				break
			}
			point = 1
			continue
		}
		if mantissa < 1e18 {
			mantissa = mantissa*10 + uint64(digit)
			exponent -= point
		} else {
			exponent += 1 - point
		}
	}
	if i-start == point {
		return Quantity{}, ErrSyntax
	}
	if i < len(text) {
		tens, twos, err := parseSuffix(text[i:])
		if err != nil {
			return Quantity{}, err
		}
		mantissa, exponent = shiftLeft(mantissa, exponent+tens, twos)
	}
	switch {
	case mantissa == 0:
		return Quantity{}, nil
	case negative:
		return Quantity{}, ErrNegative
	case exponent > 0 && exponent+countDigits(mantissa) > maxMagnitude:
		return Quantity{}, ErrRange
	case exponent < minUnit-len(decimal.Powers):
		return Quantity{}, nil
	}
	return New(mantissa, exponent).Truncate(minUnit), nil
}

// parseSuffix returns the factor that a suffix stands for, as 10^tens × 2^twos.
func parseSuffix[T string | []byte](suffix T) (tens int, twos uint, err error) {
	const (
		metric = "num kMGTPE" // 10^-9 to 10^18, by thousands
		binary = "KMGTPE"
	)
	switch {
	case len(suffix) == 1:
		for i := range len(metric) {
			if metric[i] == suffix[0] && metric[i] != ' ' {
				return 3*i - 9, 0, nil
			}
		}
	case len(suffix) == 2 && suffix[1] == 'i':
		for i := range uint(len(binary)) {
			if binary[i] == suffix[0] {
				return 0, 10*i + 10, nil
			}
		}
	case suffix[0] == 'e' || suffix[0] == 'E':
		tens, err = parseExponent(suffix[1:])
		return tens, 0, err
	}
	return 0, 0, ErrSyntax
}

func parseExponent[T string | []byte](text T) (int, error) {
	sign, n := 1, 0
	if text[0] == '-' || text[0] == '+' {
		if text[0] == '-' {
			sign = -1
		}
		text = text[1:]
	}
	if len(text) == 0 {
		return 0, ErrSyntax
	}
	for i := range len(text) {
		digit := text[i] - '0'
		if digit > 9 {
			return 0, ErrSyntax
		}
		n = min(n*10+int(digit), maxExponent+1)
	}
	if n > maxExponent {
		return 0, ErrRange
	}
	return sign * n, nil
}

// shiftLeft multiplies mantissa × 10^exponent by 2^twos, dropping the digits that do not fit.
func shiftLeft(mantissa uint64, exponent int, twos uint) (uint64, int) {
	if uint(bits.Len64(mantissa))+twos <= 63 {
		return mantissa << twos, exponent
	}
	product := new(big.Int).SetUint64(mantissa)
	product.Lsh(product, twos)
	for ten := big.NewInt(10); !product.IsUint64() || product.Uint64() >= 1e19; exponent++ {
		product.Quo(product, ten)
	}
	return product.Uint64(), exponent
}
