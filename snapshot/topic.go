package snapshot

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// ErrUnsettled means that some partition of a topic cannot vouch for what it holds: it
// has not been saved yet, is damaged, or is being rebuilt. Any stream may lie there.
var ErrUnsettled = errors.New("the saved state is not whole yet")

// A Topic reads streams from all the partitions of a topic. It keeps no index of where
// they lie, since an index that is lost or behind would pass a part off as the whole.
// It is safe for concurrent use.
type Topic struct {
	store    *Store
	name     string
	patience time.Duration

	mu     sync.Mutex
	latest []mark // for each partition
}

// A mark is the furthest that a partition was seen to have come.
type mark struct {
	Position
	set         time.Time
	behindSince time.Time // zero unless the last look found less
}

// Topic returns a reader of a topic. When Redis is rolled back, the reader gives the
// owners the time of patience to notice, and then believes what it finds.
func (s *Store) Topic(name string, patience time.Duration) *Topic {
	return &Topic{store: s, name: name, patience: patience, latest: make([]mark, 1)}
}

// Partition returns the snapshot of one of the topic's partitions.
func (t *Topic) Partition(number int32) Partition { return t.store.Partition(t.name, number) }

// A View is one partition at one moment.
type View struct {
	Head  Head
	Owner string  // the token of its lease
	Parts []*Part // one for each name asked for; nil where the partition holds none
}

// Read returns a view of every partition, in order, or fails with ErrUnsettled. With no
// names it reads only the heads.
func (t *Topic) Read(ctx context.Context, names []string) ([]View, error) {
	ctx, cancel := context.WithTimeout(ctx, t.store.timeout)
	defer cancel()
	t.mu.Lock()
	partitions := len(t.latest)
	t.mu.Unlock()

	began := time.Now()
	views, err := t.fetch(ctx, partitions, names)
	if len(views) > 0 && int(views[0].Head.Partitions) != partitions {
		views, err = t.fetch(ctx, int(views[0].Head.Partitions), names)
	}
	if err != nil {
		return nil, err
	}
	if err := t.settled(views, began); err != nil {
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
		key := t.Partition(int32(number)).key
		replies[number] = reply{pipe.HMGet(ctx, key, fields...), pipe.HLen(ctx, key), pipe.HMGet(ctx, key, headField)}
	}
	if _, err := pipe.Exec(ctx); err != nil && !isWrongType(err) {
		return nil, err
	}

	views := make([]View, 0, partitions)
	for number, reply := range replies {
		partition := t.Partition(int32(number))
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

// settled fails unless the views are of one topic, and none is behind where it has been.
func (t *Topic) settled(views []View, began time.Time) (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.latest) != len(views) {
		t.latest = make([]mark, len(views))
	}
	for number, view := range views {
		head, fault := view.Head, ""
		switch {
		case int(head.Partitions) != len(views) || head.TopicID != views[0].Head.TopicID:
			fault = "the topic has changed since it was saved"
		case head.Replaying():
			fault = fmt.Sprintf("replayed to offset %d of %d", head.Next, head.Replay)
		case t.latest[number].regressed(head.Position, began, t.patience):
			fault = fmt.Sprintf("rolled back from offset %d to %d", t.latest[number].Next, head.Next)
		}
		if fault != "" && err == nil {
			err = fmt.Errorf("%w: %s: %s", ErrUnsettled, t.Partition(int32(number)).key, fault)
		}
	}
	return err
}

// regressed moves the mark to what a read found, unless that is a step back which no
// loss explains.
func (m *mark) regressed(at Position, began time.Time, patience time.Duration) bool {
	if at.Next < m.Next && at.TopicID == m.TopicID && at.Losses <= m.Losses {
		if m.set.After(began) {
			return false // a later read has overtaken this one
		}
		if m.behindSince.IsZero() {
			m.behindSince = time.Now()
		}
		if time.Since(m.behindSince) < patience {
			return true
		}
	}
	if m.behindSince = (time.Time{}); at != m.Position {
		m.Position, m.set = at, time.Now()
	}
	return false
}
