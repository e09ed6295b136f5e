package stream

import (
	"fmt"
	"math"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/codec"
	"stowage/quantity"
)

// A size is read to the 15th digit of the capacity. A later question may be about a much smaller
// capacity, for which the dropped digits matter. So each pane notes how much it has dropped.

// dropped gives, for each dimension in the summary's order, an n such that less than 10^n was
// dropped from any size. It is nil if nothing was.
type dropped []int

const (
	nothingDropped = math.MinInt16
	// Format 1 does not say what was dropped. Such a stream is doubted only for a capacity that
	// is a billion times smaller, since every what-if on it would be otherwise.
	unrecordedDigits = 9
)

func (d *dropped) raise(dims, place, n int) {
	if *d == nil {
		*d = slices.Repeat([]int{nothingDropped}, dims)
	}
	(*d)[place] = max((*d)[place], n)
}

// noteDropped is for a size of dimension d that may have lost digits. Those past its own 15th
// never matter, since no smaller capacity holds it.
func (s *Stream) noteDropped(p *pane, d int, size quantity.Quantity) {
	a, place := &s.axes[d], s.order[d]
	if s.kind == Jobs || p.dropped != nil && p.dropped[place] >= a.unit || a.unitOf(size) != a.unit {
		return
	}
	rest, exponent := size.Decimal()
	if digits := max(0, a.unit-exponent); digits < len(decimal.Powers) {
		rest %= decimal.Powers[digits]
	}
	if rest != 0 {
		p.dropped.raise(len(s.axes), place, quantity.New(rest, exponent).Unit()+decimal.Digits)
	}
}

// checkPrecision fails if a pane has dropped digits that would be read under a capacity, or under the rule of s.
func (s *Stream) checkPrecision(lost dropped, capacity []quantity.Quantity) error {
	for d, place := range s.order {
		if lost != nil && !capacity[d].IsZero() && lost[place] > min(capacity[d].Unit(), s.axes[d].unit) {
			return fmt.Errorf("%s may be short by up to %v", label(s.active.Dimensions, len(s.order), d), quantity.New(1, lost[place]))
		}
	}
	return nil
}

func (d dropped) appendTo(b []byte) []byte {
	b = codec.AppendBool(b, d != nil)
	for _, n := range d {
		b = codec.AppendVarint(b, int64(n))
	}
	return b
}

func decodeDropped(r *codec.Reader, stored form) (d dropped) {
	dims := len(stored.order)
	switch {
	case stored.version == 1 && !stored.jobs:
		for i, place := range stored.order {
			d.raise(dims, place, stored.capacity[i].Unit()-unrecordedDigits+1)
		}
	case stored.version > 1 && r.Bool():
		for place := range dims {
			d.raise(dims, place, r.Int(nothingDropped, largestSize.Unit()))
		}
	}
	return d
}
