package files

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/jq"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

// A program turns the values of a file into rows of JSON, which are then read like any others.
type program struct {
	*jq.Program
	options *Options
	name    string
	// input returns the next value, about how many bytes it has, and its line.
	input func() (value any, bytes int, line int64, err error)

	line      int64
	outputs   []byte // one a line, still to be returned
	store     []byte
	hasOutput bool
	hasFailed bool // for some row, which may have had an output otherwise
}

func newProgram(w *walker, isJSON bool, syntax Syntax) (*format, error) {
	b, o := w.Buffer, w.options
	compiled, err := jq.Compile(o.JQ, jq.Limits{})
	if err != nil {
		return nil, fmt.Errorf("--jq: %w", err)
	}
	p := &program{Program: compiled, options: o, name: b.Name}
	if isJSON {
		p.input = jsonValues(w, syntax)
	} else if p.input, err = tableValues(b, o); err != nil {
		return nil, err
	}
	o.Origin = ", from --jq" + o.Origin
	return readElements(&walker{Buffer: b, options: o}, p.next)
}

func (p *program) next() (element, error) {
	for len(p.outputs) == 0 {
		value, size, line, err := p.input()
		if errors.Is(err, io.EOF) && !p.hasOutput && !p.hasFailed {
			p.options.Report(caveat.NoOutput.At(p.name, 0))
		}
		if err != nil {
			return element{}, err
		}
		p.line, p.store = line, p.store[:0]
		if err := p.Run(jq.Input{Value: value, Bytes: size}, p.keep); err != nil {
			p.hasFailed = true
			return element{}, &table.RowError{File: p.name, Line: line, Err: fmt.Errorf("--jq: %w", err)}
		}
		if p.outputs = p.store; len(p.outputs) == 0 {
			p.options.LeaveOut("rows for which --jq gave nothing", 1, line)
		}
	}
	var text []byte
	text, p.outputs, _ = bytes.Cut(p.outputs, []byte("\n"))
	p.hasOutput = true
	return element{text: text, line: p.line}, nil
}

func (p *program) keep(output any) (err error) {
	p.store, err = jq.AppendJSON(p.store, output, maxValueBytes)
	p.store = append(p.store, '\n')
	return err
}

// jsonValues gives each value at the top of a file. If the first has a line to itself, so have all, and
// a broken one spoils only its line. That does not hold for JSON that was made from another format.
func jsonValues(w *walker, syntax Syntax) func() (any, int, int64, error) {
	if first, _, _ := bytes.Cut(bytes.TrimSpace(w.Unread), []byte("\n")); syntax == JSON || !wire.IsValid(first) {
		w.nesting = eachValue
	}
	return func() (any, int, int64, error) {
		e, err := w.next()
		if err != nil {
			return nil, 0, 0, err
		}
		value, err := wire.Decode(table.Trim(e.text), wire.AnyDepth)
		if err != nil {
			return nil, 0, 0, w.RowError(e.line, err)
		}
		w.paging.seePage(e.text)
		return value, len(e.text), e.line, nil
	}
}

// tableValues gives each row of a table: an object by the header's names, else an array, or the bare
// value of a single column.
func tableValues(b *table.Buffer, o *Options) (func() (any, int, int64, error), error) {
	layout := o.layout()
	layout.Names, layout.Dims, layout.Labelled = nil, 0, false // those describe the outputs
	t, err := openTable(b, layout)
	if err != nil {
		return nil, err
	}
	var numeric []int
	var sums totals
	isID := make([]bool, len(t.Columns))
	for c, column := range t.Columns {
		isID[c] = idName.MatchString(column.Name)
		if column.Numeric && !isID[c] {
			numeric = append(numeric, c)
		} else {
			sums.labels = append(sums.labels, c)
		}
	}
	if numeric == nil {
		numeric = []int{0}
	}
	isTotal := func() bool {
		size, err := t.Parse(t.Cell(numeric[0]))
		isSize := err == nil
		if !isSize {
			size, _, isSize = t.ParseUnits(t.Cell(numeric[0]))
		}
		if !isSize {
			return sums.leavesOutSizeless(t, numeric[0], o)
		}
		return len(sums.labels) > 0 && !o.NoTotals && sums.leavesOut(t, size.Float64(), o)
	}
	if !strings.Contains(o.JQ, "select") {
		tellSteps(t, o)
	}
	return func() (any, int, int64, error) {
		for {
			if err := t.Next(); err != nil {
				sums.end(t.Name, o, err)
				return nil, 0, 0, err
			}
			if !isTotal() {
				value, size := rowValue(t, isID)
				return value, size, t.Start, nil
			}
		}
	}, t.Begin(numeric)
}

func rowValue(t *table.Table, isID []bool) (_ any, size int) {
	values := make([]any, len(t.Columns))
	for c := range values {
		values[c], size = cellValue(t, c, isID[c]), size+len(t.Cell(c))
	}
	switch {
	case t.HasHeader():
		object := make(map[string]any, len(values))
		for c, value := range slices.Backward(values) {
			object[t.Columns[c].Name] = value
		}
		return object, size
	case len(values) == 1:
		return values[0], size
	}
	return values, size
}

// cellValue is null for an empty cell, and a number if the cell is one in the file's notation. A
// size with a unit stays text, so that it is judged by its unit if the program gives it out.
func cellValue(t *table.Table, c int, isID bool) any {
	cell := t.Cell(c)
	if len(cell) == 0 {
		return nil
	}
	if digits, negative := bytes.CutPrefix(cell, []byte("-")); table.IsDigit(cell[len(cell)-1]) {
		// The marks in a column of text, such as one of versions, must not settle the file's notation.
		// In an id, 7.0 is not 7.
		if t.Columns[c].Numeric && !isID || !bytes.ContainsAny(cell, ".,") {
			if q, err := t.Parse(digits); err == nil && negative {
				return json.Number("-" + q.String())
			} else if err == nil {
				return json.Number(q.String())
			}
		}
	}
	return string(cell)
}
