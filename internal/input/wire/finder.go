package wire

import "math/bits"

// A Field is what a path leads to in one value.
type Field struct {
	Kind FieldKind
	// Text is a string without its quotes and escapes, or a number, true or false as written.
	Text []byte
}

// A FieldKind says what stands at the end of a path.
type FieldKind uint8

// The kinds.
const (
	Absent    FieldKind = iota
	Null                // null
	Scalar              // a string, a number, true or false
	Composite           // an object or an array
)

// A Finder looks up single fields, such as the name of a stream. Its paths are written like
// those of a rule's fields, but do not pass through arrays. It is not safe for concurrent use.
type Finder struct {
	scanner
	pathSet
	fields  []Field
	texts   [][]byte // for each path, room for a string that had escapes
	missing uint64
	blocked uint64 // the paths that led into an array with something in it
	early   bool   // stop once nothing is missing
	raw     bool   // give each value as it is written, whatever its kind
}

// NewFinder takes at most 64 paths, as CleanPath returns them. An empty one is never found.
func NewFinder(nesting int, paths ...string) *Finder {
	return &Finder{scanner: scanner{maxDepth: nesting}, pathSet: pathSet{paths: paths}, fields: make([]Field, len(paths)), texts: make([][]byte, len(paths))}
}

// Find returns a field for each path, valid until the next call and while value is. It stops
// once it has them all, so it may miss a fault further on. An error is a *stream.Rejection.
func (f *Finder) Find(value []byte) ([]Field, error) { return f.find(value, true) }

// FindChecked is Find that checks all of the JSON.
func (f *Finder) FindChecked(value []byte) ([]Field, error) { return f.find(value, false) }

func (f *Finder) find(value []byte, early bool) ([]Field, error) {
	f.data, f.err, f.early, f.missing, f.blocked, f.turn = trimPrefix(value), nil, early, 0, 0, 0
	for k, path := range f.paths {
		f.fields[k].Kind = Absent
		if path != "" {
			f.missing |= 1 << k
		}
	}
	if f.missing != 0 || !early {
		f.end(f.descend(f.space(0), 0, reach{live: f.missing}))
	}
	f.data = nil
	return f.fields, f.err
}

// descend reads a value into which some paths have led.
func (f *Finder) descend(i, depth int, from reach) int {
	if from.live == 0 || f.at(i) != '{' {
		if from.live != 0 && f.at(i) == '[' && f.at(f.space(i+1)) != ']' {
			f.blocked |= from.live
		}
		return f.skip(i, depth)
	}
	var (
		more bool
		m    *match
	)
	for i, more = f.open(i, depth); more; i, more = f.next(i, '}') {
		m, i = f.match(&f.pathSet, i, reach{from.live & f.missing, from.used})
		for ending := m.ending; ending != 0; ending &= ending - 1 {
			f.take(bits.TrailingZeros64(ending), i)
		}
		if f.missing != 0 || !f.early {
			i = f.descend(i, depth+1, m.going)
		}
		if f.missing == 0 && f.early {
			return len(f.data)
		}
	}
	return i
}

// take notes the value at i as that of path k.
func (f *Finder) take(k, i int) {
	f.missing &^= 1 << k
	switch c := f.at(i); {
	case c == 'n':
		f.fields[k] = Field{Kind: Null}
	case (c == '{' || c == '[') && !f.raw:
		f.fields[k] = Field{Kind: Composite}
	case c == '"' && !f.raw:
		text, next := f.text(i)
		if len(text) != next-i-2 { // it had escapes, and lies in scratch
			f.texts[k] = append(f.texts[k][:0], text...)
			text = f.texts[k]
		}
		f.fields[k] = Field{Scalar, text}
	default:
		next := f.skip(i, 0)
		f.fields[k] = Field{Scalar, f.data[min(i, next):next]}
	}
}

// IsNull reports whether a value is JSON's null.
func IsNull(value []byte) bool {
	s := scanner{data: trimPrefix(value)}
	i := s.space(0)
	if s.at(i) != 'n' {
		return false
	}
	s.end(s.literal(i, "null"))
	return s.err == nil
}
