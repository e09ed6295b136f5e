package files

import (
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strconv"

	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/quantity"
	"stowage/stream"
)

// maxGroups bounds the memory of a grouping, at about 150 bytes a group and its name.
const maxGroups = 10_000_000

// A grouping makes one item of all rows with the same key. It passes bad rows on as it meets them,
// and the groups once the input has ended: in the order of Options.Tests, or else of their first rows.
type grouping struct {
	rows    func(*Row) error
	options *Options
	keyed   bool // the items are to have their keys
	places  map[string]int
	groups  []group
	dims    int
	ended   bool
}

type group struct {
	key, file string
	line      int64
	sums      []quantity.Total
}

func (g *grouping) next(row *Row) error {
	for !g.ended {
		err := g.rows(row)
		if g.ended = errors.Is(err, io.EOF); g.ended {
			err = g.keepListed(row.File)
		} else if err == nil {
			err = g.add(row)
		}
		if err != nil {
			return err
		}
	}
	if len(g.groups) == 0 {
		return io.EOF
	}
	next := g.groups[0]
	g.groups = g.groups[1:]
	*row = Row{Record: stream.Record{Sizes: row.Sizes[:0], Dims: len(next.sums), Count: 1}, File: next.file, Line: next.line}
	if g.keyed {
		row.Key = []byte(next.key)
	}
	for _, sum := range next.sums {
		size, err := quantity.Parse(sum.String())
		if err != nil {
			return &table.RowError{File: next.file, Line: next.line, Err: fmt.Errorf("the sum of %s is %w", table.Show(next.key), err)}
		}
		row.Sizes = append(row.Sizes, size)
	}
	return nil
}

func (g *grouping) add(row *Row) error {
	if g.dims == 0 && len(row.Sizes) > 0 {
		g.dims = row.Dims
	}
	switch {
	case row.Op != stream.OpAdd:
		return fmt.Errorf("%s:%d: rows that remove or reset cannot be grouped", row.File, row.Line)
	case len(row.Sizes) == 0:
		return nil
	case row.Count == 0:
		g.options.LeaveOut(uncounted, 1, row.Line)
		return nil
	case len(row.Key) == 0:
		return &table.RowError{File: row.File, Line: row.Line, Err: fmt.Errorf("%s is empty, so the row is in no group", table.Show(g.options.KeyColumn))}
	case row.Dims != g.dims:
		return &table.RowError{File: row.File, Line: row.Line, Err: fmt.Errorf("the size has %d dimensions, and the first had %d", row.Dims, g.dims)}
	}
	place, seen := g.places[string(row.Key)]
	if !seen && len(g.groups) == maxGroups {
		return fmt.Errorf("%s:%d: there are more than %d groups, which is the limit", row.File, row.Line, maxGroups)
	} else if !seen {
		key := string(row.Key)
		place, g.groups = len(g.groups), append(g.groups, group{key, row.File, row.Line, make([]quantity.Total, g.dims)})
		g.places[key] = place
	}
	for i, size := range row.Sizes {
		g.groups[place].sums[i%g.dims].Add(size, row.Count)
	}
	return nil
}

// keepListed drops the groups that are not among today's tests, and adds the tests that are new.
func (g *grouping) keepListed(file string) error {
	o := g.options
	if o.Tests == nil {
		return nil
	}
	var known []group
	for _, name := range o.Tests {
		if place, seen := g.places[name]; seen {
			known = append(known, g.groups[place])
		}
	}
	fallback := make([]quantity.Total, max(g.dims, 1))
	for d := range fallback {
		if o.DefaultSize != nil {
			fallback[d].Add(*o.DefaultSize, 1)
		} else if len(known) > 0 {
			fallback[d].Add(mean(known, d), 1)
		}
	}
	if len(known) == 0 && o.DefaultSize == nil {
		example := "there is none"
		if len(g.groups) > 0 {
			example = "one there is " + table.Show(g.groups[0].key)
		}
		return fmt.Errorf("none of the tests, such as %s, has a duration in %s (%s); match their names with --group-by, or pass --default-duration",
			table.Show(o.Tests[0]), file, example)
	}
	var listed []group
	for _, name := range o.Tests {
		if place, seen := g.places[name]; seen {
			listed = append(listed, g.groups[place])
		} else {
			listed = append(listed, group{key: name, file: "the new test " + table.Show(name), sums: fallback})
		}
	}
	if added := len(listed) - len(known); added > 0 && (o.DefaultSize == nil || len(known) == 0) {
		o.Report(caveat.NewTests.At("", 0, fallback[0].String(), strconv.Itoa(len(listed))).Times(int64(added)))
	}
	o.LeaveOut("tests that are not listed", int64(len(g.groups)-len(known)), 0)
	g.groups = slices.Clip(listed)
	return nil
}

// mean returns that of some groups in one dimension, to three digits.
func mean(groups []group, d int) quantity.Quantity {
	sum := new(big.Rat)
	for _, g := range groups {
		sum.Add(sum, g.sums[d].Rat())
	}
	x, _ := sum.Quo(sum, big.NewRat(int64(len(groups)), 1)).Float64()
	q, _ := quantity.Parse(fmt.Sprintf("%.3g", x)) // out of range only if the groups are, which is reported for them
	return q
}
