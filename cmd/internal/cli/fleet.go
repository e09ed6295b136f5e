package cli

import (
	"errors"
	"fmt"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/bintypes"
	"stowage/internal/input/size"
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
		rule.Reserve.Dimensions, rule.Reserve.Size, err = e.Reading.ParseBin(text, size.ParseRoom)
		return err
	})
	f.Func("headroom", "leave a `SHARE` of every bin free, such as 10%", func(text string) (err error) {
		rule.Headroom, err = size.ParseShare(text)
		return err
	})
}

func (e *Estimation) readCatalog() error {
	input, err := files.Open(nil, e.Catalog)
	if err != nil {
		return err
	}
	defer input.Close()
	account := new(table.Account)
	text, err := input.Table(e.Reading.Formats, account)
	if err == nil {
		e.catalog, err = bintypes.ReadText(text, account)
	}
	if err != nil {
		return err
	}
	e.Reading.Report(e.catalog.Findings...)
	e.Reading.Offered = e.catalog.Dimensions()
	for _, name := range e.Reading.Offered {
		if e.catalog.IsInBytes(name) {
			e.Reading.measures[table.Fold(table.WithoutUnit(name))] = size.Bytes
		}
	}
	return nil
}

// takeTypes gives the rule the catalogue's types, in the dimensions that the items have.
func (e *Estimation) takeTypes(name string, reader *files.Reader) error {
	if e.catalog == nil {
		return nil
	}
	offered, dimensions := e.catalog.Dimensions(), e.Rule.WithDefaults().Dimensions
	if dimensions == nil && len(e.Reading.Columns) == 0 {
		dimensions = reader.Names
	}
	byPosition := dimensions == nil
	if byPosition {
		dims := reader.Dims
		if dims > len(offered) {
			return fmt.Errorf("%s:1: the items of %s have %s, but there is a column only for %q; add the others, or choose with --columns",
				e.Catalog, name, Count(int64(dims), "dimension"), strings.Join(offered, ", "))
		}
		dimensions = offered[:dims]
	}
	t, err := e.catalog.Types(dimensions, reader.Units)
	if errors.As(err, new(bintypes.MissingError)) {
		return fmt.Errorf("%w; add one, or say which columns of %s to read with --columns DIMENSION=COLUMN", err, name)
	} else if err != nil {
		return err
	}
	e.Reading.Report(t.Findings...)
	for d, dimension := range dimensions {
		column, _ := e.catalog.Column(dimension) // Types has found it
		if _, unit := e.catalog.Largest(column); unit.Scales() && d < len(reader.Units) && reader.Units[d].Measure == "" {
			e.Reading.Notef("%s: took %s to be in %s, as the catalogue's is", name, printable(dimension), unit.Name)
		}
	}
	read, absent := printable(strings.Join(dimensions, ", ")), printable(strings.Join(t.Unused, ", "))
	if len(t.Unused) > 0 && byPosition {
		e.Reading.Report(caveat.ByPosition.At(name, 0, read, absent))
	} else if len(t.Unused) > 0 {
		e.Reading.Notef("%s: read the sizes as %s, and took %s for 0", name, read, absent)
	}
	e.Rule.Dimensions, e.Rule.Fleet = t.Candidates[0].Dimensions, true
	for i, name := range e.Rule.Reserve.Dimensions {
		if d := wire.MatchDimension(e.Rule.Dimensions, []byte(name)); d >= 0 {
			e.Rule.Reserve.Dimensions[i] = e.Rule.Dimensions[d] // as the file spells it
		}
	}
	e.Rule.Candidates = append(e.Rule.Candidates, t.Candidates...)
	return nil
}
