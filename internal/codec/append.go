// Package codec holds the primitives of the stored formats: functions that append
// a value to a buffer, and a Reader that takes them back and remembers its first error.
package codec

import (
	"encoding/binary"
	"math"

	"stowage/quantity"
)

// AppendUvarint appends v in base 128, low digits first.
func AppendUvarint(b []byte, v uint64) []byte { return binary.AppendUvarint(b, v) }

// AppendVarint appends v as a zig-zag varint.
func AppendVarint(b []byte, v int64) []byte { return binary.AppendVarint(b, v) }

// AppendCount appends a number that is not negative, for Reader.Count.
func AppendCount(b []byte, n int64) []byte { return AppendUvarint(b, uint64(n)) }

// AppendLen appends the length of a list, for Reader.Len.
func AppendLen(b []byte, n int) []byte { return AppendUvarint(b, uint64(n)) }

// AppendBool appends one byte, 0 or 1.
func AppendBool(b []byte, v bool) []byte {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}

// AppendFloat64 appends the eight bytes of f, little-endian.
func AppendFloat64(b []byte, f float64) []byte {
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(f))
}

// AppendString appends the length of s and its bytes.
func AppendString(b []byte, s string) []byte { return append(AppendLen(b, len(s)), s...) }

// AppendBytes appends the length of data and data.
func AppendBytes(b, data []byte) []byte { return append(AppendLen(b, len(data)), data...) }

// AppendQuantity appends the mantissa and the exponent of q.
func AppendQuantity(b []byte, q quantity.Quantity) []byte {
	mantissa, exponent := q.Decimal()
	return AppendVarint(AppendUvarint(b, mantissa), int64(exponent))
}

// AppendTotal appends t as a string of all its digits.
func AppendTotal(b []byte, t quantity.Total) []byte { return AppendString(b, t.String()) }
