package health

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestCauseIsListedWhileItLastsAndLoggedAtEachEnd(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	readiness := New(zap.New(core))
	readiness.Await("kafka", "connecting")
	readiness.Report("redis", errors.New("refused"))
	readiness.Report("redis", errors.New("timed out"))
	if got, want := readiness.Causes(), []Cause{{"kafka", "connecting"}, {"redis", "timed out"}}; !slices.Equal(got, want) {
		t.Errorf("the causes are %q", got)
	}

	readiness.Report("kafka", nil)
	readiness.Report("redis", nil)
	var lines []string
	for _, entry := range logs.All() {
		lines = append(lines, entry.Message)
	}
	if len(readiness.Causes()) > 0 || !slices.Equal(lines, []string{"not ready", "recovered"}) {
		t.Errorf("the causes are %q, and the log %q", readiness.Causes(), lines)
	}
}

func TestACauseShowsWhereItsSignalSaysWithoutBeingReportedAgain(t *testing.T) {
	type signs struct {
		unready      bool
		gauge, lines int
	}
	for name, c := range map[string]struct {
		signal       Signal
		first, later signs
	}{
		"a failure":      {Signal{}, signs{true, 1, 1}, signs{true, 1, 1}},
		"a stall":        {Signal{After: Patience}, signs{}, signs{true, 1, 1}},
		"a slow start":   {Signal{Effect: Starting, After: Patience}, signs{unready: true}, signs{true, 1, 1}},
		"an impairment":  {Signal{Effect: Impaired, After: Patience}, signs{}, signs{false, 1, 1}},
		"a failed fetch": {Signal{Lapse: Patience / 2}, signs{true, 1, 1}, signs{false, 0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				core, logs := observer.New(zap.WarnLevel)
				readiness := New(zap.New(core))
				go readiness.Run(t.Context())
				c.signal.Gauge = prometheus.NewGauge(prometheus.GaugeOpts{Name: "gauge"})
				check := func(when string, want signs) {
					synctest.Wait()
					if got := (signs{len(readiness.Causes()) > 0, int(testutil.ToFloat64(c.signal.Gauge)), logs.Len()}); got != want {
						t.Errorf("%s: %+v, want %+v", when, got, want)
					}
				}
				readiness.Show("subject", c.signal, errors.New("cause"))
				readiness.Show("subject", c.signal, errors.New("cause"))
				check("at first", c.first)
				time.Sleep(Patience + reviewInterval)
				check("later", c.later)
				readiness.Show("subject", c.signal, nil)
				check("at its end", signs{lines: 1})
			})
		})
	}
}
