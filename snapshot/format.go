package snapshot

import (
	"fmt"
	"math"

	"stowage/internal/codec"
)

// maxPartitions keeps a damaged head from sending a reader to billions of keys.
const maxPartitions = 1 << 20

// A Position says how far a partition has been read.
type Position struct {
	TopicID    [16]byte // zero where the brokers give none
	Partitions int32    // in the topic
	Next       int64    // the first offset not yet taken
	Epoch      int32    // the leader epoch of the record before Next, or -1
	// Replay is the offset that Next must reach after state was lost. Until then the
	// snapshot may lack streams that it once held.
	Replay int64
	// Losses counts the times that records were gone before they could be read.
	Losses int64
}

// Replaying reports whether the partition is still being rebuilt from Kafka.
func (p Position) Replaying() bool { return p.Next < p.Replay }

// A Head describes one save.
type Head struct {
	Position
	id       uint64 // random, never 0
	sequence uint64 // one more than that of the save before
	streams  int64
	digest   uint64 // the sum of the streams' checksums
}

func (h Head) fields() int64 { return h.streams + fixedFields }

func (h Head) encode() []byte {
	b := codec.AppendUvarint([]byte{version}, h.id)
	b = codec.AppendUvarint(b, h.sequence)
	b = codec.AppendCount(b, h.streams)
	b = codec.AppendUvarint(b, h.digest)
	b = codec.AppendBytes(b, h.TopicID[:])
	b = codec.AppendVarint(b, int64(h.Partitions))
	b = codec.AppendCount(b, h.Next)
	b = codec.AppendVarint(b, int64(h.Epoch))
	b = codec.AppendCount(b, h.Replay)
	return seal("", codec.AppendCount(b, h.Losses))
}

func decodeHead(frame []byte) (Head, error) {
	r, err := open("", frame)
	if err != nil {
		return Head{}, fmt.Errorf("head: %w", err)
	}
	h := Head{id: r.Uvarint(), sequence: r.Uvarint(), streams: r.Count(), digest: r.Uvarint()}
	topicID := r.Bytes()
	r.Check(len(topicID) == len(h.TopicID), "a topic ID of the wrong length")
	copy(h.TopicID[:], topicID)
	h.Partitions = int32(r.Int(1, maxPartitions))
	h.Next = r.Count()
	h.Epoch = int32(r.Int(-1, math.MaxInt32))
	h.Replay, h.Losses = r.Count(), r.Count()
	if err := r.Finish(); err != nil {
		return Head{}, fmt.Errorf("head: %w", err)
	}
	return h, nil
}

// A Part is what one partition holds of one stream.
type Part struct {
	Facts
	// Summary is the encoded stream. It is empty in a marker: a part that is kept, after
	// a reset or an expiry, only for its Facts.
	Summary []byte
}

// Facts are what the worker knows of a part beside its summary. Times are Unix
// milliseconds by the worker's clock.
type Facts struct {
	Rejected int64
	Born     int64 // when the summary took its first record
	Touched  int64 // when the last record was read
	// Expired, if not 0, says that the whole stream expired with no record after that
	// time, and that this partition then dropped its share.
	Expired int64
	// Cleared is the partition's Losses at the last reset. While the two are equal,
	// no loss can have taken a record that still counts.
	Cleared int64
}

func (p Part) encode(name string) []byte {
	b := append(make([]byte, 0, len(p.Summary)+32), version)
	b = codec.AppendCount(b, p.Rejected)
	b = codec.AppendVarint(b, p.Born)
	b = codec.AppendVarint(b, p.Touched)
	b = codec.AppendVarint(b, p.Expired)
	b = codec.AppendCount(b, p.Cleared)
	return seal(name, codec.AppendBytes(b, p.Summary))
}

func decodePart(name string, frame []byte) (Part, error) {
	r, err := open(name, frame)
	if err != nil {
		return Part{}, fmt.Errorf("stream %q: %w", name, err)
	}
	facts := Facts{Rejected: r.Count(), Born: r.Varint(), Touched: r.Varint(), Expired: r.Varint(), Cleared: r.Count()}
	part := Part{facts, r.Bytes()}
	if err := r.Finish(); err != nil {
		return Part{}, fmt.Errorf("stream %q: %w", name, err)
	}
	return part, nil
}

// A change names the streams that one save wrote or deleted.
type change struct {
	before, after uint64 // the IDs of the two heads
	names         []string
}

func (c change) encode() []byte {
	b := codec.AppendUvarint([]byte{version}, c.before)
	b = codec.AppendLen(codec.AppendUvarint(b, c.after), len(c.names))
	for _, name := range c.names {
		b = codec.AppendString(b, name)
	}
	return seal("", b)
}

func decodeChange(frame []byte) (change, error) {
	r, err := open("", frame)
	if err != nil {
		return change{}, err
	}
	c := change{before: r.Uvarint(), after: r.Uvarint(), names: make([]string, r.Len(1))}
	for i := range c.names {
		c.names[i] = r.Text()
	}
	return c, r.Finish()
}
