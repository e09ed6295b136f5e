// Package files reads sizes from files as people save them: tables, JSON, Kubernetes objects, and
// any [Format] that it is given. It works out the layout from the start of a file. It holds one
// row in memory at a time, unless the rows are grouped or are Kubernetes objects.
//
// It never guesses in silence. Its errors and findings name the flag that settles the
// matter, since the commands that use it share their flags.
package files

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"stowage/internal/input/size"
	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

// A Row is what one row of a file says: one item, unless it is a JSON record that says more.
type Row struct {
	stream.Record
	File string
	Line int64 // on which the row starts
	Key  []byte
	// Names are those of the row's dimensions, where it has more than the reader names.
	Names []string
	// Pod names the pod in an event of a watch. The row has no sizes if that pod is gone, has
	// finished or comes with its node. Added says that the watch tells of it for the first time.
	Pod   string
	Added bool
}

// A format reads the rows of one kind of file. It leaves a row out by giving it no sizes.
type format interface {
	next(row *Row) error
	// names returns what the file calls the dimensions, or nil.
	names() []string
	// measures returns what each dimension is known to be in.
	measures() []size.Measure
}

// A Reader reads the rows of one file.
type Reader struct {
	format  format
	account *table.Account
	row     Row
	held    []heldRow           // read by Dims, and still to be returned
	joined  bool                // row is a run of rows
	parted  []quantity.Quantity // what is left of a run that was parted
}

// NewReader reads the start of a file and works out its layout. The name is for errors.
func NewReader(name string, file io.Reader, o Options) (*Reader, error) {
	return newReader([]source{{name, func(o Options) (format, error) { return openFile(name, file, o) }}}, o)
}

func newReader(sources []source, o Options) (*Reader, error) {
	keyed := o.KeyColumn != ""
	o.Account = cmp.Or(o.Account, new(table.Account))
	if o.GroupBy != "" {
		o.KeyColumn = o.GroupBy
		o.Origin += ", summed by " + table.Show(o.GroupBy)
	}
	f, err := openAll(sources, o)
	if err != nil {
		return nil, err
	}
	r := &Reader{format: f, account: o.Account}
	if o.GroupBy != "" {
		r.format = &grouping{format: f, options: &o, keyed: keyed, places: map[string]int{}}
	}
	return r, nil
}

// Measures returns what each dimension is known to be in.
func (r *Reader) Measures() []size.Measure { return r.format.measures() }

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
	f := r.format
	if g, ok := f.(*grouping); ok {
		f = g.format
	}
	if t, ok := f.(*sheet); ok {
		return len(t.chosen.sizes)
	}
	for r.Names() == nil && len(r.held) < mostHeld {
		var next heldRow
		next.err = r.format.next(&next.row)
		next.row.Key = slices.Clone(next.row.Key)
		r.held = append(r.held, next)
		if next.err == nil && len(next.row.Sizes) > 0 {
			return next.row.Dims
		} else if next.err != nil && !errors.As(next.err, new(*table.RowError)) {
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
		if r.row.Count == 0 && len(r.row.Sizes) > 0 {
			r.account.LeaveOut("rows with a count of 0", 1, r.row.Line)
		} else if len(r.row.Sizes) > 0 || r.row.Op == stream.OpReset || r.row.Pod != "" {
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

// Joined returns how many rows NextRun has just joined, or 0 if it gave a single one.
func (r *Reader) Joined() int64 {
	if !r.joined {
		return 0
	}
	return int64(len(r.row.Sizes) / r.row.Dims)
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
