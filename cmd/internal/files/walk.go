package files

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
)

// maxValueBytes bounds one JSON value that must be held whole, such as a batch of sizes.
const maxValueBytes = 256 << 20

// A nesting says where in a JSON file the rows are.
type nesting uint8

const (
	eachLine    nesting = iota // JSON Lines
	eachValue                  // values one after another, of any number of lines
	eachElement                // of the array at the top
	eachMember                 // of the object at the top
	eachWrapped                // element of the array in one member of the object at the top
)

// An element is the text of one row of a JSON file.
type element struct {
	text []byte
	name []byte // the quoted name of its member, if it is one
	line int64
}

// A walker finds the rows of a JSON file without holding the file. It checks the
// punctuation between rows, and leaves the rows to whoever reads them.
type walker struct {
	*buffer
	nesting nesting
	wrapper string // the member that eachWrapped looks in
	closers []byte // of the arrays and objects that are open
	started bool   // the innermost of them has had an element
	found   bool   // this object has had its wrapper
	name    []byte
}

// next returns a row, which is valid until the next call, or io.EOF.
func (w *walker) next() (element, error) {
	for {
		c, err := w.peek()
		switch {
		case errors.Is(err, io.EOF) && len(w.closers) > 0:
			return element{}, w.fatalf(w.line, "the JSON ends before its closing %c", w.closers[len(w.closers)-1])
		case err != nil:
			return element{}, err
		case w.nesting == eachLine:
			return w.restOfLine()
		case w.nesting == eachValue:
			return w.value()
		case len(w.closers) == 0 && w.nesting == eachElement:
			err = w.open('[')
		case len(w.closers) == 0:
			w.found, err = false, w.open('{')
		case c == w.closers[len(w.closers)-1]:
			err = w.close()
		default:
			var row element
			if row, err = w.entry(); row.text != nil {
				return row, err
			}
		}
		if err != nil {
			return element{}, err
		}
	}
}

// entry reads the next entry of the open array or object. It has no text if it is no row.
func (w *walker) entry() (element, error) {
	if w.started {
		if err := w.expect(','); err != nil {
			return element{}, err
		}
	}
	w.started = true
	if w.closers[len(w.closers)-1] == ']' {
		return w.value()
	}
	name, err := w.value()
	if err != nil {
		return element{}, err
	}
	if w.name = append(w.name[:0], name.text...); w.name[0] != '"' || !json.Valid(w.name) {
		return element{}, w.fatalf(name.line, "not JSON: %s where a quoted name should be", show(w.name))
	}
	if err := w.expect(':'); err != nil {
		return element{}, err
	}
	if w.nesting == eachWrapped && unquote(w.name) == w.wrapper {
		w.found = true
		return element{}, w.open('[')
	}
	value, err := w.value()
	if err != nil || w.nesting == eachMember {
		return element{value.text, w.name, name.line}, err
	}
	if !json.Valid(value.text) {
		err = w.fatalf(value.line, "the value of %s is not JSON", show(unquote(w.name)))
	}
	return element{}, err
}

func unquote(text []byte) string {
	var s string
	if json.Unmarshal(text, &s) != nil {
		return string(text)
	}
	return s
}

func (w *walker) open(opener byte) error {
	w.closers, w.started = append(w.closers, opener+2), false // '[' gives ']' and '{' gives '}'
	return w.expect(opener)
}

func (w *walker) close() error {
	w.closers, w.started = w.closers[:len(w.closers)-1], true
	w.consume(1)
	if w.nesting == eachWrapped && !w.found {
		return w.fatalf(w.line, "this object has no %s, as the first one has", show(w.wrapper))
	}
	return nil
}

func (w *walker) expect(want byte) error {
	c, err := w.peek()
	switch {
	case errors.Is(err, io.EOF):
		return w.fatalf(w.line, "the JSON ends where %q should be", want)
	case err != nil:
		return err
	case c != want:
		return w.fatalf(w.line, "not JSON: %s where %q should be", show(w.unread[:min(len(w.unread), 12)]), want)
	}
	w.unread = w.unread[1:]
	return nil
}

// peek skips white space and the marks that joined or old files hold, and returns the next byte.
func (w *walker) peek() (byte, error) {
	for {
		for len(w.unread) > 0 {
			text := w.unread
			switch c := text[0]; {
			case !w.done && (c == '\r' && len(text) < 2 || c == byteOrderMark[0] && len(text) < len(byteOrderMark)):
				if err := w.fill(); err != nil {
					return 0, err
				}
			case c == '\n', c == '\r' && !bytes.HasPrefix(text, []byte("\r\n")):
				w.unread, w.line = text[1:], w.line+1
			case c == ' ', c == '\t', c == '\r', c == '\x1a':
				w.unread = text[1:]
			case c == byteOrderMark[0] && bytes.HasPrefix(text, []byte(byteOrderMark)):
				w.unread = text[len(byteOrderMark):]
			default:
				return c, nil
			}
		}
		if w.done {
			return 0, io.EOF
		}
		if err := w.fill(); err != nil {
			return 0, err
		}
	}
}

// more makes the buffer longer, for a value that has not ended yet.
func (w *walker) more() error {
	if len(w.unread) > maxValueBytes {
		return w.fatalf(w.line, "the JSON value is longer than %d MiB; write one item a line", maxValueBytes>>20)
	}
	return w.fill()
}

func (w *walker) restOfLine() (element, error) {
	for n := 0; ; {
		for n < len(w.unread) && w.unread[n] != '\n' && w.unread[n] != '\r' {
			n++
		}
		if n < len(w.unread) || w.done {
			row := element{text: w.unread[:n], line: w.line}
			w.unread = w.unread[n:]
			return row, nil
		}
		if err := w.more(); err != nil {
			return element{}, err
		}
	}
}

// value finds the end of the next value by its brackets and quotes alone.
func (w *walker) value() (element, error) {
	if _, err := w.peek(); err != nil && !errors.Is(err, io.EOF) {
		return element{}, err
	}
	var scan extent
	for !scan.advance(w.unread) && !w.done {
		if err := w.more(); err != nil {
			return element{}, err
		}
	}
	line := w.line
	switch {
	case scan.depth > 0 || scan.inString || len(w.unread) == 0:
		return element{}, w.fatalf(line, "the JSON value that starts here never ends")
	case scan.length == 0:
		return element{}, w.fatalf(line, "not JSON: %q where a value should be", w.unread[0])
	}
	return element{text: w.consume(scan.length), line: line}, nil
}

// An extent measures a JSON value that arrives in pieces.
type extent struct {
	length, depth     int
	inString, escaped bool
}

// advance goes on through text, which starts with the value, and reports whether it has ended.
func (e *extent) advance(text []byte) bool {
	for ; e.length < len(text); e.length++ {
		c, closes := text[e.length], false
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
			e.length++
			return true
		}
	}
	return false
}
