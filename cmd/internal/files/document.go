package files

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"stowage/internal/table"
	"stowage/internal/wire"
	"stowage/stream"
)

const (
	sampleElements = 200
	// nameColumn is the column that holds a member's name, when the rows are members.
	nameColumn = "name"
)

var jsonLimits = wire.Limits{ValueBytes: maxValueBytes, Nesting: 200, Dimensions: 256}

// A document reads JSON. Its rows are input records, or objects of the user's own.
type document struct {
	*walker
	options *Options
	sampled []element // read ahead, and still to be returned
	stopped error     // what ended the reading ahead

	dimensions []string
	decode     func(text []byte, row *Row) error
	keyPath    string // "" if there is no key, or the member's name is the key
}

func newDocument(b *table.Buffer, o *Options) (format, error) {
	w, err := newWalker(b, o)
	if err != nil {
		return nil, err
	}
	d := &document{walker: w, options: o}
	var objects [][]member
	for held := 0; len(d.sampled) < sampleElements && held < table.HeadBytes && (!o.Live || held == 0); {
		e, err := w.next()
		if d.stopped = err; err != nil {
			break
		}
		held += len(e.text)
		d.sampled = append(d.sampled, element{bytes.Clone(e.text), bytes.Clone(e.name), e.line})
		if members := outline(e.text); members != nil {
			objects = append(objects, members)
		}
	}
	if len(d.sampled) == 0 {
		return d, nil
	}
	if slices.ContainsFunc(objects, func(members []member) bool { return isKubernetes(members, o) }) {
		return newPods(d)
	}
	if err := d.readSizes(objects); err != nil {
		return nil, b.Fatalf(d.sampled[0].line, "%w", err)
	}
	return d, nil
}

func (d *document) names() []string { return d.dimensions }

func (d *document) next(row *Row) error {
	e, err := d.element()
	if err != nil {
		return err
	}
	row.Line = e.line
	if err := d.decode(e.text, row); err != nil && e.name != nil {
		return &RowError{d.Name, e.line, fmt.Errorf("%s: %w", table.Show(unquote(e.name)), err)}
	} else if err != nil {
		return &RowError{d.Name, e.line, err}
	}
	if d.keyPath != "" {
		row.Key = append(row.Key[:0], textAt(e.text, d.keyPath)...)
	} else if d.options.KeyColumn != "" && e.name != nil {
		row.Key = append(row.Key[:0], unquote(e.name)...)
	}
	return nil
}

func (d *document) element() (element, error) {
	if len(d.sampled) > 0 {
		e := d.sampled[0]
		d.sampled = d.sampled[1:]
		return e, nil
	}
	if d.stopped != nil {
		return element{}, d.stopped
	}
	return d.walker.next()
}

// readSizes decides between input records and the user's own objects.
func (d *document) readSizes(objects [][]member) error {
	o := *d.options
	var found leaves
	for _, members := range objects {
		found.add("", members, 0)
	}
	all := found.columns()
	if d.nesting == eachMember && table.Fold(o.KeyColumn) == nameColumn {
		o.KeyColumn = ""
	}
	o.Columns = slices.Clone(o.Columns)
	for i, path := range o.Columns {
		if d.nesting == eachWrapped && all.Named(path) == nil {
			o.Columns[i] = strings.TrimPrefix(path, d.wrapper+".")
		}
	}
	if len(o.Columns) == 1 && (o.Columns[0] == "size" || o.Columns[0] == "sizes" || o.Columns[0] == d.wrapper) &&
		(len(objects) == 0 || slices.ContainsFunc(objects, isRecord)) {
		o.Columns = nil
	}
	picked := len(o.wanted()) > 0 && !slices.ContainsFunc(o.wanted(), func(name string) bool { return all.Named(name) == nil })
	if len(objects) == 0 || slices.ContainsFunc(objects, isRecord) && !picked && (o.CountColumn == "" || o.CountColumn == "count") {
		return d.readRecords(objects, all, &o)
	}
	return d.readEvents(all, &o)
}

// readRecords reads rows as the worker would.
func (d *document) readRecords(objects [][]member, all table.Columns, o *Options) error {
	if o.KeyColumn != "" {
		key, err := all.Find(o.KeyColumn)
		if err != nil {
			return err
		}
		d.keyPath = all[key].Name
	}
	named := recordDimensions(objects)
	switch {
	case named == nil && len(o.Columns) > 0 && len(objects) == 0, len(objects) == 0 && o.CountColumn != "":
		return errors.New("the rows are bare sizes, which have no columns to choose from")
	case named == nil && len(o.Columns) > 0:
		return d.readEvents(all, o)
	case len(o.wanted()) > 0:
		named = o.wanted()
	}
	parser, err := wire.NewParser(wire.Options{Dimensions: named, Limits: jsonLimits})
	d.dimensions = named
	d.decode = func(text []byte, row *Row) error {
		err := parser.Parse(text, &row.Record)
		if err != nil && isEmpty(text) {
			if !o.EmptyAsZero {
				return emptyError("the size")
			}
			err = parser.Parse([]byte("[0"+strings.Repeat(",0", max(o.Dims, len(named), 1)-1)+"]"), &row.Record)
		}
		return err
	}
	return err
}

// isEmpty reports whether a row is null or "", or a record with such a size.
func isEmpty(text []byte) bool {
	if size := memberNamed(outline(text), "size"); size != nil && json.Valid(text) {
		text = size
	}
	return string(text) == "null" || string(text) == `""`
}

// recordDimensions returns the names of dimensions in some records, as first written.
func recordDimensions(objects [][]member) (names []string) {
	add := func(name string) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, members := range objects {
		for _, label := range firstElements(memberNamed(members, "size_names"), jsonLimits.Dimensions) {
			add(unquote(label))
		}
		sizes := firstElements(memberNamed(members, "sizes"), sampleElements)
		for _, size := range append(sizes, memberNamed(members, "size")) {
			if bytes.HasPrefix(size, []byte("{")) {
				for _, m := range outline(size) {
					add(m.name)
				}
			}
		}
	}
	return names
}

// readEvents reads rows whose sizes are picked by path.
func (d *document) readEvents(all table.Columns, o *Options) error {
	chosen, err := choose(all, o)
	if err != nil {
		return err
	}
	if chosen.key >= 0 {
		d.keyPath = all[chosen.key].Name
	}
	d.dimensions = all.Names(chosen.sizes)
	picks, dims := chosen.sizes, len(chosen.sizes)
	if chosen.count >= 0 {
		picks = append(picks, chosen.count)
	}
	options := wire.Options{Fields: map[string]string{}, Limits: jsonLimits}
	for k, c := range picks {
		options.Dimensions = append(options.Dimensions, fmt.Sprint(k))
		options.Fields[fmt.Sprint(k)] = all[c].Name
	}
	parser, err := wire.NewParser(options)
	d.decode = func(text []byte, row *Row) error {
		found, err := parser.Pick(text, &row.Record)
		if err != nil {
			return err
		}
		if missing := bits.TrailingZeros64(^found); missing < len(picks) && !o.EmptyAsZero {
			return emptyError(all.Label(picks[missing]))
		}
		if chosen.count < 0 {
			return nil
		}
		count := row.Sizes[dims]
		row.Record = stream.Record{Op: row.Op, Sizes: row.Sizes[:dims], Dims: dims}
		return row.setCount(count)
	}
	return err
}
