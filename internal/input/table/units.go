package table

import (
	"math/big"
	"math/bits"
	"regexp"
	"strings"
	"unicode"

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

// A numberReader reads digits with the marks of some notation.
type numberReader func(digits string) (quantity.Quantity, error)

// ParseUnits reads what a plain size cannot be: a duration such as 1m30s, 250 ms, 00:01:30 or
// 1-02:00:00, an amount of data such as 512 MB, or a whole number and a fraction, as in 48 1/2.
// It does not take 5m, which is a Kubernetes quantity.
func ParseUnits(text string) (q quantity.Quantity, m Measure, ok bool) {
	return parseUnits(text, quantity.Parse)
}

// isoDuration finds one of ISO 8601 that has no months, whose M would pass for minutes.
var isoDuration = regexp.MustCompile(`^P(\d+D$|(\d+D)?T)`)

func parseUnits(text string, number numberReader) (q quantity.Quantity, m Measure, ok bool) {
	const longest = 64
	switch {
	case text == "" || len(text) > longest:
		return q, "", false
	case text[0] == 'P' && isoDuration.MatchString(text):
		q, m, ok = parseTerms(strings.ToLower(strings.Replace(text[1:], "T", "", 1)), number, true)
		return q, m, ok && m == Seconds
	case !IsDigit(text[0]) && text[0] != '.':
		return q, "", false
	case strings.Contains(text, ":"):
		q, ok = parseClock(text)
		return q, Seconds, ok
	case strings.Contains(text, "/"):
		q, ok = parseFraction(text)
		return q, "", ok
	}
	return parseTerms(text, number, false)
}

// parseTerms adds up numbers with units, which must descend. A bare m is minutes only among others.
func parseTerms(text string, number numberReader, minutes bool) (sum quantity.Quantity, m Measure, ok bool) {
	var last Unit
	for text != "" {
		start := strings.IndexFunc(text, unicode.IsLetter)
		if start <= 0 {
			return sum, "", false
		}
		rest := strings.TrimLeftFunc(text[start:], unicode.IsLetter)
		name := text[start : len(text)-len(rest)]
		if name == "m" && (minutes || rest != "" || last.Measure != "") {
			name = "min"
		}
		u, known := UnitNamed(name)
		if !known || last.Measure != "" && (last.Measure != Seconds || u.Measure != Seconds || u.Factor.Cmp(last.Factor) >= 0) {
			return sum, "", false
		}
		q, err := number(strings.TrimSpace(text[:start]))
		if err == nil {
			q, err = u.Of(q)
		}
		if err != nil {
			return sum, "", false
		}
		sum, last, text = sum.Add(q), u, strings.TrimLeft(rest, ", ")
	}
	return sum, last.Measure, last.Measure != ""
}

// clock matches [days][hours:]minutes:seconds, with days as Slurm, Python and pandas write them.
var clock = regexp.MustCompile(`^(?:(\d{1,9})(?:-| days?,? ))?(?:(\d{1,9}):)??(\d{1,9}):([0-5]\d(?:[.,]\d+)?)$`)

func parseClock(text string) (sum quantity.Quantity, ok bool) {
	parts := clock.FindStringSubmatch(text)
	if parts == nil {
		return sum, false
	}
	if parts[1] != "" && parts[2] == "" { // after days, Slurm writes hours:minutes
		parts = []string{"", parts[1], parts[3], parts[4], ""}
	}
	for i, name := range []string{"d", "h", "min", "s"} {
		// The pattern admits only short numbers, so neither step can fail.
		term, _ := units[name].Of(quantity.MustParse("0" + strings.Replace(parts[i+1], ",", ".", 1)))
		sum = sum.Add(term)
	}
	return sum, true
}

// fraction matches inches as a tape measure has them. A fraction alone could be a date or a score.
var fraction = regexp.MustCompile(`^(\d{1,9}) (\d{1,2})/(2|4|8|16|32|64)$`)

func parseFraction(text string) (q quantity.Quantity, ok bool) {
	parts := fraction.FindStringSubmatch(text)
	if parts == nil {
		return q, false
	}
	part, _ := new(big.Rat).SetString(strings.TrimLeft(parts[2], "0") + "/" + parts[3])
	if part == nil || part.Cmp(big.NewRat(1, 1)) >= 0 {
		return q, false
	}
	return quantity.MustParse(parts[1]).Add(quantity.MustParse(part.FloatString(6))), true
}

// hasUnits reports whether ParseUnits would read a cell in some notation.
func hasUnits(cell []byte) bool {
	if len(cell) == 0 || !IsDigit(cell[0]) && cell[0] != 'P' {
		return false
	}
	_, _, ok := parseUnits(string(cell), func(digits string) (quantity.Quantity, error) {
		if !spell([]byte(digits)).valid() {
			return quantity.Quantity{}, quantity.ErrSyntax
		}
		return quantity.Quantity{}, nil
	})
	return ok
}

// IsClock reports whether a cell is a duration in several parts. 10:00:00 may as well be a time of day.
func IsClock(cell []byte) bool {
	if !hasUnits(cell) || withUnit.MatchString(tidy(cell)) {
		return false
	}
	_, m, _ := ParseUnits(string(cell))
	return m == Seconds
}
