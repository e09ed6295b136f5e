package cli

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"stowage/internal/base/decimal"
	"stowage/quantity"
)

// Count writes a number with its noun: "1 item", "1,200 items".
func Count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(strconv.FormatInt(n, 10)) + " " + noun
}

// grouped puts commas between the thousands of a plain decimal.
func grouped(text string) string {
	if strings.ContainsAny(text, "e-") {
		return text
	}
	whole, _, _ := strings.Cut(text, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// shownDigits is the precision of numbers for people; --json has every digit.
const shownDigits = 6

// number writes x with all its whole digits, or else to shownDigits.
func number(x float64) string {
	if x >= 1e18 || x != 0 && x < 1e-6 {
		return strconv.FormatFloat(x, 'g', shownDigits, 64)
	}
	decimals := 0
	if x != 0 {
		decimals = max(0, shownDigits-1-int(math.Floor(math.Log10(x))))
	}
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if decimals > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return grouped(text)
}

// bound writes one end of an interval, rounded outward so that the interval stays true.
func bound(x float64, up bool) string {
	q, err := quantity.FromFloat(x)
	if err != nil {
		return number(x)
	}
	unit := q.Unit() + decimal.Digits - shownDigits
	if x < 1e18 {
		unit = min(unit, 0)
	}
	cut := q.Truncate(unit)
	if up && cut.Cmp(q) < 0 {
		cut = cut.Add(quantity.New(1, unit))
	}
	return grouped(cut.String())
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// A scale writes the sizes of one dimension.
type scale struct{ binary bool }

// scaleOf takes a capacity of whole mebibytes, and no round decimal, for one in bytes.
func scaleOf(capacity quantity.Quantity) scale {
	x := capacity.Float64()
	return scale{binary: x >= 1<<24 && x < 1<<62 && math.Mod(x, 1<<20) == 0 && math.Mod(x, 1e6) != 0}
}

func (s scale) format(x float64) string {
	suffix := ""
	for _, unit := range []string{"Ki", "Mi", "Gi", "Ti", "Pi"} {
		if s.binary && x >= 1024 {
			x, suffix = x/1024, unit
		}
	}
	return number(x) + suffix
}

// printable returns a user's text, quoted if a terminal would act on some of it.
func printable(text string) string {
	if strings.IndexFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) >= 0 {
		return strconv.Quote(text)
	}
	return text
}
