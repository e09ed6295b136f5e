package files

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/input/table"
	"stowage/quantity"
)

// AsWritten is the unit of a column that is to be read with no conversion and no doubt.
var AsWritten = table.Unit{Name: "none"}

// A notation reads the numbers of one file.
type notation interface {
	Parse(cell []byte) (quantity.Quantity, error)
	ParseUnits(cell []byte) (quantity.Quantity, table.Measure, bool)
}

// A gauge brings the cells of one column to one unit. Numbers with no unit are converted only if
// something else is known to be in seconds or bytes: the bin, the deadline or other cells. Otherwise
// they are in the same unit as the capacity, whatever the header calls that.
type gauge struct {
	options      *Options
	file, column string // for notes
	measure      table.Measure
	bare         table.Unit // of numbers with no unit; the zero Unit leaves them
	named        table.Unit // by the column's name
	stated       bool       // by --unit
	hasUnits     bool       // some cell has had one
	hasMilli     bool       // some cell such as 5m was read as thousandths
	noted        map[string]bool
}

var (
	timeName   = regexp.MustCompile(`(?i)time|duration|elapsed|took|wall|latency|minutes`)
	cpuName    = regexp.MustCompile(`(?i)cpus?\b|cpus?_|core|gpu`)
	memoryName = regexp.MustCompile(`(?i)mem|rss|vmsize|disk`)
	// unknownUnit finds what is short enough to be a unit, as in "Dauer (Std)" or "time_m".
	unknownUnit = regexp.MustCompile(`[(\[](?:in )?\pL{1,7}\.?[)\]]$|_[mkgMKG]$`)
	jqField     = regexp.MustCompile(`\.[A-Za-z_]\w*|"[^"]*"`)
	// clockName finds a name that says how its clocks are written, as "took (hh:mm)" does.
	clockName = regexp.MustCompile(`(?i)\b(?:(h?h:mm)|m?m:ss)(?:[^:]|$)`)
)

// newGauge works out the unit of dimension d from the flags, the column's name and its first cells.
func newGauge(o *Options, file string, d int, column string, sample [][]byte, n notation) *gauge {
	g := &gauge{options: o, file: file, column: column, noted: map[string]bool{}}
	g.named, _ = table.UnitIn(column)
	if len(o.Units) > 0 {
		if u := o.Units[min(d, len(o.Units)-1)]; u.Name != "" {
			g.bare, g.measure, g.stated = u, u.Measure, true
			return g
		}
	}
	for _, cell := range sample {
		if _, err := n.Parse(cell); err == nil {
			continue
		}
		if _, measure, ok := n.ParseUnits(cell); ok && measure != "" {
			g.measure, g.hasUnits = measure, true
			break
		}
	}
	if g.measure == "" && o.Measure != nil {
		g.measure = o.Measure(d, column)
	}
	if u := g.named; u.Measure == g.measure && g.measure != "" {
		g.bare = u
		if binary := strings.ToUpper(u.Name[:1]) + "iB"; u.Measure == table.Bytes && len(u.Name) == len("MB") {
			g.notef("unit", "read %s in %s of %v bytes; if %s are meant, pass --unit %s", g.label(), u.Name, u.Factor, binary, binary)
		}
	} else if g.measure != "" && !g.hasUnits && !slices.ContainsFunc(sample, hasSuffix) {
		g.doubtBaseUnit()
	}
	return g
}

// doubtBaseUnit tells of a name that suggests that bare numbers are not in seconds or bytes.
func (g *gauge) doubtBaseUnit() {
	if unknownUnit.MatchString(g.column) {
		g.notef("unit", "read %s in %s, since its name ends in no unit that is known; pass --unit to say otherwise", g.label(), g.measure)
	}
	for _, field := range jqField.FindAllString(g.options.JQ, -1) {
		name := strings.Trim(field, `."`)
		if u, _ := table.UnitIn(name); u.Measure == g.measure && u.Factor.Cmp(quantity.New(1, 0)) != 0 {
			g.notef("unit", "read what --jq gives in %s, though it takes %s; pass --unit %s, or --unit none if it converts them", g.measure, table.Show(name), u.Name)
		}
	}
}

func hasSuffix(cell []byte) bool { return !table.IsDigit(cell[len(cell)-1]) }

func (g *gauge) label() string {
	if g.column == "" {
		return "the sizes"
	}
	return table.Show(g.column)
}

// notef makes one note of each kind.
func (g *gauge) notef(kind, format string, args ...any) {
	if !g.noted[kind] && !g.stated {
		g.noted[kind] = true
		g.options.Notef("%s: %s", g.file, fmt.Sprintf(format, args...))
	}
}

// converts reports whether a number with no unit is changed.
func (g *gauge) converts() bool {
	return g.bare.Measure != "" && g.bare.Factor.Cmp(quantity.New(1, 0)) != 0
}

// isPlain reports whether a number with no unit is taken as it is, with no note.
func (g *gauge) isPlain() bool { return g.bare.Measure == "" && !g.hasUnits }

// describe follows the column's name in the account.
func (g *gauge) describe() string {
	switch {
	case g.converts():
		return fmt.Sprintf(" in %s, from %s", g.measure, g.bare.Name)
	case g.column == string(g.measure):
	case g.hasUnits || g.stated && g.measure != "" || g.measure == table.Seconds:
		return " in " + string(g.measure)
	}
	return ""
}

// read reads a cell that is not empty. The error completes a sentence about the cell.
func (g *gauge) read(n notation, cell []byte) (quantity.Quantity, error) {
	last := cell[len(cell)-1]
	if last == 'K' && g.isBinary() { // as Slurm writes it
		return g.read(n, append(bytes.Clone(cell), 'i'))
	}
	q, err := n.Parse(cell)
	switch {
	case err != nil:
		return g.withUnits(n, cell, err)
	case last|' ' >= 'a' && last|' ' <= 'z':
		return g.withSuffix(n, cell, q)
	case g.bare.Measure != "":
		return g.bare.Of(q)
	case g.hasUnits && !q.IsZero():
		g.notef("bare", "%s has cells with units, and others such as %s, which were read in %s; pass --unit to say otherwise", g.label(), table.Show(cell), g.measure)
	}
	return q, nil
}

func (g *gauge) isBinary() bool { return g.stated && strings.HasSuffix(g.bare.Name, "iB") }

func (g *gauge) withUnits(n notation, cell []byte, plainErr error) (quantity.Quantity, error) {
	q, measure, ok := n.ParseUnits(cell)
	switch {
	case !ok && cell[len(cell)-1] == 'K':
		return q, fmt.Errorf("%w; if K is 1024 bytes, as in Slurm, pass --unit KiB", plainErr)
	case !ok:
		_, err := n.Parse(bytes.TrimRightFunc(cell, table.IsOfUnit))
		if errors.As(err, new(*table.AmbiguousError)) {
			return q, err
		}
		return q, plainErr
	case measure == "" && g.bare.Measure != "":
		return g.bare.Of(q)
	case measure == "":
		return q, nil
	case g.measure != "" && measure != g.measure:
		return q, fmt.Errorf("is in %s, where %s are expected", measure, g.measure)
	case g.hasMilli && measure == table.Seconds:
		return q, fmt.Errorf("is a duration, but earlier cells with m were read as thousandths; pass --unit s to read them as minutes")
	case bytes.Count(cell, []byte(":")) == 1 && !bytes.ContainsAny(cell, "-.,"):
		if form := clockName.FindStringSubmatch(g.column); form != nil && form[1] != "" {
			return g.withUnits(n, append(bytes.Clone(cell), ":00"...), plainErr)
		} else if form != nil {
			break
		}
		g.notef("clock", "read %s as minutes and seconds; if they are hours and minutes, write %s", table.Show(cell), table.Show(string(cell)+":00"))
	}
	if u := g.named; g.measure == "" && u.Measure == measure && u.Factor.Cmp(quantity.New(1, 0)) != 0 {
		return q, fmt.Errorf("has a unit, but the cells above it were left in %s; pass --unit %s", u.Name, u.Name)
	}
	g.measure, g.hasUnits = measure, true
	return q, nil
}

// withSuffix judges a Kubernetes quantity, whose suffix other programs use in other senses.
func (g *gauge) withSuffix(n notation, cell []byte, q quantity.Quantity) (quantity.Quantity, error) {
	switch suffix := cell[len(cell)-1]; {
	case suffix == 'm' && g.measure == table.Seconds:
		return table.Unit{Factor: quantity.New(60_000, 0)}.Of(q)
	case suffix == 'm':
		g.hasMilli = true
		if !g.noted["milli"] && !g.noted["sure"] {
			if g.noted["sure"] = cpuName.MatchString(g.column) || !g.options.Jobs && !timeName.MatchString(g.column); !g.noted["sure"] {
				g.notef("milli", "read %s as %v, as Kubernetes does; if it is minutes, pass --unit s, and if not, --unit none", table.Show(cell), q)
			}
		}
	case strings.IndexByte("MGTP", suffix) < 0:
	case g.isBinary():
		return n.Parse(append(bytes.Clone(cell), 'i'))
	case !g.noted["metric"] && memoryName.MatchString(g.column):
		g.notef("metric", "read %s as %v; if it counts in powers of 1024, as in Slurm, pass --unit MiB, and if not, --unit none", table.Show(cell), q)
	}
	return q, nil
}
