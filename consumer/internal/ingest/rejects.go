package ingest

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/twmb/franz-go/pkg/kgo"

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

// A Tally counts the rejects of one reason, and describes the first.
type Tally struct {
	Rejects int
	Offset  int64
	Detail  string
}

func reasonOf(cause error) stream.Reason {
	return cmp.Or(stream.ReasonOf(cause), stream.ReasonMalformed)
}

// Reject holds a copy of a record for the rejects topic.
func (s *State) Reject(r *kgo.Record, cause error) {
	reason := reasonOf(cause)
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
	if s.reasons[reason] == nil {
		s.reasons[reason] = &Tally{Offset: r.Offset, Detail: cause.Error()}
	}
	s.reasons[reason].Rejects++
	s.HoldReject(&kgo.Record{Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Headers: headers})
}

// HoldReject keeps a record that Reject made, until TakeRejects.
func (s *State) HoldReject(reject *kgo.Record) {
	s.rejects = append(s.rejects, reject)
	s.rejectBytes += recordBytes + outbox.Size(reject)
}

// RejectBytes returns the memory that the held rejects take.
func (s *State) RejectBytes() int { return s.rejectBytes }

// TakeReasons calls report for each reason that has had rejects since the last call.
func (s *State) TakeReasons(report func(stream.Reason, *Tally)) {
	for reason, tally := range s.reasons {
		report(reason, tally)
	}
	clear(s.reasons)
}

// TakeRejects hands over the held rejects, oldest first.
func (s *State) TakeRejects() []*kgo.Record {
	rejects := s.rejects
	s.rejects, s.rejectBytes = nil, 0
	return rejects
}

// ShrinkReject cuts a reject that its topic refuses: first to its beginning, which it
// reports as truncated, and then to the worker's headers, which still say where the
// original is. After that it returns nil.
func ShrinkReject(r *kgo.Record) (smaller *kgo.Record, truncated bool) {
	const shortBytes = 100                                                         // of the detail in the end; the length in truncatedHeader takes fewer
	cut := func(b []byte, n int) []byte { return bytes.Clone(b[:min(len(b), n)]) } // a copy lets go of the rest
	own, last := OwnHeaders(r), r.Headers[len(r.Headers)-1]
	detail := &own[1].Value
	cutBefore := len(r.Headers) == ownHeaders+1 && last.Key == truncatedHeader && len(last.Value) <= shortBytes &&
		max(len(r.Key), len(r.Value), len(*detail)) <= keptBytes
	switch {
	case !cutBefore:
		*detail = bytes.ToValidUTF8(cut(*detail, keptBytes), nil)
		length := kgo.RecordHeader{Key: truncatedHeader, Value: strconv.AppendInt(nil, int64(len(r.Value)), 10)}
		return &kgo.Record{Key: cut(r.Key, keptBytes), Value: cut(r.Value, keptBytes), Headers: append(own, length)}, true
	case r.Key == nil || len(r.Key)+len(r.Value) > 0 || len(*detail) > shortBytes:
		*detail = bytes.ToValidUTF8(cut(*detail, shortBytes), nil)
		return &kgo.Record{Key: []byte{}, Value: []byte{}, Headers: append(own, last)}, false // a compacted topic wants a key
	}
	return nil, false
}

// OwnHeaders returns a copy of the headers that the worker gave a reject.
func OwnHeaders(reject *kgo.Record) []kgo.RecordHeader {
	return slices.Clone(reject.Headers[:ownHeaders])
}
