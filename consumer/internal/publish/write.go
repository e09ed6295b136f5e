package publish

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/published"
)

// writeBatch is the most results that are written together.
const writeBatch = 256

var errRefused = errors.New("the estimates topic refuses its record; raise the topic's max.message.bytes, or turn off its validation of records")

// A writer writes the results of one partition of the estimates topic.
type writer struct {
	*Publisher
	partition int
	results   chan result
	failure   atomic.Pointer[error] // of the last write to Kafka
}

func (p *Publisher) writer(name string) *writer {
	return p.writers[p.Outbox.Partition([]byte(p.key(name)))]
}

// send hands a result to its writer. It waits for room, but not for long: once a write has
// failed, the dispatcher starts no more than fit.
func (p *Publisher) send(ctx context.Context, r result) {
	select {
	case p.writer(r.name).results <- r:
	case <-ctx.Done():
	}
}

// blocked returns the partition's error if it has enough results to try again with.
func (w *writer) blocked() error {
	if err := w.failure.Load(); err != nil && len(w.results) >= writeBatch {
		return *err
	}
	return nil
}

// run writes the results as they come, in batches when they come fast.
func (w *writer) run(ctx context.Context) {
	for {
		var batch []result
		select {
		case r := <-w.results:
			batch = append(batch, r)
		case <-ctx.Done():
			return
		}
		for len(batch) < writeBatch && len(w.results) > 0 {
			batch = append(batch, <-w.results)
		}
		w.write(ctx, slices.DeleteFunc(batch, func(r result) bool {
			fenced := w.claim(r.name) != r.claim
			if fenced {
				w.finish(r, errFenced)
			}
			return fenced
		}))
	}
}

// write writes to Redis first, so that whoever has seen an estimate on the topic finds it over
// HTTP, and the next publisher finds an answer at least as narrow. What is saved is published
// even if Redis has no room left.
func (w *writer) write(ctx context.Context, batch []result) {
	if len(batch) == 0 {
		return
	}
	entries, records := make([]published.Entry, len(batch)), make([]*kgo.Record, len(batch))
	for i, r := range batch {
		entries[i] = r.entry
		entries[i].Name = r.name
		records[i] = &kgo.Record{Key: []byte(w.key(r.name)), Value: r.value, Headers: []kgo.RecordHeader{
			{Key: groupHeader, Value: []byte(w.Config.Kafka.Group)},
			{Key: claimHeader, Value: []byte(r.claim)},
		}}
	}
	redisErr := w.Published.Put(ctx, entries)
	_, refused, err := w.Outbox.SendTo(ctx, w.partition, records)
	if w.failure.Store(&err); err != nil {
		w.failed(ctx, "cannot publish", err)
	}
	errs, gone := make([]error, len(batch)), []string(nil)
	for i, r := range batch {
		if errs[i] = err; slices.ContainsFunc(refused, func(record *kgo.Record) bool { return bytes.Equal(record.Key, records[i].Key) }) {
			errs[i] = errRefused
		}
		if errs[i] == nil {
			w.count(r)
		}
		if errs[i] == nil && r.gone {
			gone = append(gone, r.name)
		}
	}
	if len(gone) > 0 && redisErr == nil {
		redisErr = w.Published.Unlist(ctx, gone)
	}
	if redisErr != nil {
		w.failed(ctx, "cannot list the published streams in Redis", redisErr)
		redisErr = fmt.Errorf("listing it in Redis: %w", redisErr)
	}
	for i, r := range batch {
		w.finish(r, cmp.Or(errs[i], redisErr))
	}
}

// finish gives a stream back to the queue. One that was not written is owed a first answer again.
func (w *writer) finish(r result, err error) {
	if err != nil {
		r.next, r.cause = &turn{name: r.name, work: r.work}, err
	}
	w.queue.done(r.name, r.outcome)
}

func (w *writer) count(r result) {
	topic := w.Kind.String()
	if r.value == nil {
		w.Metrics.Tombstones.WithLabelValues(topic).Inc()
	} else {
		w.Metrics.Estimates.WithLabelValues(topic).Inc()
	}
	w.Metrics.ObserveStream(topic, r.name, r.figures)
	if r.gone || w.claim(r.name) == "" { // Resign may have come just before
		w.Metrics.Streams.Delete(topic, r.name)
	}
}

// Shrink returns an estimate record without its plan or, if it has none, without its changes, which name
// every node of a cluster. It returns nil if there is neither.
func Shrink(record *kgo.Record) *kgo.Record {
	var fields map[string]json.RawMessage
	if json.Unmarshal(record.Value, &fields) != nil || fields["plan"] == nil && fields["changes"] == nil {
		return nil
	}
	if fields["plan"] == nil {
		delete(fields, "changes")
	}
	delete(fields, "plan")
	value, _ := json.Marshal(fields) // they have just been read as JSON
	return &kgo.Record{Key: record.Key, Value: value, Headers: record.Headers}
}
