// Package summaries turns a stream of sizes into a bracket, in bounded memory.
//
// Soundness never rests on a setting. A capacity, a machine count or an epsilon only
// guides what a summary keeps, so each may change while the summary lives, and a
// bracket may be asked for others.
package summaries

import (
	"errors"
	"fmt"
	"slices"

	"stowage/internal/codec"
)

// A Summary stands for the items added to it. It is not safe for concurrent use:
// AppendBinary and Bracket write too, as they empty its buffer. One that is fresh from
// Decode has none, and may be read by many at once.
type Summary interface {
	// Add adds count items. size has Spec().Dims values, each that of a
	// quantity.Quantity, and is not kept.
	// count is negative only if Spec().Removals is set. The caller
	// keeps the number of items within an int64.
	Add(size []float64, count int64)
	// AppendBinary appends the stored form, for Decode.
	AppendBinary(b []byte) []byte
	// MemoryBytes returns about how much memory the summary holds.
	MemoryBytes() int
	// Spec returns the settings in force. After Decode, Jobs, Method, Dims and
	// Removals are the stored ones.
	Spec() Spec

	core() method
}

// A method is one way to summarize.
type method interface {
	add(size []float64, count int64)
	// enclose adds the method's hard and easy instances to e.
	enclose(e *enclosure)
	appendBinary(b []byte) []byte
	// decode fills a method that is new. It reports errors through r.
	decode(r *codec.Reader)
	memoryBytes() int
}

// formatVersion is the first byte of a stored summary.
const formatVersion = 1

type summary struct {
	spec   Spec
	method method
}

// New returns an empty summary. The error says why the method does not apply, or
// which epsilon would fit the memory limit.
func New(spec Spec) (Summary, error) {
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	if spec.Dims == 0 {
		return nil, errors.New("a summary needs at least one dimension")
	}
	return newSummary(spec), nil
}

func newSummary(spec Spec) *summary {
	s := &summary{spec: spec.normalized()}
	s.method = newMethod(&s.spec)
	return s
}

func (s *summary) Add(size []float64, count int64) {
	if count != 0 {
		s.method.add(size, count)
	}
}

func (s *summary) Spec() Spec   { return s.spec }
func (s *summary) core() method { return s.method }

func (s *summary) MemoryBytes() int {
	const overhead = 256 // this struct and the method's
	return overhead + 8*s.spec.Dims + s.method.memoryBytes()
}

func (s *summary) AppendBinary(b []byte) []byte {
	b = codec.AppendUvarint(b, formatVersion)
	b = codec.AppendBool(b, s.spec.Jobs)
	b = codec.AppendString(b, s.spec.Method)
	b = codec.AppendBool(b, s.spec.Removals)
	b = codec.AppendVarint(b, int64(s.spec.Dims))
	b = codec.AppendSize(b, s.spec.Epsilon)
	b = codec.AppendCount(b, max(s.spec.Machines, 0))
	b = codec.AppendVector(b, s.spec.Capacity)
	return s.method.appendBinary(b)
}

// Decode reads a summary from r. The stored kind, method, dimensions and removals
// stay; the other settings are taken from now wherever they suit those. The error
// wraps codec.ErrCorrupt or codec.ErrNewer.
func Decode(r *codec.Reader, now Spec) (Summary, error) {
	version := r.Uvarint()
	if version > formatVersion {
		return nil, fmt.Errorf("summary of format %d: %w", version, codec.ErrNewer)
	}
	r.Check(version > 0, "no format version")
	stored := Spec{Jobs: r.Bool(), Method: r.Text(), Removals: r.Bool(), Dims: r.Int(1, maxDims), Epsilon: r.Size(), Machines: r.Count()}
	stored.Capacity = r.Vector(make([]float64, stored.Dims))
	if err := stored.Validate(); err != nil {
		r.Fail(err.Error())
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	s := newSummary(stored.following(now))
	if s.method.decode(r); r.Err() != nil {
		return nil, r.Err()
	}
	return s, nil
}

// following returns the stored settings s with those of now that they can take.
func (s Spec) following(now Spec) Spec {
	next := s
	next.Epsilon, next.Machines, next.MaxItems, next.Budget = now.Epsilon, now.Machines, now.MaxItems, now.Budget
	if len(now.Capacity) == s.Dims {
		next.Capacity = slices.Clone(now.Capacity)
	} else if now.Capacity == nil && now.Jobs {
		next.Capacity = nil
	}
	if next.Validate() != nil {
		return s
	}
	return next
}
