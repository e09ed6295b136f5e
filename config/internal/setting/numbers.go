package setting

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"stowage/internal/input/size"
)

type signed interface {
	~int | ~int16 | ~int32 | ~int64
}

func Integer[T signed](key string, field *T, least, most T) Setting {
	return Parsed(key, field, func(s string) (T, error) { return parseInteger(s, least, most) }, func(n T) string { return fmt.Sprint(n) })
}

// OptionalInteger is a whole number where 0 differs from none. It is only ever set.
func OptionalInteger(key string, field **int64, most int64) Setting {
	return Parsed(key, field, func(s string) (*int64, error) {
		n, err := parseInteger(s, 0, most)
		return &n, err
	}, nil)
}

// parseInteger also reads 1e+12, as Helm writes a large number, 100_000 and 64Mi.
func parseInteger[T signed](s string, least, most T) (T, error) {
	digits, negative := strings.CutPrefix(strings.ReplaceAll(s, "_", ""), "-")
	q, measure, err := size.Parse(digits)
	exact := q.Rat()
	if negative {
		exact.Neg(exact)
	}
	if n := exact.Num().Int64(); err == nil && measure != size.Seconds && exact.IsInt() && exact.Num().IsInt64() && int64(least) <= n && n <= int64(most) {
		return T(n), nil
	}
	return 0, fmt.Errorf("%q is not a whole number from %d to %d", s, least, most)
}

// byteUnits makes a Kubernetes quantity of a size such as 2e9B, 512 MiB or 1KB.
var byteUnits = strings.NewReplacer(" ", "", "KB", "k", "B", "")

func ByteSize[T signed](key string, field *T, least, most T) Setting {
	return Parsed(key, field, func(s string) (T, error) {
		n, err := parseInteger(byteUnits.Replace(s), least, most)
		if err != nil { // a unit in another spelling, such as Gb
			n, err = parseInteger(strings.ReplaceAll(s, " ", ""), least, most)
		}
		if err != nil {
			return 0, fmt.Errorf("%q is not a size from %s to %s", s, formatBytes(least), formatBytes(most))
		}
		return n, nil
	}, formatBytes)
}

func formatBytes[T signed](n T) string {
	unit := ""
	for _, next := range []string{"Ki", "Mi", "Gi", "Ti", "Pi"} {
		if n == 0 || n%1024 != 0 {
			break
		}
		n, unit = n/1024, next
	}
	return fmt.Sprint(n, unit)
}

func FormatNumber(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func Number(key string, field *float64) Setting {
	return Parsed(key, field, func(s string) (float64, error) {
		x, err := strconv.ParseFloat(s, 64)
		if err != nil {
			return 0, fmt.Errorf("%q is not a number", s)
		}
		return x, nil
	}, FormatNumber)
}

// Fraction takes a number above 0 and at most 1.
func Fraction(key string, field *float64) Setting {
	return Parsed(key, field, func(s string) (float64, error) {
		if x, err := strconv.ParseFloat(s, 64); err == nil && x > 0 && x <= 1 {
			return x, nil
		}
		return 0, fmt.Errorf("%q is not a number above 0 and at most 1", s)
	}, FormatNumber)
}

func Duration(key string, field *time.Duration, least time.Duration) Setting {
	return Parsed(key, field, func(s string) (time.Duration, error) {
		d, err := time.ParseDuration(s)
		if seconds, ok := size.ParseDuration(s); ok && err != nil { // it knows days too
			d, err = time.ParseDuration(seconds.Rat().FloatString(9) + "s")
		}
		if err != nil {
			return 0, fmt.Errorf("%q is not a duration such as 500ms, 5s, 1h30m or 30d", s)
		} else if d < least {
			return 0, fmt.Errorf("%s is less than %s", s, least)
		}
		return d, nil
	}, time.Duration.String)
}
