package files

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/stream"
)

const (
	sampleElements = 200
	// mostSummed is how far a total is looked for. A longer file is a log, which has none and must be read fast.
	mostSummed = 10_000
	// nameColumn is the column that holds a member's name, when the rows are members.
	nameColumn = "name"
)

var jsonLimits = wire.Limits{ValueBytes: maxValueBytes, Nesting: 200, Dimensions: 256}

// A document reads JSON. Its rows are input records, or objects of the user's own.
type document struct {
	*walker
	source  func() (element, error)
	sampled []sampledElement // read ahead, and still to be returned
	stopped error            // what ended the reading ahead

	dimensions []string
	dims       int // of the first item
	decode     func(text []byte, row *Row) error
	key        *wire.Finder // nil if there is no key, or the member's name is the key
	positional bool         // the rows are arrays, which are read as objects
	converters
	totals totals
}

type sampledElement struct {
	element
	fault error // in place of the text
}

// readElements reads the rows that a source finds in the text of w.
func readElements(w *walker, source func() (element, error)) (*format, error) {
	d, o := &document{walker: w, source: source}, w.options
	for held := 0; len(d.sampled) < sampleElements && held < table.HeadBytes && (!o.Live || held == 0); {
		e, err := source()
		if fault, ok := errors.AsType[*table.RowError](err); ok {
			e = element{line: fault.Line}
		} else if d.stopped = err; err != nil {
			break
		}
		held += len(e.text)
		d.sampled = append(d.sampled, sampledElement{element{bytes.Clone(e.text), bytes.Clone(e.name), e.line}, err})
	}
	if len(d.sampled) == 0 {
		return &format{next: d.next, isEmpty: errors.Is(d.stopped, io.EOF)}, nil
	}
	d.positional = 2*len(keep(d.sampled, isLabelled)) > len(d.sampled)
	var objects []object
	for i := range d.sampled {
		if d.positional {
			d.sampled[i].text = byPosition(d.sampled[i].text)
		}
		if members := wire.Members(d.sampled[i].text); members != nil {
			objects = append(objects, members)
		}
	}
	if watch := len(objects) > 0 && isWatch(objects[0], o); watch || slices.ContainsFunc(objects, func(members object) bool { return isKubernetes(members, o) }) {
		return newPods(d, watch)
	}
	if err := d.readSizes(objects); err != nil && d.sampled[0].fault != nil {
		return nil, fmt.Errorf("%v", d.sampled[0].fault) //nolint:errorlint // reading cannot go on, as it could after a RowError
	} else if err != nil {
		return nil, d.Fatalf(d.sampled[0].line, "%w", err)
	}
	if d.keepPlacement(); d.positional {
		d.dimensions = nil
	}
	return &format{Layout: d.layout(d.dimensions, d.dims), next: d.next}, nil
}

func (d *document) next(row *Row) error {
	e, err := d.element()
	if err != nil {
		return err
	}
	row.File, row.Line = d.Name, e.line
	if err := d.decode(e.text, row); err != nil && e.name != nil {
		return d.RowError(e.line, fmt.Errorf("%s: %w", table.Show(wire.Unquote(e.name)), err))
	} else if err != nil {
		return d.RowError(e.line, err)
	}
	mayHaveLabel := d.totals.rows < mostSummed && (e.name != nil || bytes.HasPrefix(e.text, []byte("{")))
	if mayHaveLabel && !d.options.NoTotals && row.Op == stream.OpAdd && len(row.Sizes) > 0 && d.totals.leavesOutJSON(d.Name, e, row.Sizes[0].Float64(), d.options) {
		row.Sizes = row.Sizes[:0]
	}
	if d.key != nil {
		row.Key = row.Key[:0]
		if found, _ := d.key.Find(e.text); found[0].Kind == wire.Scalar { // the row has been checked
			row.Key = append(row.Key, found[0].Text...)
		}
	} else if d.options.KeyColumn != "" && e.name != nil {
		row.Key = append(row.Key[:0], wire.Unquote(e.name)...)
	}
	return nil
}

func (d *document) element() (element, error) {
	if len(d.sampled) > 0 {
		e := d.sampled[0]
		d.sampled = d.sampled[1:]
		return e.element, e.fault
	}
	if d.stopped != nil {
		return element{}, d.stopped
	}
	if !d.positional {
		return d.source()
	}
	e, err := d.source()
	e.text = byPosition(e.text)
	return e, err
}
