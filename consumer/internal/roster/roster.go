// Package roster remembers in Redis which topics a group reads, whether their owners live, and
// what operators have ordered. It refuses settings or a cluster under which the group would drop
// its streams or count them twice.
package roster

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"

	"stowage/config"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// entryFormat is a topic's kind, and the partitions that it had when the group first saw it.
const entryFormat = "%s %d"

// A Roster is that of one group. It is safe for concurrent use.
type Roster struct {
	Config *config.Config
	Redis  redis.UniversalClient // which gives each command a deadline
	Store  *snapshot.Store
}

type entry struct {
	kind       string
	partitions int32
}

func (r Roster) key() string { return r.Store.Prefix() + "inputs" }

// hash returns the fields of a key that can be made again, and so deletes one of another type.
func (r Roster) hash(ctx context.Context, key string) (map[string]string, error) {
	fields := map[string]string{}
	names, err := r.Redis.HKeys(ctx, key).Result()
	if redis.HasErrorPrefix(err, "WRONGTYPE") {
		err = r.Redis.Del(ctx, key).Err()
	}
	if err != nil || len(names) == 0 {
		return fields, err
	}
	values, err := r.Redis.HMGet(ctx, key, names...).Result()
	for i, value := range values {
		fields[names[i]], _ = value.(string)
	}
	return fields, err
}

// read passes over what it cannot understand.
func (r Roster) read(ctx context.Context) (map[string]entry, error) {
	entries := map[string]entry{}
	fields, err := r.hash(ctx, r.key())
	for name, value := range fields {
		var e entry
		if _, err := fmt.Sscanf(value, entryFormat, &e.kind, &e.partitions); err == nil {
			entries[name] = e
		}
	}
	return entries, err
}

// Attend leaves a new sign of life on the partitions that a worker owns, and none on those that
// it has handed over. It returns the sign on each of the group's partitions, by name. If Redis
// fails there are none, since the other workers can leave none either.
func (r Roster) Attend(ctx context.Context, owned, ownedBefore []topics.Partition) map[string]string {
	key, sign, pipe := r.Store.Prefix()+"owners", rand.Text(), r.Redis.Pipeline()
	for _, p := range owned {
		pipe.HSet(ctx, key, p.String(), sign)
	}
	for _, p := range ownedBefore {
		if !slices.Contains(owned, p) {
			pipe.HDel(ctx, key, p.String())
		}
	}
	_, unwritten := pipe.Exec(ctx)
	if signs, err := r.hash(ctx, key); err == nil && unwritten == nil {
		return signs
	}
	return nil
}

// Enroll makes the roster that of the settings, which [Roster.Admit] must have accepted. It
// returns the partitions that each input had when the group first saw it.
func (r Roster) Enroll(ctx context.Context, layout topics.Layout) (map[string]int32, error) {
	entries, err := r.read(ctx)
	if err != nil {
		return nil, err
	}
	pipe, first := r.Redis.Pipeline(), map[string]int32{}
	for _, input := range topics.Inputs(r.Config) {
		e, listed := entries[input.Name]
		delete(entries, input.Name)
		if topic, exists := layout[input.Name]; exists && (!listed || e.kind != input.Kind.String()) {
			e.partitions = topic.Partitions
			pipe.HSet(ctx, r.key(), input.Name, fmt.Sprintf(entryFormat, input.Kind, e.partitions))
		}
		first[input.Name] = e.partitions
	}
	for dropped := range entries {
		pipe.HDel(ctx, r.key(), dropped)
	}
	// A full Redis must not keep a worker from starting: Mend writes the roster later.
	if _, err := pipe.Exec(ctx); err != nil && !redis.IsOOMError(err) {
		return nil, err
	}
	return first, nil
}

// Mend writes the roster again if Redis has lost it.
func (r Roster) Mend(ctx context.Context, layout topics.Layout) error {
	entries, err := r.read(ctx)
	if err == nil && len(entries) == 0 {
		_, err = r.Enroll(ctx, layout)
	}
	return err
}
