package wire

import (
	"slices"
	"unicode"
	"unicode/utf8"

	"stowage/stream"
)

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
