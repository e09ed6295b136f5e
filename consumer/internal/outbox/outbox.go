// Package outbox writes records to one Kafka topic, at least once, so that nothing blocks
// the rest: every write has a deadline, partitions do not wait for each other, and a record
// that the topic will not take is made smaller.
package outbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	// chunkBytes keeps a batch of small records well within Kafka's default limit.
	chunkBytes = 512 << 10
	// largeBytes is the size past which Send does not keep a record whole for another try.
	largeBytes = 64 << 10
	// A write may take writeTimeout, and a second more for each slowLinkBytes. Three such
	// failures in a row still show within the 30 s that docs/reference/guarantees.md promises.
	writeTimeout  = 5 * time.Second
	slowLinkBytes = 256 << 10
	// avoidFor is how long Send keeps away from a partition that has failed. Each new try
	// may hold up a save for writeTimeout.
	avoidFor = 5 * time.Minute
)

var errNoAnswer = errors.New("no broker has acknowledged the write in time")

// An Outbox is safe for concurrent use.
type Outbox struct {
	client *Client
	topic  string
	shrink func(*kgo.Record) *kgo.Record
	hash   kgo.TopicPartitioner
	// turns admit one sender to a partition at a time. A broker refuses a whole batch, so a
	// record that shared one with another sender's would be cut for no fault of its own.
	turns []chan struct{}

	mu     sync.Mutex
	failed []time.Time // when each partition last did; zero if it has taken a write since
}

// New returns an outbox to a topic of so many partitions. When the topic refuses a record,
// shrink returns a smaller one to send in its place, or nil to give it up.
func New(client *Client, topic string, partitions int32, shrink func(*kgo.Record) *kgo.Record) *Outbox {
	o := &Outbox{
		client: client, topic: topic, shrink: shrink,
		hash: kgo.StickyKeyPartitioner(nil).ForTopic(topic), failed: make([]time.Time, partitions),
	}
	for range partitions {
		o.turns = append(o.turns, make(chan struct{}, 1))
	}
	return o
}

// Partitions returns the number of the topic's partitions.
func (o *Outbox) Partitions() int { return len(o.turns) }

// Partition returns the one that Kafka's Java partitioner gives a key.
func (o *Outbox) Partition(key []byte) int {
	// With a key that is not nil, the partitioner keeps no state.
	return o.hash.Partition(&kgo.Record{Key: append([]byte{}, key...)}, o.Partitions())
}

// Send writes records that may lie on any partition: each to that of its key, or to another
// if that one has failed lately. On an error it returns the records that are left, some of
// which may have been written. Sending them again tries other partitions.
//
// Large records among those are shrunk. They take the room of many, and their size may be the
// fault: a broker hangs up on a request that is too large for it, and gives no reason.
func (o *Outbox) Send(ctx context.Context, records []*kgo.Record) (left []*kgo.Record, err error) {
	if len(records) == 0 {
		return nil, nil
	}
	substitutes, groups := o.substitutes(), make([][]*kgo.Record, o.Partitions())
	for _, r := range records {
		partition := substitutes[o.Partition(r.Key)]
		groups[partition] = append(groups[partition], r)
	}
	var sends sync.WaitGroup
	errs := make([]error, len(groups))
	for partition, group := range groups {
		if len(group) > 0 {
			sends.Go(func() { groups[partition], _, errs[partition] = o.SendTo(ctx, partition, group) })
		}
	}
	sends.Wait()
	left = slices.Concat(groups...)
	for i, r := range left {
		if Size(r) > largeBytes && ctx.Err() == nil {
			left[i] = cmp.Or(o.shrink(r), r)
		}
	}
	return left, cmp.Or(errs...)
}

// substitutes returns, for each partition, the one to write to in its place: itself, or
// else the one whose last failure is the longest ago.
func (o *Outbox) substitutes() []int {
	o.mu.Lock()
	defer o.mu.Unlock()
	best := slices.Index(o.failed, slices.MinFunc(o.failed, time.Time.Compare))
	substitutes := make([]int, len(o.failed))
	for partition, failed := range o.failed {
		substitutes[partition] = partition
		if time.Since(failed) < avoidFor {
			substitutes[partition] = best
		}
	}
	return substitutes
}

// SendTo writes records to one partition, in order. On an error it returns those that are
// left, some of which may have been written. A record that the topic refuses at any size is no
// error, since the others are written: its last form is among the dropped.
func (o *Outbox) SendTo(ctx context.Context, partition int, records []*kgo.Record) (left, dropped []*kgo.Record, err error) {
	for len(records) > 0 && err == nil {
		n, bytes := 1, Size(records[0])
		for ; n < len(records) && bytes+Size(records[n]) <= chunkBytes; n++ {
			bytes += Size(records[n])
		}
		select {
		case o.turns[partition] <- struct{}{}:
			if err = o.fit(ctx, partition, records[:n], &dropped); err == nil {
				records = records[n:]
			}
			<-o.turns[partition]
		case <-time.After(writeTimeout):
			err = errNoAnswer
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if err == nil {
		o.failed[partition] = time.Time{}
		return nil, dropped, nil
	}
	if ctx.Err() == nil {
		o.failed[partition] = time.Now()
	}
	return records, dropped, fmt.Errorf("writing to partition %d of %s: %w", partition, o.topic, err)
}

// Size returns about the bytes that records take in a batch.
func Size(records ...*kgo.Record) (size int) {
	for _, r := range records {
		size += 16 + len(r.Key) + len(r.Value)
		for _, header := range r.Headers {
			size += 4 + len(header.Key) + len(header.Value)
		}
	}
	return size
}

// fit halves a refused batch until the record at fault stands alone.
func (o *Outbox) fit(ctx context.Context, partition int, records []*kgo.Record, dropped *[]*kgo.Record) error {
	if len(records) == 0 {
		return nil
	}
	refused, err := o.produce(ctx, partition, records)
	switch {
	case err != nil || len(refused) == 0:
		return err
	case len(records) == 1:
		if smaller := o.shrink(records[0]); smaller != nil {
			return o.fit(ctx, partition, []*kgo.Record{smaller}, dropped)
		}
		*dropped = append(*dropped, records[0])
		return nil
	}
	if err := o.fit(ctx, partition, refused[:len(refused)/2], dropped); err != nil {
		return err
	}
	return o.fit(ctx, partition, refused[len(refused)/2:], dropped)
}

// produce does not use ProduceSync, which outlasts its context once a batch is in flight.
func (o *Outbox) produce(ctx context.Context, partition int, records []*kgo.Record) (refused []*kgo.Record, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, writeTimeout+time.Duration(Size(records...)/slowLinkBytes)*time.Second, errNoAnswer)
	defer cancel()

	type outcome struct {
		record *kgo.Record
		err    error
	}
	client, outcomes := o.client.current.Load(), make(chan outcome, len(records))
	for _, r := range records {
		attempt := &kgo.Record{Topic: o.topic, Partition: int32(partition), Key: r.Key, Value: r.Value, Headers: r.Headers}
		client.Produce(ctx, attempt, func(_ *kgo.Record, err error) { outcomes <- outcome{r, err} })
	}
	for range records {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case result := <-outcomes:
			if isRefusal(result.err) {
				refused = append(refused, result.record)
			} else if result.err != nil {
				err = result.err
			}
		}
	}
	o.client.forget(ctx, client, err)
	return refused, err
}

func isRefusal(err error) bool {
	return errors.Is(err, kerr.MessageTooLarge) || errors.Is(err, kerr.RecordListTooLarge) || errors.Is(err, kerr.InvalidRecord)
}
