package wire

import (
	"slices"
	"strings"

	"stowage/internal/input/kube"
	"stowage/quantity"
	"stowage/stream"
)

// A member is a top-level field that has a meaning. Members add up to a set.
type member uint8

const (
	memberSize member = 1 << iota
	memberSizes
	memberCount
	memberOp
	memberNames
	memberExtra
	memberPlacement
)

func memberOf(name []byte) member {
	switch string(name) {
	case "size":
		return memberSize
	case "sizes":
		return memberSizes
	case "count":
		return memberCount
	case "op":
		return memberOp
	case "size_names":
		return memberNames
	case "size_extra":
		return memberExtra
	case placementKey:
		return memberPlacement
	}
	return 0
}

// reads reports whether a member has a meaning under the parser's rule.
func (p *Parser) reads(m member) bool {
	return m != 0 && (m != memberPlacement || p.placement != nil)
}

// envelope reads a record that is an object. A member that is null counts as absent,
// since that is how generated serializers write an optional field.
func (p *Parser) envelope(i int, r *stream.Record) {
	var (
		seen  member
		more  bool
		name  []byte
		extra int
	)
	p.named = false
	for i, more = p.open(i, 0); more; i, more = p.next(i, '}') {
		name, i = p.key(i)
		m := memberOf(name)
		switch {
		case !p.reads(m) || p.at(i) == 'n':
			i = p.skip(i, 1)
			continue
		case seen&m != 0:
			i = p.fail(malformed("%s is given twice", quote(name)))
		case m == memberSize:
			i = p.size(i, 1, r)
		case m == memberSizes:
			i = p.batch(i, r)
		case m == memberCount:
			r.Count, i = p.count(i, p.limits.Count)
		case m == memberOp:
			r.Op, i = p.op(i)
		case m == memberExtra:
			extra, i = i, p.skip(i, 1)
		case m == memberPlacement:
			start := i
			i = p.skip(i, 1)
			p.setRules(p.data[start:i], r)
		default:
			i = p.sizeNames(i)
		}
		seen |= m
	}
	p.end(i)
	switch sized := seen & (memberSize | memberSizes); {
	case p.err != nil:
	case r.Op == stream.OpReset:
		if sized != 0 {
			p.fail(malformed("a reset takes no size"))
		}
	case sized == 0:
		p.fail(malformed(`there is no "size" or "sizes"; to pick sizes from other fields, give the rule "fields"`))
	case sized == memberSize|memberSizes:
		p.fail(malformed(`give "size" or "sizes", not both`))
	case seen&memberNames != 0:
		p.reorder(r)
	}
	if p.placement != nil && p.placement.mapped {
		p.findRules(r)
	}
	if extra > 0 && p.err == nil && r.Op != stream.OpReset {
		p.addExtra(extra, r)
	}
}

// addExtra adds to each item what it asks for of resources that the sender was not told of. One
// that is no dimension of the rule is left out, and named in Unmodelled.
func (p *Parser) addExtra(i int, r *stream.Record) {
	if p.at(i) != '{' {
		p.fail(malformed("size_extra must be an object of sizes"))
		return
	}
	for i, more := p.open(i, 1); more; i, more = p.next(i, '}') {
		var name []byte
		var q quantity.Quantity
		name, i = p.key(i)
		d, shown := p.dimensionOf(name), quote(name)
		switch {
		case p.at(i) == 'n':
			i = p.literal(i, "null")
		case d >= 0 && r.Dims == len(p.dimensions):
			for q, i = p.sizeIn(d, i, shown); d < len(r.Sizes); d += r.Dims {
				r.Sizes[d] = r.Sizes[d].Add(q)
			}
		default: // no dimension's unit applies to it
			text, next := p.numeral(i, shown)
			if q, i = p.amount(text, next, shown); !q.IsZero() {
				p.Unmodelled = shown
			}
		}
	}
}

func (p *Parser) op(i int) (op stream.Op, next int) {
	if c := p.at(i); c != '"' {
		return op, p.fail(malformed("op must be a string, not %s", describe(c)))
	}
	text, next := p.text(i)
	switch string(text) {
	case "add":
		return stream.OpAdd, next
	case "remove":
		return stream.OpRemove, next
	case "reset":
		return stream.OpReset, next
	}
	return op, p.fail(malformed("op is %s; it must be add, remove or reset", quote(text)))
}

func (p *Parser) batch(i int, r *stream.Record) int {
	if c := p.at(i); c != '[' {
		return p.fail(malformed("sizes must be an array, not %s", describe(c)))
	}
	i, more := p.open(i, 1)
	if !more {
		return p.fail(malformed("sizes is empty"))
	}
	for ; more; i, more = p.next(i, ']') {
		if r.Dims == 1 && !p.ConvertAll {
			i = p.plainRun(i, r)
		}
		i = p.size(i, 2, r)
	}
	return i
}

// plainRun appends plain numbers for as long as a comma follows them, and returns
// the offset of the first value that it has not read.
func (p *Parser) plainRun(i int, r *stream.Record) int {
	data, sizes := p.data, r.Sizes
	for {
		q, next := PlainNumber(data, i)
		if next == i || next >= len(data) || data[next] != ',' {
			r.Sizes = sizes
			return i
		}
		sizes, i = append(sizes, q), p.space(next+1)
	}
}

// size appends one item, in any of its forms.
func (p *Parser) size(i, depth int, r *stream.Record) int {
	var q quantity.Quantity
	start := len(r.Sizes)
	switch p.at(i) {
	case '[':
		i = p.vector(i, depth, r)
	case '{':
		i = p.namedVector(i, depth, r)
	default:
		q, i = p.sizeIn(0, i, "a size")
		r.Sizes = append(r.Sizes, q)
	}
	dims := len(r.Sizes) - start
	if start > 0 && dims != r.Dims && p.err == nil {
		return p.fail(wrongDimensions("the sizes of one record differ in their dimensions: %d and %d", r.Dims, dims))
	}
	r.Dims = dims
	return i
}

func (p *Parser) vector(i, depth int, r *stream.Record) int {
	i, more := p.open(i, depth)
	if !more {
		return p.fail(wrongDimensions("a size has no dimensions"))
	}
	for d := 0; more; d++ {
		if d == p.limits.Dimensions {
			return p.fail(overLimit("a size has over %d dimensions", p.limits.Dimensions))
		}
		q, next := p.sizeIn(d, i, "a size")
		r.Sizes = append(r.Sizes, q)
		i, more = p.next(next, ']')
	}
	return i
}

func (p *Parser) namedVector(i, depth int, r *stream.Record) int {
	if len(p.dimensions) == 0 {
		return p.fail(wrongDimensions("the size names its dimensions, but the rule's capacity does not; name them there, or send an array"))
	}
	var (
		more bool
		name []byte
	)
	p.named = true
	item := p.appendZeros(r)
	clear(p.taken)
	for i, more = p.open(i, depth); more; i, more = p.next(i, '}') {
		name, i = p.key(i)
		switch d := p.dimensionOf(name); {
		case d < 0:
			i = p.fail(wrongDimensions("unknown dimension %s; the rule has %s", quote(name), p.dimensionList()))
		case p.taken[d]:
			i = p.fail(malformed("dimension %s is given twice", quote(name)))
		case p.at(i) == 'n':
			i = p.literal(i, "null")
		default:
			item[d], i = p.sizeIn(d, i, p.dimensions[d])
			p.taken[d] = true
		}
	}
	return i
}

// dimensionOf returns the dimension with a name, or else one that counts that resource of pods, or -1.
func (p *Parser) dimensionOf(name []byte) int {
	if d := exactDimension(p.dimensions, name); d >= 0 {
		return d
	}
	return slices.IndexFunc(p.dimensions, func(dimension string) bool { return kube.Covers(dimension, string(name)) })
}

// appendZeros adds an item of the rule's dimensions to r, and returns it to be filled.
func (p *Parser) appendZeros(r *stream.Record) []quantity.Quantity {
	start := len(r.Sizes)
	for range p.dimensions {
		r.Sizes = append(r.Sizes, quantity.Quantity{})
	}
	return r.Sizes[start:]
}

func (p *Parser) dimensionList() string { return strings.Join(p.dimensions, ", ") }
