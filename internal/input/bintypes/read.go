package bintypes

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

const (
	// maxTypes and maxColumns bound the memory that a wrong file can take. A rule has no more types.
	maxTypes   = 20_000
	maxColumns = 512
	// maxNameBytes is the longest name that a rule takes.
	maxNameBytes = 256
)

// resources are dimensions even if every cell of their column is mistyped.
var resources = []string{"cpu", "cpus", "vcpu", "vcpus", "cores", "memory", "ram", "gpus"}

// places are labels even if their cells are numbers, as zones may be.
var places = []string{"zone", "region", "taints"}

// A reader holds the columns with a fixed meaning, which are -1 if absent.
type reader struct {
	*table.Table
	catalog                      *Catalog
	name, price, maxItems, limit int
	others                       []int            // in the order of catalog.columns
	lines                        map[string]int64 // by name
}

// Read reads a catalogue that is text. The name is for errors, which give the line too.
func Read(name string, file io.Reader) (*Catalog, error) {
	text, err := table.Open(name, file, "", false)
	if err != nil {
		return nil, err
	}
	return ReadText(text, new(table.Account))
}

// ReadText reads a catalogue from a text that may have been converted, with the account of that.
func ReadText(text *table.Buffer, account *table.Account) (*Catalog, error) {
	c := &Catalog{file: text.Name}
	rows, err := table.New(text, table.Options{Names: []string{"name", "price"}, Labelled: true, Account: account})
	if err != nil {
		return nil, err
	}
	c.top = rows.Top
	r := &reader{Table: rows, catalog: c, lines: map[string]int64{}}
	if err := r.readHeader(); err != nil {
		return nil, r.Fatalf(r.Top, "%w", err)
	}
	for err = r.Next(); err == nil; err = r.Next() {
		if err := r.readType(); err != nil {
			return nil, r.Fatalf(r.Start, "%w", err)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	c.notation = r.Notation
	c.findDimensions(account)
	c.Findings = account.OfCatalog()
	return c, nil
}

func (r *reader) readHeader() error {
	if len(r.Columns) > maxColumns {
		return fmt.Errorf("%d columns are more than %d", len(r.Columns), maxColumns)
	}
	for _, fixed := range []struct {
		name  string
		index *int
	}{{"name", &r.name}, {"price", &r.price}, {"max_items", &r.maxItems}, {"limit", &r.limit}} {
		switch found := r.Columns.Named(fixed.name); {
		case len(found) > 1:
			return fmt.Errorf("columns %d and %d are both the %s; keep one", found[0]+1, found[1]+1, fixed.name)
		case len(found) == 1:
			*fixed.index = found[0]
		case fixed.index == &r.name || fixed.index == &r.price:
			return fmt.Errorf("there is no column %q; a catalogue starts with a header such as name,price,cpu,memory", fixed.name)
		default:
			*fixed.index = -1
		}
	}
	parsed := []int{r.price}
	for c, header := range r.Columns {
		if header.Name == "" || slices.Contains([]int{r.name, r.price, r.maxItems, r.limit}, c) {
			continue
		}
		r.others = append(r.others, c)
		r.catalog.columns = append(r.catalog.columns, table.Column{Name: header.Name})
		if header.Numeric && !slices.Contains(places, table.Fold(header.Name)) {
			parsed = append(parsed, c)
		}
	}
	return r.Begin(parsed)
}

func (r *reader) readType() error {
	t := stream.Candidate{Name: string(r.Cell(r.name)), Labels: map[string]string{}}
	switch first, repeated := r.lines[t.Name]; {
	case t.Name == "" || len(t.Name) > maxNameBytes:
		return fmt.Errorf("a type needs a name of 1 to %d bytes", maxNameBytes)
	case repeated:
		return fmt.Errorf("the name %s is on line %d too; give each type its own", table.Show(t.Name), first)
	case len(r.lines) == maxTypes:
		return fmt.Errorf("there are more than %d types; leave some out", maxTypes)
	}
	r.lines[t.Name] = r.Start
	isCurrency := func(c rune) bool { return unicode.Is(unicode.Sc, c) || unicode.IsSpace(c) }
	price, err := number(r.Columns[r.price].Name, bytes.TrimFunc(r.Cell(r.price), isCurrency), r.Parse)
	if err != nil {
		return err
	}
	t.Price = price.Float64()
	if t.Limit, err = r.count(r.limit); err != nil {
		return err
	}
	switch most, err := r.count(r.maxItems); {
	case err != nil:
		return err
	case most != nil && *most == 0:
		return errors.New("max_items is 0; leave it empty for no limit")
	case most != nil:
		t.MaxItems = *most
	}
	for _, c := range r.others {
		t.Labels[strings.ToLower(r.Columns[c].Name)] = string(r.Cell(c))
	}
	for _, c := range r.others {
		t.Labels[r.Columns[c].Name] = string(r.Cell(c))
	}
	r.catalog.types, r.catalog.lines = append(r.catalog.types, t), append(r.catalog.lines, r.Start)
	return nil
}

// number reads a cell. Its error names no flag, since those are for the file of items.
func number(column string, cell []byte, read func([]byte) (quantity.Quantity, error)) (quantity.Quantity, error) {
	label := table.Columns{{Name: column}}.Label(0)
	if len(cell) == 0 {
		return quantity.Quantity{}, fmt.Errorf("%s is missing; write 0 if that is meant", label)
	}
	value, err := read(cell)
	if doubt, ok := errors.AsType[*table.AmbiguousError](err); ok {
		err = fmt.Errorf("could be %s or %s; write it without groups of thousands, or with a fourth decimal", doubt.WithPoint, doubt.WithComma)
	} else if errors.Is(err, quantity.ErrSyntax) {
		err = fmt.Errorf("is %w", quantity.ErrSyntax)
	}
	if err != nil {
		return value, fmt.Errorf("%s %s %w", label, table.Show(cell), err)
	}
	return value, nil
}

// count reads a whole number. It returns nil if the cell is empty or there is no such column.
func (r *reader) count(c int) (*int64, error) {
	if c < 0 || len(r.Cell(c)) == 0 {
		return nil, nil
	}
	value, err := number(r.Columns[c].Name, r.Cell(c), r.Parse)
	if err != nil {
		return nil, err
	}
	if !value.Rat().IsInt() || value.Cmp(quantity.New(1, 15)) > 0 {
		return nil, fmt.Errorf("%s %s is not a whole number up to 10^15", r.Columns.Label(c), table.Show(r.Cell(c)))
	}
	return new(int64(value.Float64())), nil
}

// findDimensions tells the dimensions from the labels. A column with a mistyped number stays a
// dimension, so that the cell is reported if it is used.
func (c *Catalog) findDimensions(account *table.Account) {
	for i, column := range c.columns {
		if slices.Contains(places, table.Fold(column.Name)) {
			continue
		}
		cells := c.cells(column.Name)
		c.columns[i].Numeric = table.MostlyNumbers(cells) || slices.Contains(resources, table.Fold(table.WithoutUnit(column.Name)))
		if !c.columns[i].Numeric && slices.ContainsFunc(cells, table.MeantAsNumber) {
			_, _, err := c.sizes(column.Name, "", new(table.Account))
			account.Report(caveat.LabelColumn.At("", 0, fmt.Sprint(err)).About(table.Show(column.Name)))
		}
	}
}
