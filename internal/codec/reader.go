package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"stowage/quantity"
)

var (
	// ErrCorrupt is the cause of every failure to read damaged bytes.
	ErrCorrupt = errors.New("corrupt data")
	// ErrNewer is the cause when the bytes are of a format that a later release wrote.
	ErrNewer = errors.New("stored by a newer release")
)

// A Reader takes values from the front of a buffer. After its first error every
// method returns zero, so a decoder may read on and check Err once.
type Reader struct {
	rest []byte
	size int
	err  error
}

// NewReader returns a Reader of data, which it does not copy.
func NewReader(data []byte) *Reader { return &Reader{rest: data, size: len(data)} }

// Failed returns a Reader whose first error is err.
func Failed(err error) *Reader { return &Reader{err: err} }

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// Remaining returns the number of unread bytes.
func (r *Reader) Remaining() int { return len(r.rest) }

// Rest returns the unread bytes.
func (r *Reader) Rest() []byte { return r.rest }

// Skip passes over n bytes that something else has read from Rest.
func (r *Reader) Skip(n int) { r.rest = r.rest[n:] }

// Finish returns the first error, or ErrCorrupt if bytes are left over.
func (r *Reader) Finish() error {
	r.Check(len(r.rest) == 0, "bytes after the end")
	return r.err
}

// Fail records that the data is corrupt, for the given reason, unless there is an error already.
func (r *Reader) Fail(reason string) {
	if r.err == nil {
		r.err = fmt.Errorf("%w at byte %d: %s", ErrCorrupt, r.size-len(r.rest), reason)
		r.rest = nil
	}
}

// Check fails unless ok, and reports whether the reader is still free of errors.
func (r *Reader) Check(ok bool, reason string) bool {
	if !ok {
		r.Fail(reason)
	}
	return r.err == nil
}

// Uvarint reads what AppendUvarint wrote.
func (r *Reader) Uvarint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if !r.Check(n > 0, "bad or missing number") {
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Varint reads what AppendVarint wrote.
func (r *Reader) Varint() int64 {
	v := r.Uvarint()
	return int64(v>>1) ^ -int64(v&1)
}

// Count reads what AppendCount wrote. The result is never negative.
func (r *Reader) Count() int64 {
	v := r.Uvarint()
	if !r.Check(v <= math.MaxInt64, "count out of range") {
		return 0
	}
	return int64(v)
}

// Int reads what AppendVarint wrote, and fails unless it lies in [low, high].
// After an error it returns low.
func (r *Reader) Int(low, high int) int {
	v := r.Varint()
	if !r.Check(int64(low) <= v && v <= int64(high), "number out of range") {
		return low
	}
	return int(v)
}

// Len reads the length of a list whose elements take at least each bytes. It fails
// if so many are not left, so the result is safe to allocate.
func (r *Reader) Len(each int) int {
	n := r.Uvarint()
	if !r.Check(n <= uint64(len(r.rest)/max(each, 1)), "length past the end") {
		return 0
	}
	return int(n)
}

// Bool reads what AppendBool wrote.
func (r *Reader) Bool() bool {
	v := r.Uvarint()
	return r.Check(v <= 1, "bad flag") && v == 1
}

// Float64 reads what AppendFloat64 wrote, which may be any value, NaN too.
func (r *Reader) Float64() float64 { return math.Float64frombits(r.Uint64()) }

// Uint64 reads eight bytes, little-endian.
func (r *Reader) Uint64() uint64 {
	if !r.Check(len(r.rest) >= 8, "missing word") {
		return 0
	}
	bits := binary.LittleEndian.Uint64(r.rest)
	r.rest = r.rest[8:]
	return bits
}

// Bytes reads what AppendBytes wrote. The result is a part of the reader's buffer.
func (r *Reader) Bytes() []byte {
	n := r.Len(1)
	data := r.rest[:n:n]
	r.rest = r.rest[n:]
	return data
}

// Text reads what AppendString wrote.
func (r *Reader) Text() string { return string(r.Bytes()) }

// Quantity reads what AppendQuantity wrote.
func (r *Reader) Quantity() quantity.Quantity {
	const maxExponent = 400
	mantissa, exponent := r.Uvarint(), r.Int(-maxExponent, maxExponent)
	if !r.Check(mantissa < 1e19, "quantity out of range") {
		return quantity.Quantity{}
	}
	return quantity.New(mantissa, exponent)
}

// Total reads what AppendTotal wrote.
func (r *Reader) Total() quantity.Total {
	var t quantity.Total
	r.Check(t.UnmarshalJSON(r.Bytes()) == nil, "bad total")
	return t
}
