package files

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"stowage/quantity"
	"stowage/stream"
)

// A table reads delimited text.
type table struct {
	*splitter
	options  *Options
	columns  columns
	chosen   choice
	plain    bool
	notation notation
	header   [][]byte // nil if there is none
	// underHeader is the line of the first row, if that is all text and might be the true header.
	underHeader int64
	// label is a column of text in which a spreadsheet would write "Total", or -1.
	label int
	sum   float64 // of the first size in the rows so far, if there is a label
}

func newTable(b *buffer, o *Options) (*table, error) {
	s, err := sampleTable(b, o)
	if err != nil {
		return nil, err
	}
	if len(s.data()) == 0 {
		return nil, fmt.Errorf("%s has no row with a size", b.name)
	}
	t := &table{splitter: newSplitter(b, s.delimiter), options: o, columns: make(columns, max(s.width, 1))}
	top := s.rows[s.first].line
	if s.header >= 0 {
		header := s.rows[s.header]
		t.header, top = header.cells, header.line
		if first := s.rows[s.first]; !first.numeric && !slices.ContainsFunc(first.cells, failedNumber.Match) {
			t.underHeader = first.line
		}
		t.columns = headerOf(t.header)[:max(header.width, min(s.width, len(t.header)))]
	}
	for c, numeric := range numericColumns(s.data(), len(t.columns)) {
		t.columns[c].numeric = numeric
	}
	if t.chosen, err = t.columns.choose(o); err != nil {
		return nil, b.fatalf(top, "%w", err)
	}
	if t.label = slices.IndexFunc(t.columns, func(c column) bool { return !c.numeric }); slices.Contains(t.chosen.sizes, t.label) {
		t.label = -1
	}
	t.plain = t.isPlain()
	t.learnNotation(s)
	return t, t.skipHeading(s, top)
}

// skipHeading moves past the title and the header, which is on the line top. It tells of
// what might have been a bad first row.
func (t *table) skipHeading(s *sample, top int64) (err error) {
	if s.first == 0 {
		return nil
	}
	switch first := s.rows[0]; {
	case isComment(first.cells), t.options.HeaderLine > 0:
	case first.line < top:
		t.options.notef("%s:%d: took all above line %d for a title, starting with %s", t.name, first.line, top, show(first.cells[0]))
	case len(t.options.wanted()) == 0 && bytes.ContainsAny(first.cells[t.chosen.sizes[0]], "0123456789"):
		t.options.notef("%s:%d: took %s for a header; if it is none, pass --header none", t.name, top, show(first.cells[t.chosen.sizes[0]]))
	}
	for err == nil && (t.line < top || t.line == top && t.header != nil) {
		err = t.splitter.next()
	}
	return err
}

func (t *table) learnNotation(s *sample) {
	t.notation = notation{decimal: t.options.Decimal, grouped: true, doubtPoints: s.delimiter == ';'}
	if t.options.Decimal != 0 {
		return
	}
	var sizes, numbers [][]byte
	for _, row := range s.data() {
		for c, cell := range row.cells[:min(row.width, len(t.columns))] {
			if slices.Contains(t.chosen.sizes, c) {
				sizes = append(sizes, cell)
			} else if t.columns[c].numeric {
				numbers = append(numbers, cell)
			}
		}
	}
	t.notation.learn(sizes)
	// Other columns may confirm the decimal comma that semicolons suggest. A point in
	// them proves nothing: it may be in a version or a date.
	if others := t.notation; t.notation.decimal == 0 && s.delimiter == ';' {
		if others.learn(numbers); others.decimal == ',' {
			t.notation = others
		}
	}
}

func (t *table) names() []string { return t.columns.names(t.chosen.sizes) }

func (t *table) next(row *Row) error {
	for {
		if err := t.splitter.next(); err != nil {
			return err
		}
		width := filled(t.cells)
		// Writers of CSV quote an empty cell that is alone in its row, to tell it from no row.
		if width == 0 && (!t.quoted || len(t.columns) > 1) || isComment(t.cells) {
			continue
		}
		row.Line = t.start
		if err := t.read(row, width); err != nil {
			if t.isHeaderAgain() {
				continue
			}
			if t.start == t.underHeader {
				err = fmt.Errorf("%w; if this row is the header, pass --header %d", err, t.start)
			}
			return &RowError{t.name, t.start, err}
		}
		if t.label < 0 || !t.isTotal(row) {
			return nil
		}
	}
}

// isHeaderAgain finds the header of the second of two files that were joined.
func (t *table) isHeaderAgain() bool { return slices.EqualFunc(t.cells, t.header, bytes.Equal) }

func (t *table) read(row *Row, width int) (err error) {
	if width > len(t.columns) {
		return t.tooWide(width)
	}
	row.Op, row.Sizes, row.Dims, row.Count = stream.OpAdd, row.Sizes[:0], len(t.chosen.sizes), 1
	for _, c := range t.chosen.sizes {
		size, err := t.number(c)
		if err != nil {
			return err
		}
		row.Sizes = append(row.Sizes, size)
	}
	if c := t.chosen.key; c >= 0 {
		row.Key = t.cell(c)
	}
	if c := t.chosen.count; c >= 0 {
		count, err := t.number(c)
		if err != nil {
			return err
		}
		return row.setCount(count)
	}
	return nil
}

func (t *table) tooWide(width int) error {
	if len(t.columns) == 1 && t.delimiter == ',' && spell(bytes.Join(t.cells, []byte(","))).valid() {
		return errors.New(columnsOrNumber(t.cells))
	}
	return fmt.Errorf("the row has %d cells and the table %d; quote a cell that holds %q", width, len(t.columns), t.delimiter)
}

func (t *table) cell(c int) []byte {
	if c < len(t.cells) {
		return t.cells[c]
	}
	return nil
}

func (t *table) number(c int) (quantity.Quantity, error) {
	cell := t.cell(c)
	if len(cell) > 0 {
		q, err := t.notation.parse(cell)
		if err != nil {
			return q, fmt.Errorf("%s %s %w", t.sizeLabel(c), show(cell), err)
		}
		return q, nil
	}
	switch {
	case t.options.EmptyAsZero:
		return quantity.Quantity{}, nil
	case c < len(t.cells):
		return quantity.Quantity{}, emptyError(t.sizeLabel(c))
	case t.delimiter == ',' && t.header == nil && len(t.columns) == 2:
		return quantity.Quantity{}, errors.New("the row has 1 cell and the table 2; if its commas are in numbers, pass --decimal , or --decimal ., and if a size is missing, --empty-as-zero")
	}
	return quantity.Quantity{}, fmt.Errorf("the row ends before %s; pass --empty-as-zero to read that as 0", t.sizeLabel(c))
}

func (t *table) sizeLabel(c int) string {
	if len(t.columns) == 1 && t.header == nil {
		return "size"
	}
	return t.columns.label(c)
}

func emptyError(label string) error {
	return fmt.Errorf("%s is empty; pass --empty-as-zero to read it as 0", label)
}

// setCount sets the number of like items in the row. A row of none has no sizes.
func (r *Row) setCount(q quantity.Quantity) error {
	const limit = 1e12
	if _, exponent := q.Decimal(); exponent < 0 || q.Cmp(quantity.New(limit, 0)) > 0 {
		return fmt.Errorf("the count %s is not a whole number from 0 to 10^12", q)
	}
	if r.Count = int64(q.Float64()); r.Count == 0 {
		r.Sizes, r.Count = r.Sizes[:0], 1
	}
	return nil
}

var totalLabel = regexp.MustCompile(`(?i)^((grand )?totals?|sum|summe|gesamt|totaal|totale|somme|suma):?$`)

// isTotal finds the row in which a spreadsheet adds up the rows above it.
func (t *table) isTotal(row *Row) bool {
	if len(row.Sizes) == 0 {
		return false
	}
	size := row.Sizes[0].Float64()
	const rounding = 0.005
	if math.Abs(size-t.sum) <= rounding*t.sum && totalLabel.Match(t.cell(t.label)) {
		t.options.notef("%s:%d: left out the row %s, which is the sum of those above", t.name, row.Line, show(t.cell(t.label)))
		return true
	}
	t.sum += size
	return false
}
