// Package health keeps the causes for which a worker is not ready, and logs them as
// they come and go.
package health

import (
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
)

// The subjects, beside one for each partition.
const (
	Kafka  = "kafka"
	Group  = "kafka group"
	Inputs = "inputs"
	Redis  = "redis"
	Worker = "worker"
)

// Estimates starts the subject of each kind of stream, as in "estimates of items".
const Estimates = "estimates"

// reminder is how often a lasting cause is logged again.
const reminder = 30 * time.Second

// A Readiness holds at most one cause for each subject. It is safe for concurrent use.
type Readiness struct {
	log *zap.Logger

	mu     sync.Mutex
	causes map[string]state
}

type state struct {
	text   string
	logged time.Time // zero for a wait, which is no fault
}

// New returns a Readiness with no causes.
func New(log *zap.Logger) *Readiness {
	return &Readiness{log: log, causes: map[string]state{}}
}

// Await makes the worker not ready, without a word in the log, until the next Report.
func (r *Readiness) Await(subject, what string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.causes[subject] = state{text: what}
}

// Report sets the cause of a subject or, if err is nil, ends it. The fields go to the log alone.
func (r *Readiness) Report(subject string, err error, fields ...zap.Field) {
	r.mu.Lock()
	defer r.mu.Unlock()
	logged := r.causes[subject].logged
	if err == nil {
		delete(r.causes, subject)
		if !logged.IsZero() {
			r.log.Info("recovered", zap.String("subject", subject))
		}
		return
	}
	if time.Since(logged) >= reminder {
		logged = time.Now()
		r.log.Error("not ready", append(fields, zap.String("subject", subject), zap.Error(err))...)
	}
	r.causes[subject] = state{err.Error(), logged}
}

// Forget drops a subject that is no longer this worker's concern.
func (r *Readiness) Forget(subject string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.causes, subject)
}

// A Cause is one reason for not being ready.
type Cause struct{ Subject, Detail string }

// Causes returns them in the order of their subjects. A ready worker has none.
func (r *Readiness) Causes() []Cause {
	r.mu.Lock()
	defer r.mu.Unlock()
	var causes []Cause
	for subject, s := range r.causes {
		causes = append(causes, Cause{subject, s.text})
	}
	slices.SortFunc(causes, func(a, b Cause) int { return strings.Compare(a.Subject+":", b.Subject+":") })
	return causes
}
