package table

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	sampleRows = 500
	// titleRows is how far down a header is looked for by its names.
	titleRows = 50
	// remarkRows is how far down a row with a number in it may still be part of a title.
	remarkRows = 8
)

// A sampleRow is a row from the start of a table.
type sampleRow struct {
	cells   [][]byte
	line    int64
	width   int  // up to the last cell that is not empty
	numeric bool // some cell is a number
	comment bool
	spaced  bool // an empty row follows
}

// A sample is the start of a table under one delimiter, without its empty rows.
type sample struct {
	delimiter byte
	spans     []span
	rows      []sampleRow
	width     int // the commonest among rows with numbers
	header    int // an index in rows, or -1
	first     int // the index of the first row of data
}

// takeSample splits the unread text of b, and leaves it unread.
func takeSample(b *Buffer, delimiter byte, o *Options) *sample {
	s := &sample{delimiter: delimiter, spans: o.spans, header: -1}
	rows := newSplitter(&Buffer{Unread: b.Unread, Line: b.Line, Done: b.Done}, delimiter)
	rows.comment, rows.spans = o.Comment, o.spans
	for len(s.rows) < sampleRows && rows.nextHeld() {
		if rows.isRule() {
			continue
		}
		row := sampleRow{line: rows.Start, width: filled(rows.Cells), comment: rows.isComment()}
		if row.width == 0 {
			if len(s.rows) > 0 {
				s.rows[len(s.rows)-1].spaced = true
			}
			continue
		}
		for _, cell := range rows.Cells {
			row.cells = append(row.cells, bytes.Clone(cell))
		}
		row.numeric = row.line > o.HeaderLine && !row.comment && slices.ContainsFunc(row.cells, isSize)
		s.rows = append(s.rows, row)
	}
	widths := map[int]int{}
	for _, row := range s.rows {
		if row.numeric {
			if widths[row.width]++; widths[row.width] > widths[s.width] {
				s.width = row.width
			}
		}
	}
	s.findHeader(o)
	return s
}

// data returns the rows below the header and the title.
func (s *sample) data() []sampleRow { return s.rows[s.first:] }

// findHeader sets header and first. Whatever is above both is a title.
func (s *sample) findHeader(o *Options) {
	if o.HeaderLine == NoHeader {
		return
	}
	if o.HeaderLine > 0 {
		s.header = slices.IndexFunc(s.rows, func(row sampleRow) bool { return row.line >= o.HeaderLine })
	} else if s.header = s.headerWith(o.Names); s.header < 0 {
		if usual := s.usualHeader(); usual >= 0 {
			s.header = usual
		} else if s.first = s.firstData(); s.first < len(s.rows) {
			s.header = s.headerAbove(s.first)
		} else { // nothing like a number: the errors are clearest with the first row as the header
			s.header = slices.IndexFunc(s.rows, func(row sampleRow) bool { return !row.comment })
		}
	}
	if s.header >= 0 {
		s.first = s.header + 1
	}
}

// headerWith returns the first row that has all the names, or -1.
func (s *sample) headerWith(names []string) int {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		number, err := strconv.Atoi(name)
		return err == nil && number <= s.width
	})
	found := -1
	for i, row := range s.rows[:min(len(s.rows), titleRows)] {
		header := headerOf(row.cells)
		if len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return header.Named(name) == nil }) {
			if len(row.cells) >= s.width && row.width >= s.width-1 {
				return i
			} else if found < 0 {
				found = i // narrower than the data: a title, if a better row follows
			}
		}
	}
	return found
}

func headerOf(cells [][]byte) Columns {
	header := make(Columns, len(cells))
	for i, cell := range cells {
		header[i].Name = string(cell)
	}
	if name, isComment := strings.CutPrefix(header[0].Name, "# "); isComment {
		header[0].Name = name // as NumPy writes a header
	}
	return header
}

// failedNumber finds cells that stand where a number should: they are data, and bad.
var failedNumber = regexp.MustCompile(`(?i)^([-+]?(nan|inf|infinity)|null|none|na|#?n/a|#[a-z/0]+[!?]|[-+]?[.,]?\d\S*)$`)

// firstData returns the first row that is not a header or a title. A bad row counts as
// data wherever it can be told, so that it is reported and not dropped.
func (s *sample) firstData() int {
	numeric := numericColumns(s.rows, s.width)
	for i, row := range s.rows {
		if row.comment || s.isRemark(i) {
			continue
		}
		for c, cell := range row.cells[:min(len(row.cells), max(s.width, 1))] {
			if (s.width <= 1 || numeric[c]) && (MeantAsNumber(cell) || failedNumber.Match(cell)) {
				return i
			}
		}
	}
	return len(s.rows)
}

// isRemark reports whether a row with a number in it, such as "Year,2024" or a date, belongs
// to a title: it is narrower than the table or set apart, and a full header follows soon.
func (s *sample) isRemark(i int) bool {
	apart := s.rows[i].width < s.width
	for k := i + 1; k < min(len(s.rows), remarkRows) && s.width > 1; k++ {
		apart = apart || s.rows[k-1].spaced
		if row := s.rows[k]; !row.numeric && row.width >= s.width {
			return apart && !slices.ContainsFunc(row.cells, failedNumber.Match)
		}
	}
	return false
}

// usualNames are what columns of sizes tend to be called.
var usualNames = strings.Fields("size sizes weight mass volume length duration runtime time seconds tokens bytes value cost load cpu memory")

// usualHeader returns a row near the top that has a usual name over a column of numbers,
// or -1. What is above it may have numbers, as titles do, but not be nothing else.
func (s *sample) usualHeader() int {
	numeric := numericColumns(s.rows, s.width)
	for i, row := range s.rows[:min(len(s.rows), remarkRows)] {
		if !slices.ContainsFunc(row.cells[:row.width], func(cell []byte) bool { return !isNumber(cell) }) {
			break
		}
		for c := range numeric {
			if s.mayBeHeader(row) && numeric[c] && slices.Contains(usualNames, foldUnit(string(row.cells[c]))) {
				return i
			}
		}
	}
	return -1
}

// headerAbove picks the header among the rows before first, or returns -1. It takes the
// highest row that does not look like a title, so that bad rows below it are reported.
func (s *sample) headerAbove(first int) int {
	header, last := -1, -1
	for i, row := range s.rows[:first] {
		if !s.mayBeHeader(row) {
			continue
		}
		widens := i+1 < first && s.rows[i+1].width > row.width
		if last = i; header < 0 && !widens && !s.looksLikeTitle(row) {
			header = i
		}
	}
	if header < 0 {
		return last
	}
	return header
}

// mayBeHeader reports whether a row of text is wide enough to name the columns.
func (s *sample) mayBeHeader(row sampleRow) bool {
	switch {
	case len(row.cells) < s.width, row.numeric:
		return false
	case row.comment:
		return s.width > 1 && row.width == s.width
	case s.width > 1:
		return row.width > 1
	}
	return !row.spaced || isOneWord(string(row.cells[0]))
}

// prose finds what no column's name has: three words in a row, or a number by itself.
var prose = regexp.MustCompile(`\pL \pL+ \pL|(^| )\d[\d.:/-]*( |$)`)

func (s *sample) looksLikeTitle(row sampleRow) bool {
	return row.spaced || row.comment || slices.ContainsFunc(row.cells, prose.Match) ||
		s.width <= 1 && (row.width > 1 || !isOneWord(string(row.cells[0])))
}

func isOneWord(name string) bool {
	return !strings.ContainsAny(unitInName.ReplaceAllString(name, ""), " :")
}

// MostlyNumbers reports whether a column is meant to hold numbers. A quarter of its cells
// is enough: a column of sizes that are mostly bad must not leave the choice to one of ids.
func MostlyNumbers(cells [][]byte) bool {
	numbers := 0
	for _, cell := range cells {
		if MeantAsNumber(cell) {
			numbers++
		}
	}
	return numbers > 0 && 4*numbers >= len(cells)
}

// cellsIn returns those of a column that are not empty.
func cellsIn(rows []sampleRow, c int) (cells [][]byte) {
	for _, row := range rows {
		if c < row.width && len(row.cells[c]) > 0 && !row.comment {
			cells = append(cells, row.cells[c])
		}
	}
	return cells
}

func numericColumns(rows []sampleRow, width int) []bool {
	numeric := make([]bool, width)
	for c := range numeric {
		numeric[c] = MostlyNumbers(cellsIn(rows, c))
	}
	return numeric
}
