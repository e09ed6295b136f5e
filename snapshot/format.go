package snapshot

import (
	"fmt"
	"math"

	"stowage/internal/codec"
	"stowage/snapshot/internal/frame"
)

// maxPartitions keeps a damaged head from sending a reader to billions of keys.
const maxPartitions = 1 << 20

// A Position says how far a partition has been read.
type Position struct {
	TopicID    [16]byte // zero where the brokers give none
	Partitions int32    // in the topic; a snapshot saved with fewer than 1 reads as corrupt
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

// A Head identifies one save, and says how far the partition had been read by then. Two
// heads are equal only if they are of the same save.
type Head struct {
	Position
	id       uint64 // random, never 0
	sequence uint64 // one more than that of the save before
	streams  int64
	digest   uint64 // the sum of the streams' checksums
}

func (h Head) fields() int64 { return h.streams + fixedFields }

func (h Head) encode() []byte {
	b := codec.AppendUvarint([]byte{frame.Version}, h.id)
	b = codec.AppendUvarint(b, h.sequence)
	b = codec.AppendCount(b, h.streams)
	b = codec.AppendUvarint(b, h.digest)
	b = codec.AppendBytes(b, h.TopicID[:])
	b = codec.AppendVarint(b, int64(h.Partitions))
	b = codec.AppendCount(b, h.Next)
	b = codec.AppendVarint(b, int64(h.Epoch))
	b = codec.AppendCount(b, h.Replay)
	return frame.Seal("", codec.AppendCount(b, h.Losses))
}

func decodeHead(data []byte) (Head, error) {
	r, err := frame.Open("", data)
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

// A Part is what one partition holds of one stream. The stream is the union of its parts,
// less those that [Metadata.Expired] voids; one part alone may be any share of it.
type Part struct {
	Metadata
	// Summary is what [stowage/stream.Stream.AppendBinary] wrote. It is empty in a marker:
	// a part that is kept, after a reset or an expiry, only for its Metadata.
	Summary []byte
}

// Metadata is what the worker knows of a part beside its summary. Times are Unix
// milliseconds by the worker's clock.
type Metadata struct {
	Rejected int64 // records that were not taken
	Born     int64 // when the summary took its first record
	Touched  int64 // when the last record was read
	// Expired, if not 0, says that the whole stream expired with no record after that
	// time. It voids every part of the stream, on any partition, whose Touched is no later.
	Expired int64
	// Cleared is the partition's Losses at the last reset. While the two are equal,
	// no loss can have taken a record that still counts.
	Cleared int64
}

func (p Part) encode(name string) []byte {
	b := append(make([]byte, 0, len(p.Summary)+32), frame.Version)
	b = codec.AppendCount(b, p.Rejected)
	b = codec.AppendVarint(b, p.Born)
	b = codec.AppendVarint(b, p.Touched)
	b = codec.AppendVarint(b, p.Expired)
	b = codec.AppendCount(b, p.Cleared)
	return frame.Seal(name, codec.AppendBytes(b, p.Summary))
}

func decodePart(name string, data []byte) (Part, error) {
	r, err := frame.Open(name, data)
	if err != nil {
		return Part{}, fmt.Errorf("stream %q: %w", name, err)
	}
	metadata := Metadata{Rejected: r.Count(), Born: r.Varint(), Touched: r.Varint(), Expired: r.Varint(), Cleared: r.Count()}
	part := Part{metadata, r.Bytes()}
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
	b := codec.AppendUvarint([]byte{frame.Version}, c.before)
	b = codec.AppendLen(codec.AppendUvarint(b, c.after), len(c.names))
	for _, name := range c.names {
		b = codec.AppendString(b, name)
	}
	return frame.Seal("", b)
}

func decodeChange(data []byte) (change, error) {
	r, err := frame.Open("", data)
	if err != nil {
		return change{}, err
	}
	c := change{before: r.Uvarint(), after: r.Uvarint(), names: make([]string, r.Len(1))}
	for i := range c.names {
		c.names[i] = r.Text()
	}
	return c, r.Finish()
}
