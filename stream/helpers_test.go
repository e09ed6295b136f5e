package stream_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"stowage/quantity"
	"stowage/stream"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 6)) }

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// hundredths returns whole numbers as sizes a hundred times smaller, most of which no float64 holds.
func hundredths(values ...int64) []quantity.Quantity {
	sizes := make([]quantity.Quantity, len(values))
	for i, value := range values {
		sizes[i] = quantity.New(uint64(value), -2)
	}
	return sizes
}

func reversed[T any](values []T) []T {
	values = slices.Clone(values)
	slices.Reverse(values)
	return values
}

func newStream(t testing.TB, kind stream.Kind, rule stream.Rule, records ...stream.Record) *stream.Stream {
	t.Helper()
	s, err := stream.New(kind, rule)
	if err != nil {
		t.Fatal(err)
	}
	apply(t, s, records...)
	return s
}

func apply(t testing.TB, s *stream.Stream, records ...stream.Record) {
	t.Helper()
	for _, record := range records {
		if err := s.Apply(record); err != nil {
			t.Fatalf("%+v: %v", record, err)
		}
	}
}

func add(count int64, values ...string) stream.Record {
	return stream.Record{Sizes: size(values...), Count: count}
}

func remove(count int64, values ...string) stream.Record {
	return stream.Record{Op: stream.OpRemove, Sizes: size(values...), Count: count}
}

// at is an item that fills more than half a bin, dated so long after noon.
func at(offset time.Duration) stream.Record {
	return stream.Record{Sizes: size("0.6"), Time: noon.Add(offset)}
}

func encode(t testing.TB, s *stream.Stream) []byte {
	t.Helper()
	data, err := s.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func restore(t testing.TB, s *stream.Stream, rule stream.Rule) *stream.Stream {
	t.Helper()
	restored, err := stream.Decode(encode(t, s), rule)
	if err != nil {
		t.Fatal(err)
	}
	return restored
}

func solve(t testing.TB, q stream.Query, parts ...*stream.Stream) stream.Estimate {
	t.Helper()
	estimate, err := stream.Solve(t.Context(), q, parts...)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range estimate.Caveats {
		if c.Code == "false_packings" {
			t.Fatal(c.Detail)
		}
	}
	return estimate
}

// wantExactly checks the items and both bounds of the parts' estimate, and returns it.
func wantExactly(t testing.TB, items int64, optimum float64, parts ...*stream.Stream) stream.Estimate {
	t.Helper()
	e := solve(t, stream.Query{}, parts...)
	if e.Items != items || e.LowerBound != optimum || e.Estimate != optimum {
		t.Fatalf("got %d items and [%v, %v], want %d items and exactly %v", e.Items, e.LowerBound, e.Estimate, items, optimum)
	}
	return e
}

// wantRejected checks that a record is refused for a reason, and changes nothing.
func wantRejected(t testing.TB, s *stream.Stream, record stream.Record, reason stream.Reason) {
	t.Helper()
	before := encode(t, s)
	if err := s.Apply(record); stream.ReasonOf(err) != reason {
		t.Errorf("%+v: got %q (%v), want %q", record, stream.ReasonOf(err), err, reason)
	}
	if !slices.Equal(before, encode(t, s)) {
		t.Errorf("%+v changed the stream", record)
	}
}

func asJSON[T any](t testing.TB, value T) string {
	t.Helper()
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func wantJSON[T any](t testing.TB, value T, want string) {
	t.Helper()
	if got := asJSON(t, value); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// A memoryScratch is a stream.Scratch that is no file.
type memoryScratch struct{ data []byte }

func (m *memoryScratch) ReadAt(p []byte, offset int64) (int, error) {
	return bytes.NewReader(m.data).ReadAt(p, offset)
}

func (m *memoryScratch) WriteAt(p []byte, offset int64) (int, error) {
	m.data = append(m.data, make([]byte, max(0, int(offset)+len(p)-len(m.data)))...)
	return copy(m.data[offset:], p), nil
}
