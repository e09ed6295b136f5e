package snapshot

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"stowage/snapshot/internal/frame"
	"stowage/snapshot/internal/script"
)

// fieldsPerRead is the number of fields asked for at a time.
const fieldsPerRead = 256

// Contents are one save of a snapshot, as [Partition.Read] found it. The zero value stands
// for no snapshot.
type Contents struct {
	Head  *Head           // nil if there is no snapshot, or it is corrupt
	Parts map[string]Part // by stream
	Pages [][]byte        // in the order in which they were saved
	// Corrupt, if not nil, says what is wrong. Claim then renames the snapshot to
	// [Partition.CorruptKey].
	Corrupt error

	headFrame []byte
	sums      map[string]uint32 // by field
}

// MarkCorrupt empties the contents for a fault that only the caller can see, such as a
// summary that does not decode. A claim on them then takes the snapshot out of use.
//
// Deprecated: Only Stowage itself needs it, to write snapshots.
func (c *Contents) MarkCorrupt(cause error) { *c = Contents{Corrupt: cause, headFrame: c.headFrame} }

// Read returns the whole snapshot, and writes nothing. It fails with [ErrNewerFormat] if a later
// release wrote it, and with [ErrMoved] if its head changed during the read. Damage is no
// error: it is reported in the contents.
//
// Each reply comes with the head under which it was read, and no command depends on another
// having gone to the same server. So neither a failover nor a save can pass for damage.
func (p Partition) Read(ctx context.Context) (*Contents, error) {
	c := new(Contents)
	err := p.read(ctx, c)
	switch {
	case isWrongType(err):
		c.MarkCorrupt(fmt.Errorf("%w: the key is not a hash", ErrCorrupt))
	case errors.Is(err, ErrCorrupt):
		c.MarkCorrupt(err)
	case err != nil:
		return nil, err
	}
	return c, nil
}

func (p Partition) read(ctx context.Context, c *Contents) error {
	listing, cancel := p.store.withTimeout(ctx)
	defer cancel()
	headFrame, fields, err := script.List(listing, p.store.client, p.key)
	if err != nil {
		return err
	}
	c.headFrame = headFrame
	fields = slices.DeleteFunc(fields, func(field string) bool { return field == ownerField })
	if len(fields) == 0 {
		return nil
	}
	head, err := decodeHead(headFrame)
	if err != nil {
		return err
	}
	found := int64(len(fields)) + 1
	streams := slices.DeleteFunc(fields, func(field string) bool { return !strings.HasPrefix(field, streamPrefix) })
	if int64(len(streams)) != head.streams || found != head.fields() {
		return fmt.Errorf("%w: %d streams in %d fields, and the head says %d in %d",
			ErrCorrupt, len(streams), found, head.streams, head.fields())
	}

	c.Head, c.Parts, c.sums = &head, map[string]Part{}, map[string]uint32{}
	wanted := streams
	for number := range head.pages {
		wanted = append(wanted, pageField(number))
	}
	for some := range slices.Chunk(wanted, fieldsPerRead) {
		values, err := p.get(ctx, append([]string{headField}, some...)...)
		if err != nil {
			return err
		}
		if values[0] != string(headFrame) {
			return ErrMoved
		}
		for i, field := range some {
			if err := c.add(field, []byte(values[1+i])); err != nil {
				return err
			}
		}
	}
	var digest uint64
	for _, sum := range c.sums {
		digest += uint64(sum)
	}
	if digest != head.digest {
		return fmt.Errorf("%w: the streams are not those that the head was saved with", ErrCorrupt)
	}
	return nil
}

// add takes in a stream or a page.
func (c *Contents) add(field string, data []byte) (err error) {
	if name, isStream := strings.CutPrefix(field, streamPrefix); isStream {
		c.Parts[name], err = decodePart(name, data)
	} else if r, _ := frame.Open(field, data); r.Err() == nil {
		c.Pages = append(c.Pages, r.Rest())
	} else {
		err = fmt.Errorf("page %s: %w", field, r.Err())
	}
	if err == nil {
		c.sums[field] = frame.Sum(data)
	}
	return err
}

// Head returns the head of the last save, or nil if there is none that this release can read.
func (p Partition) Head(ctx context.Context) (*Head, error) {
	values, err := p.get(ctx, headField)
	if err != nil && !isWrongType(err) {
		return nil, err
	}
	if head, err := decodeHead([]byte(values[0])); err == nil {
		return &head, nil
	}
	return nil, nil
}

// Claim fences every earlier owner, and returns the right to save on top of c. It takes c
// over, so pass it to no other call. It fails with [ErrMoved] unless the stored head is
// still that of c.
//
// Deprecated: Only Stowage itself needs it, to write snapshots.
func (p Partition) Claim(ctx context.Context, c *Contents) (*Claim, error) {
	ctx, cancel := p.store.withTimeout(ctx)
	defer cancel()
	claim := &Claim{partition: p, token: rand.Text(), sums: c.sums}
	answer, err := script.Claim(ctx, p.store.client, p.key, p.CorruptKey(), claim.token, c.headFrame, c.Corrupt != nil)
	if err != nil {
		return nil, err
	}
	if answer != script.OK {
		return nil, ErrMoved
	}
	if c.Head != nil {
		claim.head, claim.headFrame = *c.Head, c.headFrame
	}
	return claim, nil
}

// disown makes the owner's next save or check fail, so that it reads the snapshot again.
func (p Partition) disown(ctx context.Context) error {
	return p.store.client.HDel(ctx, p.key, ownerField).Err()
}
