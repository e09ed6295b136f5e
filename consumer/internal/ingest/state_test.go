package ingest

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/remote/source"
	"stowage/snapshot"
	"stowage/stream"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parseConfig(t *testing.T, text string) *config.Config {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte(text), nil)
	must(t, err)
	return &c
}

func emptyState(c *config.Config) *State {
	return New(c, source.Default(c, stream.Items), NewMemory(c.Limits.Memory))
}

// takeAll is for records that nothing should hold up.
func takeAll(s *State, records []*kgo.Record, now time.Time) {
	if _, _, err := s.Take(records, now); err != nil {
		panic(err)
	}
}

// send has s take one record at a time, and returns the reason if it was rejected.
func send(s *State, now time.Time, key, value string) stream.Reason {
	takeAll(s, []*kgo.Record{{Key: []byte(key), Value: []byte(value), Offset: s.At.Next, Timestamp: now}}, now)
	for _, reject := range s.TakeRejects() {
		return stream.Reason(reject.Headers[0].Value)
	}
	return ""
}

// saveTo applies s's changes to a stand-in for Redis.
func saveTo(stored map[string]snapshot.Part, s *State) {
	d := disk{parts: stored}
	d.save(s)
}

func restoreFrom(t *testing.T, c *config.Config, stored map[string]snapshot.Part, at snapshot.Position) *State {
	s := emptyState(c)
	s.At = at
	must(t, s.Load(maps.Clone(stored), nil, epoch))
	s.Charge()
	return s
}

func estimateOf(t *testing.T, s *State, name string) stream.Estimate {
	t.Helper()
	e, err := s.streams[name].summary.Estimate(t.Context())
	must(t, err)
	return e
}

func TestAnyScheduleOfSavesCrashesAndRedeliveriesCountsEachRecordOnce(t *testing.T) {
	c := parseConfig(t, "streams: [{capacity: 10}]")
	type tally struct{ items, total, rejected int64 }
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		var log [][2]string
		want := map[string]tally{}
		for range 300 {
			name := fmt.Sprint("s", random.IntN(4))
			switch size, w := random.Int64N(12), want[name]; {
			case random.IntN(40) == 0:
				log = append(log, [2]string{name, `{"op":"reset"}`})
				delete(want, name)
			case size > 10:
				log, want[name] = append(log, [2]string{name, fmt.Sprint(size)}), tally{w.items, w.total, w.rejected + 1}
			default:
				log, want[name] = append(log, [2]string{name, fmt.Sprint(size)}), tally{w.items + 1, w.total + size, w.rejected}
			}
		}

		stored, savedAt, s := map[string]snapshot.Part{}, snapshot.Position{}, emptyState(c)
		for savedAt.Next < int64(len(log)) {
			var records []*kgo.Record
			for offset := max(0, s.At.Next-random.Int64N(3)); offset < min(s.At.Next+10, int64(len(log))); offset++ {
				records = append(records, &kgo.Record{Key: []byte(log[offset][0]), Value: []byte(log[offset][1]), Offset: offset})
			}
			takeAll(s, records, epoch)
			switch random.IntN(3) {
			case 0:
				saveTo(stored, s)
				savedAt = s.At
			case 1:
				s = restoreFrom(t, c, stored, savedAt)
			}
		}

		s = restoreFrom(t, c, stored, savedAt)
		if len(s.streams) != len(want) {
			t.Fatalf("seed %d: %d streams, want %d", seed, len(s.streams), len(want))
		}
		for name, w := range want {
			e := estimateOf(t, s, name)
			if e.Items != w.items || e.Total[0].String() != fmt.Sprint(w.total) || s.streams[name].Rejected != w.rejected {
				t.Errorf("seed %d, %s: %d items of %v with %d rejected, want %+v", seed, name, e.Items, e.Total, s.streams[name].Rejected, w)
			}
		}
	}
}

// A publisher knows an unchanged stream by the bytes of its summaries.
func TestSummaryKeepsItsBytesThroughARejectAndARestore(t *testing.T) {
	for kind, rules := range map[stream.Kind][]string{
		stream.Items: {
			"budget: 20", "budget: 20, capacity: [1, 1]", "budget: 20, removals: true", "budget: 20, window: {size: 1h, slide: 1m}",
			"pack_method: gk", "pack_method: gk-simple", "pack_method: qdigest", "pack_method: kll",
			"pack_method: max-norm, capacity: [1, 1]", "pack_method: split, capacity: [1, 1]",
		},
		stream.Jobs: {"budget: 20", "budget: 20, capacity: [1, 1]", "schedule_method: containers", "schedule_method: rounding"},
	} {
		for _, rule := range rules {
			c, random := parseConfig(t, "streams: [{epsilon: 0.1, "+rule+"}]"), rand.New(rand.NewPCG(1, 1))
			stored, s := map[string]snapshot.Part{}, New(c, source.Default(c, kind), NewMemory(c.Limits.Memory))
			for i := range 3001 {
				size := fmt.Sprintf("%.4f", random.Float64()*random.Float64())
				if len(c.Streams[0].Capacity) == 2 {
					size = fmt.Sprintf("[%s, %.4f]", size, random.Float64()/2)
				}
				if reason := send(s, epoch.Add(time.Duration(i)*time.Second), "a", size); reason != "" {
					t.Fatalf("%s: %s is rejected as %s", rule, size, reason)
				}
			}
			saveTo(stored, s)
			want := stored["a"].Summary

			restored := New(c, source.Default(c, kind), s.memory)
			must(t, restored.Load(maps.Clone(stored), nil, epoch))
			for which, s := range map[string]*State{"live": s, "restored": restored} {
				send(s, epoch, "a", "oops")
				saveTo(stored, s)
				if got := stored["a"]; got.Rejected != 1 || !slices.Equal(got.Summary, want) {
					t.Errorf("%v, %s: the %s summary has other bytes, after %d rejects", kind, rule, which, got.Rejected)
				}
			}
		}
	}
}

func TestTakingARecordAllocatesNothing(t *testing.T) {
	s := emptyState(parseConfig(t, "streams: [{capacity: {cpu: 40, memory: 128}}]"))
	records := []*kgo.Record{{Key: []byte("a stream with a name longer than the stack's buffer"), Value: []byte(`{"size":{"cpu":2,"memory":8}}`)}}
	allocations := testing.AllocsPerRun(1000, func() {
		takeAll(s, records, epoch)
		records[0].Offset++
	})
	if e := estimateOf(t, s, string(records[0].Key)); allocations != 0 || e.Items != 1001 {
		t.Errorf("%v allocations a record, for %d items", allocations, e.Items)
	}
}

func TestStreamKeepsItsStoredDimensionsUntilItIsReset(t *testing.T) {
	stored, s := map[string]snapshot.Part{}, emptyState(parseConfig(t, "streams: [{capacity: {cpu: 4, disk: 4}}]"))
	send(s, epoch, "a", `{"size":{"disk":1}}`)
	saveTo(stored, s)

	s = restoreFrom(t, parseConfig(t, "streams: [{capacity: {cpu: 4, gpu: 4}}]"), stored, s.At)
	var got []stream.Reason
	for _, value := range []string{`{"size":{"disk":1}}`, `{"size":{"gpu":1}}`, `{"op":"reset"}`, `{"size":{"gpu":1}}`} {
		got = append(got, send(s, epoch, "a", value))
	}
	if want := []stream.Reason{"", stream.ReasonDimensions, "", ""}; !slices.Equal(got, want) {
		t.Errorf("the reasons are %q, want %q", got, want)
	}
}

func TestResetsOfUnknownStreamsDoNotGrowAStateWithoutEnd(t *testing.T) {
	s := emptyState(parseConfig(t, "limits: {streams: 5}"))
	s.Lose(ErrGap, epoch)
	for i := range 2 * spareMarkers {
		send(s, epoch, fmt.Sprint(i), `{"op":"reset"}`)
	}
	if len(s.changed) > 5+spareMarkers || len(s.streams) > 5+spareMarkers {
		t.Errorf("%d changes and %d markers", len(s.changed), len(s.streams))
	}
}

func TestReadingPausesBeforeGrowingSummariesFarExceedTheMemoryLimit(t *testing.T) {
	const limit, streams = 1 << 20, 200
	c, random := parseConfig(t, ""), rand.New(rand.NewPCG(1, 1))
	s := New(c, source.Default(c, stream.Items), NewMemory(limit))
	other := New(c, source.Default(c, stream.Items), s.memory)
	records := make([]*kgo.Record, 100_000)
	for i := range records {
		records[i] = &kgo.Record{Key: fmt.Append(nil, i%streams), Value: fmt.Append(nil, random.Float64()), Offset: int64(i)}
	}
	taken, _, err := s.Take(records, epoch)
	held := 0
	for _, e := range s.streams {
		held += e.summary.MemoryBytes()
	}
	if !errors.Is(err, ErrExhausted) || int64(taken) != s.At.Next || len(s.rejects) > 0 || held > limit*8/5 {
		t.Errorf("%v, with %d records taken to offset %d, %d rejected, in %d bytes", err, taken, s.At.Next, len(s.rejects), held)
	}

	s.Release() // as when its partition moves to another worker
	if send(other, epoch, "a", "0.5"); other.At.Next != 1 || s.memory.used.Load() != other.bytes {
		t.Errorf("another partition is at offset %d, and %d bytes are charged", other.At.Next, s.memory.used.Load())
	}
}

func TestFullMemoryRefusesOnlyNewStreams(t *testing.T) {
	s := emptyState(parseConfig(t, "limits: {memory: 102400}"))
	for i := 0; !s.memory.full(); i++ {
		send(s, epoch, fmt.Sprint(i), "0.5")
	}
	got := []stream.Reason{
		send(s, epoch, "new", "0.5"), send(s, epoch, "0", "0.5"),
		send(s, epoch, "1", `{"op":"reset"}`), send(s, epoch, "2", `{"op":"reset"}`), send(s, epoch, "new", "0.5"),
	}
	if want := []stream.Reason{stream.ReasonLimit, "", "", "", ""}; !slices.Equal(got, want) {
		t.Errorf("the reasons are %q, want %q", got, want)
	}
}

func TestRejectKeepsTheRecordsOwnHeadersButForLikeNames(t *testing.T) {
	s := emptyState(parseConfig(t, ""))
	s.At.Next = 7
	takeAll(s, []*kgo.Record{{Topic: "in", Partition: 3, Offset: 7, Key: []byte("a"), Value: []byte("-1"),
		Headers: []kgo.RecordHeader{{Key: "trace", Value: []byte("x")}, {Key: "reason", Value: []byte("theirs")}}}}, epoch)
	var got []string
	for _, h := range slices.Delete(s.TakeRejects()[0].Headers, 1, 2) {
		got = append(got, h.Key+"="+string(h.Value))
	}
	if want := []string{"reason=negative", "topic=in", "partition=3", "offset=7", "trace=x"}; !slices.Equal(got, want) {
		t.Errorf("the headers are %q, want %q", got, want)
	}
}
