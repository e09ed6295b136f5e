package web

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"stowage/internal/wire"
	"stowage/quantity"
	"stowage/stream"
)

// A memorySource holds streams as the worker's store does: encoded, beside what was published.
type memorySource struct {
	mutex   sync.Mutex
	streams map[string]*savedStream
	// onLoad, if set, runs at the start of Load, and its error is Load's.
	onLoad func(ctx context.Context) error
	// failure, if set, is the error of every method.
	failure error
}

type savedStream struct {
	rule      stream.Rule
	parts     [][]byte
	published *stream.Estimate
	history   []Point
	lost      bool
}

func newMemorySource() *memorySource { return &memorySource{streams: map[string]*savedStream{}} }

// change runs f while no request is reading.
func (m *memorySource) change(f func()) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	f()
}

func (m *memorySource) Keys(_ context.Context, after string, limit int) ([]string, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(m.streams)), func(key string) bool { return key <= after })
	slices.Sort(keys)
	return keys[:min(limit, len(keys))], m.failure
}

func (m *memorySource) Published(_ context.Context, keys []string) ([]*stream.Estimate, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	published := make([]*stream.Estimate, len(keys))
	for i, key := range keys {
		if saved := m.streams[key]; saved != nil {
			published[i] = saved.published
		}
	}
	return published, m.failure
}

func (m *memorySource) History(_ context.Context, key string) ([]Point, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if saved := m.streams[key]; saved != nil {
		return saved.history, m.failure
	}
	return nil, m.failure
}

func (m *memorySource) Load(ctx context.Context, key string) (Stored, error) {
	if m.onLoad != nil {
		if err := m.onLoad(ctx); err != nil {
			return Stored{}, err
		}
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	saved := m.streams[key]
	if saved == nil {
		return Stored{}, ErrNotFound
	}
	stored := Stored{Rejected: 2, Complete: !saved.lost, Offsets: map[int32]int64{}}
	for i, data := range saved.parts {
		part, err := stream.Decode(data, saved.rule)
		if err != nil {
			return Stored{}, err
		}
		stored.Parts, stored.Offsets[int32(i)] = append(stored.Parts, part), 7
	}
	return stored, m.failure
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// ruleOf returns a rule with a capacity written as in a URL.
func ruleOf(capacity string) stream.Rule {
	names, values, err := wire.ParseCapacity(capacity)
	return must(stream.Rule{Dimensions: names, Capacity: values}, err)
}

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func items(count int64, size ...string) stream.Record {
	record := stream.Record{Count: count, Time: noon}
	for _, value := range size {
		record.Sizes = append(record.Sizes, quantity.MustParse(value))
	}
	return record
}

// put saves a stream with each record in a part of its own and, if they have an estimate, publishes it.
func (m *memorySource) put(t testing.TB, key string, rule stream.Rule, records ...stream.Record) {
	t.Helper()
	kind, _, _ := strings.Cut(key, "/")
	var parts []*stream.Stream
	for _, record := range records {
		part := must(stream.New(must(stream.ParseKind(kind)), rule))
		if err := part.Apply(record); err != nil {
			t.Fatal(err)
		}
		parts = append(parts, part)
	}
	m.publish(t, key, rule, noon, parts...)
}

func (m *memorySource) publish(t testing.TB, key string, rule stream.Rule, at time.Time, parts ...*stream.Stream) {
	saved := &savedStream{rule: rule}
	for _, part := range parts {
		saved.parts = append(saved.parts, must(part.AppendBinary(nil)))
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if before := m.streams[key]; before != nil {
		saved.history = slices.Clone(before.history)
	}
	if e, err := stream.Solve(t.Context(), stream.Query{}, parts...); err == nil {
		_, e.Stream, _ = strings.Cut(key, "/")
		e.Time = at
		saved.published, saved.history = &e, append(saved.history, Point{at, e.Estimate, e.LowerBound, e.Items})
	}
	m.streams[key] = saved
}

const hostileName = "<img src=x onerror=alert(1)>/é"

// sampleSource has a stream for every feature that shows in an answer.
func sampleSource(t testing.TB) *memorySource {
	m, node := newMemorySource(), ruleOf("cpu=40,memory=128")
	m.put(t, "items/vm-east", node, items(30, "4", "32"), items(30, "24", "8"))
	m.put(t, "items/vm-west", node, items(30, "16", "100"))
	m.put(t, "items/"+hostileName, ruleOf("<b>bold</b>=10"), items(7, "6"))
	m.put(t, "jobs/tests", stream.Rule{Machines: 2}, items(2, "30"), items(3, "20"))
	m.put(t, "items/torn", stream.Rule{}, items(1, "0.5"), items(1, "0.5", "0.5"))

	priced := node
	priced.Plan, priced.MaxItems, priced.Window = true, 110, stream.Window{Size: time.Hour}
	priced.Candidates = []stream.Candidate{
		{Name: "tiny", Capacity: ruleOf("1,1").Capacity, Price: 0.01},
		{Name: "large", Capacity: ruleOf("64,256").Capacity, Price: 3.07},
	}
	m.put(t, "items/priced", priced, items(100, "8", "32"))

	gone := items(3, "0.9")
	gone.Op = stream.OpRemove
	m.put(t, "items/live", stream.Rule{Removals: true}, items(5, "0.6"), gone)
	return m
}
