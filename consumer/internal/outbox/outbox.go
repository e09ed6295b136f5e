// Package outbox writes records to one Kafka topic, and makes smaller those that the
// topic will not take, so that one record cannot block the rest.
package outbox

import (
	"context"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
)

// chunkBytes keeps a batch of small records well within Kafka's default limit.
const chunkBytes = 512 << 10

// An Outbox is safe for concurrent use.
type Outbox struct {
	client *kgo.Client
	topic  string
	shrink func(*kgo.Record) *kgo.Record
	// turn admits one Send at a time. A broker refuses a whole batch, so a record that
	// shared one with another sender's would be cut for no fault of its own.
	turn chan struct{}
}

// New returns an outbox. When the topic refuses a record, shrink returns a smaller one
// to send in its place, or nil to give it up.
func New(client *kgo.Client, topic string, shrink func(*kgo.Record) *kgo.Record) *Outbox {
	return &Outbox{client, topic, shrink, make(chan struct{}, 1)}
}

// Send returns once Kafka has acknowledged every record, and waits while it is down. On
// an error it also returns the records that are left; some of them may have been written.
func (o *Outbox) Send(ctx context.Context, records []*kgo.Record) (left []*kgo.Record, err error) {
	if len(records) == 0 {
		return nil, nil
	}
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return records, ctx.Err()
	}
	for len(records) > 0 {
		n, bytes := 1, Size(records[0])
		for ; n < len(records) && bytes+Size(records[n]) <= chunkBytes; n++ {
			bytes += Size(records[n])
		}
		if err := o.fit(ctx, records[:n]); err != nil {
			return records, fmt.Errorf("writing to %s: %w", o.topic, err)
		}
		records = records[n:]
	}
	return nil, nil
}

// Size returns about the bytes that a record takes in a batch.
func Size(r *kgo.Record) int {
	size := 16 + len(r.Key) + len(r.Value)
	for _, header := range r.Headers {
		size += 4 + len(header.Key) + len(header.Value)
	}
	return size
}

// fit halves a refused batch until the record at fault stands alone.
func (o *Outbox) fit(ctx context.Context, records []*kgo.Record) error {
	refused, err := o.produce(ctx, records)
	switch {
	case err != nil || len(refused) == 0:
		return err
	case len(records) == 1:
		if smaller := o.shrink(records[0]); smaller != nil {
			return o.fit(ctx, []*kgo.Record{smaller})
		}
		return nil
	}
	if err := o.fit(ctx, refused[:len(refused)/2]); err != nil {
		return err
	}
	return o.fit(ctx, refused[len(refused)/2:])
}

// produce does not use ProduceSync, which outlasts its context once a batch is in flight.
func (o *Outbox) produce(ctx context.Context, records []*kgo.Record) (refused []*kgo.Record, err error) {
	type outcome struct {
		record *kgo.Record
		err    error
	}
	outcomes := make(chan outcome, len(records))
	for _, r := range records {
		attempt := &kgo.Record{Topic: o.topic, Key: r.Key, Value: r.Value, Headers: r.Headers}
		o.client.Produce(ctx, attempt, func(_ *kgo.Record, err error) { outcomes <- outcome{r, err} })
	}
	for range records {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case result := <-outcomes:
			if isRefusal(result.err) {
				refused = append(refused, result.record)
			} else if result.err != nil {
				err = result.err
			}
		}
	}
	return refused, err
}

func isRefusal(err error) bool {
	return errors.Is(err, kerr.MessageTooLarge) || errors.Is(err, kerr.RecordListTooLarge) || errors.Is(err, kerr.InvalidRecord)
}
