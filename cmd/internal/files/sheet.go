package files

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/quantity"
	"stowage/stream"
)

// A sheet reads sizes from the rows of a table.
type sheet struct {
	*table.Table
	options *Options
	chosen  choice
	summed  bool // totals are looked for
	converters
	totals totals
}

func openTable(b *table.Buffer, layout table.Options) (*table.Table, error) {
	t, err := table.New(b, layout)
	if errors.Is(err, table.ErrNoRows) {
		return nil, fmt.Errorf("%s has no row with a size%.0w", b.Name, err)
	}
	return t, err
}

func newSheet(b *table.Buffer, o *Options) (*format, error) {
	rows, err := openTable(b, o.layout())
	if err != nil {
		return nil, err
	}
	t := &sheet{Table: rows, options: o}
	if t.chosen, err = choose(t.Columns, o); err != nil {
		return nil, b.Fatalf(t.Top, "%w", err)
	}
	if err := t.Begin(t.chosen.sizes); err != nil {
		return nil, err
	}
	for c := range t.Columns {
		if !slices.Contains(t.chosen.sizes, c) && c != t.chosen.count && !o.NoTotals {
			t.totals.labels = append(t.totals.labels, c)
		}
	}
	var read []string
	for d, c := range t.chosen.sizes {
		converter := o.converter(t.Name, d, t.Columns[c].Name, t.Sampled(c), &t.Notation)
		t.converters, read = append(t.converters, converter), append(read, t.Columns.Label(c)+converter.Describe())
	}
	if t.chosen.count >= 0 {
		read = append(read, "counts from "+t.Columns.Label(t.chosen.count))
	}
	o.AddRead(strings.Join(read, "; "), o.Origin)
	tellDoubts(t.Name, t.Columns, t.chosen, o)
	tellSteps(t.Table, o)
	tellLists(t.Table, t.chosen, o)
	if dims := len(t.chosen.sizes); t.IsOneRow() && dims > 1 && o.Dims == 0 && len(o.Offered) == 0 {
		o.Report(caveat.OneLine.At(t.Name, 0, strconv.Itoa(dims)))
	}
	// A short table with a header may be a spreadsheet whose sum has no label. Other plain files keep their speed.
	t.summed = len(t.totals.labels) > 0 || !o.NoTotals && t.HasHeader() && t.IsShort()
	f := &format{Layout: t.layout(t.Columns.Names(t.chosen.sizes), len(t.chosen.sizes)), next: t.next}
	if !t.summed && t.isPlain() {
		f.run = t.plainRun
	}
	return f, nil
}

func (t *sheet) next(row *Row) error {
	if err := t.Next(); err != nil {
		t.totals.end(t.Name, t.options, err)
		return err
	}
	row.File, row.Line = t.Name, t.Start
	if err := t.read(row); err != nil {
		return t.Fault(err)
	}
	return nil
}

func (t *sheet) read(row *Row) (err error) {
	row.Op, row.Sizes, row.Dims, row.Count = stream.OpAdd, row.Sizes[:0], len(t.chosen.sizes), 1
	for d, c := range t.chosen.sizes {
		size, err := t.number(c, t.converters[d])
		if err != nil && t.totals.leavesOutSizeless(t.Table, c, t.options) {
			row.Sizes = row.Sizes[:0]
			return nil
		} else if err != nil {
			return err
		}
		if d == 0 && t.summed && t.totals.leavesOut(t.Table, size.Float64(), t.options) {
			return nil
		}
		row.Sizes = append(row.Sizes, size)
	}
	if c := t.chosen.key; c >= 0 {
		row.Key = t.Cell(c)
	}
	if c := t.chosen.count; c >= 0 {
		count, err := t.number(c, nil)
		if err != nil {
			return err
		}
		return row.setCount(count)
	}
	return nil
}

// number reads a size by its converter, or a count if there is none.
func (t *sheet) number(c int, converter *table.Converter) (q quantity.Quantity, err error) {
	cell := t.Cell(c)
	if converter != nil && converter.IsPlain() {
		if q, end := wire.PlainNumber(cell, 0); end > 0 && end == len(cell) && (t.Decimal() == '.' || bytes.IndexByte(cell, '.') < 0) {
			return q, nil
		}
	}
	if len(cell) > 0 {
		if converter != nil {
			q, err = converter.Read(cell)
		} else {
			q, err = t.Parse(cell)
		}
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
		return quantity.Quantity{}, table.Advisef("the row has 1 cell and the table 2; if its commas are in numbers, pass --decimal , or --decimal ., and if a size is missing, --empty-as-zero")
	}
	return quantity.Quantity{}, table.Advisef("the row ends before %s; pass --empty-as-zero to read that as 0", t.sizeLabel(c))
}

func (t *sheet) sizeLabel(c int) string {
	if len(t.Columns) == 1 && !t.HasHeader() {
		return "size"
	}
	return t.Columns.Label(c)
}

func emptyError(label string) error {
	return table.Advisef("%s is empty; pass --empty-as-zero to read it as 0", label)
}

// setCount sets the number of like items in the row.
func (r *Row) setCount(q quantity.Quantity) error {
	const limit = 1e12
	if _, exponent := q.Decimal(); exponent < 0 || q.Cmp(quantity.New(limit, 0)) > 0 {
		return fmt.Errorf("the count %s is not a whole number from 0 to 10^12", q)
	}
	r.Count = int64(q.Float64())
	return nil
}
