package files

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"stowage/internal/table"
	"stowage/quantity"
	"stowage/stream"
)

// A sheet reads sizes from the rows of a table.
type sheet struct {
	*table.Table
	options *Options
	chosen  choice
	plain   bool
	// label is a column of text in which a spreadsheet would write "Total", or -1.
	label int
	sum   float64 // of the first size in the rows so far, if there is a label
}

func newSheet(b *table.Buffer, o *Options) (*sheet, error) {
	rows, err := table.New(b, o.layout())
	if errors.Is(err, table.ErrNoRows) {
		return nil, fmt.Errorf("%s has no row with a size", b.Name)
	} else if err != nil {
		return nil, err
	}
	t := &sheet{Table: rows, options: o}
	if t.chosen, err = choose(t.Columns, o); err != nil {
		return nil, b.Fatalf(t.Top, "%w", err)
	}
	if t.label = slices.IndexFunc(t.Columns, func(c table.Column) bool { return !c.Numeric }); slices.Contains(t.chosen.sizes, t.label) {
		t.label = -1
	}
	t.plain = t.isPlain()
	return t, t.Begin(t.chosen.sizes)
}

func (t *sheet) names() []string { return t.Columns.Names(t.chosen.sizes) }

func (t *sheet) next(row *Row) error {
	for {
		if err := t.Next(); err != nil {
			return err
		}
		row.Line = t.Start
		if err := t.read(row); err != nil {
			if t.IsHeaderAgain() {
				continue
			}
			if t.Start == t.UnderHeader {
				err = fmt.Errorf("%w; if this row is the header, pass --header %d", err, t.Start)
			}
			return &RowError{t.Name, t.Start, err}
		}
		if t.label < 0 || !t.isTotal(row) {
			return nil
		}
	}
}

func (t *sheet) read(row *Row) (err error) {
	if err := t.CheckWidth(); err != nil {
		return err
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
		row.Key = t.Cell(c)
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

func (t *sheet) number(c int) (quantity.Quantity, error) {
	cell := t.Cell(c)
	if len(cell) > 0 {
		q, err := t.Parse(cell)
		if err != nil {
			return q, fmt.Errorf("%s %s %w", t.sizeLabel(c), table.Show(cell), err)
		}
		return q, nil
	}
	switch {
	case t.options.EmptyAsZero:
		return quantity.Quantity{}, nil
	case c < len(t.Cells):
		return quantity.Quantity{}, emptyError(t.sizeLabel(c))
	case t.Delimiter == ',' && !t.HasHeader() && len(t.Columns) == 2:
		return quantity.Quantity{}, errors.New("the row has 1 cell and the table 2; if its commas are in numbers, pass --decimal , or --decimal ., and if a size is missing, --empty-as-zero")
	}
	return quantity.Quantity{}, fmt.Errorf("the row ends before %s; pass --empty-as-zero to read that as 0", t.sizeLabel(c))
}

func (t *sheet) sizeLabel(c int) string {
	if len(t.Columns) == 1 && !t.HasHeader() {
		return "size"
	}
	return t.Columns.Label(c)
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
func (t *sheet) isTotal(row *Row) bool {
	if len(row.Sizes) == 0 {
		return false
	}
	size := row.Sizes[0].Float64()
	const rounding = 0.005
	if math.Abs(size-t.sum) <= rounding*t.sum && totalLabel.Match(t.Cell(t.label)) {
		t.options.notef("%s:%d: left out the row %s, which is the sum of those above", t.Name, row.Line, table.Show(t.Cell(t.label)))
		return true
	}
	t.sum += size
	return false
}
