//go:build chaos

package chaos

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

const (
	// silence is the longest that a record may be kept from an estimate with no sign.
	silence = 30 * time.Second
	// look is how often the records and the signs are looked at.
	look = 500 * time.Millisecond
	// suspicion is the wait of a record from which the workers are asked for signs.
	suspicion = 4 * time.Second
)

// A sign is one of the three places in which a stall must show.
type sign string

const (
	inLog     sign = "the log"
	inReadyz  sign = "/readyz"
	inMetrics sign = "a metric that an alert watches"
)

// alarms are the values that no healthy worker has. An alert fires on each if it lasts or grows.
var alarms = []struct {
	metric string
	bad    func(sum float64) bool
}{
	{"stowage_publish_delay_seconds", func(v float64) bool { return v > 10 }},
	{"stowage_snapshot_age_seconds", func(v float64) bool { return v > 10 }},
	{"stowage_dependency_up", func(v float64) bool { return v < 2 }},
	{"stowage_input_stalled", func(v float64) bool { return v > 0 }},
}

func checkAlarmsAreWatched(t *testing.T) {
	alerts, err := os.ReadFile("../../deploy/helm/files/alerts.yaml")
	stage.Must(t, err)
	for _, alarm := range alarms {
		if !strings.Contains(string(alerts), alarm.metric+"{") {
			t.Fatalf("no alert watches %s", alarm.metric)
		}
	}
}

// A monitor holds the workers to the rule that nothing stalls in silence, all through the run.
type monitor struct {
	stage   *stage.Stage
	planted []*stage.Planted
	ctx     context.Context

	mu       sync.Mutex
	seen     map[sign]time.Time // when any worker last showed each
	waiting  time.Time          // since when the oldest record that is in no estimate has been in Kafka
	asking   bool               // for signs, though no record has waited long
	longest  time.Duration
	breaches []string
}

func startMonitor(t *testing.T, s *stage.Stage, planted []*stage.Planted) *monitor {
	checkAlarmsAreWatched(t)
	m := &monitor{stage: s, planted: planted, ctx: t.Context(), seen: map[sign]time.Time{}}
	go m.followRecords()
	return m
}

// A checkpoint is how far Kafka had taken each planted stream at one time.
type checkpoint struct {
	time   time.Time
	next   []map[int32]int64
	judged bool
}

func (m *monitor) followRecords() {
	var open []*checkpoint
	for ; m.ctx.Err() == nil; time.Sleep(look) {
		now := &checkpoint{time: time.Now()}
		for _, p := range m.planted {
			now.next = append(now.next, p.Next())
		}
		open = slices.DeleteFunc(append(open, now), m.isPublished)
		m.judge(open)
	}
}

func (m *monitor) isPublished(c *checkpoint) bool {
	for i, p := range m.planted {
		all := m.stage.Published(p.Key())
		if len(c.next[i]) > 0 && (len(all) == 0 || all[len(all)-1] == nil || !all[len(all)-1].Covers(c.next[i])) {
			return false
		}
	}
	return true
}

// judge asks of each checkpoint that has waited too long that every sign has shown since.
func (m *monitor) judge(open []*checkpoint) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waiting = time.Time{}
	if len(open) == 0 {
		return
	}
	oldest := open[0]
	m.waiting, m.longest = oldest.time, max(m.longest, time.Since(oldest.time))
	if oldest.judged || time.Since(oldest.time) < silence {
		return
	}
	oldest.judged = true
	if missing := m.missingSince(oldest.time.Add(-look)); len(missing) > 0 {
		m.breaches = append(m.breaches, fmt.Sprintf("records of %s were in no estimate for %v, with no sign in %q", oldest.time.Format(time.TimeOnly), silence, missing))
	}
}

func (m *monitor) missingSince(since time.Time) []sign {
	return slices.DeleteFunc([]sign{inLog, inReadyz, inMetrics}, func(s sign) bool { return m.seen[s].After(since) })
}

// followWorker notes a worker's signs until it exits. A frozen one keeps only this goroutine waiting.
func (m *monitor) followWorker(w *rig.Worker) {
	for read := 0; m.ctx.Err() == nil && !w.Exited(); time.Sleep(look) {
		log := w.Output()
		if fresh := log[read:]; strings.Contains(fresh, `"level":"warn"`) || strings.Contains(fresh, `"level":"error"`) {
			m.note(inLog)
		}
		read = len(log)
		if !m.isSuspicious() {
			continue
		}
		if _, err := w.Expect("/readyz", http.StatusServiceUnavailable); err == nil {
			m.note(inReadyz)
		}
		for _, alarm := range alarms {
			if sum, err := w.Metric(alarm.metric); err == nil && alarm.bad(sum) {
				m.note(inMetrics)
			}
		}
	}
}

func (m *monitor) isSuspicious() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.asking || !m.waiting.IsZero() && time.Since(m.waiting) > suspicion
}

func (m *monitor) note(s sign) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.seen[s] = time.Now()
}

// awaitSigns returns once every sign has shown since a fault began, and fails if that takes
// longer than silence from now.
func (m *monitor) awaitSigns(since time.Time) error {
	missing := func(asking bool) []sign {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.asking = asking
		return m.missingSince(since)
	}
	for deadline := time.Now().Add(silence); len(missing(true)) > 0 && time.Now().Before(deadline); {
		time.Sleep(look)
	}
	if left := missing(false); len(left) > 0 {
		return fmt.Errorf("after %v the fault has no sign in %q", silence, left)
	}
	return nil
}

// verdict returns the breaches of the rule so far, and the longest that a record has waited.
func (m *monitor) verdict() (breaches []string, longest time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.breaches), m.longest
}
