// Package summaries turns a stream of sizes into a bracket, in bounded memory.
//
// Make a [Summary] with [New], fill it with [Summary.Add], store it with
// [Summary.AppendBinary] and restore it with [Decode]. [Enclose] gives the bracket of one
// or many summaries, for package solve.
//
// Soundness never rests on a setting. A capacity, a machine count or an epsilon only
// guides what a summary keeps, so each may change while the summary lives, and a
// bracket may be asked for others.
//
// Deprecated: Only Stowage itself needs this package. Package stream does all of this under a
// rule, and checks its input.
package summaries

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"stowage/internal/codec"
	"stowage/summaries/internal/place"
)

// The causes for which [Decode] refuses data: it is no summary, or a later release wrote it.
var (
	ErrCorrupt     = codec.ErrCorrupt
	ErrNewerFormat = codec.ErrNewer
)

// formatVersion is the first byte of a stored summary.
const formatVersion = 2

// A Summary stands for the items added to it. It is not safe for concurrent use:
// AppendBinary and [Enclose] write too, as they empty its buffer. One that is fresh from
// [Decode] has none, and may be read by many at once.
type Summary struct {
	settings settings
	method   *method
	state    summarizer
}

// settings are what a summarizer works under.
type settings struct {
	Spec
	trace  *place.Trace // nil unless the items are tracked
	format uint64       // that Decode is reading
}

// New returns an empty summary. The error says why the method does not apply, or
// which epsilon would fit the memory limit.
func New(spec Spec) (*Summary, error) {
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	if spec.Dims == 0 {
		return nil, errors.New("a summary needs at least one dimension")
	}
	return newSummary(spec), nil
}

func newSummary(valid Spec) *Summary {
	s := &Summary{settings: settings{Spec: valid.normalized()}, method: valid.method()}
	s.state = s.method.start(&s.settings)
	return s
}

// Add adds count items. size has Spec().Dims values, each that of a quantity.Quantity,
// and is not kept. count may be negative only if Spec().Removals is set. The caller keeps
// the items added and removed under 2e18 in all. None of this is checked.
func (s *Summary) Add(size []float64, count int64) {
	if count != 0 {
		s.state.add(size, count)
	}
}

// Spec returns the settings in force. After [Decode], Jobs, Method, Dims and Removals are
// the stored ones. The caller must not change the capacity.
func (s *Summary) Spec() Spec { return s.settings.Spec }

// Track makes s note in scratch, which may be a temporary file, where each item goes, so
// that [Result.Place] can place them all. Call it before the first Add. It needs the
// method [Auto] without removals, and is not stored.
func (s *Summary) Track(scratch interface {
	io.ReaderAt
	io.WriterAt
},
) error {
	if !s.method.has(tracks) || s.settings.Removals {
		return errors.New("items can be placed only with the method auto, and without removals")
	}
	if table := exactShapes(s.state); table == nil || table.Len() > 0 {
		return errors.New("items can be tracked only from the first")
	}
	s.settings.trace = place.NewTrace(scratch)
	return nil
}

// MemoryBytes returns about how much memory s holds.
func (s *Summary) MemoryBytes() int {
	const overhead = 256 // this struct and the summarizer's
	return overhead + 8*s.settings.Dims + s.state.memoryBytes()
}

// AppendBinary appends the stored form, which every later release can [Decode].
// It has no checksum. The error is always nil.
func (s *Summary) AppendBinary(b []byte) ([]byte, error) {
	spec := &s.settings.Spec
	b = codec.AppendUvarint(b, formatVersion)
	b = codec.AppendBool(b, spec.Jobs)
	b = codec.AppendString(b, spec.Method)
	b = codec.AppendBool(b, spec.Removals)
	b = codec.AppendVarint(b, int64(spec.Dims))
	b = codec.AppendSize(b, spec.Epsilon)
	b = codec.AppendCount(b, max(spec.Machines, 0))
	b = codec.AppendVector(b, spec.Capacity)
	return s.state.appendBinary(b), nil
}

// Decode restores the summary at the start of data, and returns the bytes after it. The
// stored kind, method, dimensions and removals stay; the other settings are taken from now
// wherever they suit those. The error wraps [ErrCorrupt] or [ErrNewerFormat].
func Decode(data []byte, now Spec) (s *Summary, rest []byte, err error) {
	r := codec.NewReader(data)
	version := r.Uvarint()
	if version > formatVersion {
		return nil, nil, fmt.Errorf("summary of format %d: %w", version, ErrNewerFormat)
	}
	r.Check(version > 0, "no format version")
	stored := Spec{Jobs: r.Bool(), Method: r.Text(), Removals: r.Bool(), Dims: r.Int(1, maxDims), Epsilon: r.Size(), Machines: r.Count()}
	stored.Capacity = r.Vector(make([]float64, stored.Dims))
	if err := stored.Validate(); err != nil {
		r.Fail(err.Error())
	}
	if r.Err() != nil {
		return nil, nil, r.Err()
	}
	s = newSummary(stored.following(now))
	s.settings.format = version
	s.state.decode(r)
	if r.Err() != nil {
		return nil, nil, r.Err()
	}
	return s, r.Rest(), nil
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
