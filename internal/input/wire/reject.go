package wire

import (
	"fmt"
	"strconv"
	"unicode/utf8"

	"stowage/stream"
)

// MaxKeyBytes is the length of the longest stream name.
const MaxKeyBytes = 256

// CheckKey returns the rejection of a record whose key cannot name a stream, or nil.
func CheckKey(key []byte) error {
	switch {
	case len(key) == 0:
		return Reject(stream.ReasonNoKey, "the key, which names the stream, is empty")
	case len(key) > MaxKeyBytes:
		return overLimit("the key has %d bytes, over the limit of %d", len(key), MaxKeyBytes)
	case !utf8.Valid(key):
		return malformed("the key is not UTF-8: %s", quote(key))
	}
	return nil
}

// TooLong returns the rejection of a value that has more than limit bytes.
func TooLong(value []byte, limit int) error {
	return overLimit("the value has %d bytes, over the limit of %d", len(value), limit)
}

// TooLongDecoded returns the rejection of a value that has more than limit bytes as JSON.
func TooLongDecoded(limit int) error {
	return overLimit("the value decodes to more than %d bytes; raise limits.decoded_bytes", limit)
}

// TooDeep returns the rejection of a value that is nested deeper than limit.
func TooDeep(limit int) error { return overLimit("nested deeper than %d levels", limit) }

// Reject returns a *stream.Rejection.
func Reject(reason stream.Reason, format string, args ...any) error {
	return &stream.Rejection{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

func malformed(format string, args ...any) error {
	return Reject(stream.ReasonMalformed, format, args...)
}

func overLimit(format string, args ...any) error { return Reject(stream.ReasonLimit, format, args...) }

func wrongDimensions(format string, args ...any) error {
	return Reject(stream.ReasonDimensions, format, args...)
}

// quote returns the start of a user's text, fit for a log line or a header.
func quote(text []byte) string {
	const shown = 32
	if len(text) > shown {
		return strconv.Quote(string(text[:shown])) + "..."
	}
	return strconv.Quote(string(text))
}

// describe names the kind of JSON value that starts with c.
func describe(c byte) string {
	switch c {
	case '{':
		return "an object"
	case '[':
		return "an array"
	case '"':
		return "a string"
	case 't', 'f':
		return "true or false"
	case 'n':
		return "null"
	}
	return "a number"
}
