package stream

import (
	"fmt"
	"slices"
	"time"

	"stowage/internal/codec"
	"stowage/internal/placement/itemrules"
	"stowage/quantity"
	"stowage/summaries"
)

// The causes for which [Decode] refuses data. Test for them with [errors.Is].
var (
	// ErrCorrupt means that the data is not a stream.
	ErrCorrupt = codec.ErrCorrupt
	// ErrNewerFormat means that a later release wrote the data, which may be sound.
	ErrNewerFormat = codec.ErrNewer
)

// A format's version is the first byte of a stored stream; docs/guides/library.md draws the rest.
const (
	plainFormat = 2
	// rulesFormat is plainFormat with a table of rules after each pane. Only streams that have those use it.
	rulesFormat = 3
)

// AppendBinary appends the stored form of s, which every later release can [Decode].
// It has no checksum. The error is always nil.
func (s *Stream) AppendBinary(b []byte) ([]byte, error) {
	if s.keepsRules() && !s.Empty() {
		b = codec.AppendUvarint(b, rulesFormat)
	} else {
		b = codec.AppendUvarint(b, plainFormat)
	}
	b = codec.AppendBool(b, s.kind == Jobs)
	b = codec.AppendLen(b, len(s.panes))
	if s.Empty() {
		return b, nil
	}
	b = s.appendForm(b)
	b = codec.AppendCount(b, s.end)
	b = codec.AppendCount(b, s.turnover)
	for i := range s.panes {
		p := &s.panes[i]
		b = codec.AppendCount(b, p.start)
		b = codec.AppendVarint(b, p.Items)
		for _, total := range p.Total {
			b = codec.AppendTotal(b, total)
		}
		b = codec.AppendVector(b, p.Largest)
		b, _ = p.Summary.AppendBinary(b)
		if b = p.dropped.appendTo(b); p.rules != nil {
			b = p.rules.Append(b)
		}
	}
	return b, nil
}

func (s *Stream) appendForm(b []byte) []byte {
	rule := s.active
	b = codec.AppendString(b, rule.method(s.kind))
	b = codec.AppendBool(b, rule.Removals)
	b = codec.AppendCount(b, rule.Window.Size.Milliseconds())
	b = codec.AppendCount(b, rule.Window.Slide.Milliseconds())
	b = codec.AppendBool(b, len(rule.Dimensions) > 0)
	b = codec.AppendLen(b, len(s.order))
	for d, place := range s.order {
		if len(rule.Dimensions) > 0 {
			b = codec.AppendString(b, rule.Dimensions[d])
		}
		b = codec.AppendVarint(b, int64(place))
		b = codec.AppendQuantity(b, rule.Capacity[d])
		if rule.Removals {
			b = codec.AppendVarint(b, int64(s.axes[d].unit))
			b = codec.AppendQuantity(b, s.axes[d].ceiling)
		}
	}
	return b
}

// Decode restores a stream under a rule, which need not be the one it was stored under.
// A new capacity, machine count, epsilon, limit or set of candidates applies at once, and
// named dimensions may change their order. Other dimensions, another method or window,
// removals, and turning placement on do not apply until a reset: see [Stream.Warnings].
// Turning placement off applies at once, and forgets the items' rules.
//
// The error is a [*SettingError], or wraps [ErrCorrupt] or [ErrNewerFormat].
func Decode(data []byte, rule Rule) (*Stream, error) {
	r := codec.NewReader(data)
	version := r.Uvarint()
	if version > rulesFormat {
		return nil, fmt.Errorf("stream of format %d: %w", version, ErrNewerFormat)
	}
	r.Check(version > 0, "no format version")
	kind := Items
	if r.Bool() {
		kind = Jobs
	}
	s, err := unarranged(kind, rule)
	if err != nil {
		return nil, err
	}
	if panes := r.Len(1); panes == 0 {
		s.reset()
	} else if err := s.decode(r, version, panes); err != nil {
		return nil, err
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	s.decoded.bytes, s.decoded.turnover = len(data), s.turnover
	return s, nil
}

// storedBytes returns the length of the stream's stored form.
func (s *Stream) storedBytes() int {
	if s.decoded.bytes > 0 && s.decoded.turnover == s.turnover {
		return s.decoded.bytes
	}
	stored, _ := s.AppendBinary(nil)
	return len(stored)
}

func (s *Stream) decode(r *codec.Reader, version uint64, panes int) error {
	stored := decodeForm(r)
	stored.version, stored.jobs, stored.rules = version, s.kind == Jobs, version == rulesFormat
	r.Check(!stored.jobs || !stored.rules, "jobs with rules of placement")
	if r.Err() != nil {
		return r.Err()
	}
	s.follow(stored)
	s.end, s.turnover = r.Count(), r.Count()
	r.Check(s.turnover <= maxTurnover, "counter out of range")
	spec, unaccounted := s.spec(), s.turnover
	for range panes {
		p, err := decodePane(r, spec)
		if err != nil {
			return err
		}
		p.dropped = decodeDropped(r, stored)
		r.Check(s.admits(p.start), "pane out of place")
		r.Check(-unaccounted <= p.Items && p.Items <= unaccounted && (p.Items > 0 || stored.removals), "count of items out of range")
		if stored.rules {
			p.rules = s.decodeRules(r, &p, stored)
		}
		unaccounted -= max(p.Items, -p.Items)
		s.panes = append(s.panes, p)
	}
	return r.Err()
}

// decodeRules reads the table of a pane, and returns it if s keeps such.
func (s *Stream) decodeRules(r *codec.Reader, p *pane, stored form) *itemrules.Table {
	want := itemrules.Counts{Items: p.Items, Turnover: p.Items, Largest: largestSize.Float64()}
	if stored.removals {
		want.Turnover = s.turnover
	}
	if rules := itemrules.Decode(r, len(s.axes), s.active.Budget, want); s.placing {
		return rules
	}
	return nil
}

// admits reports whether a pane that starts at start may follow those that s has.
func (s *Stream) admits(start int64) bool {
	w := s.active.Window
	if w.Size == 0 {
		return s.Empty() && start == 0 && s.end == 0
	}
	return s.end%w.Slide.Milliseconds() == 0 && s.end-w.Slide.Milliseconds() < 1000*lastSecond &&
		start%w.paneMillis() == 0 && start < s.end && start >= s.end-w.Size.Milliseconds() &&
		(s.Empty() || start > s.panes[len(s.panes)-1].start)
}

func decodeForm(r *codec.Reader) form {
	f := form{method: r.Text(), removals: r.Bool(), window: Window{Size: decodeMillis(r), Slide: decodeMillis(r)}}
	named, dims := r.Bool(), r.Len(3)
	if !r.Check(dims >= 1 && dims <= maxDims, "number of dimensions out of range") {
		return f
	}
	f.axes = make([]axis, dims)
	for d := range dims {
		if named {
			f.names = append(f.names, r.Text())
		}
		place := r.Int(0, dims-1)
		r.Check(!slices.Contains(f.order, place), "dimension given twice")
		f.order, f.capacity = append(f.order, place), append(f.capacity, r.Quantity())
		if f.removals {
			f.axes[d] = axis{unit: r.Int(jobUnit, largestSize.Unit()), ceiling: r.Quantity()}
			r.Check(f.axes[d].ceiling.Cmp(largestSize) <= 0, "size out of range")
		}
	}
	f.capacity = significant(f.capacity)
	r.Check(checkCapacity(f.names, f.capacity) == nil, "bad capacity")
	r.Check(f.window.check() == nil && (f.window.Size == 0 || !f.removals), "bad window")
	return f
}

func decodeMillis(r *codec.Reader) time.Duration {
	millis := r.Count()
	length := time.Duration(millis) * time.Millisecond
	r.Check(length.Milliseconds() == millis, "duration out of range")
	return length
}

func decodePane(r *codec.Reader, spec summaries.Spec) (pane, error) {
	p := pane{start: r.Count()}
	p.Items, p.Total = r.Varint(), make([]quantity.Total, spec.Dims)
	for d := range p.Total {
		p.Total[d] = r.Total()
		sum := p.Total[d].Float64()
		r.Check(sum < 1e120 && sum > -1e120 && (sum >= 0 || spec.Removals), "total out of range")
	}
	p.Largest = r.Vector(make([]float64, spec.Dims))
	r.Check(slices.Max(p.Largest) <= largestSize.Float64(), "size out of range")
	if r.Err() != nil {
		return p, r.Err()
	}
	summary, rest, err := summaries.Decode(r.Rest(), spec)
	if err != nil {
		return p, fmt.Errorf("in a pane: %w", err)
	}
	p.Summary = summary
	r.Skip(r.Remaining() - len(rest))
	stored := p.Summary.Spec()
	r.Check(stored.Jobs == spec.Jobs && stored.Dims == spec.Dims && stored.Method == spec.Method && stored.Removals == spec.Removals,
		"the summary is not of the stream's form")
	return p, r.Err()
}
