package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"
)

func (s *session) memberOptions() []kgo.Opt {
	k := s.Config.Kafka
	options := s.clientOptions(
		kgo.ConsumerGroup(k.Group),
		kgo.ConsumeTopics(k.Topics.Items, k.Topics.Jobs),
		kgo.Balancers(kgo.CooperativeStickyBalancer()),
		kgo.SessionTimeout(k.SessionTimeout),
		kgo.HeartbeatInterval(min(k.SessionTimeout/4, time.Second)),
		kgo.DisableAutoCommit(),
		kgo.OnPartitionsAssigned(func(_ context.Context, _ *kgo.Client, added map[string][]int32) { s.assign(added) }),
		kgo.OnPartitionsRevoked(func(_ context.Context, _ *kgo.Client, gone map[string][]int32) { s.release(s.remove(gone), true) }),
		kgo.OnPartitionsLost(func(_ context.Context, _ *kgo.Client, gone map[string][]int32) { s.release(s.remove(gone), false) }),
		kgo.ProducerLinger(2*time.Millisecond),
		kgo.ProducerBatchMaxBytes(maxRejectBytes),
	)
	if k.InstanceID != "" {
		options = append(options, kgo.InstanceID(k.InstanceID))
	}
	return options
}

func (s *session) assign(added map[string][]int32) {
	<-s.wired
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.partitions == nil {
		return
	}
	s.Health.Report(groupSubject, nil)
	for topic, numbers := range added {
		for _, number := range numbers {
			// A partition past the layout belongs to the next session, which is about to start.
			if id := (partitionID{topic, number}); s.partitions[id] == nil && number < s.layout[topic].partitions {
				s.partitions[id] = startPartition(s, id)
			}
		}
	}
	if len(added) > 0 {
		s.Log.Info("partitions assigned", zap.Any("partitions", added))
	}
}

// remove returns those of the partitions that were owned.
func (s *session) remove(gone map[string][]int32) (removed []*partition) {
	<-s.wired
	s.mu.Lock()
	defer s.mu.Unlock()
	for topic, numbers := range gone {
		for _, number := range numbers {
			if p := s.partitions[partitionID{topic, number}]; p != nil {
				removed = append(removed, p)
				delete(s.partitions, p.id)
			}
		}
	}
	return removed
}

// release stops the partitions. Those that were lost may have a new owner already, and
// write nothing more; the others are saved, so that the next owner need not read again.
func (s *session) release(partitions []*partition, save bool) {
	if len(partitions) == 0 {
		return
	}
	// Kafka's default rebalance timeout is a minute.
	grace := min(s.Config.ShutdownTimeout, time.Minute)
	saving, cancel := context.WithTimeout(s.clients, grace/2)
	defer cancel()
	var stops sync.WaitGroup
	for _, p := range partitions {
		stops.Go(func() { p.stop(saving, save) })
	}
	stops.Wait()
	if save {
		committing, cancel := context.WithTimeout(s.clients, grace/8)
		defer cancel()
		s.commit(committing, partitions)
	}
	s.Log.Info("partitions released", zap.Int("count", len(partitions)), zap.Bool("lost", !save))
}

// leave ends the membership. A static member keeps its place for its next start, unless
// the partitions have to be dealt out anew.
func (s *session) leave(rebalance bool) error {
	ctx, cancel := context.WithTimeout(s.clients, s.Config.ShutdownTimeout/8)
	defer cancel()
	err := s.member.LeaveGroupContext(ctx)
	if k := s.Config.Kafka; err == nil && rebalance && k.InstanceID != "" {
		_, err = kadm.NewClient(s.member).LeaveGroup(ctx, kadm.LeaveGroup(k.Group).InstanceIDs(k.InstanceID))
	}
	return err
}

// collectGroupErrors polls the member, whose topics are paused, for what it has to say.
func (s *session) collectGroupErrors(ctx context.Context) {
	for ctx.Err() == nil {
		s.member.PollFetches(ctx).EachError(func(_ string, _ int32, err error) {
			if expelled, ok := errors.AsType[*kgo.ErrGroupSession](err); ok {
				s.groupErr.Store(expelled)
			}
		})
	}
}

// reportGroupError shows the last error of the group until the worker is a member again.
func (s *session) reportGroupError(ctx context.Context) {
	switch err := s.groupErr.Load(); {
	case err == nil:
	case s.confirmMembership(ctx) == nil:
		s.groupErr.CompareAndSwap(err, nil)
		s.Health.Report(groupSubject, nil)
	case ctx.Err() == nil:
		s.Health.Report(groupSubject, err)
	}
}

// confirmMembership asks the coordinator whether this worker is still in the group. One
// that wakes from a freeze does not know yet that it is not, and must claim nothing.
func (s *session) confirmMembership(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := kmsg.NewPtrHeartbeatRequest()
	request.Group = s.Config.Kafka.Group
	request.MemberID, request.Generation = s.member.GroupMetadata()
	if id := s.Config.Kafka.InstanceID; id != "" {
		request.InstanceID = &id
	}
	response, err := request.RequestWith(ctx, s.member)
	if err == nil && response.ErrorCode != kerr.RebalanceInProgress.Code {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil {
		return fmt.Errorf("confirming the membership of group %s: %w", request.Group, err)
	}
	return nil
}

// commit tells Kafka the saved offsets that it has not heard yet.
func (s *session) commit(ctx context.Context, partitions []*partition) {
	offsets, byID := map[string]map[int32]kgo.EpochOffset{}, map[partitionID]*partition{}
	for _, p := range partitions {
		if saved, ok := p.status.uncommitted(); ok {
			if offsets[p.id.topic] == nil {
				offsets[p.id.topic] = map[int32]kgo.EpochOffset{}
			}
			offsets[p.id.topic][p.id.number], byID[p.id] = kgo.EpochOffset{Epoch: -1, Offset: saved}, p
		}
	}
	if len(offsets) == 0 {
		return
	}
	s.member.CommitOffsetsSync(ctx, offsets, func(_ *kgo.Client, _ *kmsg.OffsetCommitRequest, response *kmsg.OffsetCommitResponse, err error) {
		if err != nil {
			s.Log.Debug("could not commit offsets", zap.Error(err))
			return
		}
		for _, topic := range response.Topics {
			for _, answer := range topic.Partitions {
				if p := byID[partitionID{topic.Topic, answer.Partition}]; p != nil && answer.ErrorCode == 0 {
					p.status.markCommitted(offsets[topic.Topic][answer.Partition].Offset)
				}
			}
		}
	})
}

// committed returns the offset that the group last committed for a partition, or -1.
func (s *session) committed(ctx context.Context, id partitionID) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = s.Config.Kafka.Group
	request.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: id.topic, Partitions: []int32{id.number}}}
	response, err := request.RequestWith(ctx, s.member)
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil {
		return 0, fmt.Errorf("fetching the committed offset: %w", err)
	}
	for _, topic := range response.Topics {
		for _, partition := range topic.Partitions {
			return partition.Offset, nil
		}
	}
	return -1, nil
}
