package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/fetch"
	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/ownership"
	"stowage/consumer/internal/publish"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/topics"
	"stowage/stream"
)

const (
	// missingTopicWait is how long a topic must be gone before the worker creates it anew.
	// Whoever deleted it may be about to, with settings of their own.
	missingTopicWait = 30 * time.Second
	// metadataMinAge lets a client find a new leader within a second, and not franz-go's five.
	metadataMinAge = time.Second
)

// A session is a worker's dealings with Kafka under one layout of the topics. When a topic
// is re-created or grows, the session ends and the next starts from the snapshots.
//
// It has three clients, so that none waits for another: the member's holds the place in
// the group, the fetcher's reads, and the writer sends estimates and rejects.
type session struct {
	worker *Worker
	layout topics.Layout
	// awaited are the sources that the layout lacks, with the reasons.
	awaited         map[string]error
	firstPartitions map[string]int32
	// estimatesEnds divide the records of earlier sessions from those written during this one.
	estimatesEnds *topics.EndOffsets

	member     *ownership.Member
	fetcher    *fetch.Fetcher
	publishers []*publish.Publisher
}

// runSessions returns when ctx ends, or if no client can be made.
func (w *Worker) runSessions(ctx context.Context) error {
	for ctx.Err() == nil {
		s := &session{worker: w}
		if err := s.awaitTopics(ctx); err != nil || ctx.Err() != nil {
			return err
		}
		if err := s.run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// run works until ctx ends or the layout changes. Then it saves every partition and
// leaves the group.
func (s *session) run(ctx context.Context) error {
	w := s.worker
	var work sync.WaitGroup
	defer work.Wait()
	// The clients outlive ctx, so that the last saves and the leaving can finish.
	clients, stopClients := context.WithCancel(context.WithoutCancel(ctx))
	defer stopClients() // before they are closed, or one would wait for a broker that hangs
	if err := s.open(clients, &work); err != nil {
		return err
	}
	defer w.metrics.Partitions.Watch(s.member.Statuses)()

	ctx, stop := context.WithCancel(ctx)
	work.Go(func() { s.fetcher.Run(ctx) })
	work.Go(func() { s.member.Run(ctx) })
	work.Go(func() { s.member.WatchOwners(ctx) })
	for _, publisher := range s.publishers {
		work.Go(func() { publisher.Run(ctx) })
	}
	change := s.watch(ctx)
	if change != nil {
		w.log.Warn("joining the group anew", zap.Error(change))
	}
	stop()

	if err := s.member.Leave(change != nil); err != nil {
		w.log.Warn("could not leave the group; the partitions move when the session times out", zap.Error(err))
	}
	w.readiness.Await(health.Group, "not a member")
	return nil
}

// open makes the parts of the session, and last of all begins to join the group. Its
// clients are closed when their context ends, as a part of the work.
func (s *session) open(clients context.Context, work *sync.WaitGroup) error {
	w := s.worker
	closeLater := func(closeClient func()) { work.Go(func() { <-clients.Done(); closeClient() }) }
	kafka := append(slices.Clone(w.kafka),
		kgo.WithContext(clients),
		kgo.WithLogger(kafkaLogger{w.log}),
		kgo.MetadataMinAge(metadataMinAge),
		kgo.DisableClientMetrics(),
	)
	writer, err := outbox.NewClient(clients, append(slices.Clone(kafka), kgo.ProducerBatchMaxBytes(topics.MaxRejectBytes))...)
	if err != nil {
		return err
	}
	closeLater(writer.Close)
	estimates, byKind := s.estimatesOutbox(writer), map[stream.Kind]ownership.Publisher{}
	for kind, saved := range w.reader.saved {
		if len(saved.Topics()) == 0 {
			continue
		}
		publisher := publish.New(publish.Options{
			Config: w.config, Kind: kind, Layout: s.layout,
			Store: w.store, Saved: saved, Published: w.reader.published[kind],
			Outbox: estimates, Limiter: w.limiter, Readiness: w.readiness, Metrics: w.metrics, Log: w.log,
		})
		s.publishers = append(s.publishers, publisher)
		byKind[kind] = publisher
	}
	s.fetcher, err = fetch.New(fetch.Options{Config: w.config, Kafka: kafka, Layout: s.layout, Observe: s.observe})
	if err != nil {
		return err
	}
	closeLater(s.fetcher.Close)
	s.member, err = ownership.Join(clients, ownership.Options{
		Config: w.config, Kafka: kafka, Layout: s.layout,
		Sources: w.sources, Roster: w.roster, FirstPartitions: s.firstPartitions,
		Store: w.store, Saved: w.reader.saved, Memory: w.memory,
		Fetcher: s.fetcher, Rejects: s.rejectsOutbox(writer), Publishers: byKind,
		Readiness: w.readiness, Metrics: w.metrics, Log: w.log,
	})
	if err == nil {
		closeLater(s.member.Close)
	}
	return err
}

// observe shows the publishers the records of the estimates topic.
func (s *session) observe(fetched kgo.FetchPartition) {
	for _, record := range fetched.Records {
		old := record.Offset < s.estimatesEnds.Offsets[topics.Partition{Topic: record.Topic, Number: record.Partition}]
		for _, publisher := range s.publishers {
			publisher.Observe(record, old)
		}
	}
	if w := s.worker; fetched.Err != nil {
		unread := health.Signal{Effect: health.Impaired, Gauge: w.metrics.Faults.WithLabelValues(metrics.EstimatesTopic), Lapse: fetch.ErrorLife}
		w.readiness.Show("estimates topic", unread, fmt.Errorf("cannot read it, and so cannot correct a stale estimate: %w", fetched.Err))
	}
}

// watch checks on Kafka and refreshes the member. It returns nil when ctx ends, or the
// change for which the session must.
func (s *session) watch(ctx context.Context) error {
	noneMissing := time.Now()
	for ok := true; ok; ok = retry.Sleep(ctx, s.worker.checkInterval()) {
		err := s.member.CheckLayout(ctx)
		switch {
		case ctx.Err() != nil:
			continue // the check was cut off, and the loop ends
		case errors.Is(err, topics.ErrChanged):
			return err
		case !errors.Is(err, topics.ErrMissing):
			noneMissing = time.Now()
		case time.Since(noneMissing) > missingTopicWait:
			return err
		}
		s.worker.reportDependency(health.Kafka, err)
		s.reportSources()
		if err == nil {
			s.member.Refresh(ctx)
		}
	}
	return nil
}
