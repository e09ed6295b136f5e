package wire

import (
	"encoding/base64"
	"math"
	"math/big"
	"slices"
	"strconv"
)

// AppendText appends text as a JSON string. Bytes that are not UTF-8 are copied as they are.
func AppendText[T string | []byte](b []byte, text T) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	start := 0
	for i := range len(text) {
		c := text[i]
		if plain[c] {
			continue
		}
		b, start = append(b, text[start:i]...), i+1
		if c < ' ' {
			b = append(b, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		} else {
			b = append(b, '\\', c)
		}
	}
	return append(append(b, text[start:]...), '"')
}

// AppendComma appends a comma, unless an array or object has just been opened.
func AppendComma(b []byte) []byte {
	if last := b[len(b)-1]; last == '[' || last == '{' {
		return b
	}
	return append(b, ',')
}

// AppendBytes appends bytes as a string in base64.
func AppendBytes(b, data []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(b, '"'), data), '"')
}

// AppendFloat appends the shortest number that reads back as the same float of so many bits,
// so a float32 of 0.1 is 0.1. JSON has no NaN or infinity; they become strings, which are no size.
func AppendFloat(b []byte, f float64, bits int) []byte {
	switch {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return AppendText(b, strconv.FormatFloat(f, 'g', -1, bits))
	case f == 0: // and -0, which is no negative size
		return append(b, '0')
	case 1e-6 <= math.Abs(f) && math.Abs(f) < 1e18:
		return strconv.AppendFloat(b, f, 'f', -1, bits)
	}
	return strconv.AppendFloat(b, f, 'e', -1, bits)
}

// MaxDecimalBytes holds the 1,000 digits that PostgreSQL lets a column declare. It keeps the
// time to print a decimal small.
const MaxDecimalBytes = 512

// AppendDecimal appends the exact number unscaled / 10^scale, where unscaled is big-endian two's
// complement of at most MaxDecimalBytes, as Java's BigDecimal gives it.
func AppendDecimal(b, unscaled []byte, scale int64) []byte {
	start := len(b)
	if len(unscaled) <= 8 {
		var n int64
		for _, c := range unscaled {
			n = n<<8 | int64(c)
		}
		unused := 64 - 8*len(unscaled)
		b = strconv.AppendInt(b, n<<unused>>unused, 10)
	} else {
		n := new(big.Int).SetBytes(unscaled)
		if unscaled[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))))
		}
		b = n.Append(b, 10)
	}
	if b[start] == '-' {
		start++
	}
	switch digits := int64(len(b) - start); {
	case scale == 0:
		return b
	case 0 < scale && scale < digits:
		return slices.Insert(b, len(b)-int(scale), '.')
	}
	return strconv.AppendInt(append(b, 'e'), -scale, 10)
}
