package config

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
)

const redacted = "[redacted]"

// A Secret is text that no fmt verb, encoder or logger prints. The zero value is empty.
type Secret struct {
	// A function, because reflection reads unexported strings and follows pointers.
	reveal func() string
}

// NewSecret hides text.
func NewSecret(text string) Secret {
	if text == "" {
		return Secret{}
	}
	return Secret{func() string { return text }}
}

// Reveal returns the hidden text.
func (s Secret) Reveal() string {
	if s.reveal == nil {
		return ""
	}
	return s.reveal()
}

// String tells only whether s is empty.
func (s Secret) String() string {
	if s.reveal == nil {
		return ""
	}
	return redacted
}

// MarshalText writes what String returns.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// A Credential is a password or a token, given outright or as a file that holds it.
type Credential struct {
	Value Secret
	File  string
}

// IsSet reports whether the credential was given in either way.
func (c Credential) IsSet() bool { return c.File != "" || c.Value.reveal != nil }

// Read returns the credential, or "" if it is not set. A file is read anew on each
// call, so that a rotated secret needs no restart; a line ending at its end is dropped.
func (c Credential) Read() (string, error) {
	if c.File == "" {
		return c.Value.Reveal(), nil
	}
	data, err := os.ReadFile(c.File)
	if err != nil {
		return "", err
	}
	text := strings.TrimRight(string(data), "\r\n")
	if text == "" {
		return "", fmt.Errorf("%s is empty", c.File)
	}
	return text, nil
}

// A URL locates Redis and may hold a password. It prints without its user and query.
type URL struct{ Secret }

// NewURL hides text, which it does not check.
func NewURL(text string) URL { return URL{NewSecret(text)} }

// Parse returns the whole URL. Unlike those of net/url, its errors quote no part of it.
func (u URL) Parse() (*url.URL, error) {
	parsed, err := url.Parse(u.Reveal())
	// An unescaped / ? or # in a password can leave a URL that parses, with the
	// password's halves for a port and a path, a query or a fragment.
	if err != nil || parsed.Fragment != "" || strings.Contains(parsed.RawQuery, "@") ||
		parsed.Scheme != "unix" && strings.Contains(parsed.Path, "@") {
		return nil, errors.New("not a URL such as redis://user:password@host:6379/0; percent-encode the special characters of a password")
	}
	if parsed.Opaque != "" || parsed.Scheme != "redis" && parsed.Scheme != "rediss" && parsed.Scheme != "unix" {
		return nil, errors.New("must start with redis://, rediss:// or unix://")
	}
	return parsed, nil
}

// String returns the scheme, host and path.
func (u URL) String() string {
	parsed, err := u.Parse()
	if err != nil {
		return u.Secret.String()
	}
	return (&url.URL{Scheme: parsed.Scheme, Host: parsed.Host, Path: parsed.Path}).String()
}

// MarshalText writes what String returns.
func (u URL) MarshalText() ([]byte, error) { return []byte(u.String()), nil }
