package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"stowage/internal/base/decimal"
	"stowage/internal/input/size"
	"stowage/quantity"
	"stowage/stream"
)

// PlainNumber reads the JSON number at i if it has no sign, no exponent and at most 18
// digits, as nearly every size has. Otherwise it returns next = i.
func PlainNumber(data []byte, i int) (q quantity.Quantity, next int) {
	var mantissa uint64
	j, exponent := i, 0
	for ; uint(j) < uint(len(data)) && isDigit(data[j]); j++ {
		mantissa = mantissa*10 + uint64(data[j]-'0')
	}
	if j == i || data[i] == '0' && j > i+1 {
		return q, i
	}
	if uint(j) < uint(len(data)) && data[j] == '.' {
		point := j
		j++
		if len(data) >= 8 {
			value, n := eightDigits(data, j)
			mantissa, j = mantissa*decimal.Powers[n&15]+value, j+n
		}
		for ; uint(j) < uint(len(data)) && isDigit(data[j]); j++ {
			mantissa = mantissa*10 + uint64(data[j]-'0')
		}
		if exponent = point + 1 - j; exponent == 0 {
			return q, i
		}
	}
	if j-i > 19 || uint(j) < uint(len(data)) && data[j]|0x20 == 'e' {
		return q, i
	}
	return quantity.New(mantissa, exponent), j
}

// eightDigits reads up to eight digits at i all at once, as lanes of one word, and returns
// their value and number. Data must have at least eight bytes.
func eightDigits(data []byte, i int) (value uint64, n int) {
	const lanes = 0x0101010101010101
	from := min(i, len(data)-8)
	word := binary.LittleEndian.Uint64(data[from:])>>(8*uint(i-from)) ^ '0'*lanes
	n = bits.TrailingZeros64((word+(0x80-10)*lanes|word)&(0x80*lanes)) >> 3 // the first lane over 9
	word <<= 64 - 8*uint(n)
	word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32, n
}

// sizeIn reads the size at i, which is in dimension d. What names it in an error.
func (p *Parser) sizeIn(d, i int, what string) (q quantity.Quantity, next int) {
	if q, next = PlainNumber(p.data, i); next > i && !p.ConvertAll {
		return q, next
	}
	if p.Convert == nil && i < len(p.data) {
		if q, next = p.plainQuantity(d, p.data, i); next > i {
			return q, next
		}
	}
	text, next := p.numeral(i, what)
	if p.Convert == nil || len(text) == 0 {
		return p.amount(text, next, what)
	}
	q, err := p.Convert(d, text)
	if err != nil {
		return q, p.fail(fmt.Errorf("%s %s %w", what, quote(text), err))
	}
	return q, next
}

// numeral returns the text of the number or string at i.
func (s *scanner) numeral(i int, what string) (text []byte, next int) {
	switch c := s.at(i); {
	case c == '"':
		return s.text(i)
	case c == '-' || isDigit(c):
		next = s.skipNumber(i)
		return s.data[i:next], next
	default:
		return nil, s.fail(malformed("%s must be a number or a string, not %s", what, describe(c)))
	}
}

// amount reads a numeral, and passes the offset after it on.
func (s *scanner) amount(text []byte, next int, what string) (quantity.Quantity, int) {
	q, err := size.ParseStrict(text)
	switch {
	case err == nil:
		return q, next
	case errors.Is(err, quantity.ErrNegative):
		return q, s.fail(Reject(stream.ReasonNegative, "%s is negative: %s", what, quote(text)))
	case errors.Is(err, quantity.ErrRange):
		return q, s.fail(overLimit("%s is %s, %v", what, quote(text), err))
	default:
		return q, s.fail(malformed("%s is %s, %v", what, quote(text), err))
	}
}

// count reads a whole number from 1 to limit, however it is spelled: 1000, 1e3 or "1000".
func (s *scanner) count(i int, limit int64) (count int64, next int) {
	text, next := s.numeral(i, "count")
	q, next := s.amount(text, next, "count")
	mantissa, exponent := q.Decimal()
	switch {
	case s.err != nil:
		return 0, next
	case q.Cmp(quantity.New(uint64(limit), 0)) > 0:
		return 0, s.fail(overLimit("count is %s, over the limit of %d", q, limit))
	case mantissa == 0 || exponent < 0:
		return 0, s.fail(malformed("count is %s; it must be a whole number, 1 or more", q))
	}
	for range exponent {
		mantissa *= 10
	}
	return int64(mantissa), next
}
