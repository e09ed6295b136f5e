package setting

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"stowage/quantity"
)

type signed interface {
	~int | ~int16 | ~int32 | ~int64
}

func Integer[T signed](key string, field *T, least, most T) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
			n, ok := parseInteger(s)
			if !ok || n < int64(least) || n > int64(most) {
				return fmt.Errorf("%q is not a whole number from %d to %d", s, least, most)
			}
			*field = T(n)
			return nil
		},
		Get: func() string { return strconv.FormatInt(int64(*field), 10) },
	}
}

// parseInteger also reads 1e+12, as Helm writes a large number, 100_000 and 64Mi.
func parseInteger(s string) (int64, bool) {
	digits, negative := strings.CutPrefix(strings.ReplaceAll(s, "_", ""), "-")
	q, err := quantity.Parse(digits)
	exact := q.Rat()
	if err != nil || !exact.IsInt() || !exact.Num().IsInt64() {
		return 0, false
	}
	if negative {
		return -exact.Num().Int64(), true
	}
	return exact.Num().Int64(), true
}

var byteUnits = strings.NewReplacer(" ", "", "KB", "k", "B", "")

func ByteSize[T signed](key string, field *T, least, most T) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
			n, ok := parseInteger(byteUnits.Replace(s))
			if !ok || n < int64(least) || n > int64(most) {
				return fmt.Errorf("%q is not a size from %s to %s", s, formatBytes(int64(least)), formatBytes(int64(most)))
			}
			*field = T(n)
			return nil
		},
		Get: func() string { return formatBytes(int64(*field)) },
	}
}

func formatBytes(n int64) string {
	unit := ""
	for _, next := range []string{"Ki", "Mi", "Gi", "Ti", "Pi"} {
		if n == 0 || n%1024 != 0 {
			break
		}
		n, unit = n/1024, next
	}
	return strconv.FormatInt(n, 10) + unit
}

func Number(key string, field *float64) Setting {
	return Setting{
		Key: key,
		Set: func(s string) (err error) {
			if *field, err = strconv.ParseFloat(s, 64); err != nil {
				return fmt.Errorf("%q is not a number", s)
			}
			return nil
		},
		Get: func() string { return strconv.FormatFloat(*field, 'g', -1, 64) },
	}
}

// Fraction takes a number above 0 and at most 1.
func Fraction(key string, field *float64) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
			if err := Number(key, field).Set(s); err != nil || !(*field > 0 && *field <= 1) {
				return fmt.Errorf("%q is not a number above 0 and at most 1", s)
			}
			return nil
		},
		Get: Number(key, field).Get,
	}
}

func Duration(key string, field *time.Duration, least time.Duration) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
			d, err := parseDuration(s)
			if err != nil {
				return fmt.Errorf("%q is not a duration such as 500ms, 5s, 1h30m or 30d", s)
			}
			if d < least {
				return fmt.Errorf("%s is less than %s", s, least)
			}
			*field = d
			return nil
		},
		Get: func() string { return field.String() },
	}
}

func parseDuration(s string) (time.Duration, error) {
	days, inDays := strings.CutSuffix(s, "d")
	if !inDays {
		return time.ParseDuration(s)
	}
	d, err := time.ParseDuration(days + "h")
	if err != nil || strings.Trim(days, "0123456789.") != "" || d > math.MaxInt64/24 {
		return 0, strconv.ErrSyntax
	}
	return 24 * d, nil
}
