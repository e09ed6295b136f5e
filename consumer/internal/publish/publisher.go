// Package publish turns saved streams into estimates on Kafka.
//
// Every stream has a home: the partition that Kafka's Java partitioner gives its name,
// wherever its records lie. The owner of that partition is the stream's one publisher. It
// follows the saves of all partitions in Redis, solves the union of the parts, and so
// publishes only what is saved.
package publish

import (
	"context"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/outbox"
	"stowage/internal/metrics"
	"stowage/snapshot"
	"stowage/stream"
)

// Options are what a Publisher works with.
type Options struct {
	Config     *config.Config
	Kind       stream.Kind
	Partitions int32 // of the input topic
	Topic      *snapshot.Topic
	Catalog    snapshot.Catalog
	Outbox     *outbox.Outbox // to the estimates topic, made with Shrink
	Share      *Share
	Metrics    *metrics.Metrics
	Log        *zap.Logger
}

// A Publisher publishes the streams of one topic whose homes it leads. Its methods are
// safe for concurrent use.
type Publisher struct {
	Options
	partitioner kgo.TopicPartitioner
	queue       *queue
	pasts       pasts
	standing    standing
	results     chan result
	solve       func(context.Context, stream.Query, ...*stream.Stream) (stream.Estimate, error)

	mu     sync.Mutex
	claims map[int32]string // the token of each home
}

// New returns a publisher that leads no partition yet.
func New(o Options) *Publisher {
	o.Log = o.Log.With(zap.Stringer("topic", o.Kind))
	return &Publisher{
		Options:     o,
		partitioner: kgo.StickyKeyPartitioner(nil).ForTopic(""),
		queue:       newQueue(),
		results:     make(chan result, announceBatch),
		solve:       stream.Solve,
		claims:      map[int32]string{},
	}
}

// Run publishes until ctx ends. It looks for saves a little after each multiple of the
// intervals from its start, which is when this worker's own have just been made.
func (p *Publisher) Run(ctx context.Context) {
	var group sync.WaitGroup
	group.Go(func() { p.dispatch(ctx) })
	group.Go(func() { p.announce(ctx) })
	defer group.Wait()

	look := min(p.Config.SnapshotInterval, p.Config.PublishInterval)
	select {
	case <-time.After(look / 10):
	case <-ctx.Done():
		return
	}
	looks, releases := time.Tick(look), time.Tick(p.Config.PublishInterval)
	if look == p.Config.PublishInterval {
		looks = nil
	}
	follower := follower{Publisher: p}
	for {
		select {
		case <-ctx.Done():
			return
		case <-looks:
			follower.follow(ctx)
		case <-releases:
			if follower.follow(ctx) {
				p.queue.release()
			}
			p.Metrics.PublishQueue.WithLabelValues(p.Kind.String()).Set(float64(p.queue.len()))
		}
	}
}

// Lead starts to publish for a home, under the token of a new claim. All its streams are
// published again: the last owner may have died between saving and publishing.
func (p *Publisher) Lead(home int32, token string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.claims[home] = token
}

// Resign ends the publishing for a home.
func (p *Publisher) Resign(home int32) {
	p.mu.Lock()
	delete(p.claims, home)
	p.mu.Unlock()
	p.Metrics.Streams.DeleteFunc(p.Kind.String(), func(name string) bool { return p.home(name) == home })
}

func (p *Publisher) key(name string) string { return p.Kind.String() + "/" + name }

func (p *Publisher) home(name string) int32 {
	// With a key, the partitioner keeps no state.
	return int32(p.partitioner.Partition(&kgo.Record{Key: append([]byte{}, name...)}, int(p.Partitions)))
}

// claim returns the token under which this worker publishes a stream, or "" if it does not.
func (p *Publisher) claim(name string) string {
	home := p.home(name)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.claims[home]
}
