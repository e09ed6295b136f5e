package consumer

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
)

const (
	// requestTimeout bounds one question to Kafka, the client's retries included.
	requestTimeout = 5 * time.Second
	// maxRejectBytes is the largest rejected record that is copied whole.
	maxRejectBytes = 16 << 20
)

var (
	errMissingTopic  = errors.New("no such topic")
	errLayoutChanged = errors.New("a topic was re-created or has new partitions")
)

// A layout gives the identity of each of the four topics, by name.
type layout map[string]topicLayout

type topicLayout struct {
	id         [16]byte
	partitions int32
}

// describe asks a broker, never the client's cache. With errMissingTopic it returns the
// topics that do exist.
func (c *Consumer) describe(ctx context.Context, client *kgo.Client) (layout, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := kmsg.NewPtrMetadataRequest()
	for _, name := range c.topicNames() {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &name})
	}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return nil, err
	}
	found := layout{}
	for _, topic := range response.Topics {
		switch err := kerr.ErrorForCode(topic.ErrorCode); {
		case topic.Topic == nil, errors.Is(err, kerr.UnknownTopicOrPartition):
		case err != nil:
			return nil, fmt.Errorf("topic %s: %w", *topic.Topic, err)
		case len(topic.Partitions) > 0:
			found[*topic.Topic] = topicLayout{topic.TopicID, int32(len(topic.Partitions))}
		}
	}
	for _, name := range c.topicNames() {
		if _, ok := found[name]; !ok {
			return found, fmt.Errorf("%w: %s", errMissingTopic, name)
		}
	}
	return found, nil
}

func (c *Consumer) topicNames() []string {
	topics := c.Config.Kafka.Topics
	return []string{topics.Items, topics.Jobs, topics.Estimates, topics.Rejects}
}

// prepare returns the layout, after creating the missing topics if it may.
func (c *Consumer) prepare(ctx context.Context, client *kgo.Client) (layout, error) {
	found, err := c.describe(ctx, client)
	if !errors.Is(err, errMissingTopic) {
		return found, err
	}
	if !c.Config.Kafka.CreateTopics {
		return nil, fmt.Errorf("%w; create it, or set kafka.create_topics", err)
	}
	for _, name := range c.topicNames() {
		if _, ok := found[name]; !ok {
			if err := c.create(ctx, client, name); err != nil {
				return nil, fmt.Errorf("creating topic %s: %w", name, err)
			}
		}
	}
	for tries := 0; ; tries++ { // brokers learn of a topic a moment after it is made
		found, err = c.describe(ctx, client)
		if !errors.Is(err, errMissingTopic) || tries == 5 || !sleep(ctx, backoff(tries)) {
			return found, err
		}
	}
}

func (c *Consumer) create(ctx context.Context, client *kgo.Client, name string) error {
	ctx, cancel := context.WithTimeout(ctx, 3*requestTimeout)
	defer cancel()
	k, settings := c.Config.Kafka, map[string]*string{}
	switch name {
	case k.Topics.Estimates:
		settings["cleanup.policy"] = new("compact")
		// The newest segment is never compacted, and by default lasts a week or a gigabyte.
		settings["segment.bytes"], settings["segment.ms"] = new(strconv.Itoa(16<<20)), new(strconv.Itoa(3600_000))
	case k.Topics.Rejects:
		settings["max.message.bytes"] = new(strconv.Itoa(maxRejectBytes))
	}
	_, err := kadm.NewClient(client).CreateTopic(ctx, k.Partitions, k.ReplicationFactor, settings, name)
	if errors.Is(err, kerr.TopicAlreadyExists) {
		return nil
	}
	if err == nil {
		c.Log.Info("created a topic", zap.String("name", name), zap.Int32("partitions", k.Partitions))
	}
	return err
}

// checkLayout fails with errLayoutChanged if the topics are no longer the session's.
func (s *session) checkLayout(ctx context.Context) error {
	now, err := s.describe(ctx, s.member)
	if err == nil && !maps.Equal(now, s.layout) {
		return errLayoutChanged
	}
	return err
}

// The timestamps that ask ListOffsets for the ends of a log.
const (
	logStart = -2
	logEnd   = -1
)

// listOffsets returns the start or the committed end of partitions of a topic, in the
// order asked. It asks only their leaders, so another's outage is no error.
func listOffsets(ctx context.Context, client *kgo.Client, which int64, topic string, numbers ...int32) ([]int64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = 1 // read_committed
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: topic}}
	for _, number := range numbers {
		partition := kmsg.NewListOffsetsRequestTopicPartition()
		partition.Partition, partition.Timestamp = number, which
		request.Topics[0].Partitions = append(request.Topics[0].Partitions, partition)
	}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return nil, fmt.Errorf("listing the offsets of %s: %w", topic, err)
	}
	answers := map[int32]kmsg.ListOffsetsResponseTopicPartition{}
	for _, t := range response.Topics {
		for _, partition := range t.Partitions {
			answers[partition.Partition] = partition
		}
	}
	offsets := make([]int64, len(numbers))
	for i, number := range numbers {
		answer, ok := answers[number]
		if err = kerr.ErrorForCode(answer.ErrorCode); err == nil && (!ok || answer.Offset < 0) {
			err = kerr.OffsetNotAvailable
		}
		if err != nil {
			return nil, fmt.Errorf("listing the offsets of %s/%d: %w", topic, number, err)
		}
		offsets[i] = answer.Offset
	}
	return offsets, nil
}

// numbers returns those of all the partitions.
func (t topicLayout) numbers() []int32 {
	numbers := make([]int32, t.partitions)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}
