package snapshot

import (
	"fmt"
	"math"

	"stowage/internal/codec"
	"stowage/snapshot/internal/frame"
)

// maxPartitions keeps a damaged head from sending a reader to billions of keys.
const maxPartitions = 1 << 20

// A Position says how far a partition has been read. Times are Unix milliseconds. The fields
// from Cluster on are zero in a snapshot of format 1.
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

	Cluster string // the ID of the Kafka cluster
	Origin  Origin
	Newest  int64 // the greatest timestamp of the records taken
	// IDs is "key" or "field:PATH" if the streams are made from such ids, in the snapshot's pages.
	IDs string
	// CaughtUp, with IDs, is a time up to which every tombstone that matters has been read.
	CaughtUp int64
	// Account is as [Part.Account], for what was left out of streams that are not known.
	Account string
}

// An Origin is where a group began to count a partition. What lies before it is no loss.
type Origin struct {
	Offset     int64
	Since      int64 // the time from which every record counts; 0 if none was left out
	Partitions int32 // that the topic had then; 0 if not known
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
	pages    int64
	digest   uint64 // the sum of the checksums of the streams and the pages
}

// Parts returns the number of parts that the save left, markers included.
func (h Head) Parts() int64 { return h.streams }

func (h Head) fields() int64 { return h.streams + h.pages + fixedFields }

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
	b = codec.AppendCount(b, h.Losses)

	b = codec.AppendString(b, h.Cluster)
	b = codec.AppendCount(b, h.Origin.Offset)
	b = codec.AppendVarint(b, h.Origin.Since)
	b = codec.AppendVarint(b, int64(h.Origin.Partitions))
	b = codec.AppendVarint(b, h.Newest)
	b = codec.AppendString(b, h.IDs)
	b = codec.AppendVarint(b, h.CaughtUp)
	return frame.Seal("", codec.AppendString(codec.AppendCount(b, h.pages), h.Account))
}

func decodeHead(data []byte) (Head, error) {
	r, version := frame.Open("", data)
	h := Head{id: r.Uvarint(), sequence: r.Uvarint(), streams: r.Count(), digest: r.Uvarint()}
	topicID := r.Bytes()
	r.Check(len(topicID) == len(h.TopicID), "a topic ID of the wrong length")
	copy(h.TopicID[:], topicID)
	h.Partitions = int32(r.Int(1, maxPartitions))
	h.Next = r.Count()
	h.Epoch = int32(r.Int(-1, math.MaxInt32))
	h.Replay, h.Losses = r.Count(), r.Count()
	if version > 1 {
		h.Cluster = r.Text()
		h.Origin = Origin{Offset: r.Count(), Since: r.Varint(), Partitions: int32(r.Int(0, maxPartitions))}
		h.Newest, h.IDs, h.CaughtUp = r.Varint(), r.Text(), r.Varint()
		h.pages = r.Count()
	}
	if version > 2 {
		h.Account = r.Text()
	}
	if err := r.Finish(); err != nil {
		return Head{}, fmt.Errorf("head: %w", err)
	}
	return h, nil
}
