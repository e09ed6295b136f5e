package table

import (
	"bytes"
	"slices"
	"unicode"
)

// A span is the places in a line from one character up to another.
type span struct{ from, to int }

func (s span) overlaps(other span) bool { return s.from < other.to && other.from < s.to }

// A word is a run of visible characters, with its span and its bytes.
type word struct {
	span
	start, end int
}

func wordsOf(line []byte) (words []word) {
	place, inWord := 0, false
	for i, r := range string(line) {
		switch blank := unicode.IsSpace(r) || r == '│' || r == '┃'; {
		case !blank && !inWord:
			words, inWord = append(words, word{span{place, place}, i, len(line)}), true
		case blank && inWord:
			words[len(words)-1].end, inWord = i, false
		}
		if place++; inWord {
			words[len(words)-1].to = place
		}
	}
	return words
}

// alignedSample reads a table by the positions of its columns, as kubectl and sacct print them.
// That keeps an empty cell, or one of two words, from shifting the rest. It returns nil unless
// the header and the rows line up.
func alignedSample(b *Buffer, o *Options) *sample {
	byBlanks := takeSample(b, ' ', o)
	top := byBlanks.header
	if top < 0 && byBlanks.first > 0 {
		top = byBlanks.first - 1
	}
	if top < 0 || byBlanks.rows[top].comment {
		return nil
	}
	var lines [][]byte
	for text, last := b.Unread, byBlanks.rows[len(byBlanks.rows)-1].line; len(lines) <= int(last-b.Line); {
		var line []byte
		line, text, _ = cutLine(text)
		lines = append(lines, line)
	}
	var rows [][]word
	for _, row := range byBlanks.rows[top:] {
		i := int(row.line - b.Line)
		if bytes.IndexByte(lines[i], '\t') >= 0 {
			return nil
		}
		if !row.comment {
			rows = append(rows, wordsOf(lines[i]))
		}
	}
	aligned := *o
	aligned.HeaderLine, aligned.spans = byBlanks.rows[top].line, findSpans(rows[0], slices.Concat(rows[1:]...))
	if len(aligned.spans) < 2 || !linesUp(lines[aligned.HeaderLine-b.Line], aligned.spans) {
		return nil
	}
	if s := takeSample(b, ' ', &aligned); s.score() > 0 {
		return s
	}
	return nil
}

// cutLine returns the first line and what follows its break. It is whole if that break is.
func cutLine(text []byte) (line, rest []byte, whole bool) {
	end := bytes.IndexAny(text, "\r\n")
	if end < 0 {
		return text, nil, false
	}
	if bytes.HasPrefix(text[end:], []byte("\r\n")) {
		return text[:end], text[end+2:], true
	}
	return text[:end], text[end+1:], text[end] == '\n' || end+1 < len(text)
}

// linesUp reports whether a header was laid out over the columns: it is padded, and each name is in one
// piece and flush with a side of its column. Between drawn lines, names may be centred.
func linesUp(header []byte, spans []span) bool {
	if bytes.ContainsAny(header, "│┃") {
		return true
	}
	words, padded := wordsOf(header), false
	for i, column := range spans {
		name := slices.DeleteFunc(slices.Clone(words), func(w word) bool { return !w.overlaps(column) })
		if len(name) == 0 {
			continue // the first column of pandas has none
		}
		first, last := name[0], name[len(name)-1]
		if first.from != column.from && last.to != column.to || bytes.Contains(header[first.start:last.end], []byte("  ")) {
			return false
		}
		padded = padded || i > 0 && bytes.HasSuffix(header[:first.start], []byte("  "))
	}
	return padded
}

// findSpans returns the columns: what lies between the places that are blank in every line. A part
// with no name, or with no cells and one blank before it, is the second word of the part before.
func findSpans(header, cells []word) (spans []span) {
	all := slices.Concat(header, cells)
	slices.SortFunc(all, func(a, b word) int { return a.from - b.from })
	var parts []span
	for _, w := range all {
		if n := len(parts) - 1; n >= 0 && w.from <= parts[n].to {
			parts[n].to = max(parts[n].to, w.to)
		} else {
			parts = append(parts, w.span)
		}
	}
	for _, part := range parts {
		inPart := func(w word) bool { return w.overlaps(part) }
		n := len(spans) - 1
		if n >= 0 && (!slices.ContainsFunc(header, inPart) || part.from == spans[n].to+1 && !slices.ContainsFunc(cells, inPart)) {
			spans[n].to = part.to
		} else {
			spans = append(spans, part)
		}
	}
	return spans
}

// splitAligned consumes one line, if the buffer holds all of it, and gives each word to the column
// that it overlaps. Where that fails, as it does once a program has widened its columns, the words
// are the cells if there are as many, and otherwise the row is askew.
func (s *splitter) splitAligned() bool {
	line, rest, whole := cutLine(s.Unread)
	if !whole && !s.Done {
		return false
	}
	s.Start, s.Unread, s.Line = s.Line, rest, s.Line+1
	s.Cells, s.askew = append(s.Cells[:0], make([][]byte, len(s.spans))...), false
	words, start := wordsOf(line), 0
	for _, w := range words {
		c := slices.IndexFunc(s.spans, w.overlaps)
		if s.askew = c < 0 || c+1 < len(s.spans) && w.overlaps(s.spans[c+1]); s.askew {
			break
		}
		if s.Cells[c] == nil {
			start = w.start
		}
		s.Cells[c] = line[start:w.end]
	}
	if s.askew || filled(s.Cells) > 0 && len(words) == len(s.spans) && slices.ContainsFunc(s.Cells, isEmpty) && !s.keepsEdges(words) {
		s.Cells, s.askew = s.Cells[:0], len(words) != len(s.spans)
		for _, w := range words {
			s.Cells = append(s.Cells, line[w.start:w.end])
		}
	}
	return true
}

func isEmpty(cell []byte) bool { return len(cell) == 0 }

// keepsEdges reports whether every word lies wholly within a column.
func (s *splitter) keepsEdges(words []word) bool {
	return !slices.ContainsFunc(words, func(w word) bool {
		return !slices.ContainsFunc(s.spans, func(column span) bool { return column.from <= w.from && w.to <= column.to })
	})
}

// IsAligned reports whether the columns are found by position.
func (t *Table) IsAligned() bool { return t.spans != nil }
