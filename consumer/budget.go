package consumer

import (
	"errors"
	"fmt"
	"sync/atomic"

	"go.uber.org/zap"

	"stowage/stream"
)

const (
	// sizeBytes is more than one size adds to a summary. A summary is measured again at each
	// save, before it could have doubled, and after every record once the budget is tight.
	sizeBytes = 32
	// entryBytes is what a stream costs beside its summary and its name, which is held twice.
	entryBytes = 200
)

var errExhausted = errors.New("paused, because the summaries take 1.5 times limits.memory; raise it or add workers")

// A budget is the memory for all the summaries of a worker. Once it is full no stream is
// started. Half as much again is left for those that exist to grow; past that the worker
// stops reading, and the records wait in Kafka. It is safe for concurrent use.
type budget struct {
	limit    int64
	used     atomic.Int64
	reported atomic.Bool
}

func (b *budget) tight() bool     { return b.used.Load() >= b.limit/2 }
func (b *budget) full() bool      { return b.used.Load() >= b.limit }
func (b *budget) exhausted() bool { return b.used.Load() >= b.limit+b.limit/2 }

// report logs that the budget has filled up, or has clearly room again.
func (b *budget) report(log *zap.Logger) {
	switch used := b.used.Load(); {
	case used >= b.limit && b.reported.CompareAndSwap(false, true):
		log.Warn("the summaries have reached limits.memory; records of new streams are rejected", zap.Int64("bytes", used))
	case used < b.limit-b.limit/10 && b.reported.CompareAndSwap(true, false):
		log.Info("the summaries are within limits.memory again", zap.Int64("bytes", used))
	}
}

// admit fails if there is no room for another summary, or for another name if it is new.
func (l *ledger) admit(newName bool) error {
	switch limit := l.config.Limits.Streams; {
	case newName && len(l.streams) >= limit:
		return overLimit("the partition holds %d streams, which is limits.streams", limit)
	case l.budget.full():
		return overLimit("no stream is started while the worker's summaries take limits.memory, %d bytes", l.budget.limit)
	}
	return nil
}

func overLimit(format string, args ...any) error {
	return &stream.Rejection{Reason: stream.ReasonLimit, Detail: fmt.Sprintf(format, args...)}
}

func (l *ledger) measure(e *entry, nameBytes int) {
	bytes := entryBytes + 2*nameBytes
	if e.summary != nil {
		bytes += e.summary.MemoryBytes()
	}
	l.resize(e, int64(bytes))
	e.unseen = 0
}

func (l *ledger) resize(e *entry, bytes int64) {
	if change := bytes - e.bytes; change != 0 {
		e.bytes, l.bytes = bytes, l.bytes+change
		l.budget.used.Add(change)
	}
}

// open charges the budget for a loaded ledger. What is stored is restored, whatever it takes.
func (l *ledger) open() {
	for name, e := range l.streams {
		l.measure(e, len(name))
	}
}

// close gives the ledger's memory back to the budget.
func (l *ledger) close() { l.budget.used.Add(-l.bytes) }
