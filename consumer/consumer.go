// Package consumer reads the input topics as a member of a consumer group, and keeps each
// partition's streams in step with its offset in Redis.
//
// A session lasts while the topics stay as they are. In it, one Kafka client holds the
// membership and writes, and another reads the assigned partitions from wherever their
// snapshots say. So a rebalance never waits for a restore, and Kafka's committed offsets,
// which are written only for lag tools, never decide what is read.
package consumer

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/publish"
	"stowage/internal/health"
	"stowage/internal/metrics"
	"stowage/internal/web"
	"stowage/snapshot"
	"stowage/stream"
)

// The subjects on the health board, beside the partitions.
const (
	kafkaSubject = "kafka"
	groupSubject = "kafka group"
	redisSubject = "redis"
)

// Options are what a Consumer works with.
type Options struct {
	Config  *config.Config
	Kafka   []kgo.Opt // those that reach the brokers
	Store   *snapshot.Store
	Health  *health.Board
	Metrics *metrics.Metrics
	Log     *zap.Logger
}

// A Consumer ingests, saves and publishes its share of the partitions.
type Consumer struct {
	Options
	source  *publish.Source
	budget  *budget
	share   *publish.Share
	session atomic.Pointer[session]
}

// New returns a consumer that is not ready until Run has joined the group.
func New(o Options) *Consumer {
	c := &Consumer{
		Options: o,
		source:  &publish.Source{Config: o.Config, Store: o.Store},
		budget:  &budget{limit: o.Config.Limits.Memory},
		share:   publish.NewShare(o.Config.Solver),
	}
	// By then a live owner has seen a rollback, or a dead one has been replaced.
	patience := o.Config.Kafka.SessionTimeout + 2*(o.Config.SnapshotInterval+o.Config.Redis.Timeout)
	for _, kind := range publish.Kinds {
		c.source.Topics[kind] = o.Store.Topic(c.topicName(kind), patience)
	}
	o.Health.Await(kafkaSubject, "connecting to "+c.brokers())
	o.Health.Await(redisSubject, "connecting")
	o.Metrics.SummaryBudget.Set(float64(c.budget.limit))
	o.Metrics.Partitions.Watch(func() []metrics.Partition {
		if s := c.session.Load(); s != nil {
			return s.statuses()
		}
		return nil
	})
	return c
}

// Source returns the saved state of all streams, whichever worker owns them.
func (c *Consumer) Source() web.Source { return c.source }

// Run works until ctx ends, and then saves and leaves the group. It outlasts any outage;
// an error means that the settings make no Kafka client.
func (c *Consumer) Run(ctx context.Context) error {
	var pings sync.WaitGroup
	defer pings.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	pings.Go(func() {
		for ok := true; ok; ok = sleep(ctx, c.watchInterval()) {
			if err := c.Store.Ping(ctx); ctx.Err() == nil {
				c.reportDependency(redisSubject, err)
			}
		}
	})

	for ctx.Err() == nil {
		s, err := c.startSession(ctx)
		if err != nil || s == nil {
			return err
		}
		c.session.Store(s)
		s.run(ctx)
		c.session.Store(nil)
	}
	return nil
}

func (c *Consumer) reportDependency(subject string, err error) {
	metrics.SetBool(c.Metrics.DependencyUp.WithLabelValues(subject), err == nil)
	if err != nil && subject == kafkaSubject {
		err = fmt.Errorf("%s: %w", c.brokers(), err)
	}
	c.Health.Report(subject, err)
}

func (c *Consumer) brokers() string { return strings.Join(c.Config.Kafka.Brokers, ",") }

// watchInterval is how often the servers are asked how they are.
func (c *Consumer) watchInterval() time.Duration {
	return min(max(c.Config.SnapshotInterval, 200*time.Millisecond), 2*time.Second)
}

func (c *Consumer) topicName(kind stream.Kind) string {
	if kind == stream.Jobs {
		return c.Config.Kafka.Topics.Jobs
	}
	return c.Config.Kafka.Topics.Items
}

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// backoff returns the pause after so many failures in a row.
func backoff(failures int) time.Duration {
	return min(50*time.Millisecond<<min(failures, 6), 2*time.Second)
}
