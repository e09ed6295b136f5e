package topics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
)

const (
	cleanupPolicy = "cleanup.policy"
	// defaultTombstoneLife is Kafka's default delete.retention.ms.
	defaultTombstoneLife = 24 * time.Hour
)

// Settings are those of a topic that decide which records Kafka keeps.
type Settings struct {
	Compacts bool
	Deletes  bool // by age or size
	// tombstoneLife is delete.retention.ms, plus 1 ms so that 0 is "not known".
	tombstoneLife time.Duration
	// Unknown says why they could not be read. The other fields are then zero.
	Unknown error
}

// OnlyCompacts reports whether nothing but compaction is known to remove records.
func (s Settings) OnlyCompacts() bool { return s.Compacts && !s.Deletes }

// TombstoneLife returns how long compaction keeps a tombstone at the least.
func (s Settings) TombstoneLife() time.Duration { return cmp.Or(s.tombstoneLife, defaultTombstoneLife) }

// Settings returns those of each topic of the layout. It needs the right DescribeConfigs,
// which a worker may lack.
func (a Admin) Settings(ctx context.Context, layout Layout) (map[string]Settings, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	names := slices.Collect(maps.Keys(layout))
	described, err := kadm.NewClient(a.Client).DescribeTopicConfigs(ctx, names...)
	all := map[string]Settings{}
	for _, name := range names {
		topic, missing := described.On(name, nil)
		if why := cmp.Or(topic.Err, missing); why != nil {
			all[name] = Settings{Unknown: cmp.Or(err, why)}
		} else {
			all[name] = settingsOf(topic.Configs)
		}
	}
	if _, unanswered := errors.AsType[*kadm.ShardErrors](err); unanswered {
		return all, err
	}
	return all, ctx.Err()
}

func settingsOf(configs []kadm.Config) Settings {
	values := map[string]string{}
	for _, c := range configs {
		values[c.Key] = c.MaybeValue()
	}
	unlimited := values["retention.ms"] == "-1" && cmp.Or(values["retention.bytes"], "-1") == "-1"
	s := Settings{
		Compacts: strings.Contains(values[cleanupPolicy], "compact"),
		Deletes:  strings.Contains(values[cleanupPolicy], "delete") && !unlimited,
	}
	if life, err := strconv.ParseInt(values["delete.retention.ms"], 10, 64); err == nil {
		const century = 100 * 365 * 24 * time.Hour // within a Duration
		s.tombstoneLife = time.Duration(min(life, century.Milliseconds())+1) * time.Millisecond
	}
	return s
}

// Hazard says how a topic's settings can lose what the worker needs of it, or returns nil.
func (a Admin) Hazard(name string, s Settings) error {
	switch t := a.Config.Kafka.Topics; {
	case name == t.Estimates && s.Deletes:
		return fmt.Errorf("retention deletes the estimates of idle streams; set cleanup.policy=compact on %s", name)
	case name == t.Rejects && s.Compacts:
		return fmt.Errorf("compaction keeps one rejected record of each key, and refuses one with none; set cleanup.policy=delete on %s", name)
	case s.Compacts && slices.ContainsFunc(Inputs(a.Config), func(i Input) bool { return i.Name == name && !i.HasIDs() }):
		return fmt.Errorf("compaction removes records that are not counted yet, or would be needed for a rebuild; "+
			"set cleanup.policy=delete on %s, or read it as a source with an id", name)
	}
	return nil
}
