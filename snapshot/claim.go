package snapshot

import (
	"context"
	"iter"
	"math/rand/v2"
	"time"

	"stowage/snapshot/internal/frame"
	"stowage/snapshot/internal/script"
)

// slowestWriteRate, in bytes a second, lengthens the timeout of a large save. Under a fixed
// timeout such a save would be cut off and sent again for ever.
const slowestWriteRate = 2 << 20

// A Claim is the right to save one partition. It has no term, and lasts until someone
// else claims the partition. It is not safe for concurrent use.
//
// Deprecated: Only Stowage itself needs it, to write snapshots.
type Claim struct {
	partition Partition
	token     string

	// These describe the last save that was staged, whether or not it has been flushed.
	head      Head
	headFrame []byte
	sums      map[string]uint32 // the checksum of each stream and page, by field

	staged      *script.Save // nil once flushed
	stagedBytes int
}

// A Save is one step of a snapshot: its streams as they are at a position.
//
// Deprecated: Only Stowage itself needs it, to write snapshots.
type Save struct {
	// Position must be the one at which Parts were taken, or records are lost or counted twice.
	Position Position
	// Parts yields each stream that has changed since the last save, once. A nil part
	// deletes its stream. A part is copied at once, so its buffer may be reused.
	// By default no stream has changed.
	Parts iter.Seq2[string, *Part]
	// Replace says that Parts yields every stream, and deletes all others. It is implied in
	// the first save of a snapshot.
	Replace bool
	// Pages are appended to the snapshot's list of pages, in which the worker logs the
	// changes to a source's ids. ReplacePages, or Replace, empties the list first.
	Pages        [][]byte
	ReplacePages bool
}

// Token returns the random text that tells this claim from every other. It is the
// [View.Owner] that readers see.
func (c *Claim) Token() string { return c.token }

// Position returns that of the last save that was staged, or else that of the snapshot
// as it was claimed. Redis may not have it before [Claim.Flush] succeeds.
func (c *Claim) Position() Position { return c.head.Position }

// Staged returns the bytes of the save that awaits [Claim.Flush], or 0 if there is none.
func (c *Claim) Staged() int { return c.stagedBytes }

// Stage encodes a save for [Claim.Flush] to send. It does no I/O, so it can be called
// under the lock that keeps the parts and the position in step. The save before must have
// been flushed; otherwise Flush fails with [ErrBaseGone].
func (c *Claim) Stage(s Save) {
	write := &script.Save{Key: c.partition.key, Token: c.token, Base: c.headFrame, Replace: s.Replace || c.head.id == 0}
	head := Head{Position: s.Position, id: rand.Uint64() | 1, sequence: c.head.sequence + 1, pages: c.head.pages, digest: c.head.digest}
	if write.Replace {
		c.sums, head.pages, head.digest = map[string]uint32{}, 0, 0
	}
	if s.Parts == nil {
		s.Parts = func(func(string, *Part) bool) {}
	}
	// put and drop keep the digest in step with the fields.
	put := func(field string, encoded []byte) (length int) {
		head.digest += uint64(frame.Sum(encoded)) - uint64(c.sums[field])
		c.sums[field] = frame.Sum(encoded)
		write.Sets = append(write.Sets, script.Field{Name: field, Value: encoded})
		return len(encoded)
	}
	drop := func(field string) {
		head.digest -= uint64(c.sums[field])
		delete(c.sums, field)
		write.Deletes = append(write.Deletes, field)
	}

	for ; s.ReplacePages && head.pages > 0; head.pages-- {
		drop(pageField(head.pages - 1))
	}
	bytes := 0
	for _, page := range s.Pages {
		field := pageField(head.pages)
		bytes += len(field) + put(field, encodePage(field, page))
		head.pages++
	}
	changed := change{before: c.head.id, after: head.id}
	for name, part := range s.Parts {
		changed.names = append(changed.names, name)
		if part == nil {
			drop(streamPrefix + name)
		} else {
			bytes += len(name) + put(streamPrefix+name, part.encode(name))
		}
	}
	head.streams = int64(len(c.sums)) - head.pages

	if write.Replace {
		// With no change that leads to this head, its readers look at every stream.
		for slot := range uint64(changeSlots) {
			write.Sets = append(write.Sets, script.Field{Name: changeField(slot)})
		}
	} else {
		encoded := changed.encode()
		write.Sets = append(write.Sets, script.Field{Name: changeField(head.sequence), Value: encoded})
		bytes += len(encoded)
	}

	write.Head, write.Fields = head.encode(), head.fields()
	c.head, c.headFrame = head, write.Head
	c.staged, c.stagedBytes = write, bytes+len(write.Head)
}

// Flush makes the staged save, all or nothing. With none staged, it checks that the last
// is still there.
//
// [ErrFenced] and [ErrBaseGone] end the claim; read and claim the partition anew. After
// any other error the save may or may not have been made. Call Flush again: a save that is
// sent twice is made once.
func (c *Claim) Flush(ctx context.Context) error {
	write := c.staged
	if write == nil {
		write = &script.Save{Key: c.partition.key, Token: c.token, Base: c.headFrame, Head: c.headFrame, Fields: c.head.fields()}
	}
	store := c.partition.store
	ctx, cancel := context.WithTimeout(ctx, store.options.Timeout+time.Duration(c.stagedBytes/slowestWriteRate)*time.Second)
	defer cancel()
	answer, err := write.Run(ctx, store.client)
	switch {
	case err != nil:
		return err
	case answer == script.Fenced:
		return ErrFenced
	case answer != script.OK:
		return ErrBaseGone
	}
	c.staged, c.stagedBytes = nil, 0
	return nil
}
