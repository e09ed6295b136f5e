// Package catalog reads a table of machine types, for a fleet.
//
// A catalogue has the columns name and price, one for each dimension, and perhaps max_items and
// limit. Other columns of text are labels. It may be CSV or TSV as a spreadsheet saves it: in any
// encoding, with a title, semicolons or decimal commas. Names of columns match in any letter case.
// A selector names a label as it is written, or in lower case.
package catalog

import (
	"fmt"
	"slices"
	"strings"

	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

// A Catalog is the types of one file. Get one from [Read].
type Catalog struct {
	file    string
	top     int64              // the line of the header
	types   []stream.Candidate // with no capacity yet
	columns []column           // all but name, price, max_items and limit
	notes   []string
}

// A column is a dimension or a label.
type column struct {
	name        string
	isDimension bool
	values      []quantity.Quantity // of each type, unless there is a fault
	// fault is the first cell that is no size. It matters only if the column is used as a dimension.
	fault error
}

// Dimensions returns the names of the columns that hold sizes, in the file's order.
func (c *Catalog) Dimensions() (names []string) {
	for _, column := range c.columns {
		if column.isDimension {
			names = append(names, column.name)
		}
	}
	return names
}

// Notes returns what was guessed or left out in reading, as sentences to show to the user.
func (c *Catalog) Notes() []string { return slices.Clone(c.notes) }

// Candidates returns the types, for a [stream.Rule] with these dimensions. With no dimensions
// given it takes all of the catalogue's. It also returns the catalogue's dimensions that are left
// out, of which the items are taken to need none.
//
// The error has the line of the header if a dimension has no column, or that of a cell that is no size.
func (c *Catalog) Candidates(dimensions ...string) (types []stream.Candidate, unused []string, err error) {
	unused = c.Dimensions()
	if len(dimensions) == 0 {
		dimensions = c.Dimensions()
	}
	if len(dimensions) == 0 {
		return nil, nil, fmt.Errorf("%s:%d: no column holds sizes; add one for each dimension, such as cpu", c.file, c.top)
	}
	types, dimensions = slices.Clone(c.types), slices.Clone(dimensions)
	for _, name := range dimensions {
		column, err := c.column(name)
		if err != nil {
			return nil, nil, err
		}
		unused = slices.DeleteFunc(unused, func(other string) bool { return other == column.name })
		for i := range types {
			types[i].Dimensions = dimensions
			types[i].Capacity = append(types[i].Capacity, column.values[i])
		}
	}
	return types, unused, nil
}

// column returns the column of a dimension. Either name may have a unit, as in "Memory (GB)".
func (c *Catalog) column(dimension string) (*column, error) {
	header := make(table.Columns, len(c.columns))
	for i, column := range c.columns {
		header[i].Name = column.name
	}
	found := header.Named(dimension)
	if found == nil {
		found = slices.DeleteFunc(header.Named(table.WithoutUnit(dimension)), func(i int) bool {
			return table.WithoutUnit(header[i].Name) != header[i].Name // two units, which differ
		})
	}
	switch len(found) {
	case 0:
		return nil, &MissingError{c.file, c.top, dimension, c.Dimensions()}
	case 1:
		return &c.columns[found[0]], c.columns[found[0]].fault
	}
	return nil, fmt.Errorf("%s:%d: both %s could be the dimension %s; rename one", c.file, c.top, header.List(found), table.Show(dimension))
}

// A MissingError says that a catalogue has no column for a dimension.
type MissingError struct {
	file      string
	line      int64
	dimension string
	others    []string
}

// Error names the file, the line of its header and the dimension.
func (e *MissingError) Error() string {
	text := fmt.Sprintf("%s:%d: there is no column for the dimension %s", e.file, e.line, table.Show(e.dimension))
	if len(e.others) > 0 {
		text += fmt.Sprintf(", only for %q", strings.Join(e.others, ", "))
	}
	return text
}
