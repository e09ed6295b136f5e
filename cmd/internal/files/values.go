package files

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/quantity"
)

// jsonNotation is that of a number in a JSON string.
type jsonNotation struct{}

func (jsonNotation) Parse(cell []byte) (quantity.Quantity, error) {
	q, err := quantity.ParseBytes(cell)
	if err != nil {
		return q, fmt.Errorf("is %w", err)
	}
	return q, nil
}

func (jsonNotation) ParseUnits(cell []byte) (quantity.Quantity, table.Measure, bool) {
	return table.ParseUnits(string(cell))
}

// A measured is a path to sizes in the rows of JSON, with their units. The path is "" if the rows are
// bare sizes, whose values then take the gauges in turn.
type measured struct {
	path   string
	gauges []*gauge
}

// measure learns the units at some paths from the sampled rows, and enters them in the account.
func (d *document) measure(paths []string, label func(int) string) {
	var read []string
	for i, path := range paths {
		dims := 1
		if path == "" {
			dims = max(d.options.Dims, len(d.options.Units), 1)
		}
		m, text := measured{path: path}, label(i)
		for k, cells := range d.stringsAt(path, dims) {
			g := newGauge(d.options, d.Name, i+k, cmp.Or(path, d.wrapper), cells, jsonNotation{})
			for _, cell := range cells {
				_, _ = g.read(jsonNotation{}, cell) // for its notes; a fault is reported with its row
			}
			if m.gauges = append(m.gauges, g); !strings.Contains(text, g.describe()) {
				text += g.describe()
			}
			// The parser reads plain sizes much faster by itself, and is given others only if it fails.
			d.rewrites = d.rewrites || g.converts() || g.hasUnits || g.isBinary()
			d.inSeconds = d.inSeconds || g.measure == table.Seconds
		}
		d.measured, read = append(d.measured, m), append(read, text)
	}
	d.options.tellRead(strings.Join(read, "; "))
}

// stringsAt returns the strings at a path in the sampled rows, dealt out to so many dimensions.
func (d *document) stringsAt(path string, dims int) [][][]byte {
	const mostBytes = 4096 // of a row: a long one is a batch of numbers, or a document
	cells := make([][][]byte, dims)
	for _, e := range d.sampled {
		if k := 0; len(e.text) <= mostBytes || path != "" {
			mapValues(e.text, path, 0, func(value []byte) []byte {
				if value[0] == '"' && len(value) > 2 {
					cells[k%dims] = append(cells[k%dims], []byte(unquote(value)))
				}
				k++
				return value
			})
		}
	}
	return cells
}

// inBaseUnits rewrites the sizes in a row as plain numbers. It leaves what is no size, for the parser to report.
func (d *document) inBaseUnits(text []byte) (_ []byte, err error) {
	for _, m := range d.measured {
		k := 0
		text = mapValues(text, m.path, 0, func(value []byte) []byte {
			cell, g := []byte(unquote(value)), m.gauges[k%len(m.gauges)]
			if k++; !table.MeantAsNumber(cell) {
				return value
			}
			size, fault := g.read(jsonNotation{}, cell)
			if fault != nil && !errors.Is(fault, quantity.ErrNegative) {
				err = fmt.Errorf("%s %w", table.Show(cell), fault)
			}
			if fault != nil {
				return value
			}
			return []byte(size.String())
		})
	}
	return text, err
}

// mapValues returns a JSON value in which those at a path, or in arrays there, have been replaced. The
// empty path also leads to the sizes of an input record.
func mapValues(text []byte, path string, depth int, replace func(value []byte) []byte) []byte {
	text = bytes.TrimSpace(text)
	var parts [][]byte
	switch {
	case len(text) == 0 || depth > jsonLimits.Nesting || (text[0] == '[' || text[0] == '{') && depth == 0 && !json.Valid(text):
		return text
	case text[0] == '[':
		for _, element := range firstElements(text, len(text)) {
			parts = append(parts, mapValues(element, path, depth+1, replace))
		}
		return slices.Concat([]byte("["), bytes.Join(parts, []byte(",")), []byte("]"))
	case text[0] == '{':
		for _, m := range outline(text) {
			if rest, inside := strings.CutPrefix(path, m.name+"."); inside {
				m.value = mapValues(m.value, rest, depth+1, replace)
			} else if path == m.name || path == "" && (depth > 0 || m.name == "size" || m.name == "sizes") {
				m.value = mapValues(m.value, "", depth+1, replace)
			}
			parts = append(parts, append(append(wire.AppendText(nil, m.name), ':'), m.value...))
		}
		return slices.Concat([]byte("{"), bytes.Join(parts, []byte(",")), []byte("}"))
	case path == "":
		return replace(text)
	}
	return text
}

// isLabelled reports whether a row is an array that holds a name, as ["a.py", 1.5] does.
func isLabelled(e element) bool {
	cells := firstElements(e.text, jsonLimits.Dimensions)
	isText := func(cell []byte) bool { return cell[0] == '"' && !table.MeantAsNumber([]byte(unquote(cell))) }
	return slices.ContainsFunc(cells, isText) && slices.ContainsFunc(cells, func(cell []byte) bool { return table.MeantAsNumber([]byte(unquote(cell))) })
}

// byPosition makes an object of an array. Its members are named by their positions, from 1.
func byPosition(text []byte) []byte {
	if !bytes.HasPrefix(text, []byte("[")) || !json.Valid(text) {
		return text
	}
	object := []byte("{")
	for i, cell := range firstElements(text, len(text)) {
		object = append(append(wire.AppendText(wire.AppendComma(object), strconv.Itoa(i+1)), ':'), cell...)
	}
	return append(object, '}')
}

// jqPath writes a path as a program.
func jqPath(names ...string) (program string) {
	for _, name := range names {
		if plainName.MatchString(name) {
			program += "." + name
		} else {
			program += "." + table.Show(name)
		}
	}
	return program
}

var plainName = regexp.MustCompile(`^[A-Za-z_]\w{0,39}$`)
