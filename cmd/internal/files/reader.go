// Package files reads sizes from files as people save them: CSV, TSV, one size a line,
// JSON, JSON Lines and lists of Kubernetes pods, compressed or not. It works out the
// layout from the start of the file, and holds one row in memory at a time.
//
// It never guesses between two readings that give different sizes. Its errors name the
// flag that settles the matter, since the commands that use it share their flags.
package files

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"stowage/internal/table"
	"stowage/quantity"
	"stowage/stream"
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

	Delimiter   byte // between cells; a space stands for any run of blanks
	Decimal     byte // '.' or ','; the other one may then group thousands
	Encoding    string
	HeaderLine  int64
	EmptyAsZero bool
	// Live works the layout out from the first lines, so as not to wait on a slow pipe.
	Live bool
	// Note, if not nil, is told of rows that were left out on purpose.
	Note func(text string)
}

func (o *Options) notef(format string, args ...any) {
	if o.Note != nil {
		o.Note(fmt.Sprintf(format, args...))
	}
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
		Delimiter: o.Delimiter, Decimal: o.Decimal, HeaderLine: o.HeaderLine, Live: o.Live, Notef: o.notef}
}

// A Row is what one row of a file says: one item, unless it is a JSON record that says more.
type Row struct {
	stream.Record
	Line int64 // on which the row starts
	Key  []byte
}

// A RowError is a fault in one row. Reading may go on after it, and after no other error.
type RowError struct {
	File string
	Line int64
	Err  error
}

func (e *RowError) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }

func (e *RowError) Unwrap() error { return e.Err }

// A format reads the rows of one kind of file. It leaves a row out by giving it no sizes.
type format interface {
	next(row *Row) error
	// names returns what the file calls the dimensions, or nil.
	names() []string
}

// A Reader reads the rows of one file.
type Reader struct {
	format format
	row    Row
	held   []heldRow           // read by Dims, and still to be returned
	joined bool                // row is a run of rows
	parted []quantity.Quantity // what is left of a run that was parted
}

// NewReader reads the start of a file and works out its layout. The name is for errors.
func NewReader(name string, file io.Reader, o Options) (*Reader, error) {
	b, err := table.Open(name, file, o.Encoding, o.Live)
	if err != nil {
		return nil, err
	}
	r := new(Reader)
	if isJSON(name, b.Unread) {
		r.format, err = newDocument(b, &o)
	} else {
		r.format, err = newSheet(b, &o)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// Names returns what the file calls the dimensions, or nil if it has no names.
func (r *Reader) Names() []string { return r.format.names() }

type heldRow struct {
	row Row
	err error
}

// Dims returns the number of values in an item. If the file has no names it reads ahead to
// the first item, and returns 0 if there is none near the top. Call it before Next.
func (r *Reader) Dims() int {
	const mostHeld = 1000
	if t, ok := r.format.(*sheet); ok {
		return len(t.chosen.sizes)
	}
	for r.Names() == nil && len(r.held) < mostHeld {
		var next heldRow
		next.err = r.format.next(&next.row)
		r.held = append(r.held, next)
		if next.err == nil && len(next.row.Sizes) > 0 {
			return next.row.Dims
		} else if next.err != nil && !errors.As(next.err, new(*RowError)) {
			break
		}
	}
	return len(r.Names())
}

// Next returns the next row, which is valid until the following call, or io.EOF.
func (r *Reader) Next() (*Row, error) {
	for {
		var err error
		if len(r.held) > 0 {
			r.row, err, r.held = r.held[0].row, r.held[0].err, r.held[1:]
		} else {
			err = r.format.next(&r.row)
		}
		if err != nil {
			return nil, err
		}
		if len(r.row.Sizes) > 0 || r.row.Op == stream.OpReset {
			return &r.row, nil
		}
	}
}

// NextRun is Next, but may join many rows of plain numbers into one, which costs a fraction
// of reading and applying them one by one. Its Line is that of the first.
func (r *Reader) NextRun() (*Row, error) {
	if len(r.parted) > 0 {
		r.row.Sizes, r.parted = append(r.row.Sizes[:0], r.parted[:r.row.Dims]...), r.parted[r.row.Dims:]
		r.row.Line++
		return &r.row, nil
	}
	t, isTable := r.format.(*sheet)
	if r.joined = isTable && t.plainRun(&r.row); r.joined {
		return &r.row, nil
	}
	return r.Next()
}

// Part makes NextRun return the rows that it has just joined again, one by one, so that a
// bad one can be found. It reports false if the last row was a single one.
func (r *Reader) Part() bool {
	if !r.joined {
		return false
	}
	r.joined, r.parted = false, slices.Clone(r.row.Sizes)
	r.row.Line--
	return true
}
