package consumer

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/outbox"
	"stowage/stream"
)

const (
	// ownHeaders is the number of headers that the worker puts before the record's own.
	ownHeaders = 5
	// truncatedHeader gives the length of a value that the rejects topic did not take whole.
	truncatedHeader = "truncated"
	// keptBytes is how much of such a value, and of its key, is copied.
	keptBytes = 1024
	// recordBytes is what a held record costs beside its contents.
	recordBytes = 400
)

// reject holds a copy of a record for the rejects topic.
func (l *ledger) reject(r *kgo.Record, cause error) {
	reason := cmp.Or(stream.ReasonOf(cause), stream.ReasonMalformed)
	headers := []kgo.RecordHeader{
		{Key: "reason", Value: []byte(reason)},
		{Key: "detail", Value: []byte(cause.Error())},
		{Key: "topic", Value: []byte(r.Topic)},
		{Key: "partition", Value: strconv.AppendInt(nil, int64(r.Partition), 10)},
		{Key: "offset", Value: strconv.AppendInt(nil, r.Offset, 10)},
	}
	for _, h := range r.Headers {
		// Clients differ on which of two like headers they give.
		if !slices.ContainsFunc(headers[:ownHeaders], func(own kgo.RecordHeader) bool { return own.Key == h.Key }) {
			headers = append(headers, kgo.RecordHeader{Key: h.Key, Value: bytes.Clone(h.Value)})
		}
	}
	l.reasons[reason]++
	l.hold(&kgo.Record{Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Headers: headers})
}

func (l *ledger) hold(reject *kgo.Record) {
	l.rejects = append(l.rejects, reject)
	l.rejectBytes += recordBytes + outbox.Size(reject)
}

func (l *ledger) takeRejects() []*kgo.Record {
	rejects := l.rejects
	l.rejects, l.rejectBytes = nil, 0
	return rejects
}

// shrinkReject cuts a record that the rejects topic refuses: first to its beginning, then
// to the worker's headers, which still say where the original is.
func (s *session) shrinkReject(r *kgo.Record) *kgo.Record {
	headers := slices.Clone(r.Headers[:ownHeaders])
	cut := len(r.Headers) == ownHeaders+1 && r.Headers[ownHeaders].Key == truncatedHeader && len(r.Value) <= keptBytes
	switch {
	case !cut:
		s.Metrics.RejectsCut.Inc()
		length := kgo.RecordHeader{Key: truncatedHeader, Value: strconv.AppendInt(nil, int64(len(r.Value)), 10)}
		return &kgo.Record{Key: r.Key[:min(len(r.Key), keptBytes)], Value: r.Value[:min(len(r.Value), keptBytes)], Headers: append(headers, length)}
	case r.Key == nil || len(r.Key)+len(r.Value) > 0:
		return &kgo.Record{Key: []byte{}, Value: []byte{}, Headers: r.Headers} // a compacted topic wants a key
	}
	fields := make([]zap.Field, len(headers))
	for i, h := range headers {
		fields[i] = zap.ByteString(h.Key, h.Value)
	}
	s.Log.Error("the rejects topic refuses even the headers of a rejected record", fields...)
	return nil
}
