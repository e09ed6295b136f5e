// Package table reads tables of text as people save them: in any encoding, with any delimiter
// and decimal mark, and with a title above the header. It works the layout out from the start
// of the file, and holds one row at a time. Files of sizes and catalogues are read with it.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode"

	"stowage/quantity"
)

// NoHeader is the HeaderLine of a file whose first row already holds data.
const NoHeader = -1

// ErrNoRows means that a table ends with its header.
var ErrNoRows = errors.New("the table has no rows")

// Options say what is known of a table. The zero value works everything out from the file.
type Options struct {
	// Names are of columns that will be read, and help to find the header.
	Names []string
	// Dims is how many numbers a row is expected to have, or 0. Labelled says that it has
	// some other cell too. They settle whether 2,5 is one number or two.
	Dims     int
	Labelled bool

	Delimiter  byte // between cells; a space stands for any run of blanks
	Decimal    byte // '.' or ','; the other one may then group thousands
	Comment    byte // starts a line that is no row; or NoComments
	HeaderLine int64
	// Live works the layout out from the first lines, so as not to wait on a slow pipe.
	Live bool
	// Notef is told of what was guessed or left out.
	Notef func(format string, args ...any)
	// LeftOut, if not nil, is told of each line that is neither a row, the header, empty nor a rule.
	LeftOut func(what string, line int64)

	spans []span
}

func (o *Options) leftOut(what string, line int64) {
	if o.LeftOut != nil {
		o.LeftOut(what, line)
	}
}

// A Table reads rows of cells. Look at its Columns, call Begin, and then Next for each row.
type Table struct {
	*splitter
	Columns Columns
	// Top is the line of the header or, with none, of the first row.
	Top int64
	// UnderHeader is the line of the first row, if that is all text and might be the true header.
	UnderHeader int64

	options  Options
	sample   *sample
	notation notation
	header   [][]byte // nil if there is none
	parsed   []int

	doubtsComment, doubtsShort bool // each has had its note
}

// New works out the layout of the table that b starts with.
func New(b *Buffer, o Options) (*Table, error) {
	s, err := sampleTable(b, &o)
	if err != nil {
		return nil, err
	}
	if len(s.data()) == 0 && !b.Done && len(b.Unread) > maxRowBytes {
		return nil, b.Fatalf(b.Line+countLines(b.Unread), "the line is longer than %d MiB, which is the limit", maxRowBytes>>20)
	}
	if len(s.data()) == 0 {
		return nil, fmt.Errorf("%s: %w", b.Name, ErrNoRows)
	}
	t := &Table{splitter: newSplitter(b, s.delimiter), options: o, sample: s, Columns: make(Columns, max(s.width, 1))}
	t.comment, t.spans = o.Comment, s.spans
	t.Top = s.rows[s.first].line
	if s.header >= 0 {
		header := s.rows[s.header]
		t.header, t.Top = header.cells, header.line
		if first := s.rows[s.first]; !first.numeric && !slices.ContainsFunc(first.cells, failedNumber.Match) {
			t.UnderHeader = first.line
		}
		t.Columns = headerOf(t.header)[:max(header.width, min(s.width, len(t.header)))]
	}
	for c, numeric := range numericColumns(s.data(), len(t.Columns)) {
		cells := t.Sampled(c)
		t.Columns[c].Numeric, t.Columns[c].Serial = numeric, isSerial(cells)
		t.Columns[c].Clock = numeric && slices.ContainsFunc(cells, IsClock) && !slices.ContainsFunc(cells, isNumber)
	}
	return t, nil
}

// Begin learns how numbers are written in the columns that will be parsed, of which there is at
// least one, and moves past the title and the header. It tells of what might have been a bad first row.
func (t *Table) Begin(parsed []int) (err error) {
	t.parsed = parsed
	t.learnNotation(parsed)
	for _, row := range t.sample.rows {
		if row.line < t.Top {
			t.options.leftOut("lines above the table", row.line)
		}
	}
	if t.sample.first == 0 {
		return nil
	}
	switch first := t.sample.rows[0]; {
	case first.comment, t.options.HeaderLine > 0:
	case first.line < t.Top:
		t.options.Notef("%s:%d: took all above line %d for a title, starting with %s", t.Name, first.line, t.Top, Show(first.cells[0]))
	case len(t.options.Names) == 0 && parsed[0] < len(first.cells) && bytes.ContainsAny(first.cells[parsed[0]], "0123456789"):
		t.options.Notef("%s:%d: took %s for a header; if it is none, pass --header none", t.Name, t.Top, Show(first.cells[parsed[0]]))
	}
	for err == nil && (t.Line < t.Top || t.Line == t.Top && t.header != nil) {
		err = t.next()
	}
	return err
}

func (t *Table) learnNotation(parsed []int) {
	t.notation = notation{decimal: t.options.Decimal, grouped: true, doubtPoints: t.Delimiter == ';'}
	if t.options.Decimal != 0 {
		return
	}
	var sizes, numbers [][]byte
	for _, row := range t.sample.data() {
		for c, cell := range row.cells[:min(row.width, len(t.Columns))] {
			if slices.Contains(parsed, c) {
				sizes = append(sizes, bytes.TrimRightFunc(cell, IsOfUnit))
			} else if t.Columns[c].Numeric {
				numbers = append(numbers, cell)
			}
		}
	}
	t.notation.learn(sizes)
	// Other columns may confirm the decimal comma that semicolons suggest. A point in
	// them proves nothing: it may be in a version or a date.
	if others := t.notation; t.notation.decimal == 0 && t.Delimiter == ';' {
		if others.learn(numbers); others.decimal == ',' {
			t.notation = others
		}
	}
}

// IsOfUnit reports whether a character may follow the number in a cell with a unit.
func IsOfUnit(r rune) bool { return unicode.IsLetter(r) || unicode.IsSpace(r) }

// Next reads the next row that is not empty, a comment or a rule into Cells, or returns io.EOF.
func (t *Table) Next() error {
	for {
		if err := t.next(); err != nil {
			return err
		}
		switch {
		case len(t.Cells) == len(t.Columns) && t.Delimiter != ' ' && t.comment == 0 && ((t.lead|' ')-'a' < 26 || IsDigit(t.lead) && len(t.Cells) > 1):
			return nil // a whole row that starts so is none of the below
		case filled(t.Cells) == 0 && (!t.quoted || len(t.Columns) > 1): // writers of CSV quote a lone empty cell, to tell it from no row
		case t.isComment():
			t.leaveComment()
		case !t.isRule():
			t.checkShort()
			return nil
		}
	}
}

// leaveComment tells of a comment, and of the first that could be a row.
func (t *Table) leaveComment() {
	t.options.leftOut("comments", t.Start)
	if t.doubtsComment || t.comment != 0 || len(t.Columns) == 1 || filled(t.Cells) != len(t.Columns) {
		return
	}
	if t.doubtsComment = !slices.ContainsFunc(t.parsed, func(c int) bool { return !isSize(t.Cell(c)) }); t.doubtsComment {
		t.options.Notef("%s:%d: took %s for a comment; if such lines are rows, pass --comment none", t.Name, t.Start, Show(t.Cells[0]))
	}
}

// checkShort tells of the first row that blanks part into too few cells. Any of them may be the missing one.
func (t *Table) checkShort() {
	if t.Delimiter == ' ' && t.spans == nil && !t.doubtsShort && len(t.Cells) < len(t.Columns) && len(t.Cells) > slices.Max(t.parsed) {
		t.doubtsShort = true
		t.options.Notef("%s:%d: the row has %d cells of %d, and the last were taken to be missing; if others are, save the table with a delimiter",
			t.Name, t.Start, len(t.Cells), len(t.Columns))
	}
}

// Sampled returns the cells of a column that are not empty, in the first rows.
func (t *Table) Sampled(c int) (cells [][]byte) {
	for _, row := range t.sample.data() {
		if c < row.width && len(row.cells[c]) > 0 && !row.comment {
			cells = append(cells, row.cells[c])
		}
	}
	return cells
}

// isSerial reports whether some cells are whole numbers that go up by one.
func isSerial(cells [][]byte) bool {
	const fewest = 4 // fewer may be chance
	for i, cell := range cells {
		first, _ := strconv.Atoi(string(cells[0]))
		if n, err := strconv.Atoi(string(cell)); err != nil || n != first+i {
			return false
		}
	}
	return len(cells) >= fewest
}

// IsShort reports whether the sample holds the whole table.
func (t *Table) IsShort() bool { return t.Done && len(t.sample.rows) < sampleRows }

// IsOneRow reports whether the whole table is a single row, with no header.
func (t *Table) IsOneRow() bool { return t.Done && len(t.sample.rows) == 1 }

// HasHeader reports whether the table has a header.
func (t *Table) HasHeader() bool { return t.header != nil }

// IsHeaderAgain reports whether the row is the header of the second of two files that were joined.
func (t *Table) IsHeaderAgain() bool { return slices.EqualFunc(t.Cells, t.header, bytes.Equal) }

// CheckWidth returns an error if the row has more cells than the table has columns.
func (t *Table) CheckWidth() error {
	if len(t.Cells) <= len(t.Columns) && !t.askew {
		return nil
	}
	return t.checkWide()
}

func (t *Table) checkWide() error {
	width := filled(t.Cells)
	switch {
	case t.askew:
		return errors.New("the row does not line up with the header")
	case width <= len(t.Columns):
		return nil
	case len(t.Columns) == 1 && t.Delimiter == ',' && spell(bytes.Join(t.Cells, []byte(","))).valid():
		return errors.New(columnsOrNumber(t.Cells))
	}
	return fmt.Errorf("the row has %d cells and the table %d; quote a cell that holds %q", width, len(t.Columns), t.Delimiter)
}

// Cell returns a cell of the row, which is empty if the row ends before it.
func (t *Table) Cell(c int) []byte {
	if c < len(t.Cells) {
		return t.Cells[c]
	}
	return nil
}

// Parse reads a number that is not empty. The error completes a sentence about the cell.
func (t *Table) Parse(cell []byte) (quantity.Quantity, error) { return t.notation.parse(cell) }

// ParseUnits is the function of that name, for numbers in the table's notation.
func (t *Table) ParseUnits(cell []byte) (quantity.Quantity, Measure, bool) {
	return parseUnits(tidy(cell), func(digits string) (quantity.Quantity, error) { return t.notation.parse([]byte(digits)) })
}

// Decimal returns the decimal mark, or 0 while it is unknown.
func (t *Table) Decimal() byte { return t.notation.decimal }
