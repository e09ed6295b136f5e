package consumer

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"
)

// A reader fetches the owned partitions, and the estimates topic. Only its own
// goroutine moves a partition's cursor, and only between polls, so no record from an old
// position can arrive after a move.
type reader struct {
	session *session
	client  *kgo.Client
	intake  *intake
	reading map[partitionID]*partition
	warned  time.Time // of the last error on the estimates topic

	mu        sync.Mutex
	moved     []*partition
	interrupt context.CancelFunc // of the poll under way
}

func newReader(s *session) (*reader, error) {
	tail := map[int32]kgo.Offset{}
	for number := range s.tail {
		tail[int32(number)] = kgo.NewOffset().AtStart()
	}
	intake, err := newIntake(s.Config.Limits.BatchBytes)
	if err != nil {
		return nil, err
	}
	client, err := kgo.NewClient(s.clientOptions(
		kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{s.Config.Kafka.Topics.Estimates: tail}),
		kgo.ConsumeResetOffset(kgo.NoResetOffset()),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.KeepControlRecords(), // or the offset would stop short of a transaction's marker
		kgo.WithDecompressor(intake),
		kgo.WithPools(intake),
		kgo.FetchMaxBytes(firstFetchBytes),
		kgo.FetchMaxPartitionBytes(firstFetchBytes/partitionsPerFetch),
		kgo.FetchMaxWait(time.Second),
	)...)
	return &reader{session: s, client: client, intake: intake, reading: map[partitionID]*partition{}, interrupt: func() {}}, err
}

// move has the reader start, stop or reposition a partition, as the partition then says.
func (r *reader) move(p *partition) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.moved = append(r.moved, p)
	r.interrupt()
}

func (r *reader) run(ctx context.Context) {
	for ctx.Err() == nil {
		polling, interrupt := context.WithCancel(ctx)
		r.mu.Lock()
		moved := r.moved
		r.moved, r.interrupt = nil, interrupt
		r.mu.Unlock()

		r.reposition(moved)
		fetches := r.client.PollFetches(polling)
		interrupt()
		fetchBytes := r.intake.polled()
		r.client.UpdateFetchMaxBytes(fetchBytes, fetchBytes/partitionsPerFetch)
		r.deliver(fetches)
	}
}

func (r *reader) reposition(moved []*partition) {
	stale, starts := map[string][]int32{}, map[partitionID]kgo.Offset{}
	for _, p := range moved {
		start, wanted := p.attach()
		if current := r.reading[p.id]; current != nil && (wanted || current == p) {
			stale[p.id.topic] = append(stale[p.id.topic], p.id.number)
			delete(r.reading, p.id)
			delete(starts, p.id)
		}
		if wanted {
			r.reading[p.id], starts[p.id] = p, start
		}
	}
	r.seek(stale, starts)
}

func (r *reader) seek(stale map[string][]int32, starts map[partitionID]kgo.Offset) {
	if len(stale) > 0 {
		r.client.RemoveConsumePartitions(stale)
	}
	byTopic := map[string]map[int32]kgo.Offset{}
	for id, start := range starts {
		if byTopic[id.topic] == nil {
			byTopic[id.topic] = map[int32]kgo.Offset{}
		}
		byTopic[id.topic][id.number] = start
	}
	if len(byTopic) > 0 {
		r.client.AddConsumePartitions(byTopic)
	}
}

// deliver hands each partition its share of a poll, in parallel, and waits for them all.
func (r *reader) deliver(fetches kgo.Fetches) {
	shares := map[*partition][]kgo.FetchPartition{}
	for _, fetch := range fetches {
		for _, topic := range fetch.Topics {
			// The topic may have been re-created between the survey and this client's start.
			foreign := topic.TopicID != [16]byte{} && topic.TopicID != r.session.layout[topic.Topic].id
			for _, fetched := range topic.Partitions {
				if errors.Is(fetched.Err, errIntakeFull) {
					continue
				}
				if topic.Topic == r.session.Config.Kafka.Topics.Estimates {
					r.observe(fetched)
				} else if p := r.reading[partitionID{topic.Topic, fetched.Partition}]; p != nil {
					if foreign {
						fetched.Records, fetched.Err = nil, errLayoutChanged
					}
					shares[p] = append(shares[p], fetched)
				}
			}
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for p, share := range shares {
		group.Go(func() error {
			p.ingest(share)
			return nil
		})
	}
	_ = group.Wait() // no share fails
}

// observe shows the publishers what has been published.
func (r *reader) observe(fetched kgo.FetchPartition) {
	for _, record := range fetched.Records {
		for _, publisher := range r.session.publishers {
			publisher.Observe(record, record.Offset < r.session.tail[record.Partition])
		}
		record.Recycle()
	}
	if fetched.Err == nil {
		return
	}
	id := partitionID{r.session.Config.Kafka.Topics.Estimates, fetched.Partition}
	if time.Since(r.warned) > time.Minute {
		r.warned = time.Now()
		r.session.Log.Warn("cannot read the estimates topic, and so cannot correct a stale estimate", zap.Error(fetched.Err))
	}
	if stallsCursor(fetched.Err) {
		r.seek(map[string][]int32{id.topic: {id.number}}, map[partitionID]kgo.Offset{id: kgo.NewOffset().AtEnd()})
	}
}
