// Package size reads sizes as people write them, for records, tables, flags and settings alike:
// a number, a Kubernetes quantity, a duration or an amount of data.
package size

import (
	"math/big"
	"regexp"
	"strings"
	"unicode"

	"stowage/quantity"
)

// dataSuffix finds a Kubernetes quantity that is all but sure to be an amount of data.
var dataSuffix = regexp.MustCompile(`\d[MGT]$`)

// Parse reads a size in its base unit, and says what that measures if the text shows it. The
// error is that of [quantity.Parse].
func Parse(text string) (quantity.Quantity, Measure, error) {
	if inBase, m, ok := ParseUnits(text, quantity.Parse); ok {
		return inBase, m, nil
	}
	q, err := quantity.Parse(text)
	if dataSuffix.MatchString(text) {
		return q, Bytes, err
	}
	return q, "", err
}

// usualUnits finds an amount of data or a duration as programs write them. The schema of input records has it too.
var usualUnits = regexp.MustCompile(`^[0-9]+(\.[0-9]+)? ?([kMGTP]|[KMGTP]i)?B$|^([0-9]+(\.[0-9]+)?(ns|us|ms|s|m|min|h|d))+$`)

// ParseStrict is [Parse] for a record, whose sender cannot be told of a doubt. It takes no
// clock, and units only in their usual spelling.
func ParseStrict(text []byte) (quantity.Quantity, error) {
	q, err := quantity.ParseBytes(text)
	if err != nil && usualUnits.Match(text) {
		q, _, err = Parse(string(text))
	}
	return q, err
}

// ParseDuration reads numbers with units of time as seconds. Here 5m is five minutes.
func ParseDuration(text string) (seconds quantity.Quantity, ok bool) {
	seconds, m, ok := parseTerms(text, quantity.Parse, true)
	return seconds, ok && m == Seconds
}

// IsShortClock reports whether a duration, such as 01:30, could as well be hours and minutes.
func IsShortClock(text string) bool {
	return strings.Count(text, ":") == 1 && !strings.ContainsAny(text, "-.,")
}

// A NumberReader reads digits with the marks of some notation.
type NumberReader func(digits string) (quantity.Quantity, error)

// ParseUnits reads what a plain size cannot be: a duration such as 1m30s, 250 ms, 00:01:30 or
// 1-02:00:00, an amount of data such as 512 MB, or a whole number and a fraction, as in 48 1/2.
// It does not take 5m, which is a Kubernetes quantity.
func ParseUnits(text string, number NumberReader) (q quantity.Quantity, m Measure, ok bool) {
	const longest = 64
	switch {
	case text == "" || len(text) > longest:
		return q, "", false
	case text[0] == 'P' && isoDuration.MatchString(text):
		q, m, ok = parseTerms(strings.ToLower(strings.Replace(text[1:], "T", "", 1)), number, true)
		return q, m, ok && m == Seconds
	case text[0]-'0' > 9 && text[0] != '.':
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

// isoDuration finds one of ISO 8601 that has no months, whose M would pass for minutes.
var isoDuration = regexp.MustCompile(`^P(\d+D$|(\d+D)?T)`)

// parseTerms adds up numbers with units, which must descend. A bare m is minutes only among others.
func parseTerms(text string, number NumberReader, minutes bool) (sum quantity.Quantity, m Measure, ok bool) {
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
