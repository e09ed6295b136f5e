package codec

import (
	"errors"
	"math"
	"slices"
	"testing"

	"stowage/quantity"
)

func TestEveryValueComesBackAndNoPrefixPasses(t *testing.T) {
	var total quantity.Total
	total.Add(quantity.MustParse("1.5e90"), -7)
	total.Add(quantity.MustParse("1e-90"), 1)
	sizes := []float64{0, 1e-120, 0.1, 1.0 / 3, 1.75, 1 << 53, 9e99}
	b := AppendBool(AppendCount(AppendVarint(AppendUvarint(nil, math.MaxUint64), math.MinInt64), math.MaxInt64), true)
	b = AppendTotal(AppendQuantity(AppendString(AppendFloat64(b, -0.5), "é"), quantity.MustParse("2Gi")), total)
	b = AppendAscending(AppendVector(b, sizes), len(sizes), func(i int) float64 { return sizes[i] })
	for n := range len(b) + 1 {
		r := NewReader(b[:n])
		same := []bool{
			r.Uvarint() == math.MaxUint64, r.Varint() == math.MinInt64, r.Count() == math.MaxInt64, r.Bool(),
			r.Float64() == -0.5, r.Text() == "é", r.Quantity().String() == "2147483648", r.Total().String() == total.String(),
			slices.Equal(r.Vector(make([]float64, len(sizes))), sizes), slices.Equal(r.Ascending(), sizes),
		}
		if err := r.Finish(); n < len(b) && !errors.Is(err, ErrCorrupt) || n == len(b) && (err != nil || slices.Contains(same, false)) {
			t.Fatalf("%d bytes of %d: %v, %v", n, len(b), same, err)
		}
	}
}

func TestShortDecimalsTakeFewBytes(t *testing.T) {
	if n := len(AppendSize(nil, 1.75)); n != 2 {
		t.Errorf("1.75 takes %d bytes", n)
	}
	if n := len(AppendAscending(nil, 1000, func(i int) float64 { return float64(i) / 1e9 })); n > 1003 {
		t.Errorf("1,000 close sizes take %d bytes", n)
	}
}

func TestReaderRefusesWhatNoWriterWrites(t *testing.T) {
	for name, c := range map[string]struct {
		data []byte
		read func(*Reader)
	}{
		"a length past the end": {AppendLen(nil, 1<<40), func(r *Reader) { r.Len(1) }},
		"a count past int64":    {AppendUvarint(nil, 1<<63), func(r *Reader) { r.Count() }},
		"a number out of range": {AppendVarint(nil, 4), func(r *Reader) { r.Int(0, 3) }},
		"a flag of 2":           {[]byte{2}, func(r *Reader) { r.Bool() }},
		"NaN":                   {AppendFloat64([]byte{rawSize}, math.NaN()), func(r *Reader) { r.Size() }},
		"a negative size":       {AppendFloat64([]byte{rawSize}, -1), func(r *Reader) { r.Size() }},
		"a byte too many":       {[]byte{0, 0}, func(r *Reader) { r.Bool() }},
	} {
		r := NewReader(c.data)
		if c.read(r); !errors.Is(r.Finish(), ErrCorrupt) {
			t.Errorf("%s passed", name)
		}
	}
}

func FuzzSizes(f *testing.F) {
	f.Add(AppendAscending(nil, 3, func(i int) float64 { return float64(i) / 4 }))
	f.Add(AppendAscending(nil, 3, func(i int) float64 { return float64(i) / 3 }))
	f.Fuzz(func(t *testing.T, data []byte) {
		r := NewReader(data)
		sizes := r.Ascending()
		if r.Err() != nil {
			return
		}
		again := NewReader(AppendVector(AppendAscending(nil, len(sizes), func(i int) float64 { return sizes[i] }), sizes))
		if !slices.IsSorted(sizes) || !slices.Equal(again.Ascending(), sizes) || !slices.Equal(again.Vector(make([]float64, len(sizes))), sizes) {
			t.Fatalf("%v does not come back", sizes)
		}
	})
}
