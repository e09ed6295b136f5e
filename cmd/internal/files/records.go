package files

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// readSizes decides between input records and the user's own objects.
func (d *document) readSizes(objects []object) error {
	o := *d.options
	found := findLeaves(objects)
	all := found.columns()
	isName := table.Fold(o.KeyColumn) == nameColumn
	if text := slices.IndexFunc(all, func(c table.Column) bool { return !c.Numeric }); isName && d.positional && text >= 0 {
		o.KeyColumn = all[text].Name
	} else if d.sampled[0].name != nil && (isName || o.GroupBy != "" && len(all) == 0) {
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
	picked := len(o.Wanted()) > 0 && !slices.ContainsFunc(o.Wanted(), func(name string) bool { return all.Named(name) == nil })
	if len(objects) == 0 || slices.ContainsFunc(objects, isRecord) && !picked && (o.CountColumn == "" || o.CountColumn == "count") {
		return d.readRecords(objects, all, &o)
	}
	if err := d.readEvents(all, &o); err != nil {
		if i := slices.IndexFunc(all, func(c table.Column) bool { return c.Numeric && found.lists[c.Name] == c.Name }); i >= 0 {
			return fmt.Errorf("%w, or for an array's length pass --jq '%s | length'", err, jqPath(strings.Split(all[i].Name, ".")...))
		}
		return err
	}
	for _, c := range d.converters {
		switch list, isSummed := found.lists[c.Column]; {
		case !isSummed:
		case list == c.Column:
			o.Report(caveat.SummedArray.At(d.Name, 0, jqPath(strings.Split(list, ".")...)).About(table.Show(list)))
		default:
			o.Report(caveat.SummedOver.At(d.Name, 0, table.Show(list), jqPath(strings.Split(list, ".")...)).About(table.Show(c.Column)))
		}
	}
	return nil
}

// readRecords reads rows as the worker would.
func (d *document) readRecords(objects []object, all table.Columns, o *Options) error {
	if o.KeyColumn != "" {
		key, err := all.Find(o.KeyColumn)
		if err != nil {
			return err
		}
		d.key = wire.NewFinder(jsonLimits.Nesting, all[key].Name)
	}
	named := recordDimensions(objects)
	switch {
	case named == nil && len(o.Columns) > 0 && len(objects) == 0, len(objects) == 0 && o.CountColumn != "":
		return errors.New("the rows are bare sizes, which have no columns to choose from")
	case named == nil && len(o.Columns) > 0:
		return d.readEvents(all, o)
	case len(o.Wanted()) > 0:
		named = o.Wanted()
	}
	for i, column := range all {
		if column.Numeric && countName.MatchString(column.Name) && all.Named("count") == nil && !strings.Contains(column.Name, ".") {
			o.Report(caveat.UnusedCount.At(d.Name, 0).About(all.Label(i)))
		}
	}
	parser, err := wire.NewParser(wire.Options{Dimensions: named, Placement: o.Placement, Limits: jsonLimits})
	if err != nil {
		return err
	}
	d.dimensions = named
	dims := max(o.Dims, len(o.Units), 1)
	columns, labels := slices.Repeat([]string{d.wrapper}, dims), slices.Repeat([]string{"sizes"}, dims)
	switch {
	case len(objects) > 0 && named != nil && all.Named("size."+named[0]) != nil:
		columns, labels = nil, nil
		for _, name := range named {
			if columns, labels = append(columns, "size."+name), append(labels, table.Show(name)); all.Named("size."+name) == nil {
				o.Report(caveat.AbsentSize.At(d.Name, 0).About(table.Show(name)))
			}
		}
	case named != nil && len(o.Units) > 1:
		return errors.New("--unit cannot give each dimension of these records its own; write the units in the sizes")
	}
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
	d.learnUnits(parser, columns, labels, math.MaxInt)
	// Only now are rows counted, since the sampled ones are read again.
	decode := d.decode
	d.decode = func(text []byte, row *Row) error {
		err := decode(text, row)
		if err == nil && parser.Unmodelled != "" {
			o.Report(caveat.Resource.At(d.Name, 0).About(parser.Unmodelled))
		}
		return err
	}
	return nil
}

// isEmpty reports whether a row is null or "", or a record with such a size.
func isEmpty(text []byte) bool {
	if size := object(wire.Members(text)).get("size"); size != nil && wire.IsValid(text) {
		text = size
	}
	return string(text) == "null" || string(text) == `""`
}

// recordDimensions returns the names of dimensions in some records, as first written.
func recordDimensions(objects []object) (names []string) {
	add := func(name string) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, members := range objects {
		for _, label := range wire.Elements(members.get("size_names"), jsonLimits.Dimensions) {
			add(string(wire.Unquote(label)))
		}
		sizes := wire.Elements(members.get("sizes"), sampleElements)
		for _, size := range append(sizes, members.get("size")) {
			for _, m := range wire.Members(size) {
				add(m.Name)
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
		d.key = wire.NewFinder(jsonLimits.Nesting, all[chosen.key].Name)
	}
	d.dimensions = all.Names(chosen.sizes)
	var paths, labels []string
	for _, c := range chosen.sizes {
		paths, labels = append(paths, all[c].Name), append(labels, all.Label(c))
	}
	tellDoubts(d.Name, all, chosen, o)
	picks, dims := chosen.sizes, len(chosen.sizes)
	if chosen.count >= 0 {
		picks = append(picks, chosen.count)
	}
	options := wire.Options{Fields: map[string]string{}, Placement: o.Placement, Limits: jsonLimits}
	for k, c := range picks {
		options.Dimensions = append(options.Dimensions, fmt.Sprint(k))
		options.Fields[fmt.Sprint(k)] = all[c].Name
	}
	parser, err := wire.NewParser(options)
	if err != nil {
		return err
	}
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
		row.Record = stream.Record{Op: row.Op, Sizes: row.Sizes[:dims], Dims: dims, Placement: row.Placement}
		return row.setCount(count)
	}
	d.learnUnits(parser, paths, labels, dims)
	return nil
}
