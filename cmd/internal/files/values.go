package files

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/quantity"
)

// learnUnits gives a parser a converter for each of some columns, from the strings in the sampled rows,
// and enters them in the account. The last one serves any further dimension, but those from end on are no sizes.
func (d *document) learnUnits(parser *wire.Parser, columns, labels []string, end int) {
	const mostBytes = 4096 // of a row: a long one is a batch of numbers, or a document
	cells := make([][][]byte, len(columns))
	parser.Convert = func(k int, text []byte) (quantity.Quantity, error) {
		if k < end {
			k = min(k, len(columns)-1)
			cells[k] = append(cells[k], bytes.Clone(text))
		}
		return quantity.New(1, 0), nil
	}
	for _, e := range d.sampled {
		// A fault is reported with its row.
		if row := new(Row); (len(e.text) <= mostBytes || columns[0] != d.wrapper || d.dims == 0) && d.decode(e.text, row) == nil {
			d.dims = cmp.Or(d.dims, row.Dims)
		}
	}
	var read []string
	for k, column := range columns {
		c := d.options.converter(d.Name, k, column, cells[k], nil)
		d.converters, read = append(d.converters, c), append(read, labels[k]+c.Describe())
	}
	d.options.AddRead(strings.Join(slices.Compact(read), "; "), d.options.Origin)
	// The parser reads plain numbers much faster by itself.
	parser.ConvertAll = !d.arePlain()
	parser.Convert = func(k int, text []byte) (quantity.Quantity, error) {
		if k >= end {
			return (*table.Notation)(nil).Parse(text)
		}
		c := d.converters[min(k, len(columns)-1)]
		q, err := c.Read(text)
		if !c.IsPlain() {
			parser.ConvertAll = true
		}
		return q, err
	}
}

// isLabelled reports whether a row is an array that holds a name, as ["a.py", 1.5] does.
func isLabelled(e sampledElement) bool {
	cells := wire.Elements(e.text, jsonLimits.Dimensions)
	isText := func(cell []byte) bool { return cell[0] == '"' && !holdsSize(cell) }
	return slices.ContainsFunc(cells, isText) && slices.ContainsFunc(cells, holdsSize)
}

// byPosition makes an object of an array. Its members are named by their positions, from 1.
func byPosition(text []byte) []byte {
	if !bytes.HasPrefix(text, []byte("[")) || !wire.IsValid(text) {
		return text
	}
	object := []byte("{")
	for i, cell := range wire.Elements(text, len(text)) {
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
