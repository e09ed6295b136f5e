// Package bintypes reads a catalogue of types of bin, for the commands, the worker and package catalog.
package bintypes

import (
	"fmt"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/size"
	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

// A Catalog is the types of one file.
type Catalog struct {
	// Findings say what was guessed or left out in reading.
	Findings []caveat.Finding

	file     string
	top      int64              // the line of the header
	types    []stream.Candidate // with no capacity yet, and with the cells of columns as their labels
	lines    []int64            // of each type
	columns  table.Columns      // all but name, price, max_items and limit; dimensions are Numeric
	notation table.Notation
}

// Dimensions returns the names of the columns that hold sizes, in the file's order.
func (c *Catalog) Dimensions() (names []string) {
	for _, column := range c.columns {
		if column.Numeric {
			names = append(names, column.Name)
		}
	}
	return names
}

// Types is the types in some dimensions.
type Types struct {
	Candidates []stream.Candidate
	// Unused are the catalogue's other dimensions, of which the items are taken to need none.
	Unused []string
	// Findings say which units are in doubt.
	Findings []caveat.Finding
}

// Types returns the types in some dimensions, or with none given in all. The measures, if any, say what
// the items are in. Where that is seconds or bytes, a unit in the column's name is applied.
func (c *Catalog) Types(dimensions []string, measures []size.Measure) (Types, error) {
	t := Types{Candidates: slices.Clone(c.types), Unused: c.Dimensions()}
	if dimensions = slices.Clone(dimensions); len(dimensions) == 0 {
		dimensions = c.Dimensions()
	}
	if len(dimensions) == 0 {
		return t, fmt.Errorf("%s:%d: no column holds sizes; add one for each dimension, such as cpu", c.file, c.top)
	}
	var account table.Account
	for d, name := range dimensions {
		column, err := c.Column(name)
		if err != nil {
			return t, err
		}
		var measure size.Measure
		if d < len(measures) && !c.IsInBytes(column) {
			measure = measures[d]
		}
		values, err := c.sizes(column, measure, &account)
		if err != nil {
			return t, err
		}
		t.Unused = slices.DeleteFunc(t.Unused, func(other string) bool { return other == column })
		for i := range t.Candidates {
			t.Candidates[i].Dimensions, t.Candidates[i].Capacity = dimensions, append(t.Candidates[i].Capacity, values[i])
		}
	}
	t.Findings = account.OfCatalog()
	return t, nil
}

// sizes reads a column as one of items would be read. The error is of the first cell that is no size.
func (c *Catalog) sizes(column string, measure size.Measure, account *table.Account) (values []quantity.Quantity, err error) {
	converter := table.Converter{File: c.file, Column: column, Notation: new(c.notation), Account: account, Measure: measure}
	converter.Learn(c.cells(column))
	for i, t := range c.types {
		value, err := number(column, []byte(t.Labels[column]), converter.Read)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", c.file, c.lines[i], err)
		}
		values = append(values, value)
	}
	return values, nil
}

// cells returns those of a column that are not empty.
func (c *Catalog) cells(column string) (cells [][]byte) {
	for _, t := range c.types {
		if cell := t.Labels[column]; cell != "" {
			cells = append(cells, []byte(cell))
		}
	}
	return cells
}

// IsInBytes reports whether some type has so much in a column that it can only be bytes.
func (c *Catalog) IsInBytes(column string) bool {
	values, _ := c.sizes(column, "", new(table.Account)) // a fault shows if the column is used
	return slices.ContainsFunc(values, func(q quantity.Quantity) bool { return q.Float64() >= 64<<20 })
}

// Column returns the name of a dimension's column. Either name may have a unit, as in "Memory (GB)".
func (c *Catalog) Column(dimension string) (string, error) {
	found := c.columns.Named(dimension)
	if found == nil {
		found = slices.DeleteFunc(c.columns.Named(table.WithoutUnit(dimension)), func(i int) bool {
			return table.WithoutUnit(c.columns[i].Name) != c.columns[i].Name // two units, which differ
		})
	}
	switch len(found) {
	case 0:
		text := fmt.Sprintf("%s:%d: there is no column for the dimension %s", c.file, c.top, table.Show(dimension))
		if others := c.Dimensions(); others != nil {
			text += fmt.Sprintf(", only for %q", strings.Join(others, ", "))
		}
		return "", MissingError(text)
	case 1:
		return c.columns[found[0]].Name, nil
	}
	return "", fmt.Errorf("%s:%d: both %s could be the dimension %s; rename one", c.file, c.top, c.columns.List(found), table.Show(dimension))
}

// A MissingError says that a catalogue has no column for a dimension.
type MissingError string

func (e MissingError) Error() string { return string(e) }
