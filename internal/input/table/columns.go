package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"stowage/internal/input/size"
)

// A Column is a column of a table, or a path in JSON objects.
type Column struct {
	Name string // "" without a header
	// Numeric says that it is meant to hold numbers, and Clock that those are durations in several
	// parts. Serial says that they count the rows.
	Numeric, Clock, Serial bool
}

// Columns are those of a table, in order.
type Columns []Column

var errNoColumn = errors.New("there is no column")

// Fold makes names equal that differ only in case, accents, spacing or punctuation.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(name))
}

var unitInName = regexp.MustCompile(`\s*(\(.*\)|\[.*\])$`)

// foldUnit is fold, and also drops a unit: "Memory (GB)" is "memory".
func foldUnit(name string) string { return Fold(WithoutUnit(norm.NFKC.String(name))) }

// Named returns the columns with a name that is as close to the given one as any is.
func (c Columns) Named(name string) (found []int) {
	folded := Fold(name)
	// A share, as CPU% beside CPU(cores) in kubectl top, is meant only if nothing else is.
	isShare := func(other string) bool { return strings.Contains(other, "%") != strings.Contains(name, "%") }
	for _, same := range []func(string) bool{
		func(other string) bool { return other == name },
		func(other string) bool { return folded != "" && Fold(other) == folded && !isShare(other) },
		func(other string) bool { return folded != "" && foldUnit(other) == folded && !isShare(other) },
		func(other string) bool { return folded != "" && Fold(other) == folded },
		func(other string) bool { return folded != "" && foldUnit(other) == folded },
		func(other string) bool { _, rest := size.UnitIn(other); return folded != "" && Fold(rest) == folded },
	} {
		for i := range c {
			if c[i].Name != "" && same(c[i].Name) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// Find returns the index of a column, given its name or else its number.
func (c Columns) Find(name string) (int, error) {
	found := c.Named(name)
	number, err := strconv.Atoi(name)
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return 0, fmt.Errorf("%s names both column %d and column %d; pick one by its number", Show(name), found[0]+1, found[1]+1)
	case err == nil && number >= 1 && number <= len(c):
		return number - 1, nil
	case !c.HasNames():
		return 0, fmt.Errorf("%w %s: the file has no header, so pick columns by number, from 1 to %d", errNoColumn, Show(name), len(c))
	}
	all := make([]int, len(c))
	for i := range all {
		all[i] = i
	}
	return 0, fmt.Errorf("%w %s among %s", errNoColumn, Show(name), c.List(all))
}

// HasNames reports whether there is a header.
func (c Columns) HasNames() bool {
	for _, Column := range c {
		if Column.Name != "" {
			return true
		}
	}
	return false
}

// Label names a column in a message.
func (c Columns) Label(i int) string {
	name := c[i].Name
	if name == "" {
		return "column " + strconv.Itoa(i+1)
	}
	if shown := Show(name); shown != `"`+name+`"` || strings.ContainsAny(name, " ,") {
		return shown
	}
	return name
}

// List names some columns in a message.
func (c Columns) List(indexes []int) string {
	const most = 40
	var labels []string
	for _, i := range indexes[:min(len(indexes), most)] {
		labels = append(labels, c.Label(i))
	}
	if len(indexes) > most {
		labels = append(labels, fmt.Sprintf("and %d more", len(indexes)-most))
	}
	return strings.Join(labels, ", ")
}

// Names returns the names of some columns, or nil unless each has its own.
func (c Columns) Names(indexes []int) []string {
	var names []string
	for _, i := range indexes {
		if len(c.Named(c[i].Name)) != 1 {
			return nil
		}
		names = append(names, c[i].Name)
	}
	return names
}

// WithoutUnit returns "Memory" for "Memory (GB)".
func WithoutUnit(name string) string { return unitInName.ReplaceAllString(name, "") }
