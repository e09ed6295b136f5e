package files

import (
	"bytes"
	"errors"
	"io"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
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
	eachWrapped                // entry of the array or object in one member of the object at the top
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
	*table.Buffer
	options *Options
	nesting nesting
	guessed bool // the wrapper was not asked for
	paging  paging
	wrapper string // the member that eachWrapped looks in
	closers []byte // of the arrays and objects that are open
	started bool   // the innermost of them has had an element
	found   bool   // this object has had its wrapper
	name    []byte
}

// next returns a row, which is valid until the next call, or io.EOF.
func (w *walker) next() (element, error) {
	// A short cut for the commonest row: an object that starts the next line, and ends in the buffer.
	if text := w.Unread; w.nesting == eachLine && len(text) > 1 && text[0] == '\n' && text[1] == '{' {
		if end := 1 + lineLength(text[1:]); end < len(text) {
			w.Unread, w.Line = text[end:], w.Line+1
			return element{text: text[1:end], line: w.Line}, nil
		}
	}
	for {
		c, err := w.peek()
		switch {
		case errors.Is(err, io.EOF) && len(w.closers) > 0:
			return element{}, w.Fatalf(w.Line, "the JSON ends before its closing %c", w.closers[len(w.closers)-1])
		case err != nil:
			w.paging.tell(w.Name, w.options)
			return element{}, err
		case w.nesting == eachLine:
			return w.restOfLine()
		case w.nesting == eachValue:
			return w.value()
		case len(w.closers) == 0 && w.nesting == eachElement:
			err = w.open('[')
		case len(w.closers) == 0:
			w.paging.startPage()
			w.found, err = false, w.open('{')
		case c == w.closers[len(w.closers)-1]:
			err = w.close()
		default:
			var row element
			if row, err = w.entry(); row.text != nil {
				w.paging.rows++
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
	if w.name = append(w.name[:0], name.text...); w.name[0] != '"' || !wire.IsValid(w.name) {
		return element{}, w.Fatalf(name.line, "not JSON: %s where a quoted name should be", table.Show(w.name))
	}
	if err := w.expect(':'); err != nil {
		return element{}, err
	}
	inWrapper := len(w.closers) > 1
	if w.nesting == eachWrapped && !inWrapper && string(wire.Unquote(w.name)) == w.wrapper {
		w.found = true
		if c, _ := w.peek(); c == '{' {
			return element{}, w.open(c)
		}
		return element{}, w.open('[')
	}
	value, err := w.value()
	if err != nil || w.nesting == eachMember || inWrapper {
		return element{text: value.text, name: w.name, line: name.line}, err
	}
	if !wire.IsValid(value.text) {
		return element{}, w.Fatalf(value.line, "the value of %s is not JSON", table.Show(wire.Unquote(w.name)))
	}
	other := wire.Member{Name: string(wire.Unquote(w.name)), Value: value.text}
	w.paging.seeMember(other)
	if w.guessed && holdsObjects(other) {
		w.options.Report(caveat.OtherArray.At(w.Name, name.line, table.Show(w.wrapper), jqPath(other.Name)).About(table.Show(other.Name)))
	}
	return element{}, nil
}

func (w *walker) open(opener byte) error {
	w.closers, w.started = append(w.closers, opener+2), false // '[' gives ']' and '{' gives '}'
	return w.expect(opener)
}

func (w *walker) close() error {
	w.closers, w.started = w.closers[:len(w.closers)-1], true
	w.Consume(1)
	if w.nesting == eachWrapped && !w.found {
		return w.Fatalf(w.Line, "this object has no %s; choose the rows with --columns or --jq", table.Show(w.wrapper))
	}
	return nil
}

func (w *walker) expect(want byte) error {
	c, err := w.peek()
	switch {
	case errors.Is(err, io.EOF):
		return w.Fatalf(w.Line, "the JSON ends where %q should be", want)
	case err != nil:
		return err
	case c != want:
		return w.Fatalf(w.Line, "not JSON: %s where %q should be", table.Show(w.Unread[:min(len(w.Unread), 12)]), want)
	}
	w.Unread = w.Unread[1:]
	return nil
}

// peek skips white space and the marks that joined or old files hold, and returns the next byte.
func (w *walker) peek() (byte, error) {
	for {
		for len(w.Unread) > 0 {
			text := w.Unread
			switch c := text[0]; {
			case !w.Done && (c == '\r' && len(text) < 2 || c == table.ByteOrderMark[0] && len(text) < len(table.ByteOrderMark)):
				if err := w.Fill(); err != nil {
					return 0, err
				}
			case c == '\n', c == '\r' && !bytes.HasPrefix(text, []byte("\r\n")):
				w.Unread, w.Line = text[1:], w.Line+1
			case c == ' ', c == '\t', c == '\r', c == '\x1a':
				w.Unread = text[1:]
			case c == table.ByteOrderMark[0] && bytes.HasPrefix(text, []byte(table.ByteOrderMark)):
				w.Unread = text[len(table.ByteOrderMark):]
			default:
				return c, nil
			}
		}
		if w.Done {
			return 0, io.EOF
		}
		if err := w.Fill(); err != nil {
			return 0, err
		}
	}
}

// more makes the buffer longer, for a value that has not ended yet.
func (w *walker) more() error {
	if len(w.Unread) > maxValueBytes {
		return w.Fatalf(w.Line, "the JSON value is longer than %d MiB, which is the limit; write one item a line", maxValueBytes>>20)
	}
	return w.Fill()
}

func (w *walker) restOfLine() (element, error) {
	for n := 0; ; {
		n += lineLength(w.Unread[n:])
		if n < len(w.Unread) || w.Done {
			row := element{text: w.Unread[:n], line: w.Line}
			w.Unread = w.Unread[n:]
			return row, nil
		}
		if err := w.more(); err != nil {
			return element{}, err
		}
	}
}

// lineLength returns the bytes before the first line break. It searches a stretch at a time, since
// a file may have only one of the two kinds.
func lineLength(text []byte) (n int) {
	const stretch = 512
	for ; n < len(text); n += stretch {
		part := text[n:min(n+stretch, len(text))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if earlier := bytes.IndexByte(part, '\r'); earlier >= 0 {
			return n + earlier
		} else if end >= 0 {
			return n + end
		}
	}
	return len(text)
}

// value finds the end of the next value by its brackets and quotes alone.
func (w *walker) value() (element, error) {
	if _, err := w.peek(); err != nil && !errors.Is(err, io.EOF) {
		return element{}, err
	}
	var scan wire.Extent
	for !scan.Advance(w.Unread) && !w.Done {
		if err := w.more(); err != nil {
			return element{}, err
		}
	}
	line := w.Line
	switch {
	case scan.IsOpen() || len(w.Unread) == 0:
		return element{}, w.Fatalf(line, "the JSON value that starts here never ends")
	case scan.Length == 0:
		return element{}, w.Fatalf(line, "not JSON: %q where a value should be", w.Unread[0])
	}
	return element{text: w.Consume(scan.Length), line: line}, nil
}
