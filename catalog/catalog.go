// Package catalog reads a table of machine types, for a fleet.
//
// A catalogue has the columns name and price, one for each dimension, and perhaps max_items and
// limit. Other columns of text are labels. It may be CSV or TSV as a spreadsheet saves it: in any
// encoding, with a title, semicolons or decimal commas. Names of columns match in any letter case.
// A selector names a label as it is written, or in lower case.
package catalog

import (
	"errors"
	"io"

	"stowage/internal/input/bintypes"
	"stowage/stream"
)

// A Catalog is the types of one file. Get one from [Read].
type Catalog struct{ types bintypes.Catalog }

// Read reads a catalogue. The name is for errors, which give the line too.
func Read(name string, file io.Reader) (*Catalog, error) {
	c, err := bintypes.Read(name, file)
	if err != nil {
		return nil, err
	}
	return &Catalog{*c}, nil
}

// Dimensions returns the names of the columns that hold sizes, in the file's order.
func (c *Catalog) Dimensions() (names []string) { return c.types.Dimensions() }

// Notes returns what was guessed or left out in reading, as sentences to show to the user.
func (c *Catalog) Notes() (notes []string) {
	for _, finding := range c.types.Findings {
		notes = append(notes, finding.Caveat().Detail)
	}
	return notes
}

// Candidates returns the types, for a [stream.Rule] with these dimensions. With no dimensions
// given it takes all of the catalogue's. It also returns the catalogue's dimensions that are left
// out, of which the items are taken to need none.
//
// The error has the line of the header if a dimension has no column, or that of a cell that is no size.
func (c *Catalog) Candidates(dimensions ...string) (types []stream.Candidate, unused []string, err error) {
	t, err := c.types.Types(dimensions, nil)
	if missing, ok := errors.AsType[bintypes.MissingError](err); ok {
		return nil, nil, &MissingError{missing}
	} else if err != nil {
		return nil, nil, err
	}
	return t.Candidates, t.Unused, nil
}

// A MissingError says that a catalogue has no column for a dimension.
type MissingError struct{ cause bintypes.MissingError }

// Error names the file, the line of its header and the dimension.
func (e *MissingError) Error() string { return e.cause.Error() }
