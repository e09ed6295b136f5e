package table

import (
	"bytes"
	"io"
	"unicode"
)

const (
	// noDelimiter makes each line one cell.
	noDelimiter = '\n'
	maxRowBytes = 16 << 20
)

// A splitter cuts text into rows of cells, by RFC 4180 where the text keeps to it. Unlike
// encoding/csv it allocates nothing, takes any line ending, and lets a stray quote spoil
// one line and not the rest of the file.
type splitter struct {
	*Buffer
	Delimiter byte
	stops     [256]bool // what ends a cell that is not quoted
	comment   byte      // as in Options
	spans     []span    // of the columns, if they are found by position

	Cells   [][]byte // of the last row, trimmed; valid until the next row
	Start   int64    // the line on which that row starts
	quoted  bool     // some cell of it was quoted
	lead    byte     // its first
	askew   bool     // it does not line up with the spans
	scratch []byte
}

func newSplitter(b *Buffer, delimiter byte) *splitter {
	s := &splitter{Buffer: b, Delimiter: delimiter}
	s.stops[delimiter], s.stops['\n'], s.stops['\r'] = true, true, true
	s.stops['\t'] = s.stops['\t'] || delimiter == ' '
	return s
}

type outcome uint8

const (
	complete outcome = iota
	needsMore
	strayQuote
)

// next reads a row, or returns io.EOF.
func (s *splitter) next() error {
	for !s.nextHeld() {
		switch {
		case s.Done:
			return io.EOF
		case len(s.Unread) > maxRowBytes:
			return s.Fatalf(s.Line, "the line is longer than %d MiB", maxRowBytes>>20)
		}
		if err := s.Fill(); err != nil {
			return err
		}
	}
	return nil
}

// nextHeld reads a row if the buffer holds all of one. Where quotes break the rules, or
// stay open for too long, it takes those of that line for plain text.
func (s *splitter) nextHeld() bool {
	if len(s.Unread) == 0 {
		return false
	}
	s.lead = s.Unread[0]
	if s.spans != nil {
		return s.splitAligned()
	}
	result := s.split(true)
	if result == strayQuote || result == needsMore && len(s.Unread) > maxRowBytes {
		result = s.split(false)
	}
	return result == complete
}

// split consumes one row, if the buffer holds all of it.
func (s *splitter) split(quotes bool) outcome {
	text, i := s.Unread, 0
	s.Cells, s.scratch, s.quoted = s.Cells[:0], s.scratch[:0], false
	for ; ; i++ {
		i = s.skipBlanks(text, i)
		start := i
		var cell []byte
		if quotes && i < len(text) && text[i] == '"' {
			var result outcome
			if cell, i, result = s.unquote(text, i); result != complete {
				return result
			}
		} else {
			for i < len(text) && !s.stops[text[i]] {
				i++
			}
			// In Markdown, a bar after a backslash is text.
			for s.lead == '|' && i > start && i < len(text) && (!s.stops[text[i]] || text[i] == '|' && text[i-1] == '\\') {
				i++
			}
			cell = text[start:i]
		}
		s.Cells = append(s.Cells, Trim(cell))
		if i == len(text) || text[i] == '\n' || text[i] == '\r' {
			break
		}
	}
	if !s.Done && (i == len(text) || text[i] == '\r' && i+1 == len(text)) {
		return needsMore
	}
	s.Start = s.Line
	if s.quoted {
		s.Line += countLines(text[:i])
	}
	if i+1 < len(text) && text[i] == '\r' && text[i+1] == '\n' {
		i++
	}
	s.Unread, s.Line = text[min(i+1, len(text)):], s.Line+1
	return complete
}

func (s *splitter) skipBlanks(text []byte, i int) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t' && s.Delimiter != '\t') {
		i++
	}
	return i
}

// unquote reads the quoted cell at i, and returns the offset of what ends it.
func (s *splitter) unquote(text []byte, i int) (cell []byte, end int, result outcome) {
	from := len(s.scratch)
	s.quoted = true
	for {
		length := bytes.IndexByte(text[i+1:], '"')
		if length < 0 && s.Done {
			return nil, 0, strayQuote
		} else if length < 0 {
			return nil, 0, needsMore
		}
		s.scratch = append(s.scratch, text[i+1:i+1+length]...)
		if i += length + 2; i == len(text) || text[i] != '"' {
			break
		}
		s.scratch = append(s.scratch, '"')
	}
	if s.Delimiter != ' ' {
		i = s.skipBlanks(text, i)
	}
	if i < len(text) && !s.stops[text[i]] {
		return nil, 0, strayQuote
	}
	return s.scratch[from:], i, complete
}

// Trim drops white space, and what cannot be seen: zero-width spaces, the byte-order marks
// of joined files, marks of direction, and the Ctrl-Z with which DOS ended a file.
func Trim(cell []byte) []byte {
	const firstVisible, visible = '!', '~' - '!'
	if n := len(cell); n == 0 || cell[0]-firstVisible <= visible && cell[n-1]-firstVisible <= visible {
		return cell
	}
	return bytes.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || r == '\x1a' })
}

// filled returns the number of cells up to the last one that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}
