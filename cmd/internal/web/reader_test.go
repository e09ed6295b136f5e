package web

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"stowage/consumer"
	"stowage/internal/input/size"
	"stowage/quantity"
	"stowage/stream"
)

// A memoryReader holds streams as the worker's store does: encoded, beside what was published.
type memoryReader struct {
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
	history   []consumer.Point
	lost      bool
}

func newMemoryReader() *memoryReader { return &memoryReader{streams: map[string]*savedStream{}} }

// change runs f while no request is reading.
func (m *memoryReader) change(f func()) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	f()
}

func (m *memoryReader) Keys(_ context.Context, after string, limit int) ([]string, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(m.streams)), func(key string) bool { return key <= after })
	slices.Sort(keys)
	return keys[:min(limit, len(keys))], m.failure
}

func (m *memoryReader) Published(_ context.Context, keys []string) ([]*stream.Estimate, error) {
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

func (m *memoryReader) History(_ context.Context, key string) ([]consumer.Point, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if saved := m.streams[key]; saved != nil {
		return saved.history, m.failure
	}
	return nil, m.failure
}

func (m *memoryReader) Load(ctx context.Context, key string) (consumer.Stored, error) {
	if m.onLoad != nil {
		if err := m.onLoad(ctx); err != nil {
			return consumer.Stored{}, err
		}
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	saved := m.streams[key]
	if saved == nil {
		return consumer.Stored{}, consumer.ErrNotFound
	}
	stored := consumer.Stored{Rejected: 2, Complete: !saved.lost, Offsets: map[int32]int64{}}
	stored.Rejections = []consumer.Rejection{{Time: time.Unix(1e9, 0).UTC(), Topic: "pods", Offset: 6, Reason: stream.ReasonMalformed, Detail: hostileName}}
	for i, data := range saved.parts {
		part, err := stream.Decode(data, saved.rule)
		if err != nil {
			return consumer.Stored{}, err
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
	v, err := size.ParseCapacity(capacity)
	return must(stream.Rule{Dimensions: v.Names, Capacity: v.Values}, err)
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
func (m *memoryReader) put(t testing.TB, key string, rule stream.Rule, records ...stream.Record) {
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

func (m *memoryReader) publish(t testing.TB, key string, rule stream.Rule, at time.Time, parts ...*stream.Stream) {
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
		if strings.HasSuffix(key, hostileName) {
			e.Rejected = 2
		}
		saved.published, saved.history = &e, append(saved.history, consumer.Point{Time: at, Estimate: e.Estimate, LowerBound: e.LowerBound, Items: e.Items})
	}
	m.streams[key] = saved
}

const hostileName = "<img src=x onerror=alert(1)>/é"

// sampleReader has a stream for every feature that shows in an answer.
func sampleReader(t testing.TB) *memoryReader {
	m, node := newMemoryReader(), ruleOf("cpu=40,memory=128")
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
	m.streams["items/live"].published.Behind, m.streams["items/live"].published.Time = true, time.Unix(1e9, 0)
	return m
}
