package wire

import (
	"unicode/utf16"
	"unicode/utf8"
)

// A scanner walks one JSON text. Its methods take the offset of a token and return the
// offset after it. After the first fault they return len(data), which ends every loop,
// so callers look at err once.
type scanner struct {
	data     []byte
	err      error
	maxDepth int
	scratch  []byte // holds the last string that had escapes
}

// fail records the first fault.
func (s *scanner) fail(err error) int {
	if s.err == nil {
		s.err = err
	}
	return len(s.data)
}

// unexpected reports that the text is not JSON at offset i.
func (s *scanner) unexpected(i int, want string) int {
	switch {
	case s.err != nil:
		return len(s.data)
	case i >= len(s.data):
		return s.fail(malformed("not JSON: it ends where %s should be", want))
	default:
		return s.fail(malformed("not JSON: %s at byte %d, where %s should be", quote(s.data[i:]), i+1, want))
	}
}

// at returns the byte at offset i, or 0 past the end.
func (s *scanner) at(i int) byte {
	if uint(i) < uint(len(s.data)) {
		return s.data[i]
	}
	return 0
}

// space skips white space.
func (s *scanner) space(i int) int {
	for data := s.data; uint(i) < uint(len(data)); i++ {
		if c := data[i]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			break
		}
	}
	return i
}

// end checks that nothing but white space follows offset i.
func (s *scanner) end(i int) {
	if i = s.space(i); i < len(s.data) {
		s.unexpected(i, "the end")
	}
}

// open enters the array or object at i, which lies inside depth others, and reports
// whether it has a first element.
func (s *scanner) open(i, depth int) (next int, more bool) {
	if depth >= s.maxDepth {
		return s.fail(TooDeep(s.maxDepth)), false
	}
	closer := s.data[i] + 2 // '[' gives ']' and '{' gives '}'
	if i = s.space(i + 1); s.at(i) == closer {
		return i + 1, false
	}
	return i, true
}

// next steps from the end of an element to the next one, or past the closer.
func (s *scanner) next(i int, closer byte) (next int, more bool) {
	switch i = s.space(i); s.at(i) {
	case ',':
		return s.space(i + 1), true
	case closer:
		return i + 1, false
	}
	if closer == '}' {
		return s.unexpected(i, "a comma or }"), false
	}
	return s.unexpected(i, "a comma or ]"), false
}

// key reads the name and colon of a member. The name is valid until the next string is read.
func (s *scanner) key(i int) (name []byte, next int) {
	if s.at(i) != '"' {
		return nil, s.unexpected(i, "a quoted name")
	}
	name, i = s.text(i)
	if i = s.space(i); s.at(i) != ':' {
		return nil, s.unexpected(i, "a colon")
	}
	return name, s.space(i + 1)
}

// skip validates the value at i, which lies inside depth arrays and objects.
func (s *scanner) skip(i, depth int) int {
	var more bool
	switch s.at(i) {
	case '"':
		i, _ = s.skipText(i)
	case '{':
		for i, more = s.open(i, depth); more; i, more = s.next(i, '}') {
			_, i = s.key(i)
			i = s.skip(i, depth+1)
		}
	case '[':
		for i, more = s.open(i, depth); more; i, more = s.next(i, ']') {
			i = s.skip(i, depth+1)
		}
	case 't':
		i = s.literal(i, "true")
	case 'f':
		i = s.literal(i, "false")
	case 'n':
		i = s.literal(i, "null")
	default:
		i = s.skipNumber(i)
	}
	return i
}

func (s *scanner) literal(i int, word string) int {
	if end := i + len(word); end <= len(s.data) && string(s.data[i:end]) == word {
		return end
	}
	return s.unexpected(i, "a value")
}

func (s *scanner) skipNumber(i int) int {
	if s.at(i) == '-' {
		i++
	} else if !isDigit(s.at(i)) {
		return s.unexpected(i, "a value")
	}
	if s.at(i) == '0' {
		i++
	} else {
		i = s.skipDigits(i)
	}
	if s.at(i) == '.' {
		i = s.skipDigits(i + 1)
	}
	if s.at(i)|0x20 == 'e' {
		if i++; s.at(i) == '+' || s.at(i) == '-' {
			i++
		}
		i = s.skipDigits(i)
	}
	return i
}

func (s *scanner) skipDigits(i int) int {
	if !isDigit(s.at(i)) {
		return s.unexpected(i, "a digit")
	}
	for i++; isDigit(s.at(i)); i++ {
	}
	return i
}

func isDigit(c byte) bool { return c-'0' <= 9 }

// plain marks the bytes that stand for themselves in a string.
var plain = func() (table [256]bool) {
	for c := range table {
		table[c] = c >= ' ' && c != '"' && c != '\\'
	}
	return table
}()

func (s *scanner) skipText(i int) (next int, escaped bool) {
	data := s.data
	for i++; ; {
		for uint(i) < uint(len(data)) && plain[data[i]] {
			i++
		}
		if s.at(i) == '"' {
			return i + 1, escaped
		}
		_, width := unescape(data[i:])
		if width == 0 {
			return s.unexpected(i, "text or a closing quote"), false
		}
		i, escaped = i+width, true
	}
}

// text reads the string at i. The result is valid until the next string is read.
func (s *scanner) text(i int) (text []byte, next int) {
	next, escaped := s.skipText(i)
	if s.err != nil {
		return nil, next
	}
	text = s.data[i+1 : next-1]
	if !escaped {
		return text, next
	}
	s.scratch = s.scratch[:0]
	for len(text) > 0 {
		r, width := unescape(text)
		if width == 0 {
			s.scratch, text = append(s.scratch, text[0]), text[1:]
			continue
		}
		text = text[width:]
		if low, width := unescape(text); utf16.DecodeRune(r, low) != utf8.RuneError {
			r, text = utf16.DecodeRune(r, low), text[width:]
		}
		s.scratch = utf8.AppendRune(s.scratch, r)
	}
	return s.scratch, next
}

// unescape decodes the escape with which text starts. The width is 0 if there is none.
func unescape(text []byte) (r rune, width int) {
	const letters, meanings = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	for k := range len(letters) {
		if text[1] == letters[k] {
			return rune(meanings[k]), 2
		}
	}
	if len(text) < 6 || text[1] != 'u' {
		return 0, 0
	}
	for _, c := range text[2:6] {
		switch letter := (c | 0x20) - 'a'; {
		case isDigit(c):
			r = r<<4 | rune(c-'0')
		case letter < 6:
			r = r<<4 | rune(letter+10)
		default:
			return 0, 0
		}
	}
	return r, 6
}
