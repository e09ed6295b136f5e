package snapshot

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"stowage/snapshot/internal/frame"
	"stowage/snapshot/internal/script"
)

// scanPage is the number of fields asked for at a time.
const scanPage = 256

// Contents are a snapshot as [Partition.Read] found it. That takes several commands, so a
// save in between can make them look corrupt. They are known to be of one save only once
// [Partition.Claim] has accepted them. The zero value stands for no snapshot.
type Contents struct {
	Head  *Head           // nil if there is no snapshot, or it is corrupt
	Parts map[string]Part // by stream
	// Corrupt, if not nil, says what is wrong. Claim then renames the snapshot to
	// [Partition.CorruptKey].
	Corrupt error

	headFrame []byte
	sums      map[string]uint32
}

// MarkCorrupt empties the contents for a fault that only the caller can see, such as a
// summary that does not decode. A claim on them then takes the snapshot out of use.
func (c *Contents) MarkCorrupt(cause error) { *c = Contents{Corrupt: cause, headFrame: c.headFrame} }

// Read returns the whole snapshot, and writes nothing. It fails with [ErrNewerFormat] if a later
// release wrote it. Damage is no error: it is reported in the contents.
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
	peeking, cancel := p.store.withTimeout(ctx)
	defer cancel()
	headFrame, fields, err := script.Peek(peeking, p.store.client, p.key)
	if err != nil {
		return err
	}
	c.headFrame = headFrame
	if len(headFrame) == 0 && fields == 0 {
		return nil
	}
	head, err := decodeHead(headFrame)
	if err != nil {
		return err
	}
	c.Head, c.Parts, c.sums = &head, map[string]Part{}, map[string]uint32{}
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		if cursor, err = p.scan(ctx, cursor, c); err != nil {
			return err
		}
	}
	var digest uint64
	for _, sum := range c.sums {
		digest += uint64(sum)
	}
	switch {
	case int64(len(c.sums)) != head.streams || fields+1 != head.fields():
		return fmt.Errorf("%w: %d streams in %d fields, and the head says %d in %d",
			ErrCorrupt, len(c.sums), fields+1, head.streams, head.fields())
	case digest != head.digest:
		return fmt.Errorf("%w: the streams are not those that the head was saved with", ErrCorrupt)
	}
	return nil
}

// scan adds one page of streams to c. Redis may give a field twice.
func (p Partition) scan(ctx context.Context, cursor uint64, c *Contents) (uint64, error) {
	ctx, cancel := p.store.withTimeout(ctx)
	defer cancel()
	pairs, cursor, err := p.store.client.HScan(ctx, p.key, cursor, streamPrefix+"*", scanPage).Result()
	if err != nil {
		return 0, err
	}
	for i := 0; i+1 < len(pairs); i += 2 {
		name, data := strings.TrimPrefix(pairs[i], streamPrefix), []byte(pairs[i+1])
		if c.Parts[name], err = decodePart(name, data); err != nil {
			return 0, err
		}
		c.sums[name] = frame.Sum(data)
	}
	return cursor, nil
}

// Claim fences every earlier owner, and returns the right to save on top of c. It takes c
// over, so pass it to no other call. It fails with [ErrMoved] unless the stored head is
// still that of c.
func (p Partition) Claim(ctx context.Context, c *Contents) (*Claim, error) {
	ctx, cancel := p.store.withTimeout(ctx)
	defer cancel()
	claim := &Claim{partition: p, token: rand.Text(), sums: c.sums}
	request := script.Claim{Key: p.key, CorruptKey: p.CorruptKey(), Token: claim.token, Head: c.headFrame, Corrupt: c.Corrupt != nil}
	answer, err := request.Run(ctx, p.store.client)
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
