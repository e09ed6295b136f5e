package snapshot

import (
	"fmt"

	"stowage/internal/codec"
	"stowage/snapshot/internal/frame"
)

// A Part is what one partition holds of one stream. The stream is the union of its parts,
// less those that [Metadata.Expired] voids; one part alone may be any share of it.
type Part struct {
	Metadata
	// Summary is what [stowage/stream.Stream.AppendBinary] wrote. It is empty in a marker:
	// a part that is kept, after a reset or an expiry, only for its Metadata.
	Summary []byte
	// Rejections are the last few of the stream on this partition, oldest first.
	Rejections []Rejection
	// Account is the worker's record of what the summary leaves out, from which it makes the
	// caveats of estimates. A program that copies a part should keep it as it is.
	Account []byte
}

// A Rejection says why one record was not taken.
type Rejection struct {
	Offset int64
	Time   int64  // when it was read, in Unix milliseconds
	Reason string // a [stowage/stream.Reason]
	Detail string // for people; it may quote the record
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
	// Clock, if not 0, is a time that the stream's window has reached with no record to show
	// for it. Give it to [stowage/stream.Stream.Advance].
	Clock int64
	// Omitted counts the live ids' input records that the summary lacks, because a changed
	// rule refuses them.
	Omitted int64
}

func (p Part) encode(name string) []byte {
	b := append(make([]byte, 0, len(p.Summary)+32), frame.Version)
	b = codec.AppendCount(b, p.Rejected)
	b = codec.AppendVarint(b, p.Born)
	b = codec.AppendVarint(b, p.Touched)
	b = codec.AppendVarint(b, p.Expired)
	b = codec.AppendCount(b, p.Cleared)
	b = codec.AppendBytes(b, p.Summary)

	b = codec.AppendVarint(b, p.Clock)
	b = codec.AppendCount(b, p.Omitted)
	b = codec.AppendLen(b, len(p.Rejections))
	for _, r := range p.Rejections {
		b = codec.AppendVarint(codec.AppendCount(b, r.Offset), r.Time)
		b = codec.AppendString(codec.AppendString(b, r.Reason), r.Detail)
	}
	return frame.Seal(name, codec.AppendBytes(b, p.Account))
}

func decodePart(name string, data []byte) (Part, error) {
	r, version := frame.Open(name, data)
	metadata := Metadata{Rejected: r.Count(), Born: r.Varint(), Touched: r.Varint(), Expired: r.Varint(), Cleared: r.Count()}
	part := Part{Metadata: metadata, Summary: r.Bytes()}
	if version > 1 {
		part.Clock, part.Omitted = r.Varint(), r.Count()
		for range r.Len(4) {
			part.Rejections = append(part.Rejections, Rejection{r.Count(), r.Varint(), r.Text(), r.Text()})
		}
	}
	if version > 2 {
		part.Account = append(part.Account, r.Bytes()...)
	}
	if err := r.Finish(); err != nil {
		return Part{}, fmt.Errorf("stream %q: %w", name, err)
	}
	return part, nil
}

// encodePage seals a page under its field's name, so that it is void in another place.
func encodePage(field string, page []byte) []byte {
	return frame.Seal(field, append([]byte{frame.Version}, page...))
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
	r, _ := frame.Open("", data)
	c := change{before: r.Uvarint(), after: r.Uvarint(), names: make([]string, r.Len(1))}
	for i := range c.names {
		c.names[i] = r.Text()
	}
	return c, r.Finish()
}
