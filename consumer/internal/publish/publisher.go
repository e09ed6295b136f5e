// Package publish turns saved streams into estimates on Kafka.
//
// Every stream has a home: the partition that Kafka's Java partitioner gives its name, in
// the first input topic of its kind, wherever its records lie. The owner of that partition
// is the stream's one publisher. It follows the saves of all partitions in Redis and
// solves the union of the parts, so it publishes only what is saved.
//
// The follower (follow.go) marks a stream in the queue (queue.go) when it has changed. The
// dispatcher (dispatch.go) reads it and, when the limiter allows, starts its solve (solve.go).
// A writer (write.go) puts the result in Redis and on the estimates topic. Whatever waits too
// long shows (delay.go). docs/internals/publishing.md gives the reasons.
package publish

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/published"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
	"stowage/stream"
)

// pollLagDivisor puts each poll a tenth of an interval after this worker's own saves,
// which by then have most often ended.
const pollLagDivisor = 10

// Options are what a Publisher works with.
type Options struct {
	Config    *config.Config
	Kind      stream.Kind
	Layout    topics.Layout
	Store     *snapshot.Store
	Saved     *saved.Reader
	Published published.Store
	Outbox    *outbox.Outbox // to the estimates topic, made with Shrink
	Limiter   *Limiter
	Readiness *health.Readiness
	Metrics   *metrics.Metrics
	Log       *zap.Logger
}

// A Publisher publishes the streams of one kind whose homes it leads. Its methods are
// safe for concurrent use.
type Publisher struct {
	Options
	homeTopic   string
	homes       int32 // the partitions of homeTopic
	partitions  int   // of all the topics that feed the kind
	partitioner kgo.TopicPartitioner
	queue       *queue
	recent      recentSolves
	digests     RuleDigests
	onTopic     onTopic
	writers     []*writer // by partition of the estimates topic
	held        atomic.Pointer[hold]
	solve       func(context.Context, stream.Query, ...*stream.Stream) (stream.Estimate, error)

	mu     sync.Mutex
	claims map[int32]string // the token of each home
}

// New returns a publisher that leads no partition yet.
func New(o Options) *Publisher {
	o.Log = o.Log.With(zap.Stringer("topic", o.Kind))
	p := &Publisher{
		Options:     o,
		homeTopic:   o.Saved.Topics()[0],
		partitioner: kgo.StickyKeyPartitioner(nil).ForTopic(""),
		recent:      recentSolves{byName: map[string]lastSolve{}},
		onTopic:     onTopic{names: map[string]struct{}{}},
		solve:       stream.Solve,
		claims:      map[int32]string{},
	}
	p.queue = newQueue(min(o.Limiter.cores, float64(o.Limiter.longSlots)), func(name string) time.Duration { return p.recent.get(name).work })
	for partition := range o.Outbox.Partitions() {
		p.writers = append(p.writers, &writer{Publisher: p, partition: partition, results: make(chan result, 2*writeBatch)})
	}
	p.homes = o.Layout[p.homeTopic].Partitions
	for _, name := range o.Saved.Topics() {
		p.partitions += int(o.Layout[name].Partitions)
	}
	return p
}

// Run publishes until ctx ends. It polls for saves a little after each multiple of the
// intervals from its start, which is when this worker's own have just been made.
func (p *Publisher) Run(ctx context.Context) {
	var group sync.WaitGroup
	group.Go(func() { p.dispatch(ctx) })
	for _, w := range p.writers {
		group.Go(func() { w.run(ctx) })
	}
	group.Go(func() { p.watchDelay(ctx) })
	defer group.Wait()

	poll := min(p.Config.SnapshotInterval, p.Config.PublishInterval)
	if !retry.Sleep(ctx, poll/pollLagDivisor) {
		return
	}
	polls, rounds := time.Tick(poll), time.Tick(p.Config.PublishInterval)
	if poll == p.Config.PublishInterval {
		polls = nil
	}
	follower := follower{Publisher: p, delays: map[string][]account.Mark{}}
	for {
		select {
		case <-ctx.Done():
			return
		case <-polls:
			follower.follow(ctx)
		case <-rounds:
			if follower.follow(ctx) {
				p.queue.startRound()
			}
		}
	}
}

// Lead starts to publish for a partition that is a home, under the token of a new claim.
// All its streams are published again: the last owner may have died between saving and
// publishing.
func (p *Publisher) Lead(owned topics.Partition, token string) {
	if owned.Topic != p.homeTopic {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.claims[owned.Number] = token
}

// Resign ends the publishing for a partition that is a home.
func (p *Publisher) Resign(owned topics.Partition) {
	if owned.Topic != p.homeTopic {
		return
	}
	p.mu.Lock()
	delete(p.claims, owned.Number)
	p.mu.Unlock()
	gone := func(name string) bool { return p.home(name) == owned.Number }
	p.queue.drop(gone)
	p.Metrics.Streams.DeleteFunc(p.Kind.String(), gone)
}

// read returns the saved parts of the streams, if this worker's idea of their homes is
// that of the other workers. The view of home n is then the nth.
func (p *Publisher) read(ctx context.Context, names []string) ([]saved.View, error) {
	views, err := p.Saved.Read(ctx, names)
	if err == nil && len(views) != p.partitions {
		return nil, fmt.Errorf("%w: %d partitions are saved, and the topic has %d", snapshot.ErrUnsettled, len(views), p.partitions)
	}
	return views, err
}

func (p *Publisher) key(name string) string { return p.Kind.String() + "/" + name }

func (p *Publisher) home(name string) int32 {
	// With a key, the partitioner keeps no state.
	return int32(p.partitioner.Partition(&kgo.Record{Key: append([]byte{}, name...)}, int(p.homes)))
}

// claim returns the token under which this worker publishes a stream, or "" if it does not.
func (p *Publisher) claim(name string) string {
	home := p.home(name)
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.claims[home]
}
