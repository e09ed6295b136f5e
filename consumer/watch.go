package consumer

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/publish"
)

// missingTopicWait is how long a topic must be gone before the worker creates it anew.
// Whoever deleted it may be about to, with settings of their own.
const missingTopicWait = 30 * time.Second

// A horizon is the committed ends of a topic's partitions. Every record that was
// committed before the time lies below them.
type horizon struct {
	time time.Time
	ends []int64
}

// watch keeps an eye on Kafka, and commits offsets. It returns nil when ctx ends, or
// the change for which the session must.
func (s *session) watch(ctx context.Context) error {
	whole := time.Now()
	for ok := true; ok; ok = sleep(ctx, s.watchInterval()) {
		err := s.checkLayout(ctx)
		switch {
		case ctx.Err() != nil:
			continue
		case errors.Is(err, errLayoutChanged):
			return err
		case !errors.Is(err, errMissingTopic):
			whole = time.Now()
		case time.Since(whole) > missingTopicWait:
			return err
		}
		s.reportDependency(kafkaSubject, err)
		if err == nil {
			s.reportGroupError(ctx)
			s.listEnds(ctx)
			committing, cancel := context.WithTimeout(ctx, requestTimeout)
			s.commit(committing, s.owned())
			cancel()
		}
	}
	return nil
}

func (s *session) listEnds(ctx context.Context) {
	for _, kind := range publish.Kinds {
		topic, now := s.topicName(kind), time.Now()
		ends, err := listOffsets(ctx, s.member, logEnd, topic, s.layout[topic].numbers()...)
		if err != nil {
			s.Log.Debug("the lag is not known", zap.Error(err))
			continue
		}
		s.ends[kind].Store(&horizon{now, ends})
	}
}
