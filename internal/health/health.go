// Package health keeps the reasons for which a worker is not ready, and logs them as
// they come and go.
package health

import (
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
)

// reminder is how often a lasting problem is logged again.
const reminder = 30 * time.Second

// A Board holds at most one problem for each subject. It is safe for concurrent use.
type Board struct {
	log *zap.Logger

	mu       sync.Mutex
	problems map[string]problem
}

type problem struct {
	text   string
	logged time.Time // zero for a wait, which is no fault
}

// NewBoard returns a board with no problems.
func NewBoard(log *zap.Logger) *Board {
	return &Board{log: log, problems: map[string]problem{}}
}

// Await makes the worker not ready, without a word in the log, until the next Report.
func (b *Board) Await(subject, what string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.problems[subject] = problem{text: what}
}

// Report sets the problem of a subject or, if err is nil, ends it.
func (b *Board) Report(subject string, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	logged := b.problems[subject].logged
	if err == nil {
		delete(b.problems, subject)
		if !logged.IsZero() {
			b.log.Info("recovered", zap.String("subject", subject))
		}
		return
	}
	if time.Since(logged) >= reminder {
		logged = time.Now()
		b.log.Error("not ready", zap.String("subject", subject), zap.Error(err))
	}
	b.problems[subject] = problem{err.Error(), logged}
}

// Forget drops a subject that is no longer this worker's concern.
func (b *Board) Forget(subject string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.problems, subject)
}

// Problems returns one sorted line for each problem. A ready worker has none.
func (b *Board) Problems() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	lines := make([]string, 0, len(b.problems))
	for subject, p := range b.problems {
		lines = append(lines, subject+": "+p.text)
	}
	slices.Sort(lines)
	return lines
}
