package ingest

import (
	"errors"
	"sync/atomic"

	"go.uber.org/zap"

	"stowage/internal/input/wire"
	"stowage/stream"
)

const (
	// sizeBytes is more than one size adds to a summary. A summary is measured again at each
	// save, before it could have doubled, and after every record once memory is tight.
	sizeBytes = 32
	// ruledSizes is how many more sizes one counts for if it may add a row to a table of rules.
	ruledSizes = 16
	// entryBytes is what a stream costs beside its summary and its name, which is held twice.
	entryBytes = 300
)

// ErrExhausted is why a partition is not read while [Memory.Exhausted] holds.
var ErrExhausted = errors.New("paused, because the summaries and ids take 1.5 times limits.memory; raise it or add workers")

// Memory counts the bytes of all the summaries of a worker against limits.memory. It is
// safe for concurrent use.
type Memory struct {
	limit    int64
	used     atomic.Int64
	reported atomic.Bool
}

// NewMemory returns a count of 0 against a limit in bytes.
func NewMemory(limit int64) *Memory { return &Memory{limit: limit} }

// tight holds from half the limit. Below that, even summaries that have all doubled
// unmeasured are within it.
func (m *Memory) tight() bool { return m.used.Load() >= m.limit/2 }

// full holds from the limit, where no stream is started.
func (m *Memory) full() bool { return m.used.Load() >= m.limit }

// Exhausted holds from half as much again, which is left for the streams that exist to
// grow. The worker then stops reading, and the records wait in Kafka.
func (m *Memory) Exhausted() bool { return m.used.Load() >= m.limit+m.limit/2 }

// spares reports whether so many more bytes would leave the worker well short of exhaustion.
func (m *Memory) spares(bytes int) bool { return m.used.Load()+int64(bytes) < m.limit+m.limit/4 }

// roomy holds a tenth below the limit, so that a count that hovers there is logged once.
func (m *Memory) roomy() bool { return m.used.Load() < m.limit-m.limit/10 }

// LogChange logs that the memory has filled up, or has room again.
func (m *Memory) LogChange(log *zap.Logger) {
	switch {
	case m.full() && m.reported.CompareAndSwap(false, true):
		log.Warn("the summaries have reached limits.memory; records of new streams are rejected", zap.Int64("bytes", m.used.Load()))
	case m.roomy() && m.reported.CompareAndSwap(true, false):
		log.Info("the summaries are within limits.memory again", zap.Int64("bytes", m.used.Load()))
	}
}

// admit fails if there is no room for another summary.
func (s *State) admit() error {
	switch limit := s.config.Limits.Streams; {
	case len(s.streams)-s.markers >= limit:
		return overLimit("the partition holds %d streams, which is limits.streams", limit)
	case s.memory.full():
		return overLimit("no stream is started while the worker's summaries take limits.memory, %d bytes", s.memory.limit)
	}
	return nil
}

func overLimit(format string, args ...any) error {
	return wire.Reject(stream.ReasonLimit, format, args...)
}

func (e *entry) mayHaveDoubled() bool { return int64(e.unmeasured)*sizeBytes >= e.bytes }

// Bytes returns the memory that the state is charged for.
func (s *State) Bytes() int64 { return s.bytes }

func (s *State) measure(e *entry, nameBytes int) {
	if e.summary != nil { // the number of markers is bounded instead
		s.resize(e, int64(entryBytes+2*nameBytes+e.summary.MemoryBytes()+(len(e.rejections)+len(e.account.Marks))*rejectionBytes))
	}
	e.unmeasured = 0
}

func (s *State) resize(e *entry, bytes int64) {
	if change := bytes - e.bytes; change != 0 {
		e.bytes = bytes
		s.bytes += change
		s.memory.used.Add(change)
	}
}

// Charge charges the worker's memory for a loaded state. What is stored is restored, whatever it takes.
func (s *State) Charge() {
	for name, e := range s.streams {
		s.measure(e, len(name))
	}
	s.chargeIDs()
}

// Release gives the state's bytes back to the worker's memory.
func (s *State) Release() { s.memory.used.Add(-s.bytes) }
