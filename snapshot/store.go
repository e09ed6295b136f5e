// Package snapshot is the stored format and its place in Redis. One hash holds a
// partition's streams together with its next offset, so the two are written, lost and
// rolled back as one. docs/storage.md draws the keys and the bytes.
package snapshot

import (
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

	// changeSlots is the number of saves whose changes are kept. All the slots always
	// exist, so the number of fields tells whether one is missing.
	changeSlots = 8
	fixedFields = 2 + changeSlots
)

// slowestRate, in bytes a second, lengthens the timeout of a large write.
const slowestRate = 2 << 20

// A Store holds the state of one consumer group. It is safe for concurrent use.
type Store struct {
	client  redis.UniversalClient
	prefix  string
	timeout time.Duration
}

// NewStore returns the store of a group. Every command is given the timeout.
func NewStore(client redis.UniversalClient, prefix, group string, timeout time.Duration) *Store {
	// A brace would start a Cluster hash tag, and a colon in the group another's prefix.
	prefix = strings.NewReplacer("{", "%7B", "}", "%7D").Replace(prefix)
	return &Store{client, prefix + ":" + url.QueryEscape(group) + ":", timeout}
}

// Ping reports whether Redis answers.
func (s *Store) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	return s.client.Ping(ctx).Err()
}

// A Partition is the snapshot of one partition of one topic.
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

// AsideKey returns the key under which the last corrupt snapshot is kept.
func (p Partition) AsideKey() string { return p.key + ":corrupt" }

func changeField(sequence uint64) string {
	return changePrefix + strconv.FormatUint(sequence%changeSlots, 10)
}

func isWrongType(err error) bool {
	// Before Redis 7, an error inside a script starts with the script's name.
	reply, ok := errors.AsType[redis.Error](err)
	return ok && strings.Contains(reply.Error(), "WRONGTYPE")
}
