package consumer

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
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

func emptyLedger(c *config.Config) *ledger {
	return newLedger(c, stream.Items, &budget{limit: c.Limits.Memory})
}

// send has l take one record at a time, and returns the reason if it was rejected.
func send(l *ledger, now time.Time, key, value string) stream.Reason {
	l.take([]*kgo.Record{{Key: []byte(key), Value: []byte(value), Offset: l.at.Next, Timestamp: now}}, now)
	for _, reject := range l.takeRejects() {
		return stream.Reason(reject.Headers[0].Value)
	}
	return ""
}

// saveTo applies l's changes to a stand-in for Redis.
func saveTo(stored map[string]snapshot.Part, l *ledger) {
	for name, part := range l.changes {
		if part == nil {
			delete(stored, name)
		} else {
			stored[name] = snapshot.Part{Facts: part.Facts, Summary: slices.Clone(part.Summary)}
		}
	}
	l.markSaved()
}

func restoreFrom(t *testing.T, c *config.Config, stored map[string]snapshot.Part, at snapshot.Position) *ledger {
	l := emptyLedger(c)
	l.at = at
	must(t, l.load(maps.Clone(stored)))
	l.open()
	return l
}

func estimateOf(t *testing.T, l *ledger, name string) stream.Estimate {
	t.Helper()
	e, err := l.streams[name].summary.Estimate(t.Context())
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

		stored, savedAt, l := map[string]snapshot.Part{}, snapshot.Position{}, emptyLedger(c)
		for savedAt.Next < int64(len(log)) {
			var records []*kgo.Record
			for offset := max(0, l.at.Next-random.Int64N(3)); offset < min(l.at.Next+10, int64(len(log))); offset++ {
				records = append(records, &kgo.Record{Key: []byte(log[offset][0]), Value: []byte(log[offset][1]), Offset: offset})
			}
			l.take(records, epoch)
			switch random.IntN(3) {
			case 0:
				saveTo(stored, l)
				savedAt = l.at
			case 1:
				l = restoreFrom(t, c, stored, savedAt)
			}
		}

		l = restoreFrom(t, c, stored, savedAt)
		if len(l.streams) != len(want) {
			t.Fatalf("seed %d: %d streams, want %d", seed, len(l.streams), len(want))
		}
		for name, w := range want {
			e := estimateOf(t, l, name)
			if e.Items != w.items || e.Total[0].String() != fmt.Sprint(w.total) || l.streams[name].Rejected != w.rejected {
				t.Errorf("seed %d, %s: %d items of %v with %d rejected, want %+v", seed, name, e.Items, e.Total, l.streams[name].Rejected, w)
			}
		}
	}
}

func TestTakingARecordAllocatesNothing(t *testing.T) {
	l := emptyLedger(parseConfig(t, "streams: [{capacity: {cpu: 40, memory: 128}}]"))
	records := []*kgo.Record{{Key: []byte("a stream with a name longer than the stack's buffer"), Value: []byte(`{"size":{"cpu":2,"memory":8}}`)}}
	allocations := testing.AllocsPerRun(1000, func() {
		l.take(records, epoch)
		records[0].Offset++
	})
	if e := estimateOf(t, l, string(records[0].Key)); allocations != 0 || e.Items != 1001 {
		t.Errorf("%v allocations a record, for %d items", allocations, e.Items)
	}
}

func TestStreamKeepsItsStoredDimensionsUntilItIsReset(t *testing.T) {
	stored, l := map[string]snapshot.Part{}, emptyLedger(parseConfig(t, "streams: [{capacity: {cpu: 4, disk: 4}}]"))
	send(l, epoch, "a", `{"size":{"disk":1}}`)
	saveTo(stored, l)

	l = restoreFrom(t, parseConfig(t, "streams: [{capacity: {cpu: 4, gpu: 4}}]"), stored, l.at)
	var got []stream.Reason
	for _, value := range []string{`{"size":{"disk":1}}`, `{"size":{"gpu":1}}`, `{"op":"reset"}`, `{"size":{"gpu":1}}`} {
		got = append(got, send(l, epoch, "a", value))
	}
	if want := []stream.Reason{"", stream.ReasonDimensions, "", ""}; !slices.Equal(got, want) {
		t.Errorf("the reasons are %q, want %q", got, want)
	}
}

func TestResetsOfUnknownStreamsDoNotGrowALedgerWithoutEnd(t *testing.T) {
	l := emptyLedger(parseConfig(t, "limits: {streams: 5}"))
	l.at.Losses = 1
	for i := range 100 {
		send(l, epoch, fmt.Sprint(i), `{"op":"reset"}`)
	}
	if len(l.changed) > 5 || len(l.streams) > 5 {
		t.Errorf("%d changes and %d markers", len(l.changed), len(l.streams))
	}
}

func TestReadingPausesBeforeGrowingSummariesFarExceedTheBudget(t *testing.T) {
	const limit, streams = 1 << 20, 200
	c, random := parseConfig(t, ""), rand.New(rand.NewPCG(1, 1))
	l := newLedger(c, stream.Items, &budget{limit: limit})
	other := newLedger(c, stream.Items, l.budget)
	records := make([]*kgo.Record, 100_000)
	for i := range records {
		records[i] = &kgo.Record{Key: fmt.Append(nil, i%streams), Value: fmt.Append(nil, random.Float64()), Offset: int64(i)}
	}
	taken, done := l.take(records, epoch)
	held := 0
	for _, e := range l.streams {
		held += e.summary.MemoryBytes()
	}
	if done || int64(taken) != l.at.Next || len(l.rejects) > 0 || held > limit*8/5 {
		t.Errorf("done: %v, with %d records taken to offset %d, %d rejected, in %d bytes", done, taken, l.at.Next, len(l.rejects), held)
	}

	l.close() // as when its partition moves to another worker
	if send(other, epoch, "a", "0.5"); other.at.Next != 1 || l.budget.used.Load() != other.bytes {
		t.Errorf("another partition is at offset %d, and %d bytes are charged", other.at.Next, l.budget.used.Load())
	}
}

func TestFullBudgetRefusesOnlyNewStreams(t *testing.T) {
	l := newLedger(parseConfig(t, ""), stream.Items, &budget{limit: 100 << 10})
	for i := 0; !l.budget.full(); i++ {
		send(l, epoch, fmt.Sprint(i), "0.5")
	}
	got := []stream.Reason{
		send(l, epoch, "new", "0.5"), send(l, epoch, "0", "0.5"),
		send(l, epoch, "1", `{"op":"reset"}`), send(l, epoch, "2", `{"op":"reset"}`), send(l, epoch, "new", "0.5"),
	}
	if want := []stream.Reason{stream.ReasonLimit, "", "", "", ""}; !slices.Equal(got, want) {
		t.Errorf("the reasons are %q, want %q", got, want)
	}
}

func TestRejectKeepsTheRecordsOwnHeadersButForLikeNames(t *testing.T) {
	l := emptyLedger(parseConfig(t, ""))
	l.take([]*kgo.Record{{Topic: "in", Partition: 3, Offset: 7, Key: []byte("a"), Value: []byte("-1"),
		Headers: []kgo.RecordHeader{{Key: "trace", Value: []byte("x")}, {Key: "reason", Value: []byte("theirs")}}}}, epoch)
	var got []string
	for _, h := range slices.Delete(l.takeRejects()[0].Headers, 1, 2) {
		got = append(got, h.Key+"="+string(h.Value))
	}
	if want := []string{"reason=negative", "topic=in", "partition=3", "offset=7", "trace=x"}; !slices.Equal(got, want) {
		t.Errorf("the headers are %q, want %q", got, want)
	}
}
