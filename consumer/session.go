package consumer

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/publish"
	"stowage/internal/metrics"
	"stowage/stream"
)

// A session is one stay in the consumer group, under one layout of the topics. When a
// topic is re-created or grows, the session ends and the next starts from the snapshots.
type session struct {
	*Consumer
	layout layout
	tail   []int64   // the ends of the estimates topic before anything was published
	began  time.Time // saves fall on multiples of the interval from here

	member     *kgo.Client
	reader     *reader
	rejects    *outbox.Outbox
	publishers [len(publish.Kinds)]*publish.Publisher
	ends       [len(publish.Kinds)]atomic.Pointer[horizon]
	groupErr   atomic.Pointer[kgo.ErrGroupSession]

	wired chan struct{} // closed once the fields above are set; the group's callbacks wait
	// clients is the context of both, which outlives that of run so that they can finish.
	clients     context.Context
	stopClients context.CancelFunc

	mu         sync.Mutex
	partitions map[partitionID]*partition // nil once the session is closing
}

type partitionID struct {
	topic  string
	number int32
}

// startSession waits for Kafka and the topics, and begins to join the group. It returns
// no session if ctx ends first.
func (c *Consumer) startSession(ctx context.Context) (*session, error) {
	s := &session{Consumer: c, wired: make(chan struct{}), partitions: map[partitionID]*partition{}}
	defer close(s.wired)
	for failures := 0; ; failures++ {
		// A new client each time: one that has seen a topic keeps its ID for good.
		client, err := kgo.NewClient(append(slices.Clone(c.Kafka), kgo.WithContext(ctx), kgo.RequestRetries(1))...)
		if err != nil {
			return nil, err
		}
		err = s.survey(ctx, client)
		client.Close()
		if ctx.Err() == nil {
			c.reportDependency(kafkaSubject, err)
		}
		if err == nil {
			break
		}
		if !sleep(ctx, backoff(failures)) {
			return nil, nil
		}
	}

	c.Health.Await(groupSubject, "joining "+c.Config.Kafka.Group)
	s.clients, s.stopClients = context.WithCancel(context.WithoutCancel(ctx))
	var err error
	if s.reader, err = newReader(s); err == nil {
		s.member, err = kgo.NewClient(s.memberOptions()...)
	}
	if err != nil {
		s.stopClients()
		return nil, err
	}
	topics := c.Config.Kafka.Topics
	s.member.PauseFetchTopics(topics.Items, topics.Jobs)
	s.rejects = outbox.New(s.member, topics.Rejects, s.shrinkReject)
	estimates := outbox.New(s.member, topics.Estimates, s.shrinkEstimate)
	for _, kind := range publish.Kinds {
		s.publishers[kind] = publish.New(publish.Options{
			Config: c.Config, Kind: kind, Partitions: s.layout[c.topicName(kind)].partitions,
			Topic: c.source.Topics[kind], Catalog: c.Store.Catalog(kind.String()),
			Outbox: estimates, Share: c.share, Metrics: c.Metrics, Log: c.Log,
		})
	}
	s.began = time.Now()
	return s, nil
}

func (s *session) survey(ctx context.Context, client *kgo.Client) (err error) {
	if s.layout, err = s.prepare(ctx, client); err != nil {
		return err
	}
	estimates := s.Config.Kafka.Topics.Estimates
	for tries := 0; ; tries++ { // a new partition has no leader for a moment
		s.tail, err = listOffsets(ctx, client, logEnd, estimates, s.layout[estimates].numbers()...)
		if err == nil || tries == 3 || !sleep(ctx, backoff(tries)) {
			return err
		}
	}
}

// clientOptions returns those that both clients share, and more.
func (s *session) clientOptions(more ...kgo.Opt) []kgo.Opt {
	return slices.Concat(s.Kafka, []kgo.Opt{
		kgo.WithContext(s.clients),
		kgo.WithLogger(kafkaLogger{s.Log}),
		kgo.MetadataMinAge(time.Second),
		kgo.DisableClientMetrics(),
	}, more)
}

func (s *session) shrinkEstimate(record *kgo.Record) *kgo.Record {
	smaller := publish.Shrink(record)
	s.Metrics.PublishErrors.Inc()
	s.Log.Warn("the estimates topic refuses a record; raise its max.message.bytes",
		zap.ByteString("key", record.Key), zap.Int("bytes", len(record.Value)), zap.Bool("sent_without_plan", smaller != nil))
	return smaller
}

// run works until ctx ends or the layout changes. Then it saves every partition and
// leaves the group, each within a share of the shutdown timeout.
func (s *session) run(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	var work sync.WaitGroup
	work.Go(func() { s.reader.run(ctx) })
	work.Go(func() { s.collectGroupErrors(ctx) })
	for _, publisher := range s.publishers {
		work.Go(func() { publisher.Run(ctx) })
	}
	change := s.watch(ctx)
	if change != nil {
		s.Log.Warn("joining the group anew", zap.Error(change))
	}
	stop()

	s.mu.Lock()
	owned := s.ownedLocked()
	s.partitions = nil
	s.mu.Unlock()
	s.release(owned, true)

	if err := s.leave(change != nil); err != nil {
		s.Log.Warn("could not leave the group; the partitions move when the session times out", zap.Error(err))
	}
	s.stopClients()
	s.member.Close()
	s.reader.client.Close()
	work.Wait()
	s.Health.Await(groupSubject, "not a member")
}

func (s *session) owned() []*partition {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ownedLocked()
}

func (s *session) ownedLocked() []*partition {
	owned := make([]*partition, 0, len(s.partitions))
	for _, p := range s.partitions {
		owned = append(owned, p)
	}
	return owned
}

func (s *session) statuses() []metrics.Partition {
	var statuses []metrics.Partition
	for _, p := range s.owned() {
		statuses = append(statuses, p.status.read(s.ends[p.kind].Load()))
	}
	return statuses
}

func (s *session) kindOf(topic string) stream.Kind {
	if topic == s.Config.Kafka.Topics.Jobs {
		return stream.Jobs
	}
	return stream.Items
}
