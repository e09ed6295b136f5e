package topics

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/retry"
)

const (
	// RequestTimeout bounds one question to Kafka, the client's retries included.
	RequestTimeout = 5 * time.Second
	// createTimeout is longer, because the brokers must agree on a new topic.
	createTimeout = 3 * RequestTimeout
	// newTopicRetries covers the moment in which brokers learn of a topic just made.
	newTopicRetries = 5

	// MaxRejectBytes is the largest rejected record that is copied whole.
	MaxRejectBytes = 16 << 20
	// The newest segment of a topic is never compacted, and by default lasts a week or a
	// gigabyte. Every worker would read that many old estimates as it starts.
	estimatesSegmentBytes = 16 << 20
	estimatesSegmentAge   = time.Hour
)

var (
	ErrMissing = errors.New("no such topic")
	ErrChanged = errors.New("a topic was re-created or has new partitions")
)

// A Layout gives the identity of each of a worker's topics, by name.
type Layout map[string]Topic

// A Topic is what tells a topic from an earlier one of the same name.
type Topic struct {
	ID         [16]byte // zero where the brokers give none
	Partitions int32
}

// An Admin asks the brokers about a worker's topics, and creates them.
type Admin struct {
	Client *kgo.Client
	Config *config.Config
	Log    *zap.Logger
}

func (a Admin) names() []string {
	return append(InputNames(a.Config), a.Config.Kafka.Topics.Estimates, a.Config.Kafka.Topics.Rejects)
}

// Check fails with ErrChanged or ErrMissing unless the topics still have the layout.
func (a Admin) Check(ctx context.Context, layout Layout) error {
	now, err := a.describe(ctx)
	if err == nil && !maps.Equal(now, layout) {
		return ErrChanged
	}
	return err
}

// describe asks a broker, never the client's cache. With ErrMissing it returns the
// topics that do exist.
func (a Admin) describe(ctx context.Context) (Layout, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	request := kmsg.NewPtrMetadataRequest()
	for _, name := range a.names() {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &name})
	}
	response, err := request.RequestWith(ctx, a.Client)
	if err != nil {
		return nil, err
	}
	found := Layout{}
	for _, topic := range response.Topics {
		switch err := kerr.ErrorForCode(topic.ErrorCode); {
		case topic.Topic == nil, errors.Is(err, kerr.UnknownTopicOrPartition):
		case err != nil:
			return nil, fmt.Errorf("topic %s: %w", *topic.Topic, err)
		case len(topic.Partitions) > 0:
			found[*topic.Topic] = Topic{topic.TopicID, int32(len(topic.Partitions))}
		}
	}
	for _, name := range a.names() {
		if _, ok := found[name]; !ok {
			return found, fmt.Errorf("%w: %s", ErrMissing, name)
		}
	}
	return found, nil
}

// Prepare returns the layout, after creating the missing topics if it may.
func (a Admin) Prepare(ctx context.Context) (Layout, error) {
	found, err := a.describe(ctx)
	if !errors.Is(err, ErrMissing) {
		return found, err
	}
	if !a.Config.Kafka.CreateTopics {
		return nil, fmt.Errorf("%w; create it, or set kafka.create_topics", err)
	}
	for _, name := range a.names() {
		if _, ok := found[name]; !ok {
			if err := a.create(ctx, name); err != nil {
				return nil, fmt.Errorf("creating topic %s: %w", name, err)
			}
		}
	}
	for tries := 0; ; tries++ {
		found, err = a.describe(ctx)
		if !errors.Is(err, ErrMissing) || tries == newTopicRetries || !retry.Sleep(ctx, retry.Backoff(tries)) {
			return found, err
		}
	}
}

func (a Admin) create(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, createTimeout)
	defer cancel()
	k, settings := a.Config.Kafka, map[string]*string{}
	switch name {
	case k.Topics.Estimates:
		settings["cleanup.policy"] = new("compact")
		settings["segment.bytes"] = new(strconv.Itoa(estimatesSegmentBytes))
		settings["segment.ms"] = new(strconv.FormatInt(estimatesSegmentAge.Milliseconds(), 10))
	case k.Topics.Rejects:
		settings["max.message.bytes"] = new(strconv.Itoa(MaxRejectBytes))
	}
	_, err := kadm.NewClient(a.Client).CreateTopic(ctx, k.Partitions, k.ReplicationFactor, settings, name)
	if errors.Is(err, kerr.TopicAlreadyExists) {
		return nil
	}
	if err == nil {
		a.Log.Info("created a topic", zap.String("name", name), zap.Int32("partitions", k.Partitions))
	}
	return err
}
