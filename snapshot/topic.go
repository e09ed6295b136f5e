package snapshot

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// A Topic reads streams from all the partitions of a topic. It keeps no index of where
// they lie, since an index that is lost or behind would pass a part off as the whole.
// It remembers how far each partition has come, to notice a rollback, so keep one Topic
// for all reads. It is safe for concurrent use.
type Topic struct {
	store *Store
	name  string

	mu       sync.Mutex
	furthest []highWater // for each partition
}

// Topic returns a reader of the snapshots of a topic, whether or not they exist.
func (s *Store) Topic(name string) *Topic {
	return &Topic{store: s, name: name, furthest: make([]highWater, 1)}
}

// A View is one partition at one moment: its parts count exactly the records before
// Head.Next. The views of different partitions are of different moments.
type View struct {
	Head  Head
	Owner string  // the token of its present claim
	Parts []*Part // one for each name asked for; nil where the partition holds none
}

// Read returns a view of every partition, by number, or fails with [ErrUnsettled]. With no
// names it reads only the heads. It writes in one case: on finding a corrupt part it ends
// the owner's claim, so that the owner saves the partition again from memory.
func (t *Topic) Read(ctx context.Context, names []string) ([]View, error) {
	ctx, cancel := t.store.withTimeout(ctx)
	defer cancel()
	t.mu.Lock()
	partitions := len(t.furthest)
	t.mu.Unlock()

	began := time.Now()
	views, err := t.fetch(ctx, partitions, names)
	if len(views) > 0 && int(views[0].Head.Partitions) != partitions {
		views, err = t.fetch(ctx, int(views[0].Head.Partitions), names)
	}
	if err != nil {
		return nil, err
	}
	if err := t.checkSettled(views, began); err != nil {
		return nil, err
	}
	return views, nil
}

// fetch returns the views up to the first that cannot be read.
func (t *Topic) fetch(ctx context.Context, partitions int, names []string) ([]View, error) {
	fields := append(make([]string, 0, 2+len(names)), ownerField, headField)
	for _, name := range names {
		fields = append(fields, streamPrefix+name)
	}
	pipe, replies := t.store.client.Pipeline(), make([]reply, partitions)
	for number := range replies {
		key := t.store.Partition(t.name, int32(number)).key
		replies[number] = reply{pipe.HMGet(ctx, key, fields...), pipe.HLen(ctx, key), pipe.HMGet(ctx, key, headField)}
	}
	if _, err := pipe.Exec(ctx); err != nil && !isWrongType(err) {
		return nil, err
	}

	views := make([]View, 0, partitions)
	for number, reply := range replies {
		partition := t.store.Partition(t.name, int32(number))
		view, err := reply.view(names)
		if errors.Is(err, ErrCorrupt) && view.Head.id != 0 {
			// The owner checks the head but not each stream. It holds them, and can mend this.
			err = errors.Join(err, partition.disown(ctx))
		}
		if err != nil {
			return views, fmt.Errorf("%w: %s: %w", ErrUnsettled, partition.key, err)
		}
		views = append(views, view)
	}
	return views, nil
}

// A reply is one partition's share of a pipeline.
type reply struct {
	values    *redis.SliceCmd
	length    *redis.IntCmd
	headAfter *redis.SliceCmd // tells whether a save came between the other two
}

func (r reply) view(names []string) (view View, err error) {
	if err := errors.Join(r.values.Err(), r.length.Err(), r.headAfter.Err()); err != nil {
		return view, err
	}
	values := r.values.Val()
	view.Owner, _ = values[0].(string)
	frame, ok := values[1].(string)
	if !ok {
		return view, errors.New("no snapshot")
	}
	head, err := decodeHead([]byte(frame))
	if err != nil {
		return view, err
	}
	if r.headAfter.Val()[0] == frame && r.length.Val() != head.fields() {
		return view, fmt.Errorf("%d fields, and the head says %d", r.length.Val(), head.fields())
	}
	view.Head, view.Parts = head, make([]*Part, len(names))
	for i, name := range names {
		if frame, ok := values[2+i].(string); ok {
			part, err := decodePart(name, []byte(frame))
			if err != nil {
				return view, err
			}
			view.Parts[i] = &part
		}
	}
	return view, nil
}
