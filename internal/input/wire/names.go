package wire

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"stowage/quantity"
	"stowage/stream"
)

// ParseCapacity reads a capacity as flags and URLs write it: "150", "40,128" or
// "cpu=40,memory=128Gi". There are no names, or one for each value.
func ParseCapacity(text string) (names []string, capacity []quantity.Quantity, err error) {
	return parseVector(text, false)
}

// ParseRoom is [ParseCapacity] where a value may be 0, as in a type with no GPU.
func ParseRoom(text string) (names []string, room []quantity.Quantity, err error) {
	return parseVector(text, true)
}

func parseVector(text string, zeros bool) (names []string, capacity []quantity.Quantity, err error) {
	for field := range strings.SplitSeq(text, ",") {
		if name, value, named := strings.Cut(field, "="); named {
			names, field = append(names, strings.TrimSpace(name)), value
		}
		value, err := quantity.Parse(strings.TrimSpace(field))
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", quote([]byte(field)), err)
		}
		if value.IsZero() && !zeros {
			return nil, nil, fmt.Errorf("%s: must be more than 0", quote([]byte(field)))
		}
		capacity = append(capacity, value)
	}
	if names != nil && len(names) != len(capacity) {
		return nil, nil, errors.New("name every value or none")
	}
	return names, capacity, nil
}

// MatchDimension returns the index of the dimension that a column's name stands for, or -1.
// Such names come from the headers of files, so case and punctuation do not count.
func MatchDimension(dimensions []string, name []byte) int {
	if d := exactDimension(dimensions, name); d >= 0 {
		return d
	}
	return slices.IndexFunc(dimensions, func(known string) bool { return sameLetters(known, name) })
}

func exactDimension(dimensions []string, name []byte) int {
	for d, known := range dimensions {
		if string(name) == known {
			return d
		}
	}
	return -1
}

func sameLetters(a string, b []byte) bool {
	isLetter := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	next := func() rune {
		for len(b) > 0 {
			r, width := utf8.DecodeRune(b)
			if b = b[width:]; isLetter(r) {
				return unicode.ToLower(r)
			}
		}
		return 0
	}
	letters := 0
	for _, r := range a {
		if isLetter(r) {
			if letters++; unicode.ToLower(r) != next() {
				return false
			}
		}
	}
	return letters > 0 && next() == 0
}

// sizeNames reads the names of the positions in this record's vectors.
func (p *Parser) sizeNames(i int) int {
	if p.at(i) != '[' {
		return p.fail(malformed("size_names must be an array of strings"))
	}
	var (
		more bool
		name []byte
	)
	p.labels = p.labels[:0]
	for i, more = p.open(i, 1); more; i, more = p.next(i, ']') {
		if p.at(i) != '"' {
			return p.fail(malformed("size_names must be an array of strings"))
		}
		if len(p.labels) == p.limits.Dimensions {
			return p.fail(overLimit("size_names has over %d names", p.limits.Dimensions))
		}
		name, i = p.text(i)
		p.labels = append(p.labels, MatchDimension(p.dimensions, name))
	}
	return i
}

// reorder moves the sizes from the order of size_names to that of the rule. If the rule
// does not know every name, positions hold, provided that no name says otherwise.
func (p *Parser) reorder(r *stream.Record) {
	if p.named || len(p.labels) != r.Dims {
		p.fail(wrongDimensions("size_names must name each position of sizes that are numbers or arrays"))
		return
	}
	unknown, moved := false, false
	clear(p.taken)
	for position, d := range p.labels {
		switch {
		case d < 0:
			unknown = true
		case p.taken[d]:
			p.fail(malformed("size_names has %s twice", p.dimensions[d]))
			return
		default:
			p.taken[d], moved = true, moved || d != position
		}
	}
	dims, items := len(p.dimensions), len(r.Sizes)/r.Dims
	if unknown && moved {
		p.fail(wrongDimensions("size_names matches the rule's dimensions (%s) neither by name nor by position", p.dimensionList()))
	}
	if unknown || !moved && r.Dims == dims {
		return
	}
	// Items can only grow, so going backwards overwrites none that is still to be moved.
	r.Sizes = slices.Grow(r.Sizes, items*(dims-r.Dims))[:items*dims]
	for k := items - 1; k >= 0; k-- {
		clear(p.item)
		for position, d := range p.labels {
			p.item[d] = r.Sizes[k*r.Dims+position]
		}
		copy(r.Sizes[k*dims:], p.item)
	}
	r.Dims = dims
}

// ParseShare reads a share of a whole that is less than all of it: "10%" or "0.1".
func ParseShare(text string) (float64, error) {
	number, isPercent := strings.CutSuffix(strings.TrimSpace(text), "%")
	if number = strings.TrimSpace(number); isPercent {
		number += "e-2" // dividing would round
	}
	share, err := quantity.Parse(number)
	if err != nil || share.Cmp(quantity.New(1, 0)) >= 0 {
		return 0, fmt.Errorf("%s is not a share below 100%%, such as 10%% or 0.1", quote([]byte(text)))
	}
	return share.Float64(), nil
}
