package jq

import (
	"io"
	"maps"
	"math"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"
)

const (
	// instructionWork is that of one instruction of a pattern on one character.
	instructionWork = 4
	// fixedInstructions are those that begin and end every search.
	fixedInstructions = 3
	// A pattern takes so much memory for each byte, since \pL alone is a table of 5 kB, and for
	// each instruction. A search keeps the places of all groups for each instruction.
	patternBytes, instructionBytes, groupBytes = 1024, 256, 32
	// foldWork is that of compiling a range beyond ASCII that ignores case.
	foldWork = 4 << 20
	// matchBytes is charged for each match, and for each of its groups.
	matchBytes = 128
	// unwatchedShare is the part of the limit on work that searches may take beyond it.
	unwatchedShare = 8
	// cachedBytes bounds the patterns that one call in a program keeps compiled.
	cachedBytes = 4 << 20
)

// A matcher stands in for gojq's _match, which is behind test, match, capture, scan, splits and
// sub. That one cannot be stopped, counts the characters from the start of the text for each
// match, and keeps every pattern that it has seen.
type matcher struct {
	*meter
	plain    builtin // gojq's, which words the errors
	patterns map[[2]string]*pattern
	cached   float64
}

type pattern struct {
	first *regexp.Regexp
	// later takes one character, and then the pattern as its first group. A search that starts
	// inside a text needs that character, for ^ and \b to be right.
	later    *regexp.Regexp
	bytes    float64 // beside patternBytes for each byte of its text
	charWork float64
	run      int // the last that was charged for it
}

// match takes the pattern, the flags, and whether only to test for a match.
func (m *matcher) match(input any, arguments []any) any {
	text, isText := input.(string)
	source, isSource := arguments[0].(string)
	flags, isFlags := arguments[1].(string)
	var p *pattern
	if m.spend(float64(len(source) + len(flags))); isText && isSource && (isFlags || arguments[1] == nil) {
		p = m.pattern(source, flags)
	}
	switch {
	case m.err != nil:
		return m.err
	case p == nil:
		return m.plain(input, arguments)
	case arguments[2] != true:
		return m.matches(p, text, strings.Contains(flags, "g"))
	case m.unwatched(p, text):
		return p.first.MatchString(text)
	}
	return p.first.MatchReader(&watchedText{m.meter, text, p.charWork})
}

// pattern returns nil for a pattern or flags that are not valid. Each run is charged for
// compiling, so that its verdict does not depend on the runs before it.
func (m *matcher) pattern(source, flags string) *pattern {
	key := [2]string{source, flags}
	p := m.patterns[key]
	if p != nil && p.run == m.run {
		return p
	}
	if m.cached > cachedBytes { // those of this run stay, or they would be charged again
		maps.DeleteFunc(m.patterns, func(_ [2]string, p *pattern) bool { return p.run != m.run })
		m.cached = 0
	}
	m.build(patternBytes * float64(len(source)+len(flags)))
	if strings.Contains(flags, "i") || strings.Contains(source, "(?") {
		m.spend(foldWork * float64(wideRanges(source)))
	}
	if m.err != nil {
		return nil
	}
	if p == nil {
		if p = m.compile(source, flags); p == nil {
			return nil
		}
		m.patterns[key] = p
		m.cached += p.bytes + patternBytes*float64(len(source))
	}
	p.run = m.run
	m.build(p.bytes)
	return p
}

// wideRanges counts what may be a range that ends beyond ASCII.
func wideRanges(source string) (n int) {
	for {
		_, rest, found := strings.Cut(source, "-")
		if !found {
			return n
		}
		if strings.HasPrefix(rest, `\x{`) || rest != "" && rest[0] >= 0xe0 { // from U+0800 on
			n++
		}
		source = rest
	}
}

func (m *matcher) compile(source, flags string) *pattern {
	if strings.Trim(flags, "gim") != "" {
		return nil
	}
	if strings.Contains(flags, "i") {
		source = "(?i)" + source
	}
	if strings.Contains(flags, "m") {
		source = "(?s)" + source
	}
	tree, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return nil
	}
	n, groups := fixedInstructions+instructions(tree), float64(tree.MaxCap())
	p := &pattern{bytes: n * (instructionBytes + groups*groupBytes), charWork: n * (instructionWork + math.Floor(groups/8))}
	if m.require(p.bytes); m.err != nil {
		return nil
	}
	p.first = regexp.MustCompile(source) // it has been parsed
	if !strings.Contains(flags, "g") {
		return p
	}
	if p.later, err = regexp.Compile(`(?s:.)(` + source + `)`); err != nil {
		p.later, err = regexp.Compile(`(?s:.)(` + source + `\E)`) // it ends inside \Q
	}
	if err != nil {
		m.spend(vast) // it is at the limits of Go's parser
	}
	return p
}

// instructions returns about how many a pattern compiles to.
func instructions(tree *syntax.Regexp) float64 {
	n := 1.0
	if tree.Op == syntax.OpLiteral {
		n = float64(len(tree.Rune))
	}
	for _, part := range tree.Sub {
		n += instructions(part)
	}
	return n * float64(max(1, tree.Min, tree.Max))
}

// unwatched reports whether a search may go to Go's faster engines, which cannot be stopped. It
// may until the worst cases of such searches add up to a share of the limit.
func (m *matcher) unwatched(p *pattern, text string) bool {
	worst := m.searched + p.charWork*float64(len(text)+1)
	if worst > m.maxWork/unwatchedShare {
		return false
	}
	m.searched = worst
	return true
}

// find returns the places of the first match from a place on, and of its groups.
func (m *matcher) find(p *pattern, text string, from int) (places []int) {
	_, before := utf8.DecodeLastRuneInString(text[:from])
	re, rest := p.first, text[from-before:]
	if from > 0 {
		re = p.later
	}
	if m.unwatched(p, rest) {
		places = re.FindStringSubmatchIndex(rest)
	} else {
		places = re.FindReaderSubmatchIndex(&watchedText{m.meter, rest, p.charWork})
	}
	if from == 0 || places == nil {
		return places
	}
	for i, place := range places {
		if place >= 0 {
			places[i] += from - before
		}
	}
	return places[2:]
}

// matches returns the first match or all, in jq's form, whose offsets count characters.
func (m *matcher) matches(p *pattern, text string, all bool) []any {
	matches, names := []any{}, p.first.SubexpNames()
	var start, offset int // of the last match, in bytes and in characters
	describe := func(from, to int) map[string]any {
		if from < 0 {
			return map[string]any{"offset": -1, "length": 0, "string": nil}
		}
		return map[string]any{
			"offset": offset + utf8.RuneCountInString(text[start:from]),
			"length": utf8.RuneCountInString(text[from:to]), "string": text[from:to],
		}
	}
	for from := 0; from <= len(text) && (all || len(matches) == 0); {
		places := m.find(p, text, from)
		if places == nil || m.err != nil {
			break
		}
		m.build(matchBytes * float64(len(names)))
		start, offset = places[0], offset+utf8.RuneCountInString(text[start:places[0]])
		match, captures := describe(start, places[1]), make([]any, len(names)-1)
		for i, name := range names[1:] {
			capture := describe(places[2*i+2], places[2*i+3])
			if capture["name"] = nil; name != "" {
				capture["name"] = name
			}
			captures[i] = capture
		}
		match["captures"] = captures
		matches = append(matches, match)
		if from = places[1]; from == start { // an empty match, which must not be found again
			_, width := utf8.DecodeRuneInString(text[from:])
			from += max(width, 1)
		}
	}
	return matches
}

// A watchedText charges for each character that a search reads, and ends when the run does.
type watchedText struct {
	meter    *meter
	rest     string
	charWork float64
}

func (t *watchedText) ReadRune() (r rune, width int, err error) {
	if t.meter.spend(t.charWork); t.rest == "" || t.meter.err != nil {
		return 0, 0, io.EOF
	}
	r, width = utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[width:]
	return r, width, nil
}

// between is the function _between: the pieces of a text before, between and after its matches.
func between(input any, arguments []any) any {
	text, _ := input.(string)
	matches, _ := arguments[0].([]any)
	pieces, passed := make([]any, 0, len(matches)+1), 0
	cut := func(offset int) string {
		rest := text
		for ; passed < offset && text != ""; passed++ {
			_, width := utf8.DecodeRuneInString(text)
			text = text[width:]
		}
		return rest[:len(rest)-len(text)]
	}
	for _, match := range matches {
		match, _ := match.(map[string]any)
		offset, _ := match["offset"].(int)
		length, _ := match["length"].(int)
		pieces = append(pieces, cut(offset))
		cut(offset + length)
	}
	return append(pieces, text)
}
