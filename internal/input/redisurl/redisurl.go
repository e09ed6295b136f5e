// Package redisurl reads the URL of a Redis server. The URL may hold a password, so
// unlike those of net/url and go-redis, no error here quotes any part of it.
package redisurl

import (
	"errors"
	"net/url"
	"strings"

	"github.com/redis/go-redis/v9"
)

// Parse returns the whole URL.
func Parse(text string) (*url.URL, error) {
	parsed, err := url.Parse(text)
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

// Options returns what the URL says, in the Redis client's terms.
func Options(text string) (*redis.Options, error) {
	parsed, err := Parse(text)
	if err != nil {
		return nil, err
	}
	options, err := redis.ParseURL(parsed.String())
	if err != nil {
		return nil, errors.New("the path must be a database number, and the query may hold only options of go-redis")
	}
	return options, nil
}
