package files

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A column is a column of a table, or a path in JSON objects.
type column struct {
	name    string // "" without a header
	numeric bool
}

type columns []column

// A choice holds the indexes of the columns to read.
type choice struct {
	sizes      []int
	key, count int // or -1
}

var errNoColumn = errors.New("there is no column")

// fold makes names equal that differ only in case, accents, spacing or punctuation.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(name))
}

var unitInName = regexp.MustCompile(`\s*(\(.*\)|\[.*\])$`)

// foldUnit is fold, and also drops a unit: "Memory (GB)" is "memory".
func foldUnit(name string) string { return fold(unitInName.ReplaceAllString(name, "")) }

// named returns the columns with a name that is as close to the given one as any is.
func (c columns) named(name string) (found []int) {
	folded := fold(name)
	for _, same := range []func(string) bool{
		func(other string) bool { return other == name },
		func(other string) bool { return folded != "" && fold(other) == folded },
		func(other string) bool { return folded != "" && foldUnit(other) == folded },
	} {
		for i := range c {
			if c[i].name != "" && same(c[i].name) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// find returns the index of a column, given its name or else its number.
func (c columns) find(name string) (int, error) {
	found := c.named(name)
	number, err := strconv.Atoi(name)
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return 0, fmt.Errorf("%s names both column %d and column %d; pick one by its number", show(name), found[0]+1, found[1]+1)
	case err == nil && number >= 1 && number <= len(c):
		return number - 1, nil
	case !c.hasNames():
		return 0, fmt.Errorf("%w %s: the file has no header, so pick columns by number, from 1 to %d", errNoColumn, show(name), len(c))
	}
	all := make([]int, len(c))
	for i := range all {
		all[i] = i
	}
	return 0, fmt.Errorf("%w %s among %s", errNoColumn, show(name), c.list(all))
}

func (c columns) hasNames() bool {
	for _, column := range c {
		if column.name != "" {
			return true
		}
	}
	return false
}

// label names a column in a message.
func (c columns) label(i int) string {
	name := c[i].name
	if name == "" {
		return "column " + strconv.Itoa(i+1)
	}
	if shown := show(name); shown != `"`+name+`"` || strings.ContainsAny(name, " ,") {
		return shown
	}
	return name
}

func (c columns) list(indexes []int) string {
	const most = 40
	var labels []string
	for _, i := range indexes[:min(len(indexes), most)] {
		labels = append(labels, c.label(i))
	}
	if len(indexes) > most {
		labels = append(labels, fmt.Sprintf("and %d more", len(indexes)-most))
	}
	return strings.Join(labels, ", ")
}

// choose finds the columns that the options ask for.
func (c columns) choose(o *Options) (choice, error) {
	chosen := choice{key: -1, count: -1}
	var err error
	if o.KeyColumn != "" {
		if chosen.key, err = c.find(o.KeyColumn); err != nil {
			return chosen, err
		}
	}
	if o.CountColumn != "" {
		if chosen.count, err = c.find(o.CountColumn); err != nil {
			return chosen, err
		}
	}
	if len(o.Columns) == 0 && (len(o.Dimensions) == 0 || !c.hasNames()) {
		chosen.sizes, err = c.numeric(o.Dims, chosen)
		return chosen, err
	}
	for _, name := range o.wanted() {
		i, err := c.find(name)
		if err != nil && len(o.Columns) == 0 {
			return chosen, fmt.Errorf("%w; say with --columns where the capacity's dimensions are", err)
		} else if err != nil {
			return chosen, err
		}
		chosen.sizes = append(chosen.sizes, i)
	}
	return chosen, nil
}

// numeric returns the columns of sizes when the user has not picked any: all that hold
// numbers, provided that nothing suggests that some of them are not sizes.
func (c columns) numeric(dims int, taken choice) ([]int, error) {
	var free, numeric []int
	for i := range c {
		isIndex := i == 0 && c[i].name == "" && c.hasNames() // as pandas and R write row numbers
		if i != taken.key && i != taken.count && !isIndex {
			free = append(free, i)
			if c[i].numeric {
				numeric = append(numeric, i)
			}
		}
	}
	switch n := len(numeric); {
	case len(free) > 0 && len(free) == max(dims, 1):
		return free, nil
	case n == 0:
		return nil, fmt.Errorf("no column holds numbers, of %s; check --delimiter and --header", c.list(free))
	case n == dims, dims == 0 && (n == 1 || n == len(free) && !c.hasNames()):
		return numeric, nil
	case n < dims:
		return nil, fmt.Errorf("the capacity has %d dimensions, but the only numbers are in %s", dims, c.list(numeric))
	}
	return nil, fmt.Errorf("several columns hold numbers: %s; choose with --columns", c.list(numeric))
}

// names returns the names of some columns, or nil unless each has its own.
func (c columns) names(indexes []int) []string {
	var names []string
	for _, i := range indexes {
		if len(c.named(c[i].name)) != 1 {
			return nil
		}
		names = append(names, c[i].name)
	}
	return names
}
