package avro

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"stowage/internal/input/wire"
	"stowage/stream"
)

// AppendJSON appends the value that data holds, without the registry's frame. It rejects one
// that is nested deeper than nesting, or that gives more than maxBytes or has more values than
// that. An error is a *stream.Rejection.
func (d *Decoder) AppendJSON(b, data []byte, maxBytes, nesting int) ([]byte, error) {
	r := reader{data: data, out: b, end: len(b) + maxBytes, maxBytes: maxBytes, values: maxBytes, nesting: nesting}
	r.value(d.root, 0)
	switch {
	case len(r.out) > r.end:
		r.fail(wire.TooLongDecoded(maxBytes))
	case r.at < len(data):
		r.malformed("bytes are left after its end")
	}
	return r.out, r.err
}

// A reader keeps its first fault. It then stands at the end of data, where every read gives 0.
type reader struct {
	data     []byte
	at       int
	out      []byte
	end      int // the greatest length of out
	maxBytes int
	values   int // that may still be read; one can take no bytes, as in an array of nulls
	nesting  int
	err      error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.at = len(r.data)
}

func (r *reader) malformed(cause string) {
	if r.err == nil {
		r.fail(wire.Reject(stream.ReasonMalformed, "not Avro of its schema: %s, at byte %d", cause, r.at))
	}
}

func (r *reader) long() int64 {
	if r.at < len(r.data) && r.data[r.at] < 0x80 {
		c := int64(r.data[r.at])
		r.at++
		return c>>1 ^ -(c & 1)
	}
	n, width := binary.Varint(r.data[r.at:])
	if width <= 0 {
		r.malformed("a number is cut short or too long")
		return 0
	}
	r.at += width
	return n
}

func (r *reader) take(length int64) []byte {
	if length < 0 || length > int64(len(r.data)-r.at) {
		r.malformed("it is cut short")
		return nil
	}
	r.at += int(length)
	return r.data[r.at-int(length) : r.at]
}

func (r *reader) bytes(n *node) []byte {
	if n.fixed {
		return r.take(int64(n.size))
	}
	return r.take(r.long())
}

// index reads the choice of a branch or a symbol.
func (r *reader) index(choices int) (index int, ok bool) {
	i := r.long()
	if i < 0 || i >= int64(choices) {
		r.malformed("a union or an enum has no such choice")
	}
	return int(i), r.err == nil
}

// enter reports whether a record, array or map of so many values may be read.
func (r *reader) enter(depth int, values int64) bool {
	switch {
	case r.err != nil:
	case depth >= r.nesting:
		r.fail(wire.TooDeep(r.nesting))
	case values > int64(r.values) || len(r.out) > r.end:
		r.fail(wire.TooLongDecoded(r.maxBytes))
	default:
		r.values -= int(values)
	}
	return r.err == nil
}

// block returns the number of elements in the next block of an array or map, and 0 at its end.
func (r *reader) block(depth int) int64 {
	count := r.long()
	if count < 0 { // the block's length in bytes follows
		count = -max(count, -math.MaxInt64)
		r.long()
	}
	if !r.enter(depth, count) {
		return 0
	}
	return count
}

func (r *reader) value(n *node, depth int) {
	switch n.kind {
	case kindNull:
		r.out = append(r.out, "null"...)
	case kindBoolean:
		if b := r.take(1); b != nil {
			r.out = strconv.AppendBool(r.out, b[0] != 0)
		}
	case kindLong:
		r.out = strconv.AppendInt(r.out, r.long(), 10)
	case kindFloat:
		if b := r.take(4); b != nil {
			r.out = wire.AppendFloat(r.out, float64(math.Float32frombits(binary.LittleEndian.Uint32(b))), 32)
		}
	case kindDouble:
		if b := r.take(8); b != nil {
			r.out = wire.AppendFloat(r.out, math.Float64frombits(binary.LittleEndian.Uint64(b)), 64)
		}
	case kindString:
		r.out = wire.AppendText(r.out, r.bytes(n))
	case kindBytes:
		r.out = wire.AppendBytes(r.out, r.bytes(n))
	case kindDecimal:
		r.decimal(int64(n.scale), r.bytes(n))
	case kindScaledDecimal:
		r.decimal(r.long(), r.bytes(n))
	case kindUUID:
		if b := r.bytes(n); b != nil {
			r.out = fmt.Appendf(r.out, `"%x-%x-%x-%x-%x"`, b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	case kindEnum:
		if i, ok := r.index(len(n.symbols)); ok {
			r.out = append(r.out, n.symbols[i]...)
		}
	case kindUnion:
		if i, ok := r.index(len(n.children)); ok {
			r.value(n.children[i], depth)
		}
	case kindArray:
		r.elements(n, depth, '[', ']')
	case kindMap:
		r.elements(n, depth, '{', '}')
	case kindRecord:
		r.record(n, depth)
	}
}

func (r *reader) decimal(scale int64, unscaled []byte) {
	if len(unscaled) > wire.MaxDecimalBytes {
		r.malformed("a decimal has over a thousand digits")
		return
	}
	r.out = wire.AppendDecimal(r.out, unscaled, scale)
}

func (r *reader) elements(n *node, depth int, opener, closer byte) {
	r.out = append(r.out, opener)
	for count := r.block(depth); count > 0; count = r.block(depth) {
		for ; count > 0 && r.enter(depth, 0); count-- {
			r.out = wire.AppendComma(r.out)
			if n.kind == kindMap {
				r.out = append(wire.AppendText(r.out, r.take(r.long())), ':')
			}
			r.value(n.children[0], depth+1)
		}
	}
	r.out = append(r.out, closer)
}

func (r *reader) record(n *node, depth int) {
	if !r.enter(depth, int64(len(n.fields))) {
		return
	}
	r.out = append(r.out, '{')
	for i := range n.fields {
		f, start := &n.fields[i], r.at
		if f.label == "" {
			r.skip(f.node, depth+1)
			continue
		}
		r.out = append(wire.AppendComma(r.out), f.label...)
		r.value(f.node, depth+1)
		if f.again && r.err == nil {
			r.at = start
		}
	}
	if n.partial && depth == 0 {
		r.out = append(wire.AppendComma(r.out), `"":0`...)
	}
	r.out = append(r.out, '}')
}

// skip passes over a value. Its node is never a narrowed one.
func (r *reader) skip(n *node, depth int) {
	switch n.kind {
	case kindNull:
	case kindBoolean:
		r.take(1)
	case kindLong:
		r.long()
	case kindEnum:
		r.index(len(n.symbols))
	case kindFloat:
		r.take(4)
	case kindDouble:
		r.take(8)
	case kindString, kindBytes, kindDecimal, kindUUID:
		r.bytes(n)
	case kindUnion:
		if i, ok := r.index(len(n.children)); ok {
			r.skip(n.children[i], depth)
		}
	case kindArray, kindMap:
		for count := r.block(depth); count > 0; count = r.block(depth) {
			for ; count > 0 && r.err == nil; count-- {
				if n.kind == kindMap {
					r.take(r.long())
				}
				r.skip(n.children[0], depth+1)
			}
		}
	case kindRecord, kindScaledDecimal:
		if r.enter(depth, int64(len(n.fields))) {
			for i := range n.fields {
				r.skip(n.fields[i].node, depth+1)
			}
		}
	}
}
