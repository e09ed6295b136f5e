package snapshot

import (
	"context"
	"crypto/rand"
	_ "embed" // the scripts
	"errors"
	"fmt"
	"strings"

	"github.com/redis/go-redis/v9"
)

// ErrMoved means that a snapshot was saved again between Read and Claim. Read it anew.
var ErrMoved = errors.New("another worker is still saving the partition")

//go:embed claim.lua
var claimSource string

var (
	claimScript = redis.NewScript(claimSource)
	// A script and not MULTI, in which a full Redis refuses even reads.
	peekScript = redis.NewScript(`
local stored = redis.call('HMGET', KEYS[1], 'owner', 'head')
return {stored[2] or '', redis.call('HLEN', KEYS[1]) - (stored[1] and 1 or 0)}`)
)

// scanPage is the number of fields asked for at a time.
const scanPage = 256

// Contents are a snapshot as Read found it. They are known to be consistent only once
// Claim has accepted them.
type Contents struct {
	Head  *Head // nil if there is no snapshot, or it is corrupt
	Parts map[string]Part
	// Corrupt, if not nil, says what is wrong. Claim then sets the snapshot aside.
	Corrupt error

	frame string // of the head
	sums  map[string]uint32
}

// Condemn marks the contents as corrupt.
func (c *Contents) Condemn(cause error) { *c = Contents{Corrupt: cause, frame: c.frame} }

// Read returns the whole snapshot, and writes nothing. It fails with ErrNewer if a later
// release wrote it. Damage is no error: it is reported in the contents.
func (p Partition) Read(ctx context.Context) (*Contents, error) {
	c := new(Contents)
	err := p.read(ctx, c)
	switch {
	case isWrongType(err):
		c.Condemn(fmt.Errorf("%w: the key is not a hash", ErrCorrupt))
	case errors.Is(err, ErrCorrupt):
		c.Condemn(err)
	case err != nil:
		return nil, err
	}
	return c, nil
}

func (p Partition) read(ctx context.Context, c *Contents) (err error) {
	var fields int64
	if c.frame, fields, err = p.peek(ctx); err != nil {
		return err
	}
	if c.frame == "" && fields == 0 {
		return nil
	}
	head, err := decodeHead([]byte(c.frame))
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

// peek returns the head's frame, and the number of fields other than the owner.
func (p Partition) peek(ctx context.Context) (frame string, fields int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, p.store.timeout)
	defer cancel()
	values, err := peekScript.Run(ctx, p.store.client, []string{p.key}).Slice()
	if err != nil {
		return "", 0, err
	}
	frame, _ = values[0].(string)
	fields, _ = values[1].(int64)
	return frame, fields, nil
}

// scan adds one page of streams to c. Redis may give a field twice.
func (p Partition) scan(ctx context.Context, cursor uint64, c *Contents) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, p.store.timeout)
	defer cancel()
	pairs, cursor, err := p.store.client.HScan(ctx, p.key, cursor, streamPrefix+"*", scanPage).Result()
	if err != nil {
		return 0, err
	}
	for i := 0; i+1 < len(pairs); i += 2 {
		name, frame := strings.TrimPrefix(pairs[i], streamPrefix), []byte(pairs[i+1])
		if c.Parts[name], err = decodePart(name, frame); err != nil {
			return 0, err
		}
		c.sums[name] = sumOf(frame)
	}
	return cursor, nil
}

// Claim fences every earlier owner and returns the right to save on top of c, which it
// takes over. It fails with ErrMoved unless the stored head is still that of c.
func (p Partition) Claim(ctx context.Context, c *Contents) (*Lease, error) {
	ctx, cancel := context.WithTimeout(ctx, p.store.timeout)
	defer cancel()
	lease := &Lease{partition: p, token: rand.Text(), sums: c.sums}
	keys := []string{p.key, p.AsideKey()}
	answer, err := claimScript.Run(ctx, p.store.client, keys, lease.token, c.frame, c.Corrupt != nil).Text()
	if err != nil {
		return nil, err
	}
	if answer != "ok" {
		return nil, ErrMoved
	}
	if c.Head != nil {
		lease.head, lease.frame = *c.Head, []byte(c.frame)
	}
	return lease, nil
}

// disown makes the owner's next save or check fail, so that it reads the snapshot again.
func (p Partition) disown(ctx context.Context) error {
	return p.store.client.HDel(ctx, p.key, ownerField).Err()
}
