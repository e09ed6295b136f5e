// Package setting ties the text of a setting to the field that holds it, and says what is
// wrong with a text that does not fit.
package setting

import (
	"errors"
	"fmt"
	"maps"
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

// Parsed is a setting that parse reads and format writes. One that is never read back needs no format.
func Parsed[T any](key string, field *T, parse func(string) (T, error), format func(T) string) Setting {
	return Setting{
		Key: key,
		Set: func(text string) (err error) {
			*field, err = parse(text)
			return err
		},
		Get: func() string { return format(*field) },
	}
}

// AsList returns s with List set.
func (s Setting) AsList() Setting {
	s.List = true
	return s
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
	return Parsed(key, field, func(s string) (string, error) { return s, check(s) }, strings.Clone)
}

// Choice takes one of the options, in any case. The option "" is not listed in errors.
func Choice[T ~string](key string, field *T, options ...T) Setting {
	return Parsed(key, field, func(s string) (T, error) {
		if lower := T(strings.ToLower(s)); slices.Contains(options, lower) {
			return lower, nil
		}
		return "", fmt.Errorf("%q is not one of %s", s, strings.Join(strings.Fields(strings.Trim(fmt.Sprint(options), "[]")), ", "))
	}, func(option T) string { return string(option) })
}

func Boolean(key string, field *bool) Setting {
	return Parsed(key, field, func(s string) (bool, error) {
		switch strings.ToLower(s) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, fmt.Errorf("%q is neither true nor false", s)
	}, strconv.FormatBool)
}

// Words takes a list of words, each of which must pass a check.
func Words(key string, field *[]string, check func(string) error) Setting {
	return Parsed(key, field, func(s string) (words []string, err error) {
		for word := range strings.FieldsSeq(strings.ReplaceAll(s, ",", " ")) {
			if words, err = append(words, word), check(word); errors.Is(err, errNotAnAddress) {
				return nil, fmt.Errorf("entry %d %w", len(words), err)
			} else if err != nil {
				return nil, err
			}
		}
		return words, nil
	}, func(words []string) string { return strings.Join(words, ",") }).AsList()
}

// Pairs takes a list of name=value.
func Pairs(key string, field *map[string]string) Setting {
	return Parsed(key, field, func(s string) (map[string]string, error) {
		pairs := map[string]string{}
		for i, pair := range strings.FieldsFunc(s, func(r rune) bool { return r == ',' }) {
			name, value, found := strings.Cut(strings.TrimSpace(pair), "=")
			if !found || name == "" {
				return nil, fmt.Errorf("entry %d must be name=value", i+1)
			}
			pairs[name] = value
		}
		return pairs, nil
	}, func(pairs map[string]string) string {
		var texts []string
		for _, name := range slices.Sorted(maps.Keys(pairs)) {
			texts = append(texts, name+"="+pairs[name])
		}
		return strings.Join(texts, ",")
	}).AsList()
}

// errNotAnAddress does not quote the text, which may hold a password.
var errNotAnAddress = errors.New("must be host:port, with no scheme and no user")

// CheckAddress takes a server as host:port, where the port may be left out.
func CheckAddress(address string) error {
	if strings.ContainsAny(address, "@/") {
		return errNotAnAddress
	} else if strings.Contains(address, ":") {
		return CheckHostPort(address)
	}
	return nil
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
