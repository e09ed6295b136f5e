package ownership

import (
	"sync"
	"time"

	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// recommitInterval is how often an unchanged offset is committed again, in case Kafka has lost it.
const recommitInterval = time.Minute

// A status is a copy of a partition's figures that can be read while the partition is
// busy or blocked. It is safe for concurrent use.
type status struct {
	mu          sync.Mutex
	figures     metrics.Partition
	next, end   int64
	endKnown    bool
	saved       topics.Commit
	committed   topics.Commit
	committedAt time.Time
}

// update copies the figures of a state.
func (s *status) update(state *ingest.State, stopped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next = state.At.Next
	s.figures.Streams, s.figures.IDs = state.Len(), state.IDs()
	s.figures.SummaryBytes = state.Bytes()
	switch {
	case stopped:
		s.figures.State = metrics.Stopped
	case state.At.Replaying():
		s.figures.State = metrics.Replaying
	default:
		s.figures.State = metrics.Running
	}
}

func (s *status) markSaved(at snapshot.Position) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.figures.Saved, s.figures.Confirmed = at.Next, time.Now()
	s.saved = commitOf(at)
}

// uncommitted returns the saved offset, and whether Kafka needs to hear it.
func (s *status) uncommitted() (topics.Commit, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.saved, s.figures.Saved >= 0 && (s.saved != s.committed || time.Since(s.committedAt) > recommitInterval)
}

func (s *status) markCommitted(commit topics.Commit) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.committed, s.committedAt = commit, time.Now()
}

// noteEnd takes the end of the log. It returns the position, and whether that should move.
func (s *status) noteEnd(end int64, known bool) (next int64, reading bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end, s.endKnown = end, known
	return s.next, s.figures.State == metrics.Running || s.figures.State == metrics.Replaying
}

func (s *status) read() metrics.Partition {
	s.mu.Lock()
	defer s.mu.Unlock()
	figures := s.figures
	if figures.Lag = -1; s.endKnown && figures.State != metrics.Restoring {
		figures.Lag = max(0, s.end-s.next)
	}
	return figures
}

// Statuses returns the figures of the owned partitions. It waits for none of them.
func (m *Member) Statuses() []metrics.Partition {
	var statuses []metrics.Partition
	for _, p := range m.owned() {
		statuses = append(statuses, p.status.read())
	}
	return statuses
}
