package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"stowage/quantity"
)

// A value ties the text of a setting to a field.
type value struct {
	set func(text string) error
	get func() string
	// list says that the file may give a sequence, which set receives joined by commas.
	list bool
}

func text(field *string) value {
	return checked(field, func(string) error { return nil })
}

func name(field *string) value {
	return checked(field, func(s string) error {
		if s == "" {
			return errors.New("must not be empty")
		}
		return nil
	})
}

func checked(field *string, check func(string) error) value {
	return value{
		set: func(s string) error {
			*field = s
			return check(s)
		},
		get: func() string { return *field },
	}
}

// choice takes one of the options, in any case. The option "" is not listed in errors.
func choice(field *string, options ...string) value {
	return value{
		set: func(s string) error {
			if lower := strings.ToLower(s); slices.Contains(options, lower) {
				*field = lower
				return nil
			}
			listed := slices.DeleteFunc(slices.Clone(options), func(option string) bool { return option == "" })
			return fmt.Errorf("%q is not one of %s", s, strings.Join(listed, ", "))
		},
		get: func() string { return *field },
	}
}

func boolean(field *bool) value {
	return value{
		set: func(s string) error {
			switch strings.ToLower(s) {
			case "true", "yes", "on", "1":
				*field = true
			case "false", "no", "off", "0":
				*field = false
			default:
				return fmt.Errorf("%q is neither true nor false", s)
			}
			return nil
		},
		get: func() string { return strconv.FormatBool(*field) },
	}
}

type signed interface {
	~int | ~int16 | ~int32 | ~int64
}

func integer[T signed](field *T, least, most T) value {
	return value{
		set: func(s string) error {
			n, ok := parseInteger(s)
			if !ok || n < int64(least) || n > int64(most) {
				return fmt.Errorf("%q is not a whole number from %d to %d", s, least, most)
			}
			*field = T(n)
			return nil
		},
		get: func() string { return strconv.FormatInt(int64(*field), 10) },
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

func byteSize[T signed](field *T, least, most T) value {
	return value{
		set: func(s string) error {
			n, ok := parseInteger(byteUnits.Replace(s))
			if !ok || n < int64(least) || n > int64(most) {
				return fmt.Errorf("%q is not a size from %s to %s", s, formatBytes(int64(least)), formatBytes(int64(most)))
			}
			*field = T(n)
			return nil
		},
		get: func() string { return formatBytes(int64(*field)) },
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

func number(field *float64) value {
	return value{
		set: func(s string) (err error) {
			if *field, err = strconv.ParseFloat(s, 64); err != nil {
				return fmt.Errorf("%q is not a number", s)
			}
			return nil
		},
		get: func() string { return strconv.FormatFloat(*field, 'g', -1, 64) },
	}
}

// fraction takes a number above 0 and at most 1.
func fraction(field *float64) value {
	return value{
		set: func(s string) error {
			if err := number(field).set(s); err != nil || !(*field > 0 && *field <= 1) {
				return fmt.Errorf("%q is not a number above 0 and at most 1", s)
			}
			return nil
		},
		get: number(field).get,
	}
}

func duration(field *time.Duration, least time.Duration) value {
	return value{
		set: func(s string) error {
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
		get: func() string { return field.String() },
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

func secret(field *Secret) value {
	return value{
		set: func(s string) error {
			*field = NewSecret(s)
			return nil
		},
		get: func() string { return field.String() },
	}
}

// addresses takes servers as host:port; the port may be left out.
func addresses(field *[]string) value {
	return value{
		list: true,
		set: func(s string) error {
			*field = strings.Fields(strings.ReplaceAll(s, ",", " "))
			for i, address := range *field {
				if strings.ContainsAny(address, "@/") { // not quoted: it may hold a password
					return fmt.Errorf("entry %d must be host:port, with no scheme and no user", i+1)
				}
				if strings.Contains(address, ":") {
					if err := checkHostPort(address); err != nil {
						return err
					}
				}
			}
			return nil
		},
		get: func() string { return strings.Join(*field, ",") },
	}
}

func checkHostPort(address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf("%q is not host:port", address)
	}
	return nil
}

var topicSyntax = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func checkTopic(topic string) error {
	if !topicSyntax.MatchString(topic) || topic == "." || topic == ".." {
		return fmt.Errorf("%q is not a topic name: 1 to 249 letters, digits, dots, hyphens and underscores", topic)
	}
	return nil
}
