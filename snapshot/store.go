// Package snapshot is the worker's stored format and its place in Redis. One hash holds a
// partition's streams together with its next offset, so the two are written, lost and
// rolled back as one. docs/internals/storage.md draws the keys and the bytes.
//
// To read saved streams, as a report or a backup would, use [Topic.Read] and give each
// part's summary to [stowage/stream.Decode]. Leave the writing to workers. They call [Partition.Read]
// and [Partition.Claim], and then [Claim.Stage] and [Claim.Flush] for each save. Claiming
// takes the partition from whoever held it, so do not claim in a group whose workers run.
package snapshot

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// The fields of a partition's hash.
const (
	ownerField   = "owner"
	headField    = "head"
	streamPrefix = "s:"
	changePrefix = "c:"
	pagePrefix   = "p:"

	// changeSlots is the number of saves whose changes are kept. All the slots always
	// exist, so the number of fields tells whether one is missing.
	changeSlots = 8
	fixedFields = 2 + changeSlots
)

// Options say where a [Store] lies and how long it waits. A zero field takes its default,
// and the defaults are those of a worker.
type Options struct {
	// KeyPrefix and Group are the worker's redis.key_prefix and kafka.group. Both are
	// "stowage" by default.
	KeyPrefix, Group string
	// Timeout bounds each command, and is lengthened for a large save. The default is 5 s.
	// It binds only a client that has ContextTimeoutEnabled.
	Timeout time.Duration
	// RollbackWait is how long a [Topic] refuses a partition that has gone back to an
	// earlier offset, so that its owner can save it again. After that the Topic believes
	// what it finds. The default is 65 s.
	RollbackWait time.Duration
}

// A Store holds the snapshots of one consumer group. It is safe for concurrent use.
type Store struct {
	client  redis.UniversalClient
	prefix  string
	options Options
}

// NewStore returns a store, and sends no command. The client stays the caller's to close.
// It must read from masters only: a replica may be behind.
func NewStore(client redis.UniversalClient, o Options) *Store {
	o.Timeout = cmp.Or(o.Timeout, 5*time.Second)
	o.RollbackWait = cmp.Or(o.RollbackWait, 65*time.Second)
	// A brace would start a Cluster hash tag, and a colon in the group another's prefix.
	prefix := strings.NewReplacer("{", "%7B", "}", "%7D").Replace(cmp.Or(o.KeyPrefix, "stowage"))
	group := url.QueryEscape(cmp.Or(o.Group, "stowage"))
	return &Store{client, prefix + ":" + group + ":", o}
}

// Prefix returns what every Redis key of the group starts with, such as "stowage:stowage:".
func (s *Store) Prefix() string { return s.prefix }

func (s *Store) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, s.options.Timeout)
}

// A Partition is the snapshot of one partition of one topic. It is safe for concurrent use.
type Partition struct {
	store *Store
	key   string
}

// Partition returns the snapshot of a partition, whether or not it exists.
func (s *Store) Partition(topic string, number int32) Partition {
	return Partition{s, s.prefix + "{" + topic + ":" + strconv.Itoa(int(number)) + "}"}
}

// Key returns the Redis key of the snapshot.
func (p Partition) Key() string { return p.key }

// CorruptKey returns the key under which the last corrupt snapshot is kept. The next
// corrupt one replaces it.
func (p Partition) CorruptKey() string { return p.key + ":corrupt" }

// get returns the values of some fields, with "" for one that is not there.
func (p Partition) get(ctx context.Context, fields ...string) ([]string, error) {
	ctx, cancel := p.store.withTimeout(ctx)
	defer cancel()
	replies, err := p.store.client.HMGet(ctx, p.key, fields...).Result()
	values := make([]string, len(fields))
	for i, reply := range replies {
		values[i], _ = reply.(string)
	}
	return values, err
}

func changeField(sequence uint64) string {
	return changePrefix + strconv.FormatUint(sequence%changeSlots, 10)
}

func pageField(number int64) string { return pagePrefix + strconv.FormatInt(number, 10) }

func isWrongType(err error) bool {
	// Before Redis 7, an error inside a script starts with the script's name.
	reply, ok := errors.AsType[redis.Error](err)
	return ok && strings.Contains(reply.Error(), "WRONGTYPE")
}
