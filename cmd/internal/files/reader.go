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
	"fmt"
	"io"
	"slices"

	"stowage/internal/base/caveat"
	"stowage/internal/input/kube"
	"stowage/internal/input/size"
	"stowage/internal/input/table"
	"stowage/stream"
)

// A Row is what one row of a file says: one item, unless it is a JSON record that says more.
type Row struct {
	stream.Record
	File string
	Line int64 // on which the row starts
	Key  []byte
	// Rules is the member "placement" as it was written, if it is an object.
	Rules []byte
	// Extra names the last values of a pod that asks for more than the reader's dimensions.
	Extra []string
	// Pod names the pod in an event of a watch. The row has no sizes if that pod is gone, has
	// finished or comes with its node. Added says that the watch tells of it for the first time.
	Pod   string
	Added bool
}

// A Layout is what the start of an input shows of its items.
type Layout struct {
	Names    []string       // of the dimensions, or nil if the file has none
	Measures []size.Measure // what each was converted to
	Units    []size.Unit    // what each is in, converted or not, if anything shows it
	Dims     int            // or 0 if there is no item near the top
}

// A format reads the rows of one file.
type format struct {
	Layout
	// next leaves a row out by giving it no sizes.
	next func(row *Row) error
	// run, if not nil, may read many rows of plain numbers as one.
	run     func(row *Row) bool
	pods    *pods // if the rows are Kubernetes objects
	isEmpty bool
}

// A Reader reads the rows of an input, one file after another. The first gives the layout.
type Reader struct {
	Layout
	options Options
	file    *format
	rest    []*part
	next    func(row *Row) error
	row     Row
}

// NewReader reads the start of a file and works out its layout. The name is for errors.
func NewReader(name string, file io.Reader, o Options) (*Reader, error) {
	return (&Input{parts: []*part{{name: name, source: file}}}).Read(o)
}

// Read starts a reader at the top of the input. Readers of a file or a spool are independent of one another.
func (in *Input) Read(o Options) (*Reader, error) {
	keyed := o.KeyColumn != ""
	if o.Account = cmp.Or(o.Account, new(table.Account)); o.GroupBy != "" {
		o.KeyColumn, o.Origin = o.GroupBy, o.Origin+", summed by "+table.Show(o.GroupBy)
	}
	r := &Reader{options: o, rest: in.parts}
	if err := r.advance(len(in.parts) > 1); errors.Is(err, io.EOF) {
		return nil, errors.New("no file has a row with a size")
	} else if err != nil {
		return nil, err
	}
	if r.IsWatch() && (len(in.parts) > 1 || o.GroupBy != "") {
		return nil, fmt.Errorf("%s is a watch of pods, which is followed alone and without --group-by", in.Name)
	} else if r.file.pods != nil && !o.Live {
		if err := r.collect(); err != nil {
			return nil, err
		}
	}
	if r.Layout, r.next = r.file.Layout, r.file.next; len(r.rest) > 0 {
		r.next = r.nextOfAll
	}
	if len(o.Wanted()) == 0 && len(r.Names) > 1 {
		r.options.Dimensions, r.options.Dims = r.Names, len(r.Names)
	}
	if o.GroupBy != "" {
		r.next = (&grouping{rows: r.next, options: &o, keyed: keyed, places: map[string]int{}}).next
	}
	return r, nil
}

// advance opens the next file, or returns io.EOF. Among several, a runner that had no work may have left an empty one.
func (r *Reader) advance(mayBeEmpty bool) error {
	for len(r.rest) > 0 {
		p := r.rest[0]
		r.rest = r.rest[1:]
		f, err := p.read(r.options)
		switch {
		case mayBeEmpty && (errors.Is(err, table.ErrNoRows) || err == nil && f.isEmpty):
			r.options.Report(caveat.EmptyFiles.At(p.name, 0))
			continue
		case err != nil:
			return err
		case r.file != nil && (r.file.pods != nil) != (f.pods != nil):
			return fmt.Errorf("%s holds Kubernetes objects, but another of the files does not", cmp.Or(f.pods, r.file.pods).source.Name)
		}
		r.file = f
		return nil
	}
	return io.EOF
}

// collect takes Kubernetes objects together, whichever file has them.
func (r *Reader) collect() (err error) {
	first := r.file
	for err == nil {
		if err = first.pods.absorb(r.file.pods.source); err == nil {
			err = r.advance(true)
		}
	}
	if r.file = first; errors.Is(err, io.EOF) {
		err = first.pods.finish()
	}
	first.Layout = first.pods.layout()
	return err
}

func (r *Reader) nextOfAll(row *Row) error {
	for {
		if err := r.file.next(row); !errors.Is(err, io.EOF) {
			return err
		}
		if err := r.advance(true); err != nil {
			return err
		}
	}
}

// Next returns the next row, which is valid until the following call, or io.EOF.
func (r *Reader) Next() (*Row, error) {
	for row := &r.row; ; {
		switch err := r.next(row); {
		case err != nil:
			return nil, err
		case row.Count == 0 && len(row.Sizes) > 0:
			r.options.LeaveOut(uncounted, 1, row.Line)
		case len(row.Sizes) > 0 || row.Op == stream.OpReset || row.Pod != "":
			return row, nil
		}
	}
}

const uncounted = "rows with a count of 0"

// Each calls take for each row, or for a run of rows of plain numbers, which costs a fraction of
// applying them one by one. It must take all or none. A row that cannot be read, or that take
// rejects, goes to bad. Any other error, and one of bad, stops the reading.
func (r *Reader) Each(take func(*Row) error, bad func(*table.RowError) error) (taken int64, err error) {
	var offer func(row *Row, rows int) error
	offer = func(row *Row, rows int) error {
		switch err := take(row); {
		case err == nil:
			taken += int64(rows)
			return nil
		case stream.ReasonOf(err) == "":
			return err
		case rows == 1:
			return bad(&table.RowError{File: row.File, Line: row.Line, Err: err})
		}
		one := *row
		for one.Sizes = range slices.Chunk(row.Sizes, row.Dims) {
			if err := offer(&one, 1); err != nil {
				return err
			}
			one.Line++
		}
		return nil
	}
	for err == nil {
		if r.file.run != nil && r.file.run(&r.row) {
			err = offer(&r.row, len(r.row.Sizes)/r.row.Dims)
		} else if _, err = r.Next(); err == nil {
			err = offer(&r.row, 1)
		} else if fault, isBad := errors.AsType[*table.RowError](err); isBad {
			err = bad(fault)
		} else if errors.Is(err, io.EOF) {
			return taken, nil
		}
	}
	return taken, err
}

// Cluster returns what a file of Kubernetes objects holds beside the rows, or nil for any other file.
func (r *Reader) Cluster() *kube.Cluster {
	if r.file.pods == nil {
		return nil
	}
	return r.file.pods.cluster
}

// IsWatch reports whether the rows are the events of a watch, as kubectl prints them with --output-watch-events.
func (r *Reader) IsWatch() bool { return r.file.pods != nil && r.file.pods.isWatch }
