package test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

const podRule = `- {match: "pod-*", capacity: {cpu: 4, memory: 16Gi}}` + "\n"

func TestEveryFormOfRecordIsCounted(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: podRule})
	s.StartWorker()
	cases := []struct {
		key    string
		values []string
		want   facts
	}{
		{"items/scalars", []string{`0.35`, `{"size": 0.35}`, `"350m"`, ` {"id": [1, {"size": 9}], "size": "0.35"} `}, facts{items: 4, total: "1.4", optimum: 2}},
		{"items/tenths", slices.Repeat([]string{`0.1`}, 10), facts{items: 10, total: "1", optimum: 1}},
		{"items/decimals", []string{`0.1`, `0.2`, `0.7`}, facts{items: 3, total: "1", optimum: 1}},
		{"items/float-noise", []string{`0.30000000000000004`, `0.7`}, facts{items: 2, total: "1", optimum: 1}},
		{"items/full-and-empty", []string{`1`, `0`, `1e0`}, facts{items: 3, total: "2", optimum: 2}},
		{"items/count", []string{`{"size": 0.35, "count": 1000}`}, facts{items: 1000, total: "350", optimum: 500}},
		{"items/most", slices.Repeat([]string{`{"size": 0.5, "count": 1000000000000}`}, 3), facts{items: 3e12, total: "1500000000000", optimum: 1.5e12}},
		{"items/batch", []string{`{"sizes": [0.35, "200m", 0.45]}`}, facts{items: 3, total: "1", optimum: 1}},
		{"items/prefixes", []string{"\xef\xbb\xbf0.6", "\x00\x00\x00\x00\x07" + `{"size": 0.6}`}, facts{items: 2, total: "1.2", optimum: 2}},
		{"items/vectors", []string{`[0.6, 0.1]`, `{"size": [0.1, 0.6]}`, `{"sizes": [[0.6, 0.1], [0.1, 0.6]]}`}, facts{items: 4, total: "1.4 1.4", optimum: 2}},
		{"items/pod-named", []string{`{"size": {"memory": "2Gi", "cpu": "500m"}}`, `{"size": {"cpu": 3.6}}`, `[0, "1Gi"]`}, facts{items: 3, total: "4.1 3221225472", optimum: 2}},
		{"items/<b>{é}/:* \n\"", []string{`0.5`}, halves(1)},
		{"items/" + strings.Repeat("k", 256), []string{`0.5`}, halves(1)},
		{"jobs/scalars", []string{`{"size": 30, "count": 9}`}, facts{items: 9, total: "270", optimum: 60}},
		{"jobs/pod-scaled", []string{`{"size": {"cpu": 8, "memory": "16Gi"}, "count": 16}`}, facts{items: 16, total: "128 274877906944", optimum: 4}},
	}
	for i, c := range cases {
		s.Send(c.key, int32(i)%s.Partitions, c.values...)
	}
	for _, c := range cases {
		e := s.Final(c.key)
		c.want.check(t, e)
		if e.Estimate > c.want.optimum*1.01 || e.LowerBound < c.want.optimum*0.99 {
			t.Errorf("%s: the interval of so simple a stream is wide: %v", c.key, e)
		}
	}
}

func TestABadRecordIsCopiedWithItsReasonAndChangesNothing(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: podRule})
	w := s.StartWorker()
	cases := []struct{ reason, value string }{
		{"malformed", ``},
		{"malformed", `{"size": [1, 1]`},
		{"malformed", `{"size": [1, 1]} trailing`},
		{"malformed", `{"weight": 1}`},
		{"malformed", `[1, "2gi"]`},
		{"malformed", `[1, NaN]`},
		{"malformed", `{"size": [1, 1], "op": "grow"}`},
		{"malformed", `{"size": [1, 1], "count": 1.5}`},
		{"malformed", "\xff\xfe\x00binary"},
		{"negative", `[-1, 1]`},
		{"negative", `{"sizes": [[1, 1], [1, -1]]}`},
		{"oversize", `[4.001, 1]`},
		{"oversize", `{"sizes": [[1, 1], [1, "17Gi"]]}`},
		{"dimensions", `1`},
		{"dimensions", `[1, 1, 1]`},
		{"dimensions", `{"size": {"gpu": 1}}`},
		{"removal", `{"size": [1, 1], "op": "remove"}`},
		{"limit", `{"size": [1, 1], "count": 1000000000001}`},
		{"limit", `[1, 1e999999999999]`},
		{"limit", `{"size": [1, 1], "deep": ` + strings.Repeat("[", 32) + strings.Repeat("]", 32) + `}`},
		{"limit", strings.Repeat("[", 500_000)},
		{"limit", `[0` + strings.Repeat(", 0", 32) + `]`},
	}
	const key = "items/pod-a"
	reasons := map[*kgo.Record]string{}
	records := []*kgo.Record{s.Record(key, 1, `[1, 1]`)}
	add := func(reason string, record *kgo.Record) {
		records, reasons[record] = append(records, record), reason
	}
	for _, c := range cases {
		add(c.reason, s.Record(key, 1, c.value))
	}
	add("malformed", &kgo.Record{Topic: s.Topics.Items, Partition: 1, Key: []byte("pod-a")})
	add("no_key", &kgo.Record{Topic: s.Topics.Items, Partition: 1, Value: []byte("0.5")})
	add("no_key", s.Record("items/", 1, "0.5"))
	add("malformed", s.Record("items/\xff", 1, "0.5"))
	add("limit", s.Record("items/"+strings.Repeat("k", 257), 1, "0.5"))
	s.Produce(append(records, s.Record(key, 1, `[1, 1]`))...)

	facts{items: 2, rejected: int64(len(cases)) + 1, total: "2 2", optimum: 1}.check(t, s.Final(key))
	copies := map[string]*kgo.Record{}
	for _, reject := range s.Rejects(len(reasons)) {
		copies[stage.Header(reject, "offset")] = reject
	}
	for original, reason := range reasons {
		reject := copies[fmt.Sprint(original.Offset)]
		if reject == nil || !bytes.Equal(reject.Key, original.Key) || !bytes.Equal(reject.Value, original.Value) {
			t.Fatalf("%.60q was not copied unchanged", original.Value)
		}
		got := []string{stage.Header(reject, "reason"), stage.Header(reject, "topic"), stage.Header(reject, "partition")}
		if want := []string{reason, s.Topics.Items, "1"}; !slices.Equal(got, want) || stage.Header(reject, "detail") == "" {
			t.Errorf("key %.10q, value %.60q: headers %q with detail %q, want %q", original.Key, original.Value, got, stage.Header(reject, "detail"), want)
		}
	}
	s.AwaitMetric(w, float64(len(reasons)), float64(len(reasons)), "stowage_rejected_records_total")
}

func padded(bytes int, fill func() byte) string {
	value := []byte(`{"size":0.5,"pad":"`)
	for len(value) < bytes-2 {
		value = append(value, fill())
	}
	return string(value) + `"}`
}

func spaces() byte { return ' ' }

func noise(seed uint64) func() byte {
	random := rand.New(rand.NewPCG(seed, 0))
	return func() byte { return 'a' + byte(random.IntN(26)) }
}

// The rejects topic has Kafka's default limit, so it cannot take the largest record whole.
func TestAValueOverOneMebibyteIsRefusedAndStopsNothing(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	s.StartWorker()
	s.ProduceWith(s.NewClient(kgo.ProducerBatchMaxBytes(4<<20)),
		s.Record("items/a", 0, padded(1<<20, spaces)),
		s.Record("items/a", 0, padded(1<<20+1, spaces)),
		s.Record("items/a", 0, padded(3<<20, noise(1))),
		s.Record("items/a", 0, "0.5"))

	facts{items: 2, rejected: 2, total: "1", optimum: 1}.check(t, s.Final("items/a"))
	for _, reject := range s.Rejects(2) {
		if reason := stage.Header(reject, "reason"); reason != "limit" {
			t.Errorf("reason %q, want limit", reason)
		}
	}
}

func TestStreamsPastThePartitionsLimitAreRefusedUntilOneIsReset(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Env: []string{"STOWAGE_LIMITS_STREAMS=2"}})
	s.StartWorker()
	for _, key := range []string{"items/a", "items/b", "items/c", "items/a"} {
		sendHalves(s, key, 0, 1)
	}
	sendHalves(s, "items/elsewhere", 1, 1)
	halves(2).check(t, s.Final("items/a"))
	halves(1).check(t, s.Final("items/elsewhere"))
	if reject := s.Rejects(1)[0]; string(reject.Key) != "c" || stage.Header(reject, "reason") != "limit" {
		t.Fatalf("rejected %q for %q, want c for limit", reject.Key, stage.Header(reject, "reason"))
	}

	s.Send("items/b", 0, `{"op": "reset"}`)
	sendHalves(s, "items/c", 0, 1)
	facts{items: 1, rejected: 1, total: "0.5", optimum: 1}.check(t, s.Final("items/c"))
}

func TestAtItsMemoryBudgetAWorkerRefusesNewStreamsAndSaysSo(t *testing.T) {
	t.Parallel()
	const streams, budget = 600, 64 << 10
	s := stage.New(t, stage.Options{Env: []string{fmt.Sprint("STOWAGE_LIMITS_MEMORY=", budget)}})
	w := s.StartWorker()
	sendHalves(s, "items/first", 0, 1)
	s.Final("items/first")
	var records []*kgo.Record
	for i := range streams {
		records = append(records, s.Record(fmt.Sprint("items/s", i), 0, "0.5"))
	}
	s.Produce(records...)
	sendHalves(s, "items/first", 0, 1)

	halves(2).check(t, s.Final("items/first"))
	awaitWarning(t, w, "limits.memory")
	s.AwaitMetric(w, 1, 2*budget, "stowage_summary_bytes")
	held, err := w.Metric("stowage_streams")
	stage.Must(t, err)
	for _, reject := range s.Rejects(max(1, streams+1-int(held))) {
		if detail := stage.Header(reject, "detail"); stage.Header(reject, "reason") != "limit" || !mentions(detail, "memory") {
			t.Fatalf("rejected for %q: %s", stage.Header(reject, "reason"), detail)
		}
	}
}

func TestFarOverItsMemoryBudgetAWorkerStopsReadingAndLosesNothing(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	s.Plant(ledger.Spec{Name: "growing", Capacity: []int64{40, 128}}, 1, 0)
	w := s.StartWorker("STOWAGE_LIMITS_MEMORY=64Ki")
	s.Feed(5000)
	awaitUnready(t, w, "limits.memory")
	s.Feed(100)
	s.AwaitMetric(w, 100, many, "stowage_lag_records")
	stage.Must(t, w.Terminate())

	s.StartWorker()
	s.Settle()
}
