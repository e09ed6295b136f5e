package consumer

import (
	"fmt"
	"sync/atomic"

	"go.uber.org/zap"

	"stowage/stream"
)

const (
	// measureEvery is the number of sizes after which a summary is measured again.
	measureEvery = 64
	// entryBytes is what a stream costs beside its summary and its name, which is held twice.
	entryBytes = 200
)

// A budget is the memory for all the summaries of a worker. Once it is full no stream is
// started. A quarter more is left for those that exist to grow, and past that a stream
// that grows takes no more records. It is safe for concurrent use.
type budget struct {
	limit    int64
	used     atomic.Int64
	reported atomic.Bool
}

func (b *budget) full() bool      { return b.used.Load() >= b.limit }
func (b *budget) exhausted() bool { return b.used.Load() >= b.limit+b.limit/4 }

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

// thaw fails while a frozen stream must stay so. Removals pass: they make room.
func (l *ledger) thaw(e *entry) error {
	if e.frozen = l.budget.exhausted(); e.frozen && l.record.Op != stream.OpRemove {
		return overLimit("the stream cannot grow while the worker's summaries are far over limits.memory, %d bytes", l.budget.limit)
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
	grew := e.bytes > 0 && int64(bytes) > e.bytes
	l.resize(e, int64(bytes))
	e.unseen, e.frozen = 0, e.frozen || grew && l.budget.exhausted()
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
