// Package ownership is a worker's place in the consumer group. For each partition that the
// group assigns, it claims the snapshot, restores it, has it fed, and saves it.
//
// The group only shares out the work. What keeps two workers from counting one record is
// the claim in Redis, which fences an earlier owner whatever it believes.
package ownership

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/fetch"
	"stowage/consumer/internal/health"
	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/roster"
	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
	"stowage/internal/remote/source"
	"stowage/snapshot"
	"stowage/stream"
)

const (
	// rebalanceTimeout is Kafka's default. A release that outlasts it gets the worker expelled.
	rebalanceTimeout = time.Minute
	// Of shutdown_timeout, the last saves may take a half, and the commit and the leaving an
	// eighth each. That leaves a quarter for closing the clients.
	saveDivisor    = 2
	requestDivisor = 8
	// A member sends at least so many heartbeats in a session timeout, so one may be lost.
	heartbeatsPerSession = 4
	// maxHeartbeatInterval bounds how late a member learns of a rebalance.
	maxHeartbeatInterval = time.Second
)

// A Publisher is told which partitions this worker holds, and under which claims.
type Publisher interface {
	Lead(p topics.Partition, token string)
	Resign(p topics.Partition)
}

// Options are what a Member works with.
type Options struct {
	Config     *config.Config
	Kafka      []kgo.Opt // those that reach the brokers
	Layout     topics.Layout
	Sources    map[string]*source.Source
	Roster     roster.Roster
	Store      *snapshot.Store
	Saved      map[stream.Kind]*saved.Reader
	Memory     *ingest.Memory
	Fetcher    *fetch.Fetcher
	Rejects    *outbox.Outbox
	Publishers map[stream.Kind]Publisher
	Readiness  *health.Readiness
	Metrics    *metrics.Metrics
	Log        *zap.Logger
	// FirstPartitions are those that each input had when the group first saw it.
	FirstPartitions map[string]int32
}

// A Member is one stay in the group, under one layout of the topics. Its methods are safe
// for concurrent use.
type Member struct {
	Options
	ctx    context.Context
	inputs map[string]topics.Input // by name
	all    []topics.Partition      // of the inputs
	began  time.Time               // saves fall on multiples of the interval from here
	client *kgo.Client
	admin  topics.Admin
	joined chan struct{} // closed once the fields above are set; the group's callbacks wait

	ends      atomic.Pointer[topics.EndOffsets] // of all inputs, open transactions included; nil until first listed
	settings  atomic.Pointer[map[string]topics.Settings]
	audited   chan struct{} // closed once settings is set
	refreshes int           // belongs to Refresh
	committed atomic.Pointer[committed]
	rejected  sync.Map // the topics and reasons whose first rejection has been logged
	groupErr  atomic.Pointer[kgo.ErrGroupSession]

	mu         sync.Mutex
	partitions map[topics.Partition]*partition // nil once the member is leaving
}

// Join begins to join the group, and does not wait. ctx must last until Leave has
// returned, because the last saves run under it.
func Join(ctx context.Context, o Options) (*Member, error) {
	m := &Member{
		Options: o, ctx: ctx, began: time.Now(), joined: make(chan struct{}), audited: make(chan struct{}),
		inputs:     map[string]topics.Input{},
		partitions: map[topics.Partition]*partition{},
	}
	defer close(m.joined)
	for _, input := range topics.Inputs(o.Config) {
		if _, exists := o.Layout[input.Name]; exists {
			m.inputs[input.Name] = input
			m.all = append(m.all, o.Layout.Partitions(input.Name)...)
			if m.Metrics.AddInput(input.Label); input.IsCluster() {
				m.Metrics.Skipped.WithLabelValues(input.Label)
			}
		}
	}
	joining := health.Signal{Effect: health.Starting, Gauge: m.Metrics.InputStalled.WithLabelValues(metrics.NoGroup), After: health.Patience}
	m.Readiness.Show(health.Group, joining, fmt.Errorf("waiting to join %s; after a crash that takes up to kafka.session_timeout", o.Config.Kafka.Group))
	client, err := kgo.NewClient(m.clientOptions()...)
	if err != nil {
		return nil, err
	}
	client.PauseFetchTopics(topics.InputNames(o.Config)...) // the fetcher reads them
	m.client = client
	m.admin = topics.Admin{Client: client, Config: o.Config, Log: o.Log}
	return m, nil
}

func (m *Member) clientOptions() []kgo.Opt {
	k := m.Config.Kafka
	options := append(slices.Clone(m.Kafka),
		kgo.ConsumerGroup(k.Group),
		kgo.ConsumeTopics(slices.Collect(maps.Keys(m.inputs))...),
		kgo.Balancers(kgo.CooperativeStickyBalancer()),
		kgo.SessionTimeout(k.SessionTimeout),
		kgo.HeartbeatInterval(min(k.SessionTimeout/heartbeatsPerSession, maxHeartbeatInterval)),
		kgo.DisableAutoCommit(),
		kgo.OnPartitionsAssigned(func(_ context.Context, _ *kgo.Client, added map[string][]int32) { m.assign(added) }),
		kgo.OnPartitionsRevoked(func(_ context.Context, _ *kgo.Client, gone map[string][]int32) { m.release(m.remove(gone), true) }),
		kgo.OnPartitionsLost(func(_ context.Context, _ *kgo.Client, gone map[string][]int32) { m.release(m.remove(gone), false) }),
	)
	if k.InstanceID != "" {
		options = append(options, kgo.InstanceID(k.InstanceID))
	}
	return options
}

func (m *Member) assign(added map[string][]int32) {
	<-m.joined
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.partitions == nil {
		return
	}
	for _, id := range m.all { // a partition past the layout belongs to the next session, which is about to start
		if m.partitions[id] == nil && slices.Contains(added[id.Topic], id.Number) {
			m.partitions[id] = startPartition(m, id)
		}
	}
	// Only after each partition has a cause of its own, or the worker would be ready for a moment.
	m.Readiness.Report(health.Group, nil)
	if len(added) > 0 {
		m.Log.Info("partitions assigned", zap.Any("partitions", added))
	}
}

// remove returns those of the partitions that were owned.
func (m *Member) remove(gone map[string][]int32) map[topics.Partition]*partition {
	<-m.joined
	m.mu.Lock()
	defer m.mu.Unlock()
	removed := map[topics.Partition]*partition{}
	for id, p := range m.partitions {
		if slices.Contains(gone[id.Topic], id.Number) {
			removed[id] = p
			delete(m.partitions, id)
		}
	}
	return removed
}

// release stops the partitions. Those that were lost may have a new owner already, and
// write nothing more; the others are saved, so that the next owner need not read again.
func (m *Member) release(partitions map[topics.Partition]*partition, save bool) {
	if len(partitions) == 0 {
		return
	}
	grace := min(m.Config.ShutdownTimeout, rebalanceTimeout)
	saving, cancel := context.WithTimeout(m.ctx, grace/saveDivisor)
	defer cancel()
	var stops sync.WaitGroup
	for _, p := range partitions {
		stops.Go(func() { p.stop(saving, save) })
	}
	stops.Wait()
	if save {
		_ = m.commit(m.ctx, grace/requestDivisor, partitions) // the next owner commits them again
	}
	m.Log.Info("partitions released", zap.Int("count", len(partitions)), zap.Bool("lost", !save))
}

// Leave saves every partition and ends the membership. A static member keeps its place for
// its next start, unless the partitions have to be dealt out anew. Refresh must have returned.
func (m *Member) Leave(rebalance bool) error {
	m.mu.Lock()
	owned := m.partitions
	m.partitions = nil
	m.mu.Unlock()
	m.release(owned, true)
	m.Readiness.Forget(commitsSubject)
	for name := range m.Layout {
		m.Readiness.Forget("topic " + name)
	}

	ctx, cancel := context.WithTimeout(m.ctx, m.Config.ShutdownTimeout/requestDivisor)
	defer cancel()
	err := m.client.LeaveGroupContext(ctx)
	if k := m.Config.Kafka; err == nil && rebalance && k.InstanceID != "" {
		_, err = kadm.NewClient(m.client).LeaveGroup(ctx, kadm.LeaveGroup(k.Group).InstanceIDs(k.InstanceID))
	}
	return err
}

// Close closes the client.
func (m *Member) Close() { m.client.Close() }

func (m *Member) owned() map[topics.Partition]*partition {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.partitions)
}
