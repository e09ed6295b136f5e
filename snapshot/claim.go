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
type Claim struct {
	partition Partition
	token     string

	// These describe the last save that was staged, whether or not it has been flushed.
	head      Head
	headFrame []byte
	sums      map[string]uint32 // the checksum of each stream's frame
	pagesSum  uint64            // the sum of the pages' checksums

	staged      *script.Save // nil once flushed
	stagedBytes int
}

// A Save is one step of a snapshot: its streams as they are at a position.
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
		c.sums = map[string]uint32{}
		c.pagesSum, head.pages, head.digest = 0, 0, 0
	}
	if s.Parts == nil {
		s.Parts = func(func(string, *Part) bool) {}
	}

	changed := change{before: c.head.id, after: head.id}
	bytes := c.stagePages(s, &head, write)
	for name, part := range s.Parts {
		head.digest -= uint64(c.sums[name])
		changed.names = append(changed.names, name)
		if part == nil {
			delete(c.sums, name)
			write.Deletes = append(write.Deletes, streamPrefix+name)
			continue
		}
		encoded := part.encode(name)
		c.sums[name] = frame.Sum(encoded)
		head.digest += uint64(c.sums[name])
		write.Sets = append(write.Sets, script.Field{Name: streamPrefix + name, Value: encoded})
		bytes += len(name) + len(encoded)
	}
	head.streams = int64(len(c.sums))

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

// stagePages adds the pages of a save to its head and its write, and returns their bytes.
func (c *Claim) stagePages(s Save, head *Head, write *script.Save) (bytes int) {
	if s.ReplacePages {
		for number := range head.pages {
			write.Deletes = append(write.Deletes, pageField(number))
		}
		head.digest -= c.pagesSum
		c.pagesSum, head.pages = 0, 0
	}
	for _, page := range s.Pages {
		field := pageField(head.pages)
		encoded := encodePage(field, page)
		c.pagesSum += uint64(frame.Sum(encoded))
		head.digest += uint64(frame.Sum(encoded))
		head.pages++
		write.Sets = append(write.Sets, script.Field{Name: field, Value: encoded})
		bytes += len(field) + len(encoded)
	}
	return bytes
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
