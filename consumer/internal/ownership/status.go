package ownership

import (
	"sync"
	"time"

	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// A status is a copy of a partition's figures that can be read while the partition is
// busy or blocked. It is safe for concurrent use.
type status struct {
	mu      sync.Mutex
	figures metrics.Partition
	next    int64
	seen    observation // the last
	saved   topics.Commit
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

// commit returns what Kafka should hear of the last save, if there has been one.
func (s *status) commit() (topics.Commit, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.saved, s.figures.Saved >= 0
}

// observe completes a look at the partition with its position, and returns the look before.
func (s *status) observe(o *observation) (before observation) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o.next, o.reading = s.next, s.figures.State == metrics.Running || s.figures.State == metrics.Replaying
	before, s.seen = s.seen, *o
	return before
}

func (s *status) read() metrics.Partition {
	s.mu.Lock()
	defer s.mu.Unlock()
	figures := s.figures
	if figures.Lag = -1; s.seen.unknown == nil && figures.State != metrics.Restoring {
		figures.Lag = max(0, s.seen.high-s.next)
	}
	return figures
}

// Statuses returns the figures of the owned partitions. It waits for none of them.
func (m *Member) Statuses() (statuses []metrics.Partition) {
	for _, p := range m.owned() {
		statuses = append(statuses, p.status.read())
	}
	return statuses
}
