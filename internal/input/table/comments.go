package table

import (
	"bytes"
	"regexp"
)

// NoComments is the Comment of a file in which every line is a row.
const NoComments = '\n'

// isComment reports whether the row starts with the file's mark or, if it has none, with # and a
// blank. A bare # does not make a comment, since it also starts #N/A and names such as #17. The
// fences around a pasted block count too.
func (s *splitter) isComment() bool {
	first := s.Cells[0]
	switch {
	case s.comment != 0:
		return s.comment != NoComments && s.lead == s.comment
	case len(first) == 0 || first[0] != '#':
		return len(s.Cells) == 1 && len(first) >= 3 && string(first[:3]) == "```"
	}
	rest := bytes.TrimLeft(first, "#")
	return len(rest) == 0 && filled(s.Cells) == 1 ||
		len(rest) > 0 && rest[0] == ' '
}

// semicolonComments finds a log in the Standard Workload Format: lines that start with a semicolon,
// and then a row that has none.
var semicolonComments = regexp.MustCompile(`^(?:;[^\n]*\n\s*)+[^;\n]+(?:\n|$)`)

// skipComments returns the mark of the file's comments, and moves past those at the top.
func skipComments(b *Buffer, o *Options) byte {
	mark := o.Comment
	if mark == 0 && o.Delimiter != ';' && bytes.HasPrefix(b.Unread, []byte(";")) && semicolonComments.Match(b.Unread) {
		mark = ';'
	}
	for mark != 0 && mark != NoComments && len(b.Unread) > 0 && b.Unread[0] == mark && b.Line != o.HeaderLine {
		end := bytes.IndexByte(b.Unread, '\n')
		if end < 0 {
			break
		}
		o.LeaveOut("comments", 1, b.Line)
		b.Consume(end + 1)
	}
	return mark
}

var (
	rule     = regexp.MustCompile(`^[-=_+|:\x{2500}-\x{257f} ]*(?:[-=_]{3}|\x{2500}|\x{2501}|\x{2550}|:-|-:)[-=_+|:\x{2500}-\x{257f} ]*$`)
	rowCount = regexp.MustCompile(`^(?:\(\d+ rows?(?: affected)?\)|\d+ rows? in set(?:, \d+ warnings?)?(?: \(.*\))?|Time: [\d.,]+ ms(?: \(.*\))?)$`)
)

// isRule reports whether the row is a line that a program drew through its table, or the count of
// rows or the time that a database prints below it.
func (s *splitter) isRule() bool {
	first := s.Cells[0]
	if len(first) == 0 && len(s.Cells) > 1 {
		first = s.Cells[1]
	}
	if len(first) == 0 {
		return false
	}
	switch c, last := first[0], s.Cells[len(s.Cells)-1]; {
	case c == '-' && s.lead == '|' && len(bytes.Trim(bytes.Join(s.Cells, nil), "-")) == 0: // Markdown needs only one dash
		return true
	case c == '-', c == '=', c == '_', c == '+', c == ':', c == "─"[0]:
		return rule.Match(bytes.Join(s.Cells, nil))
	case c == '(', c == 'T', len(last) > 0 && last[len(last)-1] == ')':
		return rowCount.Match(bytes.TrimSpace(bytes.Join(s.Cells, []byte(" "))))
	}
	return false
}
