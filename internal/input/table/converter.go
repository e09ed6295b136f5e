package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"stowage/internal/base/caveat"
	"stowage/internal/input/size"
	"stowage/quantity"
)

// A Converter reads the sizes in one column, of items or of a catalogue, in one unit. Numbers with no
// unit are converted only if something else is known to be in seconds or bytes: the bin, the deadline
// or other cells. Otherwise they are in the same unit as the capacity, whatever the header calls that.
//
// Set the fields that are known, and call Learn.
type Converter struct {
	File, Column string
	Notation     *Notation
	Account      *Account
	// Unit is that of numbers with no unit. One that is given settles every doubt.
	Unit size.Unit
	// Measure is what the bins are given in, until cells show their own.
	Measure size.Measure
	// Jobs says that the sizes are likely to be durations.
	Jobs bool
	// AssumesBase is set by Learn if only the bins say that numbers are seconds or bytes.
	AssumesBase bool

	named                  size.Unit    // by the column's name
	mayBeMinutes, isMemory bool         // likewise
	suffixed               size.Measure // what the first cells show by a suffix, as 7Gi and 500m do
	stated                 bool         // Unit was given
	hasUnits               bool         // some cell has had one
	hasMilli               bool         // some cell such as 5m was read as thousandths
	reported               []*caveat.Kind
}

var (
	timeName   = regexp.MustCompile(`(?i)time|duration|elapsed|took|wall|latency|minutes`)
	cpuName    = regexp.MustCompile(`(?i)cpus?\b|cpus?_|core|gpu`)
	memoryName = regexp.MustCompile(`(?i)mem|rss|vmsize|disk`)
	// unknownUnit finds what is short enough to be a unit, as in "Dauer (Std)" or "time_m".
	unknownUnit = regexp.MustCompile(`[(\[](?:in )?\pL{1,7}\.?[)\]]$|_[mkgMKG]$`)
	// clockName finds a name that says how its clocks are written, as "took (hh:mm)" does.
	clockName = regexp.MustCompile(`(?i)\b(?:(h?h:mm)|m?m:ss)(?:[^:]|$)`)
)

// Learn works out the unit from the column's name and its first cells.
func (c *Converter) Learn(sample [][]byte) {
	c.named = size.UnitOf(c.Column)
	c.mayBeMinutes = !cpuName.MatchString(c.Column) && (c.Jobs || timeName.MatchString(c.Column))
	c.isMemory = memoryName.MatchString(c.Column)
	for _, cell := range sample {
		c.suffixed = cmp.Or(c.suffixed, c.measureOfSuffix(cell))
	}
	if c.stated = c.Unit.Name != ""; c.stated {
		c.Measure = c.Unit.Measure
		return
	}
	for _, cell := range sample {
		if _, err := c.Notation.Parse(cell); err == nil {
			continue
		}
		if _, measure, ok := c.Notation.ParseUnits(cell); ok && measure != "" {
			c.Measure, c.hasUnits = measure, true
			break
		}
	}
	hasSuffix := func(cell []byte) bool { return !IsDigit(cell[len(cell)-1]) }
	isBare := func(cell []byte) bool { return !hasSuffix(cell) }
	if c.Measure == "" && c.named.Scales() && c.named.Measure == c.suffixed && slices.ContainsFunc(sample, isBare) {
		c.Measure = c.suffixed // 512Mi beside 7, under GiB
	}
	switch u := c.named; {
	case c.Measure == "":
	case u.Measure == c.Measure:
		if c.Unit = u; u.Measure == size.Bytes && len(u.Name) == len("MB") {
			c.doubt(&caveat.DecimalUnit, u.Name, u.Factor.String(), strings.ToUpper(u.Name[:1])+"iB")
		}
	case !c.hasUnits && !slices.ContainsFunc(sample, hasSuffix):
		if c.AssumesBase = true; unknownUnit.MatchString(c.Column) {
			c.doubt(&caveat.UnknownUnit, string(c.Measure))
		}
	}
}

// measureOfSuffix returns what a Kubernetes quantity measures, if its suffix shows that.
func (c *Converter) measureOfSuffix(cell []byte) size.Measure {
	if len(cell) == 0 || IsDigit(cell[len(cell)-1]) {
		return ""
	}
	_, err := quantity.ParseBytes(cell)
	switch suffix := cell[len(cell)-1]; {
	case err != nil:
	case suffix == 'i' || c.isMemory || c.named.Measure == size.Bytes:
		return size.Bytes
	case suffix == 'm' && !c.mayBeMinutes:
		return size.Cores
	}
	return ""
}

// Yields returns the unit of what Read returns, if anything shows it.
func (c *Converter) Yields() size.Unit {
	return cmp.Or(cmp.Or(c.Measure, c.suffixed).Base(), c.named)
}

// doubts reports whether a doubt of this kind would be the column's first.
func (c *Converter) doubts(kind *caveat.Kind) bool {
	return !c.stated && !slices.Contains(c.reported, kind)
}

func (c *Converter) doubt(kind *caveat.Kind, facts ...string) {
	c.reported = append(c.reported, kind)
	c.Account.Report(kind.At(c.File, 0, facts...).About(Show(cmp.Or(c.Column, "size"))))
}

// IsPlain reports whether a number with no unit is taken as it is, with no doubt.
func (c *Converter) IsPlain() bool { return !c.hasUnits && c.Unit.Measure == "" }

// Describe follows the column's name in the account.
func (c *Converter) Describe() string {
	switch {
	case c.Unit.Scales():
		return fmt.Sprintf(" in %s, from %s", c.Measure, c.Unit.Name)
	case c.Column == string(c.Measure):
	case c.hasUnits || c.stated && c.Measure != "" || c.Measure == size.Seconds:
		return " in " + string(c.Measure)
	}
	return ""
}

// Read reads a cell that is not empty. The error completes a sentence about the cell.
func (c *Converter) Read(cell []byte) (quantity.Quantity, error) {
	last := cell[len(cell)-1]
	if c.stated && strings.IndexByte("KMGTP", last) >= 0 && strings.HasSuffix(c.Unit.Name, "iB") { // as Slurm writes it
		return c.Notation.Parse(append(bytes.Clone(cell), 'i'))
	}
	q, err := c.Notation.Parse(cell)
	switch {
	case err != nil:
		return c.withUnits(cell, err)
	case last|' ' >= 'a' && last|' ' <= 'z':
		return c.withSuffix(cell, q)
	case c.Unit.Measure != "":
		return c.Unit.Of(q)
	case c.hasUnits && !q.IsZero() && c.doubts(&caveat.BareNumbers):
		c.doubt(&caveat.BareNumbers, Show(cell), string(c.Measure))
	}
	return q, nil
}

func (c *Converter) withUnits(cell []byte, plainErr error) (quantity.Quantity, error) {
	q, measure, ok := c.Notation.ParseUnits(cell)
	switch {
	case !ok && cell[len(cell)-1] == 'K':
		return q, Advisef("%w; if K is 1024 bytes, as in Slurm, pass --unit KiB", plainErr)
	case !ok:
		if _, err := c.Notation.Parse(bytes.TrimRightFunc(cell, isOfUnit)); errors.As(err, new(*AmbiguousError)) {
			return q, err
		}
		return q, plainErr
	case measure == "" && c.Unit.Measure != "":
		return c.Unit.Of(q)
	case measure == "":
		return q, nil
	case c.Measure != "" && measure != c.Measure:
		return q, fmt.Errorf("is in %s, where %s are expected", measure, c.Measure)
	case c.hasMilli && measure == size.Seconds:
		return q, Advisef("is a duration, but earlier cells with m were read as thousandths; pass --unit s to read them as minutes")
	case size.IsShortClock(string(cell)):
		if form := clockName.FindStringSubmatch(c.Column); form != nil && form[1] != "" {
			return c.withUnits(append(bytes.Clone(cell), ":00"...), plainErr)
		} else if form == nil && c.doubts(&caveat.ShortClock) {
			c.doubt(&caveat.ShortClock, Show(cell), Show(string(cell)+":00"))
		}
	}
	if u := c.named; c.Measure == "" && u.Measure == measure && u.Scales() {
		return q, Advisef("has a unit, but the cells above it were left in %s; pass --unit %[1]s", u.Name)
	}
	c.Measure, c.hasUnits = measure, true
	return q, nil
}

// withSuffix judges a Kubernetes quantity, whose suffix other programs use in other senses.
func (c *Converter) withSuffix(cell []byte, q quantity.Quantity) (quantity.Quantity, error) {
	switch suffix := cell[len(cell)-1]; {
	case suffix == 'm' && c.Measure == size.Seconds:
		return size.Unit{Factor: quantity.New(60_000, 0)}.Of(q)
	case suffix == 'm':
		if c.hasMilli = true; c.mayBeMinutes && c.doubts(&caveat.Milli) {
			c.doubt(&caveat.Milli, Show(cell), q.String())
		}
	case c.isMemory && strings.IndexByte("MGTP", suffix) >= 0 && c.doubts(&caveat.MetricMemory):
		c.doubt(&caveat.MetricMemory, Show(cell), q.String())
	}
	return q, nil
}
