// Package fetch reads partitions from the offsets that their owners give, within a bound
// on memory. It knows nothing of the consumer group, so a rebalance never waits for it and
// Kafka's committed offsets never decide what is read.
package fetch

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"stowage/config"
	"stowage/consumer/internal/topics"
)

const (
	// maxWait is how long a broker may hold a fetch that finds nothing, and so how long a
	// partition that was just added may wait for the next.
	maxWait = time.Second
	// ErrorLife is how long the error of a fetch counts. An idle partition reports no success,
	// and an error that lasts comes again within this time.
	ErrorLife = 2 * topics.RequestTimeout
)

// A Target takes the records of one partition. The fetcher calls one method at a time.
type Target interface {
	Partition() topics.Partition
	// Attach returns where to read, if at all. What is delivered next follows on from there.
	Attach() (start kgo.Offset, wanted bool)
	// Deliver takes the partition's records and errors from one poll.
	Deliver([]kgo.FetchPartition)
}

// Options are what a Fetcher works with.
type Options struct {
	Config *config.Config
	Kafka  []kgo.Opt // those that reach the brokers
	Layout topics.Layout
	// Observe is given all that is fetched of the estimates topic, from its start. It must not
	// keep the records.
	Observe func(kgo.FetchPartition)
}

// A Fetcher reads its targets, and the estimates topic. Only its own goroutine moves a
// partition's cursor, and only between polls, so no record from an old position can
// arrive after a move.
type Fetcher struct {
	Options
	client  *kgo.Client
	buffers *buffers
	reading map[topics.Partition]Target

	mu        sync.Mutex
	moved     []Target
	interrupt context.CancelFunc // of the poll under way
}

// New returns a fetcher with no targets.
func New(o Options) (*Fetcher, error) {
	estimates, starts := o.Config.Kafka.Topics.Estimates, map[int32]kgo.Offset{}
	for number := range o.Layout[estimates].Partitions {
		starts[number] = kgo.NewOffset().AtStart()
	}
	buffers, err := newBuffers(o.Config.Limits.BatchBytes)
	if err != nil {
		return nil, err
	}
	client, err := kgo.NewClient(append(slices.Clone(o.Kafka),
		kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{estimates: starts}),
		kgo.ConsumeResetOffset(kgo.NoResetOffset()),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.KeepControlRecords(), // or the offset would stop short of a transaction's end
		kgo.WithDecompressor(buffers),
		kgo.WithPools(buffers),
		kgo.FetchMaxBytes(firstFetchBytes),
		kgo.FetchMaxPartitionBytes(firstFetchBytes/partitionsPerFetch),
		kgo.FetchMaxWait(maxWait),
	)...)
	if err != nil {
		return nil, err
	}
	return &Fetcher{Options: o, client: client, buffers: buffers, reading: map[topics.Partition]Target{}, interrupt: func() {}}, nil
}

// Close closes the client.
func (f *Fetcher) Close() { f.client.Close() }

// Move has the fetcher start, stop or reposition a target, as its Attach then says. It
// does not wait, and may be called from any goroutine.
func (f *Fetcher) Move(target Target) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.moved = append(f.moved, target)
	f.interrupt()
}

// Run polls and delivers until ctx ends.
func (f *Fetcher) Run(ctx context.Context) {
	for ctx.Err() == nil {
		polling, interrupt := context.WithCancel(ctx)
		f.mu.Lock()
		moved := f.moved
		f.moved, f.interrupt = nil, interrupt
		f.mu.Unlock()

		f.reposition(moved)
		fetches := f.client.PollFetches(polling)
		interrupt()
		fetchBytes := f.buffers.polled()
		f.client.UpdateFetchMaxBytes(fetchBytes, fetchBytes/partitionsPerFetch)
		f.deliver(fetches)
	}
}

func (f *Fetcher) reposition(moved []Target) {
	stale, starts := map[string][]int32{}, map[string]map[int32]kgo.Offset{}
	for _, target := range moved {
		id := target.Partition()
		start, wanted := target.Attach()
		// A former owner of the partition must not stop the reading for the present one.
		if current := f.reading[id]; current != nil && (wanted || current == target) {
			stale[id.Topic] = append(stale[id.Topic], id.Number)
			delete(f.reading, id)
			delete(starts[id.Topic], id.Number)
		}
		if wanted {
			f.reading[id] = target
			topics.Nest(starts, id, start)
		}
	}
	f.client.RemoveConsumePartitions(stale)
	f.client.AddConsumePartitions(starts)
}

// deliver hands each target its records of a poll, in parallel, and waits for them all.
func (f *Fetcher) deliver(fetches kgo.Fetches) {
	byTarget := map[Target][]kgo.FetchPartition{}
	for _, fetch := range fetches {
		for _, topic := range fetch.Topics {
			// The topic may have been re-created between the layout and this client's start.
			recreated := topic.TopicID != [16]byte{} && topic.TopicID != f.Layout[topic.Topic].ID
			for _, fetched := range topic.Partitions {
				if errors.Is(fetched.Err, errBuffersFull) {
					continue
				}
				id := topics.Partition{Topic: topic.Topic, Number: fetched.Partition}
				if id.Topic == f.Config.Kafka.Topics.Estimates {
					f.observe(id, fetched)
				} else if target := f.reading[id]; target != nil {
					if recreated {
						fetched.Records, fetched.Err = nil, topics.ErrChanged
					}
					byTarget[target] = append(byTarget[target], fetched)
				}
			}
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for target, fetched := range byTarget {
		group.Go(func() error {
			target.Deliver(fetched)
			return nil
		})
	}
	_ = group.Wait() // no delivery fails
}

// observe passes on what has been published.
func (f *Fetcher) observe(id topics.Partition, fetched kgo.FetchPartition) {
	f.Observe(fetched)
	for _, record := range fetched.Records {
		record.Recycle()
	}
	// After these the client fetches the partition no more, until it is given a new offset.
	if errors.Is(fetched.Err, kerr.OffsetOutOfRange) || errors.Is(fetched.Err, kgo.ErrMaxDecompress) {
		f.client.RemoveConsumePartitions(map[string][]int32{id.Topic: {id.Number}})
		f.client.AddConsumePartitions(map[string]map[int32]kgo.Offset{id.Topic: {id.Number: kgo.NewOffset().AtEnd()}})
	}
}
