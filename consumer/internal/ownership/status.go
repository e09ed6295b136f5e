package ownership

import (
	"sync"
	"time"

	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
)

// recommitInterval is how often an unchanged offset is committed again, in case Kafka has lost it.
const recommitInterval = time.Minute

// A status is a copy of a partition's figures that can be read while the partition is
// busy or blocked. It is safe for concurrent use.
type status struct {
	mu          sync.Mutex
	figures     metrics.Partition
	next        int64
	committed   int64
	committedAt time.Time
}

func (s *status) start(label string, number int32) {
	s.figures = metrics.Partition{Topic: label, Number: number, State: metrics.Restoring, Lag: -1, Saved: -1, Confirmed: time.Now()}
}

// update copies the figures of a state.
func (s *status) update(state *ingest.State, stopped bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next = state.At.Next
	s.figures.Streams = state.Len()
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
	return saved, saved >= 0 && (saved != s.committed || time.Since(s.committedAt) > recommitInterval)
}

func (s *status) markCommitted(offset int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.committed, s.committedAt = offset, time.Now()
}

// read returns the figures, with the lag behind ends, which may be nil.
func (s *status) read(id topics.Partition, ends *topics.EndOffsets) metrics.Partition {
	s.mu.Lock()
	defer s.mu.Unlock()
	figures := s.figures
	if ends != nil && figures.State != metrics.Restoring {
		figures.Lag = max(0, ends.Offsets[id]-s.next)
	}
	return figures
}

// Statuses returns the figures of the owned partitions. It waits for none of them.
func (m *Member) Statuses() []metrics.Partition {
	var statuses []metrics.Partition
	for _, p := range m.owned() {
		statuses = append(statuses, p.status.read(p.id, m.ends[p.input.Kind].Load()))
	}
	return statuses
}
