package watcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/internal/remote/connect"
)

const cleanupPolicy = "cleanup.policy"

// topicSettings are tried in order, until the brokers' policy allows one. The newest segment is never
// compacted, so segments are short. Tombstones stay a week, for a worker that was down.
var topicSettings = []map[string]*string{
	{cleanupPolicy: new("compact"), "segment.bytes": new("52428800"), "segment.ms": new("14400000"), "delete.retention.ms": new("604800000")},
	{cleanupPolicy: new("compact")},
}

// openTopic finds the topic, and creates it if it is missing.
func (s *session) openTopic(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.Patience)
	defer cancel()
	// A ping fails at once where other requests would try again. A silent listener can outlast its context.
	answer := make(chan error, 1)
	go func() { answer <- s.client.Ping(ctx) }()
	select {
	case err := <-answer:
		if err != nil {
			return s.unreachable(err)
		}
	case <-ctx.Done():
		return s.unreachable(ctx.Err())
	}

	for isCreated := false; ; {
		topic, err := s.describe(ctx)
		switch isMissing := errors.Is(err, kerr.UnknownTopicOrPartition); {
		case err == nil && len(topic.Partitions) > 0:
			s.topicID, s.partitions = topic.ID, len(topic.Partitions)
			return s.checkPolicy(ctx)
		case isMissing && !s.Kafka.CreateTopics:
			return problemf(causeKafka, "the topic %s does not exist; create it with cleanup.policy=compact, or set kafka.create_topics", s.Topic)
		case isMissing && !isCreated:
			if err := connect.CreateTopic(ctx, s.client, s.Log, s.Kafka, s.Topic, topicSettings); err != nil {
				return s.topicProblem("create", err)
			}
			isCreated = true
		case err != nil && !kerr.IsRetriable(err), !sleep(ctx, s.Every/100): // brokers take a moment to learn of a new topic
			return s.topicProblem("describe", cmp.Or(err, ctx.Err()))
		}
	}
}

func (s *session) describe(ctx context.Context) (kadm.TopicDetail, error) {
	topics, err := kadm.NewClient(s.client).ListTopics(ctx, s.Topic)
	return topics[s.Topic], cmp.Or(err, topics[s.Topic].Err)
}

// checkPolicy reports a topic from which Kafka deletes objects that do not change. The watcher writes to it all the same.
func (s *session) checkPolicy(ctx context.Context) error {
	described, err := kadm.NewClient(s.client).DescribeTopicConfigs(ctx, s.Topic)
	var topic kadm.ResourceConfig
	if err == nil {
		topic, err = described.On(s.Topic, nil)
	}
	if err = cmp.Or(err, topic.Err); errors.Is(err, kerr.TopicAuthorizationFailed) {
		s.warnPolicy.Do(func() {
			s.Log.Warn("cannot tell whether the topic is compacted; allow DescribeConfigs on it", zap.String("topic", s.Topic))
		})
		return nil
	} else if err != nil {
		return s.topicProblem("describe", err)
	}
	for _, setting := range topic.Configs {
		if policy := setting.MaybeValue(); setting.Key == cleanupPolicy && policy != "compact" {
			s.health.set(subjectPolicy, problemf(causeNotCompacted, "the topic %s has cleanup.policy=%s, so Kafka will drop objects that do not change; set it to compact", s.Topic, policy))
			return nil
		}
	}
	s.health.clear(subjectPolicy)
	return nil
}

// inspectTopic ends the session if the topic is no longer the one that it has read.
func (s *session) inspectTopic(running context.Context) {
	ctx, cancel := context.WithTimeout(running, s.Patience)
	defer cancel()
	switch topic, err := s.describe(ctx); {
	case running.Err() != nil:
	case errors.Is(err, kerr.UnknownTopicOrPartition), err == nil && topic.ID != s.topicID:
		s.fail(s.topicProblem("describe", kerr.UnknownTopicID))
	case err != nil:
		s.health.set(subjectBrokers, s.topicProblem("describe", err))
	case len(topic.Partitions) != s.partitions:
		s.fail(problemf(causeTopicChanged, "the topic %s now has %d partitions; reading it again", s.Topic, len(topic.Partitions)))
	default:
		s.health.clear(subjectBrokers)
		_ = s.checkPolicy(ctx) // the last verdict stands
	}
}

// topicProblem words the failure to read, write to, create or describe the topic.
func (s *session) topicProblem(verb string, err error) problem {
	_, isAnswer := errors.AsType[*kerr.Error](err)
	_, isLoss := errors.AsType[*kgo.ErrDataLoss](err)
	_, isRefusal := errors.AsType[*kadm.AuthError](err)
	switch {
	case s.partitions > 0 && (errors.Is(err, kerr.UnknownTopicOrPartition) || errors.Is(err, kerr.UnknownTopicID)):
		return problemf(causeTopicChanged, "the topic %s was deleted or made anew; sending the cluster again", s.Topic)
	case isLoss, errors.Is(err, kerr.OffsetOutOfRange):
		return problemf(causeTopicChanged, "the topic %s has lost records; reading it again", s.Topic)
	case errors.Is(err, kerr.TopicAuthorizationFailed):
		return problemf(causeKafka, "Kafka gives no permission to %s the topic %s", verb, s.Topic)
	case isAnswer, isRefusal:
		return problemf(causeKafka, "cannot %s the topic %s: %v", verb, s.Topic, err)
	}
	return s.unreachable(err)
}

func (s *session) unreachable(err error) problem {
	hint := "check --brokers"
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer in %v", s.Patience)
	} else if errors.Is(err, kerr.SaslAuthenticationFailed) || errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) {
		hint = "check the kafka.tls and kafka.sasl settings"
	}
	return problemf(causeKafka, "cannot reach Kafka at %s: %v; %s", strings.Join(s.Kafka.Brokers, ","), err, hint)
}
