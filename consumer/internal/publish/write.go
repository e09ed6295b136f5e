package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/published"
	"stowage/stream"
)

const (
	// writeBatch is the most results that are written together.
	writeBatch = 256
	// maxObservedGap keeps the histogram's sum finite: a lower bound of 0 gives the largest float64.
	maxObservedGap = 1e6
)

var errRefused = errors.New("the estimates topic refuses its record; raise the topic's max.message.bytes, or turn off its validation of records")

// A result is an estimate, or a tombstone, that is ready to be written.
type result struct {
	claim string
	value []byte // nil for a tombstone
	entry published.Entry
	gap   float64
	next  *turn // the tightening to follow, if any
}

func (t task) tombstone() result { return result{claim: t.claim, entry: published.Entry{Name: t.name}} }

// result completes an answer with what the snapshots say of its stream.
func (t task) result(a *answer) (r result, err error) {
	e := a.estimate
	e.Stream, e.Time = t.name, t.read.UTC().Truncate(time.Millisecond)
	t.saved.Fill(&e)

	r = result{claim: t.claim, gap: e.Gap, entry: published.Entry{Name: t.name}}
	if r.value, err = json.Marshal(stream.Published(e)); err != nil {
		return r, err
	}
	r.entry.Estimate = r.value
	r.entry.Answer = t.fingerprint.seal(r.value, a.final)
	r.entry.Point = published.Point{Time: e.Time, Estimate: e.Estimate, LowerBound: e.LowerBound, Items: e.Items}
	if e.Plan != nil {
		e.Plan = nil // the catalog serves lists, which show no plans
		r.entry.Estimate, err = json.Marshal(stream.Published(e))
	}
	r.entry.Estimate = withBasis(r.entry.Estimate, t.saved, t.ruleDigest)
	return r, err
}

// A writer writes the results of one partition of the estimates topic.
type writer struct {
	*Publisher
	partition int
	results   chan result
	failure   atomic.Pointer[error] // of the last write to Kafka; nil if that succeeded
}

func (p *Publisher) writer(name string) *writer {
	return p.writers[p.Outbox.Partition([]byte(p.key(name)))]
}

// send hands a result to its writer. It waits for room, but not for long: once a write has
// failed, the dispatchers start no more than fit.
func (p *Publisher) send(ctx context.Context, r result) {
	select {
	case p.writer(r.entry.Name).results <- r:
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

		own := batch[:0]
		for _, r := range batch {
			if w.claim(r.entry.Name) == r.claim {
				own = append(own, r)
			} else {
				w.queue.postpone(r.entry.Name, errFenced)
			}
		}
		if len(own) == 0 {
			continue
		}
		refused, err := w.write(ctx, own)
		for _, r := range own {
			switch {
			case err != nil:
				w.queue.postpone(r.entry.Name, err)
			case refused[w.key(r.entry.Name)]:
				w.queue.postpone(r.entry.Name, errRefused)
			default:
				w.finish(r.entry.Name, r.next)
			}
		}
	}
}

// write fails unless both Redis and Kafka took the batch, but for the keys that it returns as
// refused. Redis comes first, so that whoever has seen an estimate on the topic finds it over
// HTTP, and the next publisher finds an answer at least as narrow.
func (w *writer) write(ctx context.Context, batch []result) (refused map[string]bool, err error) {
	entries, records := make([]published.Entry, len(batch)), make([]*kgo.Record, len(batch))
	for i, r := range batch {
		entries[i] = r.entry
		records[i] = &kgo.Record{Key: []byte(w.key(r.entry.Name)), Value: r.value, Headers: []kgo.RecordHeader{
			{Key: groupHeader, Value: []byte(w.Config.Kafka.Group)},
			{Key: claimHeader, Value: []byte(r.claim)},
		}}
	}
	// What is saved is published even if Redis has no room left for the catalog.
	storeErr := w.Published.Put(ctx, entries)
	_, dropped, err := w.Outbox.SendTo(ctx, w.partition, records)
	if err != nil {
		w.failure.Store(&err)
		w.failed(ctx, "cannot publish", err)
		return nil, err
	}
	w.failure.Store(nil)
	refused = map[string]bool{}
	for _, record := range dropped {
		refused[string(record.Key)] = true
	}
	taken := slices.DeleteFunc(slices.Clone(batch), func(r result) bool { return refused[w.key(r.entry.Name)] })
	if gone := w.count(taken); len(gone) > 0 && storeErr == nil {
		storeErr = w.Published.Unlist(ctx, gone)
	}
	if storeErr != nil {
		w.failed(ctx, "cannot list the published streams in Redis", storeErr)
		return nil, fmt.Errorf("listing it in Redis: %w", storeErr)
	}
	return refused, nil
}

// count moves the metrics, and returns the streams that got a tombstone.
func (p *Publisher) count(batch []result) (gone []string) {
	topic := p.Kind.String()
	for _, r := range batch {
		if r.value == nil {
			gone = append(gone, r.entry.Name)
		} else {
			point := r.entry.Point
			p.Metrics.Gap.Observe(min(r.gap, maxObservedGap))
			p.Metrics.Streams.Set(topic, r.entry.Name, metrics.Bounds{Estimate: point.Estimate, LowerBound: point.LowerBound, Items: float64(point.Items)})
		}
		if r.value == nil || p.claim(r.entry.Name) == "" {
			p.Metrics.Streams.Delete(topic, r.entry.Name)
		}
	}
	p.Metrics.Estimates.WithLabelValues(topic).Add(float64(len(batch) - len(gone)))
	p.Metrics.Tombstones.WithLabelValues(topic).Add(float64(len(gone)))
	return gone
}

// Shrink returns an estimate record without its plan, or nil if it has none.
func Shrink(record *kgo.Record) *kgo.Record {
	var fields map[string]json.RawMessage
	if json.Unmarshal(record.Value, &fields) != nil || fields["plan"] == nil {
		return nil
	}
	delete(fields, "plan")
	value, _ := json.Marshal(fields) // they have just been read as JSON
	return &kgo.Record{Key: record.Key, Value: value, Headers: record.Headers}
}
