// Package health is the one place where a worker shows its waits and failures: in the log, in
// a gauge that an alert watches and, if the worker cannot work, as a cause of not being ready.
package health

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"stowage/consumer/internal/retry"
)

// The subjects that several packages report on.
const (
	Kafka  = "kafka"
	Group  = "kafka group"
	Inputs = "inputs"
	Redis  = "redis"
	Worker = "worker"
	// Estimates starts the subject of each kind of stream, as in "estimates of items".
	Estimates = "estimates"
)

const (
	// Patience is how long a wait may last before it shows. Elections, rebalances and most
	// transactions take less, and with the time to notice it stays under 30 s.
	Patience = 20 * time.Second
	// reviewInterval is how late a cause that is not reported again may show or end.
	reviewInterval = 500 * time.Millisecond
)

// An Effect is what a cause means for the worker's readiness.
type Effect int

const (
	Unready  Effect = iota // from when the cause shows
	Starting               // unready at once, though it shows only later
	Impaired               // the worker can work, and stays ready
)

// A Signal says when and where a cause shows. With the zero value it is logged, and makes the
// worker unready, at once.
type Signal struct {
	Effect Effect
	Gauge  prometheus.Gauge // counts the subjects whose cause shows; nil if another metric tells
	After  time.Duration    // how long the cause must last before it shows
	// Lapse, unless 0, ends a cause that is not reported again within it. It is for what reports
	// its failures but not its successes, as a fetch from an idle partition does.
	Lapse time.Duration
}

// A Readiness holds at most one cause for each subject. It is safe for concurrent use.
type Readiness struct {
	log *zap.Logger

	mu     sync.Mutex
	causes map[string]*state
}

type state struct {
	Signal
	err             error
	fields          []zap.Field
	began, reported time.Time
	logged          time.Time // zero until it shows
}

// New returns a Readiness with no causes.
func New(log *zap.Logger) *Readiness { return &Readiness{log: log, causes: map[string]*state{}} }

// Show sets the cause of a subject or, if err is nil, ends it. A cause with another effect or
// gauge than the one before begins anew. The fields go to the log alone.
func (r *Readiness) Show(subject string, signal Signal, err error, fields ...zap.Field) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.causes[subject]
	if s == nil || err == nil || s.Effect != signal.Effect || s.Gauge != signal.Gauge {
		r.end(subject, err == nil)
		s = &state{Signal: signal, began: time.Now()}
	}
	if err != nil {
		r.causes[subject], s.err, s.fields, s.reported = s, err, fields, time.Now()
		r.review(subject, s)
	}
}

// Report is Show with the zero Signal.
func (r *Readiness) Report(subject string, err error, fields ...zap.Field) {
	r.Show(subject, Signal{}, err, fields...)
}

// Await makes the worker not ready until the next report, and says so in the log if that takes long.
func (r *Readiness) Await(subject, what string) {
	r.Show(subject, Signal{Effect: Starting, After: Patience}, errors.New(what))
}

// Forget drops subjects that are no longer this worker's concern.
func (r *Readiness) Forget(subjects ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, subject := range subjects {
		r.end(subject, false)
	}
}

// Run shows the causes as their time comes, until ctx ends. So a wait shows even if whatever waits hangs.
func (r *Readiness) Run(ctx context.Context) {
	for retry.Sleep(ctx, reviewInterval) {
		r.mu.Lock()
		for subject, s := range r.causes {
			r.review(subject, s)
		}
		r.mu.Unlock()
	}
}

func (r *Readiness) review(subject string, s *state) {
	level, message, reminder := zap.ErrorLevel, "not ready", 30*time.Second
	if s.Effect == Impaired {
		level, message, reminder = zap.WarnLevel, "impaired", 10*time.Minute
	}
	switch {
	case s.Lapse > 0 && time.Since(s.reported) > s.Lapse:
		r.end(subject, true)
	case time.Since(s.began) >= s.After && time.Since(s.logged) >= reminder:
		if s.logged.IsZero() && s.Gauge != nil {
			s.Gauge.Inc()
		}
		s.logged = time.Now()
		r.log.Log(level, message, append(slices.Clip(s.fields), zap.String("subject", subject), zap.Error(s.err))...)
	}
}

func (r *Readiness) end(subject string, recovered bool) {
	if s := r.causes[subject]; s != nil && !s.logged.IsZero() {
		if s.Gauge != nil {
			s.Gauge.Dec()
		}
		if recovered {
			r.log.Info("recovered", zap.String("subject", subject))
		}
	}
	delete(r.causes, subject)
}

// A Cause is one reason for not being ready.
type Cause struct{ Subject, Detail string }

// Causes returns them in the order of their subjects. A ready worker has none.
func (r *Readiness) Causes() (causes []Cause) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for subject, s := range r.causes {
		if s.Effect == Starting || s.Effect == Unready && !s.logged.IsZero() {
			causes = append(causes, Cause{subject, s.err.Error()})
		}
	}
	slices.SortFunc(causes, func(a, b Cause) int { return strings.Compare(a.Subject+":", b.Subject+":") })
	return causes
}
