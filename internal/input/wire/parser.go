// Package wire reads input records: the JSON values that clients send to the items and
// jobs topics. It has a scanner of its own, because reading a record must cost a small
// part of fetching it. The scanner checks all of the JSON, also what it skips, and
// allocates nothing for a record that it accepts.
package wire

import (
	"cmp"

	"stowage/quantity"
	"stowage/stream"
)

// Limits bound one record. A limit of 0 stands for its default.
type Limits struct {
	ValueBytes int   // 1 MiB
	Nesting    int   // 32 arrays and objects inside one another
	Dimensions int   // 32
	Count      int64 // 10^12
}

// Options are what a Parser needs of a stream's rule.
type Options struct {
	// Dimensions names the dimensions, in the order of the capacity. It may be empty.
	Dimensions []string
	// Fields gives, for some of Dimensions, the path to its size in the user's own event.
	// With Placement, it may also give the path to "placement", or to members such as
	// "placement.group" and "placement.requires.arch".
	Fields map[string]string
	// Placement has the member of that name read. Without it, the member is passed over.
	Placement bool
	Limits    Limits
}

// A Parser reads the records of one rule. It is not safe for concurrent use.
type Parser struct {
	// Convert, if not nil, reads each size that is a string in place of the parser, and with
	// ConvertAll each other one too. It is given the size's position or dimension.
	Convert    func(d int, text []byte) (quantity.Quantity, error)
	ConvertAll bool
	// Unmodelled, after a record that was taken, quotes a resource of its size_extra that the rule lacks.
	Unmodelled string

	scanner
	pathSet
	limits     Limits
	dimensions []string
	keys       []string            // see plainKeys
	targets    []int               // the dimension of each path
	found      uint64              // the paths that led to a value in this record
	named      bool                // a size of this record named its dimensions
	labels     []int               // for each of size_names, its dimension or -1
	item       []quantity.Quantity // room for one item, while it is reordered
	taken      []bool              // the dimensions that this item has named
	placement  *placementReader    // nil without Options.Placement
}

// NewParser returns a parser, or an error that says what is wrong with o.Fields.
func NewParser(o Options) (*Parser, error) {
	p := &Parser{
		limits: Limits{
			ValueBytes: cmp.Or(o.Limits.ValueBytes, 1<<20),
			Nesting:    cmp.Or(o.Limits.Nesting, 32),
			Dimensions: cmp.Or(o.Limits.Dimensions, 32),
			Count:      cmp.Or(o.Limits.Count, 1e12),
		},
		dimensions: o.Dimensions,
		keys:       plainKeys(o.Dimensions),
		item:       make([]quantity.Quantity, len(o.Dimensions)),
		taken:      make([]bool, len(o.Dimensions)),
	}
	p.maxDepth = p.limits.Nesting
	var err error
	if p.paths, p.targets, err = compilePaths(o.Dimensions, o.Fields); err != nil {
		return nil, err
	}
	if p.placement, err = newPlacementReader(o, p.limits.Nesting); err != nil {
		return nil, err
	}
	return p, nil
}

// Parse reads value into r, whose Sizes it reuses and whose Time it leaves alone. It keeps
// no reference to value. Records with the same rules share a Placement, which stays valid and must not be changed.
// An error is a *stream.Rejection, and r then means nothing.
// Whether the sizes fit the capacity is for the stream to say.
func (p *Parser) Parse(value []byte, r *stream.Record) error {
	if len(value) > p.limits.ValueBytes {
		return TooLong(value, p.limits.ValueBytes)
	}
	return p.ParseAnyLength(value, r)
}

// ParseAnyLength is Parse for a value whose length the caller has bounded.
func (p *Parser) ParseAnyLength(value []byte, r *stream.Record) error {
	r.Op, r.Sizes, r.Dims, r.Count, r.Placement, p.Unmodelled = stream.OpAdd, r.Sizes[:0], 0, 1, nil, ""
	const commonest = `{"size":`
	if len(value) > len(commonest) && string(value[:len(commonest)]) == commonest && p.paths == nil && !p.ConvertAll {
		if p.parsePlain(value, len(commonest), r) {
			return nil
		}
		r.Sizes = r.Sizes[:0]
	}
	p.data, p.err = trimPrefix(value), nil
	p.parse(r)
	return p.finish()
}

const byteOrderMark = "\xef\xbb\xbf"

// trimPrefix drops the Schema Registry's frame (a zero and a four-byte id) and a byte-order mark.
func trimPrefix(value []byte) []byte {
	if len(value) > 5 && value[0] == 0 {
		value = value[5:]
	}
	if len(value) >= len(byteOrderMark) && string(value[:len(byteOrderMark)]) == byteOrderMark {
		return value[len(byteOrderMark):]
	}
	return value
}

func (p *Parser) parse(r *stream.Record) {
	r.Dims = 0
	switch i := p.space(0); {
	case i == len(p.data):
		p.fail(malformed("the value is empty"))
	case p.data[i] != '{':
		p.end(p.size(i, 0, r))
	case p.paths != nil:
		p.event(i, r)
	default:
		p.envelope(i, r)
	}
}

// finish returns the fault of a scan, if any. If the text is not JSON at all, it says that
// instead: the scan stopped early, and a record that is cut short should not be called negative.
func (p *Parser) finish() error {
	if first := p.err; first != nil {
		p.err = nil
		if i := p.space(0); i < len(p.data) {
			p.end(p.skip(i, 0))
		}
		p.fail(first)
	}
	p.data = nil
	return p.err
}
