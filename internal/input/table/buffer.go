package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/text/transform"
)

// HeadBytes is how much of a file is looked at to work out its layout.
const HeadBytes = 256 << 10

// A Buffer is a window on a text that knows which line it has reached.
type Buffer struct {
	Name   string
	source io.Reader
	store  []byte
	Unread []byte // a part of store
	Line   int64  // of the first unread byte
	Done   bool   // the text ends with unread
}

// Open returns the text of a file, with enough of its start unread to work out the layout.
func Open(name string, file io.Reader, encoding string, live bool) (*Buffer, error) {
	text, err := decode(file, encoding)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	b, err := OpenText(name, text, live)
	if err != nil || !colour.Match(b.Unread[:min(len(b.Unread), colourBytes)]) {
		return b, err
	}
	return OpenText(name, transform.NewReader(b.Rest(), withoutColour{}), live)
}

// OpenText is Open for text that is known to be UTF-8.
func OpenText(name string, text io.Reader, live bool) (*Buffer, error) {
	b := &Buffer{Name: name, source: text, Line: 1}
	head, err := b.head(HeadBytes, live)
	switch {
	case err != nil:
		return nil, err
	case isBinary(head):
		return nil, fmt.Errorf("%s is not text; give CSV, TSV or JSON, or name its encoding with --encoding", name)
	case len(bytes.TrimSpace(head)) == 0 && b.Done:
		return nil, fmt.Errorf("%s is empty%.0w", name, ErrNoRows)
	}
	return b, nil
}

// Rest returns all that is unread. The buffer is of no more use once that is read from.
func (b *Buffer) Rest() io.Reader { return io.MultiReader(bytes.NewReader(b.Unread), b.source) }

// Fill makes unread longer, or sets done. It may move unread.
func (b *Buffer) Fill() error {
	if len(b.Unread) == cap(b.Unread) {
		b.store = slices.Grow(append(b.store[:0], b.Unread...), max(HeadBytes/2, len(b.Unread)))
		b.Unread = b.store
	}
	have := len(b.Unread)
	n, err := io.ReadAtLeast(b.source, b.Unread[have:cap(b.Unread)], 1)
	b.Unread = b.Unread[:have+n]
	switch {
	case errors.Is(err, io.EOF):
		b.Done = true
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s: the compressed data is cut short", b.Name)
	case err != nil:
		return fmt.Errorf("%s: %w", b.Name, err)
	}
	return nil
}

// head reads and returns about so much of the start of the text, and leaves it unread.
func (b *Buffer) head(size int, live bool) ([]byte, error) {
	for !b.Done && len(b.Unread) < size && (!live || !showsLayout(b.Unread)) {
		if err := b.Fill(); err != nil {
			return nil, err
		}
	}
	return b.Unread, nil
}

// showsLayout reports whether a text has two whole lines, as a header and a row, or one of JSON.
func showsLayout(text []byte) bool {
	lines := bytes.TrimSpace(text[:bytes.LastIndexByte(text, '\n')+1])
	return bytes.Contains(lines, []byte{'\n'}) || bytes.HasPrefix(lines, []byte{'{'})
}

// Consume moves past n bytes.
func (b *Buffer) Consume(n int) []byte {
	text := b.Unread[:n]
	b.Unread = b.Unread[n:]
	b.Line += countLines(text)
	return text
}

// countLines counts line breaks, be they LF, CRLF or CR.
func countLines(text []byte) int64 {
	if n := bytes.Count(text, []byte{'\n'}); n > 0 {
		return int64(n)
	}
	return int64(bytes.Count(bytes.TrimSuffix(text, []byte{'\r'}), []byte{'\r'}))
}

// RowError returns a fault in the row on a line.
func (b *Buffer) RowError(line int64, err error) error { return &RowError{b.Name, line, err} }

// Fatalf returns a fault after which nothing more can be read.
func (b *Buffer) Fatalf(line int64, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", b.Name, line, fmt.Errorf(format, args...))
}
