package topics

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"time"

	"stowage/consumer/internal/retry"
	"stowage/internal/remote/connect"
)

const (
	// createTimeout is long, because the brokers must agree on a new topic.
	createTimeout = 3 * RequestTimeout
	// newTopicRetries covers the moment in which brokers learn of a topic just made.
	newTopicRetries = 5

	// MaxRejectBytes is the largest rejected record that is copied whole.
	MaxRejectBytes = 16 << 20
	// managedMessageBytes is the most that every kind of Confluent Cloud cluster allows.
	managedMessageBytes = 8 << 20
	// The newest segment of a topic is never compacted, and by default lasts a week or a
	// gigabyte. Every worker would read that many old estimates as it starts. These are the
	// least that Confluent Cloud allows.
	estimatesSegmentBytes = 50 << 20
	estimatesSegmentAge   = 4 * time.Hour
)

// Prepare creates the worker's own topics that are missing, if it may, and describes the result.
func (a Admin) Prepare(ctx context.Context, found Description) (Description, error) {
	if found.missing == nil {
		return found, nil
	}
	if !a.Config.Kafka.CreateTopics {
		return found, fmt.Errorf("%w; create it, or set kafka.create_topics", found.missing)
	}
	for _, name := range a.own() {
		if found.Absent[name] == nil {
			continue
		}
		if err := a.create(ctx, name); err != nil {
			return found, fmt.Errorf("creating topic %s: %w", name, err)
		}
	}
	for tries := 0; ; tries++ {
		found, err := a.Describe(ctx)
		if err != nil || found.missing == nil || tries == newTopicRetries || !retry.Sleep(ctx, retry.Backoff(tries)) {
			return found, cmp.Or(err, found.missing)
		}
	}
}

// choices returns the settings for a new topic, best first. The last has only what it must.
func (a Admin) choices(name string) []map[string]*string {
	number := func(n int64) *string { return new(strconv.FormatInt(n, 10)) }
	switch t := a.Config.Kafka.Topics; name {
	case t.Estimates:
		return []map[string]*string{
			{cleanupPolicy: new("compact"), "segment.bytes": number(estimatesSegmentBytes), "segment.ms": number(estimatesSegmentAge.Milliseconds())},
			{cleanupPolicy: new("compact")},
		}
	case t.Rejects:
		return []map[string]*string{{"max.message.bytes": number(MaxRejectBytes)}, {"max.message.bytes": number(managedMessageBytes)}, nil}
	}
	// A broker's default may be to compact.
	return []map[string]*string{{cleanupPolicy: new("delete")}, nil}
}

// create takes the first settings that the brokers' policy allows.
func (a Admin) create(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, createTimeout)
	defer cancel()
	return connect.CreateTopic(ctx, a.Client, a.Log, a.Config.Kafka, name, a.choices(name))
}
