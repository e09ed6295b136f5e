package wire

import (
	"fmt"
	"maps"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"stowage/stream"
)

// A path leads from the top of an event to the sizes of one dimension.
//
// It is kept as text and not split at its dots, because keys have dots too. A key matches
// when the rest of the path starts with it, so requests.nvidia.com/gpu finds the key
// "nvidia.com/gpu" with no escape.
type path struct {
	text      string
	dimension int
}

// maxPaths lets a set of paths be one machine word.
const maxPaths = 64

var indexed = regexp.MustCompile(`\[\d+\]`)

func compilePaths(dimensions []string, fields map[string]string) ([]path, error) {
	if len(fields) > maxPaths {
		return nil, fmt.Errorf("fields has %d paths, over the limit of %d", len(fields), maxPaths)
	}
	var paths []path
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		d := slices.Index(dimensions, name)
		if d < 0 {
			return nil, fmt.Errorf("fields names %q, which is not a dimension of the capacity", name)
		}
		// The marks of jq and JSONPath are allowed, and say nothing: arrays are always crossed.
		text := strings.NewReplacer("[*]", "", "[]", "", `\.`, ".").Replace(fields[name])
		text = strings.TrimPrefix(strings.TrimPrefix(text, "$."), ".")
		if text == "" || strings.HasSuffix(text, ".") || strings.Contains(text, "..") {
			return nil, fmt.Errorf("the path %q of %s has an empty part; write it like requests.cpu", fields[name], name)
		}
		if indexed.MatchString(text) {
			return nil, fmt.Errorf("the path %q of %s picks one element of an array; a path can only sum them all", fields[name], name)
		}
		paths = append(paths, path{text, d})
	}
	slices.SortFunc(paths, func(a, b path) int { return a.dimension - b.dimension })
	return paths, nil
}

// event reads an object under a rule with fields. An object in which no path leads to a
// value may be an ordinary record, so that resets and the producer work too.
func (p *Parser) event(start int, r *stream.Record) {
	switch foreign := p.pick(start, r); {
	case p.found != 0 || p.err != nil:
	case foreign:
		p.fail(malformed("none of the rule's fields is in the event, such as %s", p.paths[0].text))
	default:
		r.Sizes, r.Dims = r.Sizes[:0], 0
		p.envelope(start, r)
	}
}

// Pick is Parse for a value that must be an event. It takes one that lacks some or all
// fields, and sets bit k of found if the kth dimension that has a path got a value.
func (p *Parser) Pick(value []byte, r *stream.Record) (found uint64, err error) {
	r.Op, r.Sizes, r.Count = stream.OpAdd, r.Sizes[:0], 1
	p.data, p.err = trimPrefix(value), nil
	if i := p.space(0); p.at(i) == '{' {
		p.pick(i, r)
	} else {
		p.fail(malformed("the value is %s, not an object", describe(p.at(i))))
	}
	return p.found, p.finish()
}

// pick sums the values at the ends of the paths. The object's other members are the user's,
// whatever their names, but for "op": "remove". It reports whether any of them would have
// no meaning in an ordinary record.
func (p *Parser) pick(i int, r *stream.Record) (foreign bool) {
	var (
		more bool
		name []byte
	)
	p.found, r.Dims = 0, len(p.dimensions)
	p.appendZeros(r)
	all := uint64(1)<<len(p.paths) - 1
	for i, more = p.open(i, 0); more; i, more = p.next(i, '}') {
		name, i = p.key(i)
		m := memberOf(name)
		foreign = foreign || m == 0
		if m != memberOp || p.at(i) != '"' {
			i = p.follow(name, i, 1, all, 0, r)
		} else if name, i = p.text(i); string(name) == "remove" {
			r.Op = stream.OpRemove
		}
	}
	p.end(i)
	return foreign
}

// follow reads the value of the member called name. The paths in the set live have led
// to its object, and have each used up their first used bytes.
func (p *Parser) follow(name []byte, i, depth int, live uint64, used int, r *stream.Record) int {
	var ending, going uint64
	end := used + len(name)
	for ; live != 0; live &= live - 1 {
		k := bits.TrailingZeros64(live)
		switch text := p.paths[k].text; {
		case end > len(text) || text[used:end] != string(name):
		case end == len(text):
			ending |= 1 << k
		case text[end] == '.':
			going |= 1 << k
		}
	}
	if ending|going == 0 {
		return p.skip(i, depth)
	}
	return p.gather(i, depth, ending, going, end+1, r)
}

// gather reads a value at which some paths end and through which others go on.
func (p *Parser) gather(i, depth int, ending, going uint64, used int, r *stream.Record) int {
	var (
		more bool
		name []byte
	)
	switch c := p.at(i); {
	case c == '[':
		for i, more = p.open(i, depth); more; i, more = p.next(i, ']') {
			i = p.gather(i, depth+1, ending, going, used, r)
		}
	case ending != 0 && c != 'n':
		q, next := p.amount(i, p.paths[bits.TrailingZeros64(ending)].text)
		p.found, i = p.found|ending, next
		for ; ending != 0; ending &= ending - 1 {
			d := p.paths[bits.TrailingZeros64(ending)].dimension
			r.Sizes[d] = r.Sizes[d].Add(q)
		}
	case c == '{':
		for i, more = p.open(i, depth); more; i, more = p.next(i, '}') {
			name, i = p.key(i)
			i = p.follow(name, i, depth+1, going, used, r)
		}
	default:
		i = p.skip(i, depth)
	}
	return i
}
