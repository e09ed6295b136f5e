package files

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/size"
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
	Units   []size.Unit
	Measure func(d int, column string) size.Measure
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
	// AnyResource gives a pod that asks for more than the dimensions a size with names of its own.
	AnyResource bool
	// KeepsCluster says that the caller reports what the rows leave out of a [Reader.Cluster].
	KeepsCluster bool
	// Placement fills Row.Placement from the member of that name, and PassesOn fills Row.Rules.
	Placement, PassesOn bool
	// Note, if not nil, is told of what is sure, but may surprise. A doubt is a finding in the Account.
	Note func(text string)
	// Account, if not nil, is filled as the input is read. Origin follows the columns in it.
	*table.Account
	Origin string
}

// Wanted returns the names that pick the sizes, if any.
func (o *Options) Wanted() []string {
	if len(o.Columns) > 0 {
		return o.Columns
	}
	return o.Dimensions
}

// layout returns what the options say of the layout of a table.
func (o *Options) layout() table.Options {
	return table.Options{Names: o.Wanted(), Dims: max(o.Dims, len(o.Offered)), Labelled: o.KeyColumn != "" || o.CountColumn != "",
		Delimiter: o.Delimiter, Decimal: o.Decimal, HeaderLine: o.HeaderLine, Live: o.Live, Comment: o.Comment, Account: o.Account}
}

var jqField = regexp.MustCompile(`\.[A-Za-z_]\w*|"[^"]*"`)

// converter returns that of dimension d, which is read from a column with these first cells.
func (o *Options) converter(file string, d int, column string, sample [][]byte, n *table.Notation) *table.Converter {
	c := &table.Converter{File: file, Column: column, Notation: n, Account: o.Account, Jobs: o.Jobs}
	if len(o.Units) > 0 {
		c.Unit = o.Units[min(d, len(o.Units)-1)]
	}
	if o.Measure != nil {
		c.Measure = o.Measure(d, column)
	}
	c.Learn(sample)
	for _, field := range jqField.FindAllString(o.JQ, -1) {
		name := strings.Trim(field, `."`)
		if u, _ := size.UnitIn(name); c.AssumesBase && u.Measure == c.Measure && u.Scales() {
			o.Report(caveat.ProgramUnit.At(file, 0, string(c.Measure), u.Name).About(table.Show(name)))
		}
	}
	return c
}

// converters are those of each dimension.
type converters []*table.Converter

func (all converters) layout(names []string, dims int) Layout {
	l := Layout{Names: names, Dims: dims}
	for _, c := range all {
		l.Measures, l.Units = append(l.Measures, c.Measure), append(l.Units, c.Yields())
	}
	return l
}

func (all converters) arePlain() bool {
	return !slices.ContainsFunc(all, func(c *table.Converter) bool { return !c.IsPlain() })
}

// Notef makes a Note.
func (o *Options) Notef(format string, args ...any) {
	if o.Note != nil {
		o.Note(fmt.Sprintf(format, args...))
	}
}
