// Package published keeps in Redis what has been published: the list of streams, and the last
// estimate, the answer and the history of each. All of it is derived from the snapshots, and is
// written again if it is lost. docs/internals/storage.md lists the keys.
package published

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

// A Store is that of one kind of stream. It is safe for concurrent use.
type Store struct {
	client  redis.UniversalClient
	prefix  string
	kind    string
	timeout time.Duration
}

// New returns a store whose keys start with prefix, and whose calls each end within timeout.
func New(client redis.UniversalClient, prefix string, kind stream.Kind, timeout time.Duration) Store {
	return Store{client, prefix, kind.String(), timeout}
}

// An Entry is the news of one stream.
type Entry struct {
	Name     string
	Estimate []byte // the record without its plan; nil if the stream is gone
	Answer   []byte // what lets a publisher use the estimate again; only it can read this
	Point    Point
	Repeat   bool // the history has this point already
}

func (s Store) namesKey() string { return s.prefix + "names:" + s.kind }

func (s Store) key(what, name string) string {
	return s.prefix + what + ":" + s.kind + "/" + name
}

// Put lists the streams and stores their estimates.
func (s Store) Put(ctx context.Context, entries []Entry) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	pipe, names := s.client.Pipeline(), make([]redis.Z, len(entries))
	for i, e := range entries {
		names[i].Member = e.Name
		estimate, answer, history := s.key("estimate", e.Name), s.key("answer", e.Name), s.key("history", e.Name)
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
	pipe.ZAdd(ctx, s.namesKey(), names...)
	commands, err := pipe.Exec(ctx)
	for _, command := range commands {
		if key, _ := command.Args()[1].(string); isWrongType(command.Err()) {
			s.client.Del(ctx, key) // derived, and in the way of the next try
		}
	}
	return err
}

var replace = redis.NewScript(`
if redis.call('MGET', KEYS[1])[1] == ARGV[1] then redis.call('SET', KEYS[1], ARGV[2]) end
return 0`)

// ReplaceAnswer stores an answer, unless the stream's is no longer the old one.
func (s Store) ReplaceAnswer(ctx context.Context, name string, old, answer []byte) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	return replace.Run(ctx, s.client, []string{s.key("answer", name)}, old, answer).Err()
}

// Unlist removes names from the list. While a name is listed and its stream is gone, a
// tombstone is still owed.
func (s Store) Unlist(ctx context.Context, names []string) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	return s.client.ZRem(ctx, s.namesKey(), names).Err()
}

// CheckList puts a canary in the list for each of the homes. It reports whether any was
// missing, as it is after the list was lost.
func (s Store) CheckList(ctx context.Context, homes []int32) (missing bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	canaries := make([]redis.Z, len(homes))
	for i, number := range homes {
		canaries[i].Member = canaryPrefix + strconv.Itoa(int(number))
	}
	for some := range slices.Chunk(canaries, canariesPerCommand) {
		added, err := s.client.ZAdd(ctx, s.namesKey(), some...).Result()
		if isWrongType(err) {
			return false, s.client.Del(ctx, s.namesKey()).Err()
		}
		if err != nil {
			return missing, err
		}
		missing = missing || added > 0
	}
	return missing, nil
}

// Names returns, in byte order, up to limit names that are greater than after.
func (s Store) Names(ctx context.Context, after string, limit int) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	return s.client.ZRangeArgs(ctx, redis.ZRangeArgs{
		Key: s.namesKey(), ByLex: true, Start: "(" + after, Stop: "(" + canaryPrefix, Count: int64(limit),
	}).Result()
}

// Estimates returns the last estimate of each stream, or nil where there is none.
func (s Store) Estimates(ctx context.Context, names []string) ([][]byte, error) {
	return s.get(ctx, "estimate", names)
}

// Answers returns the last [Entry.Answer] of each stream, or nil where there is none.
func (s Store) Answers(ctx context.Context, names []string) ([][]byte, error) {
	return s.get(ctx, "answer", names)
}

func (s Store) get(ctx context.Context, what string, names []string) ([][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	// One MGET a key: they lie in different slots, and GET makes an error of a missing one.
	pipe, replies := s.client.Pipeline(), make([]*redis.SliceCmd, len(names))
	for i, name := range names {
		replies[i] = pipe.MGet(ctx, s.key(what, name))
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
