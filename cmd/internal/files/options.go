package files

import (
	"stowage/internal/input/table"
	"stowage/quantity"
)

// NoHeader is the HeaderLine of a file whose first row already holds sizes.
const NoHeader = table.NoHeader

// Options say what to read. The zero value works everything out from the file.
type Options struct {
	// Columns picks the sizes: by name, by number from 1, or in JSON by path.
	Columns []string
	// Dimensions are the names in the capacity. Without Columns they pick the sizes,
	// if the file has names at all.
	Dimensions []string
	// Offered are the dimensions of a catalogue. Where nothing above picks the sizes, all
	// columns of numbers are read, and of pods those resources that it names.
	Offered []string
	// Dims is the number of values in an item, or 0 if the file decides.
	Dims int
	// KeyColumn fills Row.Key, and CountColumn Row.Count.
	KeyColumn, CountColumn string

	// Units are those that the user has stated: one for all dimensions, or one for each. A zero
	// Unit states nothing. Measure, if not nil, tells in what the bin is given, for a dimension and its column.
	Units   []table.Unit
	Measure func(d int, column string) table.Measure
	// Jobs says that the sizes are likely to be durations.
	Jobs bool

	// JQ, if not empty, is a program whose outputs are read in place of the rows.
	JQ string
	// GroupBy makes one item of the rows that agree in a column, which KeyColumn may name too.
	// Tests, if not nil, are then the keys to
	// give, and one that no row has gets DefaultSize or else the mean.
	GroupBy     string
	Tests       []string
	DefaultSize *quantity.Quantity

	Formats     []Format
	Sheet       string // of a workbook
	NoTotals    bool   // every row is an item, whatever its label
	Comment     byte
	Delimiter   byte // between cells; a space stands for any run of blanks
	Decimal     byte // '.' or ','; the other one may then group thousands
	Encoding    string
	HeaderLine  int64
	EmptyAsZero bool
	// Live works the layout out from the first lines, so as not to wait on a slow pipe.
	Live bool
	// Note, if not nil, is told of each guess that could be otherwise.
	Note func(text string)
	// Account, if not nil, is filled as the input is read. Origin follows the columns in it.
	Account *Account
	Origin  string
}

// wanted returns the names that pick the sizes, if any.
func (o *Options) wanted() []string {
	if len(o.Columns) > 0 {
		return o.Columns
	}
	return o.Dimensions
}

// layout returns what the options say of the layout of a table.
func (o *Options) layout() table.Options {
	return table.Options{Names: o.wanted(), Dims: max(o.Dims, len(o.Offered)), Labelled: o.KeyColumn != "" || o.CountColumn != "",
		Delimiter: o.Delimiter, Decimal: o.Decimal, HeaderLine: o.HeaderLine, Live: o.Live, Comment: o.Comment, Notef: o.Notef,
		LeftOut: func(what string, line int64) { o.LeaveOut(what, 1, line) }}
}
