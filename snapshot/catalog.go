package snapshot

import (
	"context"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	historyLength = 120
	historyLife   = 7 * 24 * time.Hour

	// sentinelPrefix starts no stream's name, which is UTF-8, and sorts after them all.
	sentinelPrefix = "\xff"
)

// A Catalog lists what has been published of one kind of stream. It is derived from the
// snapshots, and no estimate is computed from it.
type Catalog struct {
	store *Store
	kind  string
}

// Catalog returns the catalog of "items" or "jobs".
func (s *Store) Catalog(kind string) Catalog { return Catalog{s, kind} }

func (c Catalog) namesKey() string { return c.store.prefix + "names:" + c.kind }

func (c Catalog) key(what, name string) string {
	return c.store.prefix + what + ":" + c.kind + "/" + name
}

// An Entry is the news of one stream.
type Entry struct {
	Name     string
	Estimate []byte // nil if there is none any more
	Point    []byte // for its history, which goes with the estimate
}

// Put lists the streams and stores their estimates.
func (c Catalog) Put(ctx context.Context, entries []Entry) error {
	ctx, cancel := context.WithTimeout(ctx, c.store.timeout)
	defer cancel()
	pipe, names := c.store.client.Pipeline(), make([]redis.Z, len(entries))
	for i, e := range entries {
		names[i].Member = e.Name
		estimate, history := c.key("estimate", e.Name), c.key("history", e.Name)
		if e.Estimate == nil {
			pipe.Del(ctx, estimate)
			pipe.Del(ctx, history)
			continue
		}
		pipe.Set(ctx, estimate, e.Estimate, 0)
		pipe.LPush(ctx, history, e.Point)
		pipe.LTrim(ctx, history, 0, historyLength-1)
		pipe.Expire(ctx, history, historyLife)
	}
	pipe.ZAdd(ctx, c.namesKey(), names...)
	commands, err := pipe.Exec(ctx)
	for _, command := range commands {
		if key, _ := command.Args()[1].(string); isWrongType(command.Err()) {
			c.store.client.Del(ctx, key) // derived, and in the way of the next try
		}
	}
	return err
}

// Unlist removes names from the list. While a name is listed and its stream is gone, a
// tombstone is still owed.
func (c Catalog) Unlist(ctx context.Context, names []string) error {
	ctx, cancel := context.WithTimeout(ctx, c.store.timeout)
	defer cancel()
	return c.store.client.ZRem(ctx, c.namesKey(), names).Err()
}

// Mark leaves a sentinel in the list for each of the partitions. It reports whether any
// was missing, as it is after the list was lost.
func (c Catalog) Mark(ctx context.Context, partitions []int32) (missing bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.store.timeout)
	defer cancel()
	sentinels := make([]redis.Z, len(partitions))
	for i, number := range partitions {
		sentinels[i].Member = sentinelPrefix + strconv.Itoa(int(number))
	}
	added, err := c.store.client.ZAdd(ctx, c.namesKey(), sentinels...).Result()
	if isWrongType(err) {
		return false, c.store.client.Del(ctx, c.namesKey()).Err()
	}
	return added > 0, err
}

// Names returns, in byte order, up to limit names that are greater than after.
func (c Catalog) Names(ctx context.Context, after string, limit int) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, c.store.timeout)
	defer cancel()
	return c.store.client.ZRangeArgs(ctx, redis.ZRangeArgs{
		Key: c.namesKey(), ByLex: true, Start: "(" + after, Stop: "(" + sentinelPrefix, Count: int64(limit),
	}).Result()
}

// Estimates returns the last estimate of each stream, or nil where there is none.
func (c Catalog) Estimates(ctx context.Context, names []string) ([][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, c.store.timeout)
	defer cancel()
	// One MGET a key: they lie in different slots, and GET makes an error of a missing one.
	pipe, replies := c.store.client.Pipeline(), make([]*redis.SliceCmd, len(names))
	for i, name := range names {
		replies[i] = pipe.MGet(ctx, c.key("estimate", name))
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, err
	}
	estimates := make([][]byte, len(names))
	for i, reply := range replies {
		if text, ok := reply.Val()[0].(string); ok {
			estimates[i] = []byte(text)
		}
	}
	return estimates, nil
}

// History returns a stream's recent points, newest first.
func (c Catalog) History(ctx context.Context, name string) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, c.store.timeout)
	defer cancel()
	return c.store.client.LRange(ctx, c.key("history", name), 0, -1).Result()
}
