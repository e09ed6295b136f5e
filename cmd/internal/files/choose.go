package files

import (
	"fmt"
	"slices"

	"stowage/internal/input/table"
)

// A choice holds the indexes of the columns to read.
type choice struct {
	sizes      []int
	key, count int // or -1
}

// choose finds the columns that the options ask for.
func choose(c table.Columns, o *Options) (choice, error) {
	chosen := choice{key: -1, count: -1}
	var err error
	if o.KeyColumn != "" {
		if chosen.key, err = c.Find(o.KeyColumn); err != nil {
			return chosen, err
		}
	}
	if o.CountColumn != "" {
		if chosen.count, err = c.Find(o.CountColumn); err != nil {
			return chosen, err
		}
	}
	if len(o.Wanted()) == 0 && len(o.Offered) > 0 {
		if chosen.sizes = offeredColumns(c, o, chosen); chosen.sizes != nil {
			return chosen, nil
		}
	}
	if len(o.Columns) == 0 && (len(o.Dimensions) == 0 || !c.HasNames()) {
		chosen.sizes, err = numericColumns(c, o, chosen)
		return chosen, err
	}
	for _, name := range o.Wanted() {
		i, err := c.Find(name)
		if err != nil && len(o.Columns) == 0 {
			return chosen, fmt.Errorf("%w; say with --columns where the capacity's dimensions are", err)
		} else if err != nil {
			return chosen, err
		}
		chosen.sizes = append(chosen.sizes, i)
	}
	return chosen, nil
}

// numericColumns returns the columns of sizes when the user has not picked any: all that hold
// numbers, provided that nothing suggests that some of them are not sizes.
func numericColumns(c table.Columns, o *Options, taken choice) ([]int, error) {
	dims := o.Dims
	var free, numeric []int
	for i := range c {
		isIndex := i == 0 && c[i].Name == "" && c.HasNames() // as pandas and R write row numbers
		if i != taken.key && i != taken.count && !isIndex && !o.isRule(c[i]) {
			free = append(free, i)
			if c[i].Numeric {
				numeric = append(numeric, i)
			}
		}
	}
	numeric = likeliest(c, numeric, o)
	switch n := len(numeric); {
	case len(free) > 0 && len(free) == max(dims, 1):
		return free, nil
	case n == 0:
		return nil, fmt.Errorf("no column holds numbers, of %s; check --delimiter and --header", c.List(free))
	case n == dims, dims == 0 && (n == 1 || n == len(free) && !c.HasNames()):
		return numeric, nil
	case n < dims:
		return nil, fmt.Errorf("the capacity has %d dimensions, but the only numbers are in %s", dims, c.List(numeric))
	}
	return nil, fmt.Errorf("several columns hold numbers: %s; choose with --columns", c.List(numeric))
}

// likeliest narrows the columns of numbers down, if there are more than the items can have dimensions.
// Clocks may be times of day, so they go first unless jobs are asked about and their name says
// otherwise. Ids go next. Clocks come back if only ids were left.
func likeliest(c table.Columns, numeric []int, o *Options) []int {
	without := func(columns []int, drop func(table.Column) bool) []int {
		return slices.DeleteFunc(slices.Clone(columns), func(i int) bool { return drop(c[i]) })
	}
	isID := func(column table.Column) bool {
		return idName.MatchString(column.Name) || labelName.MatchString(column.Name)
	}
	wanted := max(o.Dims, 1)
	if len(numeric) <= wanted {
		return numeric
	}
	sure := without(numeric, func(column table.Column) bool {
		return column.Clock && (!o.Jobs || !durationName.MatchString(column.Name))
	})
	for _, columns := range [][]int{without(sure, isID), without(numeric, isID)} {
		if len(columns) >= wanted {
			return columns
		}
	}
	return numeric
}

// offeredColumns returns the columns that a catalogue names, and the others that hold numbers
// and are no ids: to leave one of those out unasked would be to ignore a dimension.
func offeredColumns(c table.Columns, o *Options, taken choice) (sizes []int) {
	for i, column := range c {
		named := slices.ContainsFunc(o.Offered, func(name string) bool { return slices.Contains(c.Named(name), i) })
		isID := idName.MatchString(column.Name) || column.Name == "" && c.HasNames()
		if named || column.Numeric && !isID && !column.Clock && !o.isRule(column) && i != taken.key && i != taken.count {
			sizes = append(sizes, i)
		}
	}
	return sizes
}
