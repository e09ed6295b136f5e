package wire

// The functions here look into a value whose form is not known, as a reader of files must. They
// take a text that is cut short, and return parts of it.

// AnyDepth is deeper than any value that a program writes, and keeps the stack small.
const AnyDepth = 10_000

// A Member is one member of an object.
type Member struct {
	Name  string
	Value []byte
}

// Members returns those of the object with which text starts, as far as it is JSON. The
// value of the last may be cut short.
func Members(text []byte) (members []Member) {
	s := scanner{data: text, maxDepth: AnyDepth}
	for i, more := s.openIf('{'); more; i, more = s.next(i, '}') {
		name, start := s.key(i)
		if start == len(text) {
			break
		}
		m := Member{Name: string(name)}
		i = s.skip(start, 1)
		m.Value = text[start:i]
		members = append(members, m)
	}
	return members
}

// Elements returns up to so many of the array with which text starts, as far as they are whole.
func Elements(text []byte, most int) (elements [][]byte) {
	s := scanner{data: text, maxDepth: AnyDepth}
	for i, more := s.openIf('['); more && len(elements) < most; i, more = s.next(i, ']') {
		start := i
		if i = s.skip(i, 1); s.err == nil {
			elements = append(elements, text[start:i])
		}
	}
	return elements
}

func (s *scanner) openIf(opener byte) (next int, more bool) {
	if i := s.space(0); s.at(i) == opener {
		return s.open(i, 0)
	}
	return 0, false
}

// IsValid reports whether text is one JSON value.
func IsValid(text []byte) bool {
	s := scanner{data: text, maxDepth: AnyDepth}
	s.end(s.skip(s.space(0), 0))
	return s.err == nil
}

// Unquote returns the text of a string, and any other value as it is written.
func Unquote(value []byte) []byte {
	if s := (scanner{data: value}); s.at(0) == '"' {
		if text, _ := s.text(0); s.err == nil {
			return text
		}
	}
	return value
}

// An Extent finds the end of a value that arrives in pieces, by its brackets and quotes alone. So a
// fault inside one row of a file spoils no other.
type Extent struct {
	Length, depth     int
	inString, escaped bool
}

// Advance goes on through text, which starts with the value, and reports whether it has ended.
func (e *Extent) Advance(text []byte) bool {
	for ; e.Length < len(text); e.Length++ {
		c, closes := text[e.Length], false
		switch {
		case e.escaped:
			e.escaped = false
		case e.inString:
			e.escaped, e.inString, closes = c == '\\', c != '"', c == '"'
		case c == '"':
			e.inString = true
		case c == '[' || c == '{':
			e.depth++
		case e.depth == 0 && (c <= ' ' || c == ',' || c == ':' || c == ']' || c == '}'):
			return true
		case c == ']' || c == '}':
			e.depth, closes = e.depth-1, true
		}
		if closes && e.depth == 0 {
			e.Length++
			return true
		}
	}
	return false
}

// IsOpen reports whether the text so far ends inside a string, an array or an object.
func (e *Extent) IsOpen() bool { return e.depth > 0 || e.inString }
