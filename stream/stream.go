package stream

import (
	"context"
	"errors"
	"time"

	"stowage/quantity"
)

var errUnwired = errors.New("the summaries have not landed yet")

// A Stream is the summary of one stream, or of one part of it, under a rule.
type Stream struct {
	kind Kind
	rule Rule
}

func (r *Rule) checkMethod(Kind) error { return nil }

// New returns an empty stream.
func New(kind Kind, rule Rule) (*Stream, error) {
	return &Stream{kind, rule.WithDefaults()}, rule.Validate()
}

// Decode restores a stream.
func Decode(data []byte, rule Rule) (*Stream, error) { return nil, errUnwired }

// The causes for which Decode fails.
var (
	ErrCorrupt     = errors.New("corrupt stream")
	ErrNewerFormat = errors.New("stored by a newer release")
)

func (s *Stream) Add(size ...quantity.Quantity) error            { return errUnwired }
func (s *Stream) Apply(r Record) error                           { return errUnwired }
func (s *Stream) AppendBinary(b []byte) ([]byte, error)          { return b, nil }
func (s *Stream) MemoryBytes() int                               { return 0 }
func (s *Stream) Kind() Kind                                     { return s.kind }
func (s *Stream) Dimensions() []string                           { return s.rule.Dimensions }
func (s *Stream) Empty() bool                                    { return true }
func (s *Stream) Warnings() []SettingError                       { return nil }
func (s *Stream) LastReceived() time.Time                        { return time.Time{} }
func (s *Stream) Estimate(ctx context.Context) (Estimate, error) { return Solve(ctx, Query{}, s) }
func Solve(ctx context.Context, q Query, parts ...*Stream) (Estimate, error) {
	return Estimate{}, errUnwired
}
func Expired(now time.Time, parts ...*Stream) bool { return false }
