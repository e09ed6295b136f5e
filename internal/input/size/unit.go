package size

import (
	"math/big"
	"math/bits"
	"regexp"
	"strings"

	"golang.org/x/text/width"

	"stowage/quantity"
)

// A Measure is what a unit measures, by the name of its base unit. It is "" if that is unknown.
type Measure string

// Durations are read in seconds, amounts of data in bytes, and shares of a processor in cores.
const (
	Seconds Measure = "seconds"
	Bytes   Measure = "bytes"
	Cores   Measure = "cores"
)

// Base returns the measure's base unit, or no unit if the measure is unknown.
func (m Measure) Base() Unit {
	if m == "" {
		return Unit{}
	}
	return Unit{string(m), m, quantity.New(1, 0)}
}

// A Unit is a multiple of a measure's base unit.
type Unit struct {
	Name    string
	Measure Measure
	Factor  quantity.Quantity
}

var units = func() map[string]Unit {
	all := map[string]Unit{}
	add := func(m Measure, factor, names string) {
		for name := range strings.FieldsSeq(names) {
			all[strings.ToLower(name)] = Unit{strings.Fields(names)[0], m, quantity.MustParse(factor)}
		}
	}
	add(Seconds, "1n", "ns nanos nanosecond nanoseconds")
	add(Seconds, "1u", "us µs μs usec micros microsecond microseconds")
	add(Seconds, "1m", "ms msec millis millisecond milliseconds")
	add(Seconds, "1", "s sec secs second seconds")
	add(Seconds, "60", "min mins minute minutes")
	add(Seconds, "3600", "h hr hrs hour hours")
	add(Seconds, "86400", "d day days")
	add(Bytes, "1", "B byte bytes")
	for i, prefix := range []string{"k", "M", "G", "T", "P"} {
		binary := strings.ToUpper(prefix) + "i"
		add(Bytes, "1"+prefix, prefix+"B "+prefix+"bytes "+[]string{"kilo", "mega", "giga", "tera", "peta"}[i]+"bytes")
		add(Bytes, "1"+binary, binary+"B "+binary)
	}
	return all
}()

// Scales reports whether the unit is one, and not its measure's base unit.
func (u Unit) Scales() bool { return u.Measure != "" && u.Factor.Cmp(quantity.New(1, 0)) != 0 }

// UnitNamed returns a unit such as ms, minutes, MB or GiB, in any letter case.
func UnitNamed(name string) (Unit, bool) {
	u, known := units[strings.ToLower(name)]
	return u, known
}

// lastWord finds what may be the unit in "Memory (in MB)", "duration_ms", "maxMemoryMiB" or "seconds".
var lastWord = regexp.MustCompile(`^(?:(.*?)[ _.-]*[(\[](?i:in )?(\pL+)\.?[)\]]|(.*)[ _./-](\pL+)|(.*?\p{Ll})(\p{Lu}iB|\p{Lu}+\p{Ll}*)|()(\pL{2,}))$`)

var (
	// rate finds a name such as "MB/s" or "jobs per hour", whose units are not those of a size.
	rate = regexp.MustCompile(`(?i)/ ?s(ec)?\b|[ _]per[ _]`)
	// innerUnit finds the units that mean nothing else in the middle of a name, as "min" and "us" do.
	innerUnit = regexp.MustCompile(`(?i)(?:^|\PL)([kmgt]i?b|[kmgt]?bytes|ms|millis|secs|(?:milli)?seconds|mins|minutes|hrs|hours)(?:\PL|$)`)
)

// UnitIn returns the unit in a column's name, and the name without it if it ends with it.
func UnitIn(name string) (u Unit, rest string) {
	if rate.MatchString(name) {
		return Unit{}, name
	}
	found := lastWord.FindStringSubmatch(width.Fold.String(name))
	for i := 1; i < len(found); i += 2 {
		if u, known := UnitNamed(found[i+1]); known {
			return u, found[i]
		}
	}
	if inner := innerUnit.FindStringSubmatch(name); inner != nil {
		u, _ = UnitNamed(inner[1])
	}
	return u, name
}

var (
	millicoresName = regexp.MustCompile(`(?i)(milli.?|(^|\PL)m)(core|cpu)|(cpu|core).*[ _(\[](m|millis?)[)\]]?$`)
	coresName      = regexp.MustCompile(`(?i)[ _(\[]v?(core|cpu)s?[)\]]?$`)
)

// UnitOf returns the unit that a name gives its numbers. It also knows cores and millicores, which no cell spells out.
func UnitOf(name string) Unit {
	u, _ := UnitIn(name)
	switch {
	case millicoresName.MatchString(name) && (u.Measure == "" || strings.HasSuffix(strings.TrimRight(strings.ToLower(name), ")]"), "millis")):
		return Unit{"millicores", Cores, quantity.New(1, -3)}
	case u.Measure == "" && coresName.MatchString(name):
		return Cores.Base()
	}
	return u
}

// Differs reports whether both units are known, and are not the same.
func (u Unit) Differs(other Unit) bool {
	return u.Measure != "" && other.Measure != "" && (u.Measure != other.Measure || u.Factor.Cmp(other.Factor) != 0)
}

// To returns q of the unit in another, if they measure the same and no digit is lost.
func (u Unit) To(other Unit, q quantity.Quantity) (converted quantity.Quantity, ok bool) {
	exact := new(big.Rat).Mul(q.Rat(), u.Factor.Rat())
	converted, err := quantity.Parse(exact.Quo(exact, other.Factor.Rat()).FloatString(120))
	return converted, err == nil && u.Measure == other.Measure && converted.Rat().Cmp(exact) == 0
}

// Of returns q of the unit in the base unit. Digits past the 19th are dropped, as in any size.
func (u Unit) Of(q quantity.Quantity) (quantity.Quantity, error) {
	a, tensA := q.Decimal()
	b, tensB := u.Factor.Decimal()
	if high, low := bits.Mul64(a, b); high == 0 && low < 1e19 && tensA > -100 && tensA < 60 {
		return quantity.New(low, tensA+tensB), nil
	}
	return quantity.Parse(new(big.Rat).Mul(q.Rat(), u.Factor.Rat()).FloatString(120))
}
