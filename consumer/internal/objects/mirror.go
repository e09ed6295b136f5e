package objects

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/semaphore"

	"stowage/consumer/internal/ids"
	"stowage/internal/input/kube"
	"stowage/snapshot"
)

// A Part is what one partition had saved of a cluster at one moment.
type Part struct {
	Stored  snapshot.Partition
	Head    snapshot.Head
	Summary []byte
}

// A Mirror keeps a cluster's saved objects in memory, parsed. It reads only the pages that are new to it,
// and holds what comes of them to the parts' digests. It is safe for concurrent use.
type Mirror struct {
	turn   *semaphore.Weighted // a lock whose wait can be given up
	keeper kube.Keeper
	logs   map[string]*log // by the key of the snapshot
}

// A log is what the first so many pages of one partition add up to.
type log struct {
	pages  int64
	held   map[string]*held // by id, as the pages shorten it
	digest Digest
}

type held struct {
	kube.Entry // zero if the object is deleted
	id         string
	version    uint64
	time       int64
	digest     Digest
}

// NewMirror returns an empty mirror.
func NewMirror() *Mirror { return &Mirror{turn: semaphore.NewWeighted(1), logs: map[string]*log{}} }

// A Cluster is the objects of some parts.
type Cluster struct {
	*kube.Cluster
	Objects int
	// Unordered counts the objects of which nothing tells the latest state.
	Unordered int64
	// Twins describes each object that has the name of another.
	Twins []string
}

// Cluster returns the objects of exactly these parts. If their pages have been replaced since, the error wraps
// [snapshot.ErrUnsettled]. What it has read when ctx ends is kept for the next call.
func (m *Mirror) Cluster(ctx context.Context, parts []Part) (Cluster, error) {
	if err := m.turn.Acquire(ctx, 1); err != nil {
		return Cluster{}, err
	}
	defer m.turn.Release(1)
	maps.DeleteFunc(m.logs, func(key string, _ *log) bool {
		return !slices.ContainsFunc(parts, func(p Part) bool { return p.Stored.Key() == key })
	})
	objects := 0
	for _, part := range parts {
		if err := m.follow(ctx, part); err != nil {
			return Cluster{}, fmt.Errorf("reading the objects of %s: %w", part.Stored.Key(), err)
		}
		objects += len(m.logs[part.Stored.Key()].held)
	}
	latest, tied := make(map[string]*held, objects), map[string]bool{}
	for _, part := range parts {
		for _, h := range m.logs[part.Stored.Key()].held {
			if other := latest[h.id]; other == nil || h.compare(other) > 0 {
				latest[h.id] = h
				delete(tied, h.id)
			} else if h.compare(other) == 0 && (h.version == 0 || other.version == 0) && h.digest != other.digest && !h.isDeleted() {
				tied[h.id] = true
			}
		}
	}
	entries := make([]kube.Entry, 0, len(latest))
	for _, h := range latest {
		if !h.isDeleted() {
			entries = append(entries, h.Entry)
		}
	}
	c, twins := m.keeper.Cluster(entries)
	return Cluster{c, len(entries), int64(len(tied)), twins}, nil
}

func (h *held) isDeleted() bool { return h.Entry == kube.Entry{} }

// compare orders two states of an object that lie on different partitions.
func (h *held) compare(other *held) int {
	order := cmp.Compare(h.time, other.time)
	if h.version != 0 && other.version != 0 {
		order = cmp.Compare(h.version, other.version)
	}
	switch {
	case order != 0 || h.isDeleted() == other.isDeleted():
		return order
	case h.isDeleted():
		return 1
	}
	return -1
}

// follow brings a partition's log up to a part. Nothing says that the pages have been replaced
// but that the digest then differs.
func (m *Mirror) follow(ctx context.Context, part Part) error {
	key := part.Stored.Key()
	l := m.logs[key]
	if l != nil && l.pages <= part.Head.Pages() {
		if err := m.read(ctx, part, l, nil); err != nil || bytes.Equal(l.digest.Summary(), part.Summary) {
			return err
		}
	}
	var parsed map[string]*held
	if l != nil {
		parsed = l.held
	}
	l = &log{held: make(map[string]*held, len(parsed))}
	m.logs[key] = l
	if err := m.read(ctx, part, l, parsed); err != nil || bytes.Equal(l.digest.Summary(), part.Summary) {
		return err
	}
	return part.Stored.Doubt(ctx, part.Head, errors.New("its pages do not add up to its digest"))
}

// read applies the pages that a log lacks. It parses no object that is among the parsed ones.
func (m *Mirror) read(ctx context.Context, part Part, l *log, parsed map[string]*held) error {
	return part.Stored.ReadPages(ctx, part.Head, l.pages, func(page []byte) error {
		if len(page) > 0 && page[0] == ids.DoubtPage {
			l.pages++
			return nil
		}
		err := ids.Entries(page, func(id, _, holding []byte) (err error) {
			h, digest := parsed[string(id)], DigestOf(holding)
			if digest != 0 && (h == nil || h.digest != digest) {
				if h, err = m.parse(holding, digest); err != nil {
					return err
				}
			}
			if old := l.held[string(id)]; old != nil {
				l.digest -= old.digest
				delete(l.held, string(id))
			}
			if l.digest += digest; digest != 0 {
				l.held[string(id)] = h
			}
			return nil
		})
		if err == nil {
			l.pages++
		}
		return cmp.Or(err, ctx.Err())
	})
}

// ErrUnreadable is wrapped by the error for a stored object that this release refuses.
var ErrUnreadable = errors.New("a stored object cannot be read; count anew with worker --rebuild")

func (m *Mirror) parse(holding []byte, digest Digest) (*held, error) {
	stored, ok := ObjectOf(holding)
	if !ok {
		return nil, ErrUnreadable
	}
	h := &held{id: string(stored.ID), version: stored.Version, time: stored.Time, digest: digest}
	if len(stored.Pruned) == 0 {
		return h, nil
	}
	o, err := kube.Parse(stored.Pruned)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	if o.Metadata.UID == h.id {
		h.id = o.Metadata.UID // the two share their bytes
	}
	h.Entry = m.keeper.Keep(o)
	return h, nil
}
