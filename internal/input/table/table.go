// Package table reads tables of text as people save them: in any encoding, with any delimiter
// and decimal mark, and with a title above the header. It works the layout out from the start
// of the file, and holds one row at a time. Files of sizes and catalogues are read with it.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"unicode"

	"stowage/internal/base/caveat"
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
	// Account is told of what was guessed, and of each line that is neither a row, the header, empty nor a rule.
	*Account

	spans []span
}

// A Table reads rows of cells. Look at its Columns, call Begin, and then Next for each row.
type Table struct {
	*splitter
	Notation
	Columns Columns
	// Top is the line of the header or, with none, of the first row.
	Top int64

	options       Options
	sample        *sample
	header        [][]byte // nil if there is none
	hasTextHeader bool     // so that no row can look like it
	parsed        []int
	// underHeader is the line of the first row, if that is all text and might be the true header.
	underHeader int64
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
			t.underHeader = first.line
		}
		t.Columns = headerOf(t.header)[:max(header.width, min(s.width, len(t.header)))]
	}
	for c := range t.Columns {
		cells := t.Sampled(c)
		numeric := MostlyNumbers(cells)
		t.Columns[c].Numeric, t.Columns[c].Serial = numeric, isSerial(cells)
		t.Columns[c].Clock = numeric && slices.ContainsFunc(cells, IsClock) && !slices.ContainsFunc(cells, isNumber)
	}
	return t, nil
}

// mistypedNumber finds digits that are no part of a name, as they are in p95 or dim_1.
var mistypedNumber = regexp.MustCompile(`(^|[^\pL\d_])[lIO]?\d`)

// Begin learns how numbers are written in the columns that will be parsed, of which there is at
// least one, and moves past the title and the header. It tells of what might have been a bad first row.
func (t *Table) Begin(parsed []int) (err error) {
	t.parsed = parsed
	t.hasTextHeader = slices.ContainsFunc(parsed, func(c int) bool { return c < len(t.header) && !isSize(t.header[c]) })
	t.learnNotation(parsed)
	title := caveat.Title
	for _, row := range t.sample.rows {
		if row.line < t.Top {
			t.options.LeaveOut("lines above the table", 1, row.line)
			if row.numeric {
				title = caveat.NumericTitle
			}
		}
	}
	if t.sample.first == 0 {
		return nil
	}
	switch first := t.sample.rows[0]; {
	case first.comment, t.options.HeaderLine > 0:
	case first.line < t.Top:
		t.options.Report(title.At(t.Name, first.line, strconv.FormatInt(t.Top, 10), Show(first.cells[0])))
	case len(t.options.Names) == 0 && parsed[0] < len(first.cells) && mistypedNumber.Match(first.cells[parsed[0]]):
		t.options.Report(caveat.Header.At(t.Name, t.Top, Show(first.cells[parsed[0]])))
	}
	for err == nil && (t.Line < t.Top || t.Line == t.Top && t.header != nil) {
		err = t.next()
	}
	return err
}

func (t *Table) learnNotation(parsed []int) {
	t.Notation = Notation{decimal: t.options.Decimal, grouped: true, doubtPoints: t.Delimiter == ';'}
	if t.options.Decimal != 0 {
		return
	}
	var sizes, numbers [][]byte
	for _, row := range t.sample.data() {
		for c, cell := range row.cells[:min(row.width, len(t.Columns))] {
			if slices.Contains(parsed, c) {
				sizes = append(sizes, bytes.TrimRightFunc(cell, isOfUnit))
			} else if t.Columns[c].Numeric {
				numbers = append(numbers, cell)
			}
		}
	}
	t.learn(sizes)
	// Other columns may confirm the decimal comma that semicolons suggest. A point in
	// them proves nothing: it may be in a version or a date.
	if others := t.Notation; t.decimal == 0 && t.Delimiter == ';' {
		if others.learn(numbers); others.decimal == ',' {
			t.Notation = others
		}
	}
}

// isOfUnit reports whether a character may follow the number in a cell with a unit.
func isOfUnit(r rune) bool { return unicode.IsLetter(r) || unicode.IsSpace(r) }

// Next reads the next row into Cells, or returns io.EOF. It passes over empty rows, comments, rules,
// and the header of the second of two files that were joined. A row that is too wide is a [RowError].
func (t *Table) Next() error {
	for {
		if err := t.next(); err != nil {
			return err
		}
		switch {
		case t.hasTextHeader && slices.EqualFunc(t.Cells, t.header, bytes.Equal):
			t.options.LeaveOut("repeated headers", 1, t.Start)
		case len(t.Cells) == len(t.Columns) && t.Delimiter != ' ' && t.comment == 0 && ((t.lead|' ')-'a' < 26 || IsDigit(t.lead) && len(t.Cells) > 1):
			return nil // a whole row that starts so is none of the below
		case filled(t.Cells) == 0 && (!t.quoted || len(t.Columns) > 1): // writers of CSV quote a lone empty cell, to tell it from no row
		case t.isComment():
			t.leaveComment()
		case !t.isRule():
			return t.checkWidth()
		}
	}
}

// leaveComment enters a comment in the account, with a finding if it could be a row.
func (t *Table) leaveComment() {
	t.options.LeaveOut("comments", 1, t.Start)
	isWhole := t.comment == 0 && len(t.Columns) > 1 && filled(t.Cells) == len(t.Columns)
	if isWhole && !slices.ContainsFunc(t.parsed, func(c int) bool { return !isSize(t.Cell(c)) }) {
		t.options.Report(caveat.Comments.At(t.Name, t.Start, Show(t.Cells[0])))
	}
}

func (t *Table) checkWidth() error {
	switch width := filled(t.Cells); {
	case t.askew:
		return t.Fault(errors.New("the row does not line up with the header"))
	case width > 1 && len(t.Columns) == 1 && t.Delimiter == ',' && spell(bytes.Join(t.Cells, []byte(","))).valid():
		return t.Fault(Advisef("%s", columnsOrNumber(t.Cells)))
	case width > len(t.Columns):
		return t.Fault(Advisef("the row has %d cells and the table %d; quote a cell that holds %q", width, len(t.Columns), t.Delimiter))
	case t.Delimiter == ' ' && t.spans == nil && len(t.Cells) < len(t.Columns) && len(t.Cells) > slices.Max(t.parsed):
		// Between blanks, any cell may be the missing one.
		t.options.Report(caveat.ShortRows.At(t.Name, t.Start, strconv.Itoa(len(t.Cells)), strconv.Itoa(len(t.Columns))))
	}
	return nil
}

// Fault returns a fault of the row that was read last.
func (t *Table) Fault(err error) error {
	if t.Start == t.underHeader {
		err = Advisef("%w; if this row is the header, pass --header %d", err, t.Start)
	}
	return t.RowError(t.Start, err)
}

// Sampled returns the cells of a column that are not empty, in the first rows.
func (t *Table) Sampled(c int) [][]byte { return cellsIn(t.sample.data(), c) }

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

// Cell returns a cell of the row, which is empty if the row ends before it.
func (t *Table) Cell(c int) []byte {
	if c < len(t.Cells) {
		return t.Cells[c]
	}
	return nil
}
