// Package catalog keeps in Redis what has been published: the list of streams, and the last
// estimate, the answer and the history of each. All of it is derived from the snapshots, and is
// written again if it is lost. docs/internals/storage.md lists the keys.
package catalog

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"

	"stowage/stream"
)

// canaryPrefix starts no stream's name, which is UTF-8, and sorts after them all.
const canaryPrefix = "\xff"

// canariesPerCommand keeps a command within the 3,999 arguments of ElastiCache Serverless.
const canariesPerCommand = 1000

// A Catalog is that of one kind of stream. It is safe for concurrent use.
type Catalog struct {
	client  redis.UniversalClient
	prefix  string
	kind    string
	timeout time.Duration
}

// New returns a catalog whose keys start with prefix, and whose calls each end within timeout.
func New(client redis.UniversalClient, prefix string, kind stream.Kind, timeout time.Duration) Catalog {
	return Catalog{client, prefix, kind.String(), timeout}
}

// An Entry is the news of one stream.
type Entry struct {
	Name     string
	Estimate []byte // the record without its plan; nil if the stream is gone
	Answer   []byte // what lets a publisher use the estimate again; only it can read this
	Point    Point
	Repeat   bool // the history has this point already
}

func (c Catalog) namesKey() string { return c.prefix + "names:" + c.kind }

func (c Catalog) key(what, name string) string {
	return c.prefix + what + ":" + c.kind + "/" + name
}

// Put lists the streams and stores their estimates.
func (c Catalog) Put(ctx context.Context, entries []Entry) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	pipe, names := c.client.Pipeline(), make([]redis.Z, len(entries))
	for i, e := range entries {
		names[i].Member = e.Name
		estimate, answer, history := c.key("estimate", e.Name), c.key("answer", e.Name), c.key("history", e.Name)
		if e.Estimate == nil {
			pipe.Del(ctx, estimate)
			pipe.Del(ctx, answer)
			pipe.Del(ctx, history)
			continue
		}
		pipe.Set(ctx, estimate, e.Estimate, 0)
		pipe.Set(ctx, answer, e.Answer, 0)
		if e.Repeat {
			continue
		}
		pipe.LPush(ctx, history, e.Point.encode())
		pipe.LTrim(ctx, history, 0, historyLength-1)
		pipe.Expire(ctx, history, historyLife)
	}
	pipe.ZAdd(ctx, c.namesKey(), names...)
	commands, err := pipe.Exec(ctx)
	for _, command := range commands {
		if key, _ := command.Args()[1].(string); isWrongType(command.Err()) {
			c.client.Del(ctx, key) // derived, and in the way of the next try
		}
	}
	return err
}

var replace = redis.NewScript(`
if redis.call('MGET', KEYS[1])[1] == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2]) end
return 0`)

// ReplaceAnswer stores an answer, unless the stream's is no longer the old one.
func (c Catalog) ReplaceAnswer(ctx context.Context, name string, old, answer []byte) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return replace.Run(ctx, c.client, []string{c.key("answer", name)}, old, answer).Err()
}

// Unlist removes names from the list. While a name is listed and its stream is gone, a
// tombstone is still owed.
func (c Catalog) Unlist(ctx context.Context, names []string) error {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return c.client.ZRem(ctx, c.namesKey(), names).Err()
}

// CheckList puts a canary in the list for each of the homes. It reports whether any was
// missing, as it is after the list was lost.
func (c Catalog) CheckList(ctx context.Context, homes []int32) (missing bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	canaries := make([]redis.Z, len(homes))
	for i, number := range homes {
		canaries[i].Member = canaryPrefix + strconv.Itoa(int(number))
	}
	for some := range slices.Chunk(canaries, canariesPerCommand) {
		added, err := c.client.ZAdd(ctx, c.namesKey(), some...).Result()
		if isWrongType(err) {
			return false, c.client.Del(ctx, c.namesKey()).Err()
		}
		if err != nil {
			return missing, err
		}
		missing = missing || added > 0
	}
	return missing, nil
}

// Names returns, in byte order, up to limit names that are greater than after.
func (c Catalog) Names(ctx context.Context, after string, limit int) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	return c.client.ZRangeArgs(ctx, redis.ZRangeArgs{
		Key: c.namesKey(), ByLex: true, Start: "(" + after, Stop: "(" + canaryPrefix, Count: int64(limit),
	}).Result()
}

// Estimates returns the last estimate of each stream, or nil where there is none.
func (c Catalog) Estimates(ctx context.Context, names []string) ([][]byte, error) {
	return c.get(ctx, "estimate", names)
}

// Answers returns the last [Entry.Answer] of each stream, or nil where there is none.
func (c Catalog) Answers(ctx context.Context, names []string) ([][]byte, error) {
	return c.get(ctx, "answer", names)
}

func (c Catalog) get(ctx context.Context, what string, names []string) ([][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	// One MGET a key: they lie in different slots, and GET makes an error of a missing one.
	pipe, replies := c.client.Pipeline(), make([]*redis.SliceCmd, len(names))
	for i, name := range names {
		replies[i] = pipe.MGet(ctx, c.key(what, name))
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return nil, err
	}
	values := make([][]byte, len(names))
	for i, reply := range replies {
		if text, ok := reply.Val()[0].(string); ok {
			values[i] = []byte(text)
		}
	}
	return values, nil
}

func isWrongType(err error) bool { return redis.HasErrorPrefix(err, "WRONGTYPE") }
