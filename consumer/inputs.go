package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/topics"
)

// leaderRetries covers the moment in which a new partition has no leader.
const leaderRetries = 3

// awaitTopics waits until Kafka answers, the topics exist and the group may read them, or ctx ends.
func (s *session) awaitTopics(ctx context.Context) error {
	w := s.worker
	for failures := 0; ; failures++ {
		// A new client each time: one that has seen a topic keeps its ID for good.
		client, err := kgo.NewClient(append(slices.Clone(w.kafka), kgo.WithContext(ctx), kgo.RequestRetries(1))...)
		if err != nil {
			return err
		}
		kafkaErr, inputsErr := s.readLayout(ctx, topics.Admin{Client: client, Config: w.config, Log: w.log})
		client.Close()
		if ctx.Err() != nil {
			return nil //nolint:nilerr // being stopped is no failure
		}
		// Each new cause comes before an old one ends, or the worker would be ready for a moment.
		w.readiness.Await(health.Group, "waiting to join "+w.config.Kafka.Group)
		if inputsErr == nil || errors.Is(inputsErr, topics.ErrRefused) || failures > leaderRetries {
			w.readiness.Show(health.Inputs, health.Signal{Gauge: w.metrics.InputStalled.WithLabelValues(metrics.Refused)}, inputsErr)
		}
		w.reportDependency(health.Kafka, kafkaErr)
		if s.layout != nil {
			s.reportSources()
		}
		hasInput := len(s.awaited) < len(topics.Inputs(w.config))
		if kafkaErr == nil && inputsErr == nil && hasInput || !retry.Sleep(ctx, retry.Backoff(failures)) {
			return nil
		}
	}
}

// readLayout fails with a fault of Kafka, or with why the inputs are not admitted.
func (s *session) readLayout(ctx context.Context, admin topics.Admin) (kafkaErr, inputsErr error) {
	w := s.worker
	found, err := admin.Describe(ctx)
	switch {
	case errors.Is(err, topics.ErrRefused):
		return nil, err
	case err != nil:
		return err, nil
	}
	// Before any topic is created: it may be one that is mistyped, or that a mirror is to make.
	if err := w.roster.Admit(ctx, admin, found); err != nil {
		return nil, err
	}
	if found, err = admin.Prepare(ctx, found); err != nil {
		return err, nil
	}
	s.layout, s.awaited = found.Layout, found.Absent
	if s.firstPartitions, err = w.roster.Enroll(ctx, s.layout); err != nil {
		return nil, err
	}
	for _, reader := range w.reader.saved {
		reader.Follow(s.layout)
	}
	// Where an end stays unknown, every record counts as new, which costs only a repeated estimate.
	for tries := 0; ; tries++ {
		s.estimatesEnds = admin.EndOffsets(ctx, topics.Committed, s.layout.Partitions(w.config.Kafka.Topics.Estimates)...)
		if len(s.estimatesEnds.Unknown) == 0 || tries == leaderRetries || !retry.Sleep(ctx, retry.Backoff(tries)) {
			return nil, nil
		}
	}
}

// reportSources names the sources that are awaited. The other inputs are read meanwhile.
func (s *session) reportSources() {
	missing := health.Signal{Gauge: s.worker.metrics.InputStalled.WithLabelValues(metrics.MissingSource)}
	for _, source := range s.worker.config.Sources {
		err := s.awaited[source.Topic]
		if err != nil {
			err = fmt.Errorf("%w; the worker waits for a source, and never creates it", err)
		}
		s.worker.readiness.Show("source "+source.Topic, missing, err)
	}
}
