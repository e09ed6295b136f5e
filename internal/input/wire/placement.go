package wire

import (
	"slices"
	"strings"

	"stowage/internal/base/spelling"
	"stowage/stream"
)

const placementKey = "placement"

var placementMembers = []string{"requires", "tolerates", "group", "per_bin", "avoids", "spread"}

// mostKnownBytes bounds the text of the rules that a parser remembers.
const mostKnownBytes = 256 << 10

// A placementReader reads the rules of items. Few of them differ, so it reads each text once.
type placementReader struct {
	known      map[string]*stream.ItemRules
	knownBytes int
	placementPaths
}

// setRules gives r the rules that a JSON value states. Whether they make sense is for the stream to say.
func (p *Parser) setRules(text []byte, r *stream.Record) {
	pr := p.placement
	if r.Placement = pr.known[string(text)]; r.Placement != nil || p.err != nil {
		return
	}
	s := scanner{data: text, maxDepth: p.maxDepth}
	if r.Placement = s.itemRules(); s.err != nil {
		p.fail(s.err)
		return
	}
	if pr.knownBytes += len(text); pr.knownBytes > mostKnownBytes {
		clear(pr.known)
		pr.knownBytes = len(text)
	}
	pr.known[string(text)] = r.Placement
}

func (s *scanner) itemRules() *stream.ItemRules {
	rules := new(stream.ItemRules)
	s.eachMember(0, placementKey, func(name string, i int) int {
		what := placementKey + "." + name
		switch {
		case !slices.Contains(placementMembers, name):
			i = s.fail(malformed("%s", noSuchMember(name)))
		case s.at(i) == 'n':
			i = s.skip(i, 1)
		case name == "requires":
			rules.Requires, i = s.requires(i, what)
		case name == "tolerates":
			rules.Tolerates, i = s.names(i, what, false)
		case name == "avoids":
			rules.Avoids, i = s.names(i, what, false)
		case name == "group":
			rules.Group, i = s.name(i, what, false)
		case name == "spread":
			rules.Spread, i = s.name(i, what, false)
		default:
			rules.PerBin, i = s.perBin(i, what)
		}
		return i
	})
	return rules
}

func noSuchMember(name string) string {
	hint := "it has " + strings.Join(placementMembers, ", ")
	if meant := spelling.Nearest(name, placementMembers, 1+len(name)/3); meant != "" {
		hint = "did you mean " + quote([]byte(meant)) + "?"
	}
	return "placement has no member " + quote([]byte(name)) + "; " + hint
}

// eachMember has read take the value of each member of the object at i.
func (s *scanner) eachMember(i int, what string, read func(name string, i int) int) int {
	if c := s.at(i); c != '{' {
		return s.fail(malformed("%s must be an object, not %s", what, describe(c)))
	}
	seen := map[string]bool{}
	i, more := s.open(i, 0)
	for ; more; i, more = s.next(i, '}') {
		name, value := s.key(i)
		if seen[string(name)] {
			return s.fail(malformed("%s has %s twice", what, quote(name)))
		}
		seen[string(name)] = true
		i = read(string(name), value)
	}
	return i
}

func (s *scanner) requires(i int, what string) (map[string][]string, int) {
	requires := map[string][]string{}
	return requires, s.eachMember(i, what, func(label string, i int) int {
		if s.at(i) == 'n' {
			return s.skip(i, 1)
		}
		requires[label], i = s.names(i, quote([]byte(label))+" of "+what, true)
		return i
	})
}

func (s *scanner) names(i int, what string, orNumbers bool) (names []string, next int) {
	if c := s.at(i); c != '[' {
		return nil, s.fail(malformed("%s must be an array of strings, not %s", what, describe(c)))
	}
	what = "each element of " + what
	i, more := s.open(i, 0)
	for ; more; i, more = s.next(i, ']') {
		var name string
		name, i = s.name(i, what, orNumbers)
		names = append(names, name)
	}
	return names, i
}

// name reads a string. The value of a label may be a number too, which stands for its digits.
func (s *scanner) name(i int, what string, orNumber bool) (name string, next int) {
	switch c := s.at(i); {
	case c == '"':
		text, next := s.text(i)
		return string(text), next
	case orNumber && isDigit(c):
		next = s.skipNumber(i)
		return string(s.data[i:next]), next
	default:
		return "", s.fail(malformed("%s must be a string, not %s", what, describe(c)))
	}
}

func (s *scanner) perBin(i int, what string) (n int64, next int) {
	next = s.skip(i, 1)
	if q, end := PlainNumber(s.data, i); end == next {
		if r := q.Rat(); r.IsInt() && r.Sign() > 0 && r.Num().IsInt64() {
			return r.Num().Int64(), next
		}
	}
	return 0, s.fail(malformed("%s must be a whole number of at least 1, not %s", what, quote(s.data[i:next])))
}
