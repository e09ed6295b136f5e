package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"stowage/catalog"
	"stowage/cmd/internal/files"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
	"stowage/stream"
)

// AddFleet adds the flags that ask for a mix of types, and those that take room off every bin.
func (c *Command) AddFleet(e *Estimation) {
	f, rule := c.Flags, &e.Rule
	f.Func("catalog", "find the cheapest mix of the types in `TYPES`, a table with the columns name, price and one for each dimension", func(path string) error {
		if e.Catalog = path; path == "" || path == "-" {
			return errors.New("give the name of a file")
		}
		return nil
	})
	f.BoolVar(&rule.Fleet, "fleet", false, "find the cheapest mix of the --candidate types")
	f.Func("types", "keep only the types with these `LABELS`, such as arch=arm64,family=m*", func(text string) error {
		selector, err := stream.ParseSelector(text)
		if rule.Types == nil {
			rule.Types = stream.Selector{}
		}
		for label, patterns := range selector {
			rule.Types[label] = append(rule.Types[label], patterns...)
		}
		return err
	})
	f.Func("reserve", "take `C`, such as cpu=200m,memory=1Gi, off every bin", func(text string) (err error) {
		rule.Reserve.Dimensions, rule.Reserve.Size, err = wire.ParseRoom(e.Reading.InBaseUnits(text))
		return err
	})
	f.Func("headroom", "leave a `SHARE` of every bin free, such as 10%", func(text string) (err error) {
		rule.Headroom, err = wire.ParseShare(text)
		return err
	})
}

func (e *Estimation) readCatalog() error {
	file, err := os.Open(e.Catalog)
	if err != nil {
		return err
	}
	defer file.Close()
	if e.catalog, err = catalog.Read(e.Catalog, file); err != nil {
		return err
	}
	for _, note := range e.catalog.Notes() {
		e.Reading.Note(note)
	}
	e.Reading.Offered = e.catalog.Dimensions()
	for _, name := range e.Reading.Offered {
		if types, _, err := e.catalog.Candidates(name); err == nil && isInBytes(types, 0) {
			e.Reading.measures[table.Fold(table.WithoutUnit(name))] = table.Bytes
		}
	}
	return nil
}

// isInBytes reports whether some type has so much of a dimension that it can only be bytes.
func isInBytes(types []stream.Candidate, d int) bool {
	return slices.ContainsFunc(types, func(t stream.Candidate) bool { return t.Capacity[d].Float64() >= 64<<20 })
}

// convertTypes applies the unit in a catalogue's header, as in "Memory (GiB)", where the items are in bytes.
func (e *Estimation) convertTypes(types []stream.Candidate, measures []table.Measure) (err error) {
	var header table.Columns
	for _, name := range e.catalog.Dimensions() {
		header = append(header, table.Column{Name: name})
	}
	for d, name := range types[0].Dimensions[:min(len(measures), len(types[0].Dimensions))] {
		found := header.Named(name)
		if len(found) != 1 || measures[d] != table.Bytes || isInBytes(types, d) {
			continue
		}
		if u, _ := table.UnitIn(header[found[0]].Name); u.Measure == table.Bytes {
			for i := 0; i < len(types) && err == nil; i++ {
				types[i].Capacity[d], err = u.Of(types[i].Capacity[d])
			}
		}
	}
	return err
}

// takeTypes gives the rule the catalogue's types, in the dimensions that the items have.
func (e *Estimation) takeTypes(name string, reader *files.Reader) error {
	if e.catalog == nil {
		return nil
	}
	offered, dimensions := e.catalog.Dimensions(), e.Rule.WithDefaults().Dimensions
	if dimensions == nil && len(e.Reading.Columns) == 0 {
		dimensions = reader.Names()
	}
	if dimensions == nil {
		dims := reader.Dims()
		if dims > len(offered) {
			return fmt.Errorf("%s:1: the items of %s have %s, but there is a column only for %q; add the others, or choose with --columns",
				e.Catalog, name, Count(int64(dims), "dimension"), strings.Join(offered, ", "))
		}
		dimensions = offered[:dims]
	}
	types, unused, err := e.catalog.Candidates(dimensions...)
	if errors.As(err, new(*catalog.MissingError)) {
		return fmt.Errorf("%w; add one, or say which columns of %s to read with --columns DIMENSION=COLUMN", err, name)
	} else if err != nil {
		return err
	}
	if err := e.convertTypes(types, reader.Measures()); err != nil {
		return fmt.Errorf("%s: %w", e.Catalog, err)
	}
	if len(unused) > 0 {
		e.Reading.Note(fmt.Sprintf("%s: read the sizes as %s, and took %s for 0", name,
			printable(strings.Join(dimensions, ", ")), printable(strings.Join(unused, ", "))))
	}
	e.Rule.Dimensions, e.Rule.Fleet = types[0].Dimensions, true
	for i, name := range e.Rule.Reserve.Dimensions {
		if d := wire.MatchDimension(e.Rule.Dimensions, []byte(name)); d >= 0 {
			e.Rule.Reserve.Dimensions[i] = e.Rule.Dimensions[d] // as the file spells it
		}
	}
	e.Rule.Candidates = append(e.Rule.Candidates, types...)
	return nil
}
