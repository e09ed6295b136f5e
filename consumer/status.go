package consumer

import (
	"sync"
	"time"

	"stowage/internal/metrics"
	"stowage/stream"
)

// recommit is how often an unchanged offset is committed again, in case Kafka has lost it.
const recommit = time.Minute

// A status is a copy of a partition's figures that can be read while the partition is
// busy or blocked. It is safe for concurrent use.
type status struct {
	mu          sync.Mutex
	figures     metrics.Partition
	next        int64
	committed   int64
	committedAt time.Time
}

func (s *status) start(kind stream.Kind, number int32) {
	s.figures = metrics.Partition{Topic: kind.String(), Number: number, State: metrics.Restoring, Lag: -1, Saved: -1, Confirmed: time.Now()}
}

// follow copies the figures of a ledger.
func (s *status) follow(l *ledger, stopped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next, s.figures.Streams, s.figures.SummaryBytes = l.at.Next, len(l.streams), l.bytes
	switch {
	case stopped:
		s.figures.State = metrics.Stopped
	case l.at.Replaying():
		s.figures.State = metrics.Replaying
	default:
		s.figures.State = metrics.Running
	}
}

func (s *status) markSaved(next int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.figures.Saved, s.figures.Confirmed = next, time.Now()
}

// uncommitted returns the saved offset, and whether Kafka needs to hear it.
func (s *status) uncommitted() (int64, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	saved := s.figures.Saved
	return saved, saved >= 0 && (saved != s.committed || time.Since(s.committedAt) > recommit)
}

func (s *status) markCommitted(offset int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.committed, s.committedAt = offset, time.Now()
}

// read returns the figures, with the lag behind h, which may be nil.
func (s *status) read(h *horizon) metrics.Partition {
	s.mu.Lock()
	defer s.mu.Unlock()
	figures := s.figures
	if h != nil && figures.State != metrics.Restoring {
		figures.Lag = max(0, h.ends[figures.Number]-s.next)
	}
	return figures
}
