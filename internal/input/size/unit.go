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

// Durations are read in seconds, and amounts of data in bytes.
const (
	Seconds Measure = "seconds"
	Bytes   Measure = "bytes"
)

// A Unit is a multiple of a second or of a byte.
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

// Of returns q of the unit in the base unit. Digits past the 19th are dropped, as in any size.
func (u Unit) Of(q quantity.Quantity) (quantity.Quantity, error) {
	a, tensA := q.Decimal()
	b, tensB := u.Factor.Decimal()
	if high, low := bits.Mul64(a, b); high == 0 && low < 1e19 && tensA > -100 && tensA < 60 {
		return quantity.New(low, tensA+tensB), nil
	}
	return quantity.Parse(new(big.Rat).Mul(q.Rat(), u.Factor.Rat()).FloatString(120))
}
