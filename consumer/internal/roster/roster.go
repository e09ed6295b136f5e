// Package roster remembers in Redis which topics a group reads, and refuses settings or a
// cluster under which the group would drop its streams or count them twice.
package roster

import (
	"context"
	"fmt"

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
	Redis  redis.UniversalClient
	Store  *snapshot.Store
}

type entry struct {
	kind       string
	partitions int32
}

func (r Roster) key() string { return r.Store.Prefix() + "inputs" }

// read passes over what it cannot understand: the roster can be made again.
func (r Roster) read(ctx context.Context) (map[string]entry, error) {
	ctx, cancel := context.WithTimeout(ctx, r.Config.Redis.Timeout)
	defer cancel()
	entries := map[string]entry{}
	names, err := r.Redis.HKeys(ctx, r.key()).Result()
	if redis.HasErrorPrefix(err, "WRONGTYPE") {
		err = r.Redis.Del(ctx, r.key()).Err()
	}
	if err != nil || len(names) == 0 {
		return entries, err
	}
	values, err := r.Redis.HMGet(ctx, r.key(), names...).Result()
	for i, value := range values {
		var e entry
		if _, err := fmt.Sscanf(fmt.Sprint(value), entryFormat, &e.kind, &e.partitions); err == nil {
			entries[names[i]] = e
		}
	}
	return entries, err
}

// Enroll makes the roster that of the settings, which [Roster.Admit] must have accepted. It
// returns the partitions that each input had when the group first saw it.
func (r Roster) Enroll(ctx context.Context, layout topics.Layout) (map[string]int32, error) {
	entries, err := r.read(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, r.Config.Redis.Timeout)
	defer cancel()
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
