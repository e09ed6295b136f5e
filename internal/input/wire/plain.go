package wire

import (
	"math/bits"
	"slices"

	"stowage/quantity"
	"stowage/stream"
)

// Nearly every record is one size as a serializer writes it: nothing else, and at most a
// space after a colon or comma. The functions here read only that, in half the time. They
// report false for anything else, and never reject: the scanner then starts again.

// plainKeys returns each dimension's key as it is written, colon included. It returns nil
// if a name needs escapes, or if there are too many for a set of them to be one word.
func plainKeys(dimensions []string) (keys []string) {
	for _, name := range dimensions {
		if len(keys) == 64 || slices.ContainsFunc([]byte(name), func(c byte) bool { return !plain[c] }) {
			return nil
		}
		keys = append(keys, `"`+name+`":`)
	}
	return keys
}

// parsePlain reads the size at i, which must be the last thing in its record.
func (p *Parser) parsePlain(value []byte, i int, r *stream.Record) bool {
	last := len(value) - 1
	if value[last] != '}' { // which also ends every scan below
		return false
	}
	if value[i] == ' ' {
		i++
	}
	switch value[i] {
	case '[':
		return p.plainVector(value, i, r) == last && p.maxDepth > 1
	case '{':
		return p.plainNamed(value, i, r) == last && p.maxDepth > 1
	}
	q, next := PlainNumber(value, i)
	r.Sizes, r.Dims = append(r.Sizes, q), 1
	return next > i && next == last
}

// plainVector returns the offset after the array at i, or 0.
func (p *Parser) plainVector(value []byte, i int, r *stream.Record) int {
	for r.Dims = 1; r.Dims <= p.limits.Dimensions; r.Dims++ {
		if i++; value[i] == ' ' {
			i++
		}
		q, next := PlainNumber(value, i)
		if next == i {
			break
		}
		r.Sizes = append(r.Sizes, q)
		if i = next; value[i] == ']' {
			return i + 1
		} else if value[i] != ',' {
			break
		}
	}
	return 0
}

// plainNamed returns the offset after the object at i, or 0.
func (p *Parser) plainNamed(value []byte, i int, r *stream.Record) int {
	item := p.appendZeros(r)
	r.Dims = len(item)
	for missing := uint64(1)<<len(p.keys) - 1; ; {
		if i++; value[i] == ' ' {
			i++
		}
		d := p.plainKey(value[i:], missing)
		if d < 0 {
			return 0
		}
		missing &^= 1 << d
		if i += len(p.keys[d]); value[i] == ' ' {
			i++
		}
		q, next := PlainNumber(value, i)
		if next == i {
			if q, next = p.plainQuantity(d, value, i); next == i {
				return 0
			}
		}
		if item[d], i = q, next; value[i] == '}' {
			return i + 1
		} else if value[i] != ',' {
			return 0
		}
	}
}

// plainKey returns the dimension, among a set, with whose key text starts, or -1.
func (p *Parser) plainKey(text []byte, set uint64) int {
	for ; set != 0; set &= set - 1 {
		d := bits.TrailingZeros64(set)
		if key := p.keys[d]; len(text) > len(key) && string(text[:len(key)]) == key {
			return d
		}
	}
	return -1
}

// plainQuantity reads a string such as "500m" at i, or returns next = i. No quantity
// has a backslash in it, so the first quote is the closing one.
func (p *Parser) plainQuantity(d int, value []byte, i int) (q quantity.Quantity, next int) {
	if value[i] != '"' {
		return q, i
	}
	length := slices.Index(value[i+1:], '"')
	if length <= 0 {
		return q, i
	}
	var err error
	if text := value[i+1 : i+1+length]; p.Convert == nil || text[length-1] == 'i' { // Gi is the same in any unit
		q, err = quantity.ParseBytes(text)
	} else {
		q, err = p.Convert(d, text)
	}
	if err != nil {
		return q, i
	}
	return q, i + length + 2
}
