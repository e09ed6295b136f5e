package wire

import "encoding/json"

// Decode returns a JSON value as encoding/json would with UseNumber, so numbers keep their
// digits. It allows the prefixes that Parse does. An error is a *stream.Rejection.
func Decode(value []byte, nesting int) (any, error) {
	s := scanner{data: trimPrefix(value), maxDepth: nesting}
	v, i := s.tree(s.space(0), 0)
	s.end(i)
	return v, s.err
}

func (s *scanner) tree(i, depth int) (v any, next int) {
	var (
		more bool
		text []byte
	)
	switch c := s.at(i); c {
	case '"':
		text, next = s.text(i)
		return string(text), next
	case '{':
		object := map[string]any{}
		for i, more = s.open(i, depth); more; i, more = s.next(i, '}') {
			text, i = s.key(i)
			name := string(text)
			object[name], i = s.tree(i, depth+1)
		}
		return object, i
	case '[':
		array := []any{}
		for i, more = s.open(i, depth); more; i, more = s.next(i, ']') {
			v, i = s.tree(i, depth+1)
			array = append(array, v)
		}
		return array, i
	case 't', 'f':
		return c == 't', s.skip(i, depth)
	case 'n':
		return nil, s.skip(i, depth)
	}
	next = s.skipNumber(i)
	return json.Number(s.data[min(i, next):next]), next
}
