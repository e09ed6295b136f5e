package files

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/table"
	"stowage/internal/wire"
	"stowage/quantity"
)

// jsonNotation is that of a number in a JSON string.
type jsonNotation struct{}

func (jsonNotation) Parse(cell []byte) (quantity.Quantity, error) { return quantity.ParseBytes(cell) }

func (jsonNotation) ParseUnits(cell []byte) (quantity.Quantity, table.Measure, bool) {
	return table.ParseUnits(string(cell))
}

// A measured is the path of one dimension in the rows of JSON, with its unit. The path is "" if
// the rows are bare sizes.
type measured struct {
	path string
	*gauge
}

// measure learns the units at some paths from the sampled rows, and enters them in the account.
func (d *document) measure(paths []string, label func(int) string) {
	var read []string
	for i, path := range paths {
		var cells [][]byte
		for _, e := range d.sampled {
			mapValues(e.text, path, 0, func(value []byte) []byte {
				if value[0] == '"' && len(value) > 2 {
					cells = append(cells, []byte(unquote(value)))
				}
				return value
			})
		}
		g := newGauge(d.options, d.Name, i, path, cells, jsonNotation{})
		d.measured, read = append(d.measured, measured{path, g}), append(read, label(i)+g.describe())
		// The parser reads plain sizes much faster by itself, and is given others only if it fails.
		doubtful := func(cell []byte) bool { return bytes.ContainsAny(cell, "mMG") && !bytes.HasSuffix(cell, []byte("i")) }
		d.rewrites = d.rewrites || g.converts() || g.hasUnits || g.stated || slices.ContainsFunc(cells, doubtful) && !cpuName.MatchString(path)
	}
	d.options.tellRead(strings.Join(read, "; "))
}

// inBaseUnits rewrites the sizes in a row as plain numbers. It leaves what is no size, for the parser to report.
func (d *document) inBaseUnits(text []byte) (_ []byte, err error) {
	for _, m := range d.measured {
		text = mapValues(text, m.path, 0, func(value []byte) []byte {
			cell := []byte(unquote(value))
			if !table.MeantAsNumber(cell) {
				return value
			}
			size, fault := m.read(jsonNotation{}, cell)
			if fault != nil {
				err = fmt.Errorf("%s %w", table.Show(cell), fault)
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
