package wire

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"stowage/quantity"
	"stowage/stream"
)

// maxPaths lets a set of paths be one machine word.
const maxPaths = 64

var (
	indexed = regexp.MustCompile(`\[\d+\]`)
	// The marks of jq and JSONPath are allowed, and say nothing.
	pathMarks = strings.NewReplacer("[*]", "", "[]", "", `\.`, ".")
)

// CleanPath checks a path into an event, and returns it as keys joined by dots.
//
// A path is kept as text and not split at its dots, because keys have dots too. A key matches
// when the rest of the path starts with it, so requests.nvidia.com/gpu finds the key
// "nvidia.com/gpu" with no escape.
func CleanPath(path string) (string, error) {
	text := strings.TrimPrefix(strings.TrimPrefix(pathMarks.Replace(path), "$."), ".")
	if text == "" || strings.HasSuffix(text, ".") || strings.Contains(text, "..") {
		return "", errors.New("has an empty part; write it like requests.cpu")
	}
	if indexed.MatchString(text) {
		return "", errors.New("picks one element of an array, which a path cannot do")
	}
	return text, nil
}

// compilePaths returns the paths in the order of their dimensions, and the dimension of each.
func compilePaths(dimensions []string, fields map[string]string) (paths []string, targets []int, err error) {
	if len(fields) > maxPaths {
		return nil, nil, fmt.Errorf("fields has %d paths, over the limit of %d", len(fields), maxPaths)
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		d := slices.Index(dimensions, name)
		if d < 0 && MapsPlacement(name) {
			continue
		} else if d < 0 {
			return nil, nil, fmt.Errorf("fields names %q, which is not a dimension of the capacity", name)
		}
		targets = append(targets, d)
	}
	slices.Sort(targets)
	for _, d := range targets {
		name := dimensions[d]
		path, err := CleanPath(fields[name])
		if err != nil {
			return nil, nil, fmt.Errorf("the path %q of %s %w", fields[name], name, err)
		}
		paths = append(paths, path)
	}
	return paths, targets, nil
}

// event reads an object under a rule with fields. An object in which no path leads to a
// value may be an ordinary record, so that resets and the producer work too.
func (p *Parser) event(start int, r *stream.Record) {
	switch foreign := p.pick(start, r); {
	case p.found != 0 || p.err != nil:
		p.findRules(r)
	case foreign:
		p.fail(malformed("none of the rule's fields is in the event, such as %s", p.paths[0]))
	default:
		r.Sizes, r.Dims = r.Sizes[:0], 0
		p.envelope(start, r)
	}
}

// Pick is Parse for a value that must be an event. It takes one that lacks some or all
// fields, and sets bit k of found if the kth dimension that has a path got a value.
func (p *Parser) Pick(value []byte, r *stream.Record) (found uint64, err error) {
	r.Op, r.Sizes, r.Count, r.Placement = stream.OpAdd, r.Sizes[:0], 1, nil
	p.data, p.err = trimPrefix(value), nil
	if i := p.space(0); p.at(i) == '{' {
		p.pick(i, r)
		p.findRules(r)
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
		m    *match
		op   []byte
	)
	p.found, p.turn, r.Dims = 0, 0, len(p.dimensions)
	p.appendZeros(r)
	all := reach{live: uint64(1)<<len(p.paths) - 1}
	for i, more = p.open(i, 0); more; i, more = p.next(i, '}') {
		m, i = p.match(&p.pathSet, i, all)
		foreign = foreign || !p.reads(m.member)
		if m.member != memberOp || p.at(i) != '"' {
			i = p.gather(i, 1, m.ending, m.going, r)
		} else if op, i = p.text(i); string(op) == "remove" {
			r.Op = stream.OpRemove
		}
	}
	p.end(i)
	return foreign
}

// gather reads a value at which some paths end and through which others go on.
func (p *Parser) gather(i, depth int, ending uint64, going reach, r *stream.Record) int {
	var (
		more bool
		m    *match
	)
	switch c := p.at(i); {
	case ending|going.live == 0:
		i = p.skip(i, depth)
	case c == '[':
		for i, more = p.open(i, depth); more; i, more = p.next(i, ']') {
			i = p.gather(i, depth+1, ending, going, r)
		}
	case ending != 0 && c != 'n':
		next := i
		for p.found |= ending; ending != 0; ending &= ending - 1 {
			k := bits.TrailingZeros64(ending)
			var q quantity.Quantity
			q, next = p.sizeIn(p.targets[k], i, p.paths[k])
			r.Sizes[p.targets[k]] = r.Sizes[p.targets[k]].Add(q)
		}
		i = next
	case c == '{':
		for i, more = p.open(i, depth); more; i, more = p.next(i, '}') {
			m, i = p.match(&p.pathSet, i, going)
			i = p.gather(i, depth+1, m.ending, m.going, r)
		}
	default:
		i = p.skip(i, depth)
	}
	return i
}
