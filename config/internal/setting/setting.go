// Package setting ties the text of a setting to the field that holds it, and says what is
// wrong with a text that does not fit.
package setting

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Setting is a key, with dots between its levels, and the field behind it.
type Setting struct {
	Key string
	Set func(text string) error
	Get func() string // in a form that Set takes; a secret is redacted
	// List says that a file may give a sequence, which Set receives joined by commas.
	List bool
}

// VariablePrefix starts the name of every setting in the environment.
const VariablePrefix = "STOWAGE_"

// Variable returns the name under which the environment gives a key.
func Variable(key string) string {
	return VariablePrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// Check judges the value that the field holds, which it may overwrite.
func (s Setting) Check() error {
	text := s.Get()
	if err := s.Set(text); err != nil {
		return err
	}
	if usual := s.Get(); usual != text {
		return fmt.Errorf("write %q as %q", text, usual)
	}
	return nil
}

func Text(key string, field *string) Setting {
	return Checked(key, field, func(string) error { return nil })
}

func Name(key string, field *string) Setting {
	return Checked(key, field, func(s string) error {
		if s == "" {
			return errors.New("must not be empty")
		}
		return nil
	})
}

func Checked(key string, field *string, check func(string) error) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
			*field = s
			return check(s)
		},
		Get: func() string { return *field },
	}
}

// Choice takes one of the options, in any case. The option "" is not listed in errors.
func Choice[T ~string](key string, field *T, options ...T) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
			if lower := T(strings.ToLower(s)); slices.Contains(options, lower) {
				*field = lower
				return nil
			}
			var listed []string
			for _, option := range options {
				if option != "" {
					listed = append(listed, string(option))
				}
			}
			return fmt.Errorf("%q is not one of %s", s, strings.Join(listed, ", "))
		},
		Get: func() string { return string(*field) },
	}
}

func Boolean(key string, field *bool) Setting {
	return Setting{
		Key: key,
		Set: func(s string) error {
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
		Get: func() string { return strconv.FormatBool(*field) },
	}
}

// Topics takes a list of topics.
func Topics(key string, field *[]string) Setting {
	return Setting{
		Key:  key,
		List: true,
		Set: func(s string) error {
			*field = nil
			for topic := range strings.FieldsSeq(strings.ReplaceAll(s, ",", " ")) {
				if err := CheckTopic(topic); err != nil {
					return err
				}
				*field = append(*field, topic)
			}
			return nil
		},
		Get: func() string { return strings.Join(*field, ",") },
	}
}

// Addresses takes servers as host:port; the port may be left out.
func Addresses(key string, field *[]string) Setting {
	return Setting{
		Key:  key,
		List: true,
		Set: func(s string) error {
			*field = strings.Fields(strings.ReplaceAll(s, ",", " "))
			for i, address := range *field {
				if strings.ContainsAny(address, "@/") { // not quoted: it may hold a password
					return fmt.Errorf("entry %d must be host:port, with no scheme and no user", i+1)
				}
				if strings.Contains(address, ":") {
					if err := CheckHostPort(address); err != nil {
						return err
					}
				}
			}
			return nil
		},
		Get: func() string { return strings.Join(*field, ",") },
	}
}

// Pairs takes a list of name=value.
func Pairs(key string, field *map[string]string) Setting {
	return Setting{
		Key:  key,
		List: true,
		Set: func(s string) error {
			*field = map[string]string{}
			for i, pair := range strings.FieldsFunc(s, func(r rune) bool { return r == ',' }) {
				name, value, found := strings.Cut(strings.TrimSpace(pair), "=")
				if !found || name == "" {
					return fmt.Errorf("entry %d must be name=value", i+1)
				}
				(*field)[name] = value
			}
			return nil
		},
		Get: func() string {
			var pairs []string
			for name, value := range *field {
				pairs = append(pairs, name+"="+value)
			}
			slices.Sort(pairs)
			return strings.Join(pairs, ",")
		},
	}
}

func CheckHostPort(address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf("%q is not host:port", address)
	}
	return nil
}

// Optional returns a check that also lets the empty text pass.
func Optional(check func(string) error) func(string) error {
	return func(s string) error {
		if s == "" {
			return nil
		}
		return check(s)
	}
}

// CheckHTTP does not quote the URL, which may hold a password.
func CheckHTTP(text string) error {
	u, err := url.Parse(text)
	switch {
	case strings.Contains(text, "@"):
		return errors.New("must not hold a user or a password; they have keys of their own")
	case err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || strings.Contains(u.Host, ","):
		return errors.New("must be one URL that starts with http:// or https://")
	}
	return nil
}

var topicSyntax = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func CheckTopic(topic string) error {
	if !topicSyntax.MatchString(topic) || topic == "." || topic == ".." {
		return fmt.Errorf("%q is not a topic name: 1 to 249 letters, digits, dots, hyphens and underscores", topic)
	}
	return nil
}
