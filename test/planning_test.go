package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestARemovalCancelsAnItemOfAnotherPartitionAndAnotherWorker(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: "- {match: live, capacity: [4, 16], removals: true}\n"})
	w := s.StartWorker()
	s.Send("items/live", 0, `{"size": [3, 2], "count": 10}`, `{"size": [1, 8], "count": 4}`)
	facts{items: 14, total: "34 52", optimum: 10}.check(t, s.Final("items/live"))
	stage.Must(t, w.Terminate())

	s.StartWorker()
	s.Send("items/live", 1, `{"size": [3, 2], "count": 7, "op": "remove"}`)
	facts{items: 7, total: "13 38", optimum: 4}.check(t, s.Final("items/live"))

	s.Send("items/live", 2, `{"size": [2, 2], "op": "remove"}`)
	e := s.Final("items/live")
	facts{items: 7, total: "13 38", optimum: 4, incomplete: true}.check(t, e)
	if e.Unmatched != 1 {
		t.Fatalf("a removal that matches nothing is not reported in %v", e)
	}

	s.Send("items/live", 3, `{"size": [3, 2], "count": 3, "op": "remove"}`, `{"size": [1, 8], "count": 4, "op": "remove"}`)
	facts{total: "0 0", incomplete: true}.check(t, s.Final("items/live"))
}

func TestWindowsFollowRecordTimeOverPartitionsRestartsAndReplays(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Rules: `
- {match: sliding, window: {size: 1h, slide: 10m}}
- {match: tumbling, window: {size: 1h}}
`})
	origin := time.Now().Add(-5 * time.Hour).Truncate(time.Hour)
	send := func(partition int32, after time.Duration, count int) {
		for _, key := range []string{"items/sliding", "items/tumbling"} {
			record := s.Record(key, partition, fmt.Sprintf(`{"size": 0.5, "count": %d}`, count))
			record.Timestamp = origin.Add(after)
			s.Produce(record)
		}
	}
	check := func(key string, e *ledger.Estimate, items, rejected int64, end time.Duration) {
		t.Helper()
		want := halves(items)
		want.rejected = rejected
		want.check(t, e)
		if e.Window == nil || !e.Window.End.Equal(origin.Add(end)) || e.Window.End.Sub(e.Window.Start) != time.Hour {
			t.Fatalf("%s should end at %v: %v", key, origin.Add(end), e)
		}
	}
	final := func(key string, items, rejected int64, end time.Duration) {
		t.Helper()
		check(key, s.Final(key), items, rejected, end)
	}

	w := s.StartWorker()
	send(0, 5*time.Minute, 1)
	send(1, 35*time.Minute, 2)
	send(0, 55*time.Minute, 4)
	final("items/sliding", 7, 0, time.Hour)
	final("items/tumbling", 7, 0, time.Hour)
	stage.Must(t, w.Terminate())

	// Partition 1 alone moves on, and the window moves for what partition 0 holds too.
	w = s.StartWorker()
	send(1, 75*time.Minute, 8)
	send(1, time.Minute, 16)
	send(1, time.Since(origin)+50*time.Minute, 32) // Kafka itself refuses a record over an hour ahead
	final("items/sliding", 14, 2, 80*time.Minute)
	final("items/tumbling", 8, 2, 2*time.Hour)
	var reasons []string
	for _, reject := range s.Rejects(4) {
		reasons = append(reasons, stage.Header(reject, "reason"))
	}
	if slices.Sort(reasons); !slices.Equal(reasons, []string{"future", "future", "late", "late"}) {
		t.Fatalf("rejected for %v", reasons)
	}

	stage.Must(t, w.Terminate())
	stage.Must(t, s.Store.FlushAll(t.Context()).Err())
	w = s.StartWorker()
	replayed := ask(t, w, "items/sliding?plan=true", func(e *ledger.Estimate) bool { return e.Offsets[0] == 4 && e.Offsets[1] == 8 })
	check("items/sliding", replayed, 14, 2, 80*time.Minute)
}

func TestAStreamExpiresOnlyWhenAllItsPartsAreIdle(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: "- {match: idle, idle_expiry: 1s}\n- {match: split, idle_expiry: 6s}\n- {match: timer, idle_expiry: 7s}\n"})
	w := s.StartWorker()
	for _, key := range []string{"items/idle", "items/split", "items/timer", "items/lasting"} {
		sendHalves(s, key, 0, 1)
	}
	// The timer's tombstone shows that the part on partition 0 has been idle for long enough.
	items := int64(1)
	s.Until(func() error {
		sendHalves(s, "items/split", 1, 1)
		items++
		if timer := s.Published("items/timer"); len(timer) == 0 || timer[len(timer)-1] != nil {
			return fmt.Errorf("the timer has not expired: %v", timer)
		}
		return nil
	})
	halves(items).check(t, s.Final("items/split"))
	s.AwaitTombstone("items/idle")
	s.AwaitMetric(w, 3, 3, "stowage_streams")

	stage.Must(t, w.Terminate())
	s.Rules = ""
	s.StartWorker()
	sendHalves(s, "items/idle", 1, 2)
	halves(2).check(t, s.Final("items/idle"))
	halves(1).check(t, s.Final("items/lasting"))
}

func TestSizesArePickedFromTheUsersOwnEvents(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 2, Rules: `
- match: pods
  capacity: {cpu: 4, memory: 16Gi}
  max_items: 2
  fields: {cpu: spec.containers.requests.cpu, memory: spec.containers.requests.memory}
`})
	s.StartWorker()
	const pod = `{"kind": "Pod", "spec": {"containers": [{"requests": {"cpu": "250m", "memory": "1Gi"}}, {"requests": {"cpu": 0.5}}]}}`
	s.Send("items/pods", 0, pod, pod, `{"spec": {"containers": [{"requests": {"cpu": "lots"}}]}}`)
	s.Send("items/pods", 1, pod, pod, pod)
	// One bin has the room, but takes only two pods.
	e := s.Final("items/pods")
	facts{items: 5, rejected: 1, total: "3.75 5368709120", optimum: 3}.check(t, e)
	if e.LowerBound != 3 {
		t.Fatalf("the lower bound ignores max_items in %v", e)
	}
}

func TestCandidatesAndWhatIfsAreAnsweredFromStoredPartsByAnyWorker(t *testing.T) {
	t.Parallel()
	const name = `eu/<img src=x onerror=alert(1)>//é`
	s := stage.New(t, stage.Options{Rules: `
- match: "eu*"
  capacity: {cpu: 8, memory: 32}
  machines: 2
  candidates:
    - {name: tiny, capacity: {cpu: 2, memory: 8}, price: 0.1}
    - {name: small, capacity: {cpu: 4, memory: 16}, price: 1}
    - {name: large, capacity: {cpu: 12, memory: 48}, price: 2.5}
`})
	first := s.StartWorker()
	var records []*kgo.Record
	for partition := range s.Partitions {
		for _, kind := range []string{"items/", "jobs/"} {
			records = append(records, s.Record(kind+name, partition, `{"size": {"cpu": 3, "memory": 4}, "count": 6}`))
		}
	}
	s.Produce(records...)
	e := s.Final("items/" + name)
	s.Final("jobs/" + name)
	facts{items: 24, total: "72 96", optimum: 12}.check(t, e)
	if len(e.Candidates) != 3 || e.Candidates[0].Error == "" || e.Cheapest != "large" ||
		e.Candidates[1] != (ledger.Candidate{Name: "small", Estimate: 24, LowerBound: 24, Cost: 24}) ||
		e.Candidates[2] != (ledger.Candidate{Name: "large", Estimate: 6, LowerBound: 6, Cost: 15}) {
		t.Fatalf("the candidates are wrong in %v", e)
	}
	stage.Must(t, first.Terminate())

	// This worker is in no group, so it owns no partition.
	outsider := s.NewWorker()
	outsider.Kafka.Down()
	s.Launch(outsider)
	for query, optimum := range map[string]float64{
		"items/%s":                            12,
		"items/%s?capacity=cpu=64,memory=8":   12,
		"items/%s?capacity=memory=256,cpu=18": 4,
		"jobs/%s":                             4.5,
		"jobs/%s?machines=24":                 0.375,
		"jobs/%s?deadline=1.5":                6,
	} {
		answer := ask(t, outsider, fmt.Sprintf(query, url.PathEscape(name)), withItems(24))
		facts{items: 24, total: "72 96", optimum: optimum}.check(t, answer)
		if answer.Gap > 0.01 || answer.Stream != name {
			t.Errorf("%s: %v", query, answer)
		}
	}
	status, body, err := outsider.Get("/v1/streams/items/" + url.PathEscape(name) + "?capacity=cpu=2,memory=8")
	if err != nil || status/100 != 4 || !json.Valid([]byte(body)) {
		t.Errorf("a capacity below the largest item gave %d %s (%v)", status, body, err)
	}
}

func TestATokenGuardsTheAPIAndNotTheProbes(t *testing.T) {
	t.Parallel()
	const token = "t0ken-of-the-test"
	s := stage.New(t, stage.Options{Partitions: 1, Env: []string{"STOWAGE_HTTP_TOKEN_FILE=" + stage.File(t, "token", token+"\n"), "STOWAGE_LOG_LEVEL=debug"}})
	w := s.StartWorker()
	for path, status := range map[string]int{"/v1/streams": http.StatusUnauthorized, "/healthz": http.StatusOK, "/metrics": http.StatusOK} {
		_, err := w.Expect(path, status)
		stage.Must(t, err)
	}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, w.URL+"/v1/streams", nil)
	stage.Must(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	stage.Must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK || mentions(w.Output(), token) {
		t.Fatalf("status %d with the token, and the log:\n%s", response.StatusCode, w.Output())
	}
}

func TestGaugesOfStreamsAreCappedAndFollowTheirStreams(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1, Env: []string{"STOWAGE_METRICS_STREAM_GAUGES=2"}})
	w := s.StartWorker()
	for _, key := range []string{"items/a", "items/b\"\n", "items/c"} {
		sendHalves(s, key, 0, 6)
		s.Final(key)
	}
	s.AwaitMetric(w, 3, 3, "stowage_stream_estimate", `stream="a"`)
	s.AwaitMetric(w, 12, 12, "stowage_stream_items")
	s.AwaitMetric(w, 1, 1, "stowage_stream_gauges_omitted")
	s.Send("items/a", 0, `{"op": "reset"}`)
	s.AwaitMetric(w, 0, 0, "stowage_stream_estimate", `stream="a"`)
}
