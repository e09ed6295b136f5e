// Package bintypes reads a catalogue of types of bin, for the commands, the worker and package catalog.
package bintypes

import (
	"cmp"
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

// Types returns the types in some dimensions, or with none given in all. The units, if any, say what
// the items are in. A column that is known to be in another unit is converted, or else refused.
func (c *Catalog) Types(dimensions []string, units []size.Unit) (Types, error) {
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
		var unit size.Unit
		if d < len(units) {
			unit = units[d]
		}
		if named := size.UnitOf(name); named.Differs(size.UnitOf(column)) {
			unit = cmp.Or(unit, named)
		}
		values, err := c.sizesIn(unit, column, &account)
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

// sizesIn reads a column in the items' unit, or as it is written if either unit is unknown.
func (c *Catalog) sizesIn(unit size.Unit, column string, account *table.Account) ([]quantity.Quantity, error) {
	var measure size.Measure
	inBytes := c.IsInBytes(column)
	if !unit.Scales() && !inBytes {
		measure = unit.Measure
	}
	values, own, err := c.sizes(column, measure, account)
	if inBytes && unit.Measure == size.Bytes {
		own = size.Bytes.Base()
	} else if named := size.UnitOf(column); named.Measure != "" && named.Measure != unit.Measure && own.Measure == unit.Measure {
		own = named // the items' measure was only assumed
	}
	if err != nil || !own.Differs(unit) {
		return values, err
	}
	for i := range values {
		var ok bool
		if values[i], ok = own.To(unit, values[i]); !ok {
			return nil, fmt.Errorf("%s:%d: %s is in %s, which cannot be written exactly in the items' %s; give both in one unit",
				c.file, c.lines[i], table.Show(column), own.Name, unit.Name)
		}
	}
	return values, nil
}

// sizes reads a column as one of items would be read. The error is of the first cell that is no size.
func (c *Catalog) sizes(column string, measure size.Measure, account *table.Account) (values []quantity.Quantity, unit size.Unit, err error) {
	converter := table.Converter{File: c.file, Column: column, Notation: new(c.notation), Account: account, Measure: measure}
	converter.Learn(c.cells(column))
	for i, t := range c.types {
		value, err := number(column, []byte(t.Labels[column]), converter.Read)
		if err != nil {
			return nil, unit, fmt.Errorf("%s:%d: %w", c.file, c.lines[i], err)
		}
		values = append(values, value)
	}
	return values, converter.Yields(), nil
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

// Largest returns the most that a type has in a column as it is written, and the unit of that if it is known.
func (c *Catalog) Largest(column string) (most quantity.Quantity, unit size.Unit) {
	values, unit, _ := c.sizes(column, "", new(table.Account)) // a fault shows if the column is used
	most = slices.MaxFunc(append(values, most), quantity.Quantity.Cmp)
	// So many can only be bytes, whatever the header says, unless it says kilobytes or no amount of data.
	if most.Float64() >= onlyBytes && (unit.Measure == "" || unit.Measure == size.Bytes && unit.Factor.Float64() > 1024) {
		unit = size.Bytes.Base()
	}
	return most, unit
}

const onlyBytes = 64 << 20

// IsInBytes reports whether some type has so much in a column that it can only be bytes.
func (c *Catalog) IsInBytes(column string) bool {
	most, unit := c.Largest(column)
	return most.Float64() >= onlyBytes && unit.Measure == size.Bytes && !unit.Scales()
}

// Column returns the name of a dimension's column. Either name may have a unit, as in "Memory (GB)".
func (c *Catalog) Column(dimension string) (string, error) {
	found := c.columns.Named(dimension)
	if found == nil { // the dimension has a unit, so the column must have none, or one that compares with it
		found = slices.DeleteFunc(c.columns.Named(table.WithoutUnit(dimension)), func(i int) bool {
			column := c.columns[i].Name
			bothKnown := size.UnitOf(column).Measure != "" && size.UnitOf(dimension).Measure != ""
			return !bothKnown && (table.WithoutUnit(column) != column || size.UnitOf(column).Measure != "")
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
