// Package test checks Stowage from the outside: real worker and producer processes, seen
// only through Kafka, Redis, HTTP, their logs and their exit codes. `make test` runs it on
// embedded servers. `make test-real` runs it on Apache Kafka and redis-server, together
// with the files tagged `real`, which need what only those servers do.
package test

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

func TestMain(m *testing.M) { stage.Main(m) }

// facts are what a test knows of a stream without asking the product.
type facts struct {
	items, rejected int64
	total           string // each dimension's, separated by spaces
	optimum         float64
	late            int64 // of the rejected; they alone leave a stream complete
	incomplete      bool  // for another cause than rejects
}

func (f facts) check(t *testing.T, e *ledger.Estimate) {
	t.Helper()
	if total := strings.Trim(fmt.Sprint(e.Total), "[]"); e.Items != f.items || e.Rejected != f.rejected || total != f.total || e.Complete == (f.incomplete || f.rejected > f.late) || e.Complete != (len(e.Caveats) == 0) {
		t.Fatalf("want %+v, got %v", f, e)
	}
	if !(e.LowerBound <= f.optimum*(1+1e-9) && f.optimum*(1-1e-9) <= e.Estimate) {
		t.Fatalf("the optimum %v is outside the interval of %v", f.optimum, e)
	}
}

// halves are the facts of n items of 0.5 in bins of 1.
func halves(n int64) facts {
	return facts{items: n, total: fmt.Sprint(float64(n) / 2), optimum: math.Ceil(float64(n) / 2)}
}

func sendHalves(s *stage.Stage, key string, partition int32, n int) {
	s.Send(key, partition, slices.Repeat([]string{"0.5"}, n)...)
}

func withItems(n int64) func(*ledger.Estimate) bool {
	return func(e *ledger.Estimate) bool { return e.Items == n }
}

// ask waits until a worker answers a path under /v1/streams/ with an estimate that satisfies ok.
func ask(t *testing.T, w *stage.Worker, path string, ok func(*ledger.Estimate) bool) (e *ledger.Estimate) {
	t.Helper()
	stage.Must(t, w.Await(func() error {
		body, err := w.Expect("/v1/streams/"+path, http.StatusOK)
		if err != nil {
			return err
		}
		e = new(ledger.Estimate)
		if err := json.Unmarshal([]byte(body), e); err != nil || !ok(e) {
			return fmt.Errorf("GET %s still gives %s", path, body)
		}
		return nil
	}))
	return e
}

// awaitUnready waits until /readyz fails and names the cause, in any case.
func awaitUnready(t *testing.T, w *stage.Worker, cause string) {
	t.Helper()
	stage.Must(t, w.Await(func() error {
		body, err := w.Expect("/readyz", http.StatusServiceUnavailable)
		if err == nil && !mentions(body, cause) {
			err = fmt.Errorf("/readyz does not name %q: %s", cause, body)
		}
		return err
	}))
	if _, err := w.Expect("/healthz", http.StatusOK); err != nil {
		t.Fatal("a worker that is not ready must stay live: ", err)
	}
}

// awaitWarning waits for a line of the log, at level warn or error, that holds all the words.
func awaitWarning(t *testing.T, w *stage.Worker, words ...string) {
	t.Helper()
	stage.Must(t, w.Await(func() error {
		for line := range strings.Lines(w.Output()) {
			if (mentions(line, `"level":"warn"`) || mentions(line, `"level":"error"`)) && mentions(line, words...) {
				return nil
			}
		}
		return fmt.Errorf("no warning in the log names %q", words)
	}))
}

func mentions(text string, words ...string) bool {
	text = strings.ToLower(text)
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, strings.ToLower(word)) })
}

// many is the upper end of a metric that only has to reach some value.
var many = math.Inf(1)

// awaitShares waits until every worker runs some partitions, and together all of them.
func awaitShares(s *stage.Stage, workers ...*stage.Worker) {
	s.Until(func() error {
		sum := 0.0
		for i, w := range workers {
			running, err := w.Metric("stowage_partitions", `state="running"`)
			if err != nil || running == 0 {
				return fmt.Errorf("worker %d runs no partition (%w)", i, err)
			}
			sum += running
		}
		if want := float64(2 * s.Partitions); sum != want {
			return fmt.Errorf("the workers run %v partitions of %v", sum, want)
		}
		return nil
	})
}

// awaitProgress waits until a planted stream is published with records that it did not have at the call.
func awaitProgress(s *stage.Stage, p *stage.Planted) {
	sent := p.Before(p.Next()).Items
	s.Await(p.Key(), func(e *ledger.Estimate) bool { return e.Items > sent })
}

// receive waits for a channel to close or deliver.
func receive(s *stage.Stage, signal <-chan struct{}, what string) {
	s.Until(func() error {
		select {
		case <-signal:
			return nil
		default:
			return fmt.Errorf("still waiting for %s", what)
		}
	})
}
