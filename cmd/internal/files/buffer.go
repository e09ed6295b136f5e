package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// headBytes is how much of a file is looked at to work out its layout.
const headBytes = 256 << 10

// A buffer is a window on a text that knows which line it has reached.
type buffer struct {
	name   string
	source io.Reader
	store  []byte
	unread []byte // a part of store
	line   int64  // of the first unread byte
	done   bool   // the text ends with unread
}

// fill makes unread longer, or sets done. It may move unread.
func (b *buffer) fill() error {
	if len(b.unread) == cap(b.unread) {
		b.store = slices.Grow(append(b.store[:0], b.unread...), max(headBytes/2, len(b.unread)))
		b.unread = b.store
	}
	have := len(b.unread)
	n, err := io.ReadAtLeast(b.source, b.unread[have:cap(b.unread)], 1)
	b.unread = b.unread[:have+n]
	switch {
	case errors.Is(err, io.EOF):
		b.done = true
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s: the compressed data is cut short", b.name)
	case err != nil:
		return fmt.Errorf("%s: %w", b.name, err)
	}
	return nil
}

// head reads and returns about so much of the start of the text, and leaves it unread.
func (b *buffer) head(size int, live bool) ([]byte, error) {
	for !b.done && len(b.unread) < size {
		if live && bytes.Contains(bytes.TrimSpace(b.unread[:bytes.LastIndexByte(b.unread, '\n')+1]), []byte{'\n'}) {
			break
		}
		if err := b.fill(); err != nil {
			return nil, err
		}
	}
	return b.unread, nil
}

// consume moves past n bytes.
func (b *buffer) consume(n int) []byte {
	text := b.unread[:n]
	b.unread = b.unread[n:]
	b.line += countLines(text)
	return text
}

// countLines counts line breaks, be they LF, CRLF or CR.
func countLines(text []byte) int64 {
	if n := bytes.Count(text, []byte{'\n'}); n > 0 {
		return int64(n)
	}
	return int64(bytes.Count(bytes.TrimSuffix(text, []byte{'\r'}), []byte{'\r'}))
}

// badRowf returns a fault of one row.
func (b *buffer) badRowf(line int64, format string, args ...any) error {
	return &RowError{b.name, line, fmt.Errorf(format, args...)}
}

// fatalf returns a fault after which nothing more can be read.
func (b *buffer) fatalf(line int64, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", b.name, line, fmt.Errorf(format, args...))
}
