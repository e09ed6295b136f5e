package codec

import (
	"math"

	"stowage/internal/base/decimal"
)

// Every size but 0 lies between these, and so does every sum or ratio of sizes that
// is stored. Arithmetic on such floats neither overflows nor turns subnormal.
const (
	minSize = 1e-280
	maxSize = 1e150
)

// rawAscending is the tag, in place of a number of decimals, of a list stored as bits.
const rawAscending = 16

// rawSize is the tag, in place of a number of decimals, of a size stored as its bits.
const rawSize = 7

// digits returns size × 10^decimals, if that is a whole number that gives size back.
func digits(size float64, decimals int) (uint64, bool) {
	power := float64(int64(decimal.Powers[decimals]))
	whole := math.RoundToEven(size * power)
	return uint64(whole), whole < 1<<53 && whole/power == size
}

// AppendSize appends a size without loss. One
// of up to six decimals takes about as many bytes as its digits need; any other, nine.
func AppendSize(b []byte, size float64) []byte {
	for decimals := range rawSize {
		if whole, ok := digits(size, decimals); ok {
			return AppendUvarint(b, whole<<3|uint64(decimals))
		}
	}
	return AppendFloat64(append(b, rawSize), size)
}

// Size reads what AppendSize wrote. The result is finite and not negative.
func (r *Reader) Size() float64 {
	v := r.Uvarint()
	if v&7 != rawSize {
		return float64(v>>3) / float64(int64(decimal.Powers[v&7]))
	}
	return r.checkSize(r.Float64())
}

// IsSize reports whether a float can be stored as a size.
func IsSize(size float64) bool {
	return math.Float64bits(size) == 0 || minSize <= size && size <= maxSize
}

func (r *Reader) checkSize(size float64) float64 {
	if !r.Check(IsSize(size), "size out of range") {
		return 0
	}
	return size
}

// AppendVector appends each size, and no length.
func AppendVector(b []byte, sizes []float64) []byte {
	for _, size := range sizes {
		b = AppendSize(b, size)
	}
	return b
}

// Vector fills sizes with what AppendVector wrote, and returns it.
func (r *Reader) Vector(sizes []float64) []float64 {
	for k := range sizes {
		sizes[k] = r.Size()
	}
	return sizes
}

// AppendAscending appends n sizes that never descend, as differences: of whole
// numbers if a common power of ten makes them so, and of their bits otherwise.
func AppendAscending(b []byte, n int, size func(i int) float64) []byte {
	decimals := 0
	for i := 0; i < n && decimals < rawAscending; i++ {
		if _, ok := digits(size(i), decimals); !ok {
			decimals, i = decimals+1, -1
		}
	}
	b = AppendVarint(AppendLen(b, n), int64(decimals))
	var previous uint64
	for i := range n {
		v := math.Float64bits(size(i))
		if decimals < rawAscending {
			v, _ = digits(size(i), decimals)
		}
		b, previous = AppendUvarint(b, v-previous), v
	}
	return b
}

// Ascending reads what AppendAscending wrote. The result never descends.
func (r *Reader) Ascending() []float64 {
	sizes := make([]float64, r.Len(1))
	decimals := r.Int(0, rawAscending)
	var v uint64
	for i := range sizes {
		step := r.Uvarint()
		if v += step; !r.Check(v >= step, "sizes out of order") {
			return nil
		}
		if decimals < rawAscending {
			sizes[i] = float64(v) / float64(int64(decimal.Powers[decimals]))
		} else {
			sizes[i] = r.checkSize(math.Float64frombits(v))
		}
	}
	return sizes
}
