package config

import (
	"fmt"
	"net/url"
	"os"
	"strings"

	"stowage/internal/input/redisurl"
)

const redacted = "[redacted]"

// A Secret is text that no fmt verb, encoder or logger prints. The zero value is empty.
type Secret struct {
	// A function, because reflection reads unexported strings and follows pointers.
	reveal func() string
}

// NewSecret hides text. An empty text gives the zero Secret.
func NewSecret(text string) Secret {
	if text == "" {
		return Secret{}
	}
	return Secret{func() string { return text }}
}

// Reveal returns the hidden text. Keep it out of logs and errors.
func (s Secret) Reveal() string {
	if s.reveal == nil {
		return ""
	}
	return s.reveal()
}

// String returns "[redacted]", or "" if s is empty.
func (s Secret) String() string {
	if s.reveal == nil {
		return ""
	}
	return redacted
}

// MarshalText writes what String returns, so encoded settings cannot be loaded again.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// A Credential is a password or a token, given outright or as a file that holds it.
// Set at most one of the two. The zero value is no credential.
type Credential struct {
	Value Secret
	File  string // a path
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
type URL struct{ secret Secret }

// NewURL hides a text that starts with redis://, rediss:// or unix://. It does not check
// the text; [Config.Validate] does.
func NewURL(text string) URL { return URL{NewSecret(text)} }

// Reveal returns the whole URL, with its password. Keep it out of logs and errors.
func (u URL) Reveal() string { return u.secret.Reveal() }

// String returns the scheme, host and path, or "[redacted]" for a text that is no URL.
func (u URL) String() string {
	parsed, err := redisurl.Parse(u.Reveal())
	if err != nil {
		return u.secret.String()
	}
	return (&url.URL{Scheme: parsed.Scheme, Host: parsed.Host, Path: parsed.Path}).String()
}

// MarshalText writes what String returns, so encoded settings cannot be loaded again.
func (u URL) MarshalText() ([]byte, error) { return []byte(u.String()), nil }
