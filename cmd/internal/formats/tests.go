package formats

import (
	"fmt"
	"slices"
	"strings"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/size"
	"stowage/internal/input/table"
	"stowage/quantity"
)

// A test is one row of a test report.
type test struct {
	name, class, suite, file string
	seconds                  quantity.Quantity
}

// startReport writes the header of the table that writeTests makes, and has the options read that.
func startReport(c *files.Conversion, third string) error {
	o := c.Options
	isTime := func(name string) bool {
		return slices.Contains([]string{"seconds", "time", "elapsed", "duration"}, table.Fold(name))
	}
	if o.JQ == "" {
		if len(o.Columns) > 1 || len(o.Columns) == 1 && !isTime(o.Columns[0]) {
			return fmt.Errorf("a test report has one column of sizes, seconds, and not %q", o.Columns)
		}
		o.Columns = []string{"seconds"}
		if seconds, _ := size.UnitNamed("s"); o.Units == nil {
			o.Units = []size.Unit{seconds}
		}
	}
	o.HeaderLine, o.Decimal, o.Comment, o.NoTotals = 1, '.', table.NoComments, true
	o.Origin = ", of each test" + o.Origin
	writeRow(c, "seconds", "name", third, "suite", "file", "test")
	return nil
}

// writeTests writes the tests of one suite. A Go test's time includes that of its subtests, unless
// they ran in parallel, so it counts at the larger of its own and their sum, and they get no rows.
// A subtest's second run belongs to its parent's second. With isRerun, all have run before. It returns the time of the rows.
func writeTests(c *files.Conversion, tests []test, isRerun bool) (seconds float64) {
	type key struct{ class, name string }
	places, runs := map[key][]int{}, make([]int, len(tests))
	for i, t := range tests {
		k := key{t.class, t.name}
		runs[i], places[k] = len(places[k]), append(places[k], i)
	}
	parents, order := make([]int, len(tests)), make([]int, len(tests))
	for i, t := range tests {
		parents[i], order[i] = -1, i
		for name := t.name; parents[i] < 0 && strings.Contains(name, "/") && (strings.HasPrefix(name, "Test") || strings.HasPrefix(name, "Fuzz")); {
			name = name[:strings.LastIndexByte(name, '/')]
			if found := places[key{t.class, name}]; found != nil {
				parents[i] = found[min(runs[i], len(found)-1)]
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(tests[b].name) - len(tests[a].name) }) // children first
	below := make([]quantity.Quantity, len(tests))
	for _, i := range order {
		if below[i].Cmp(tests[i].seconds) > 0 {
			tests[i].seconds = below[i]
		}
		if parents[i] >= 0 {
			below[parents[i]] = below[parents[i]].Add(tests[i].seconds)
			c.LeaveOut("subtests, whose time is in their parents'", 1, 0)
		}
	}
	for i, t := range tests {
		if parents[i] < 0 {
			writeRow(c, t.seconds.String(), t.fullName(), t.class, t.suite, t.file, t.name)
			seconds += t.seconds.Float64()
			if (isRerun || runs[i] > 0) && t.name != "" && c.GroupBy == "" {
				c.Report(caveat.Reruns.At(c.Name, 0))
			}
		}
	}
	return seconds
}

func wholeSeconds(x float64) string { return fmt.Sprintf("%.0f", x) }

func (t test) fullName() string {
	if t.class == "" {
		return t.name
	}
	return t.class + "." + t.name
}
