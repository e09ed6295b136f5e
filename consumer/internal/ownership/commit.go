package ownership

import (
	"context"
	"fmt"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"go.uber.org/zap"

	"stowage/consumer/internal/topics"
)

// commit tells Kafka the saved offsets that it has not heard yet. A failure is harmless:
// commits are for lag tools, and the next Refresh tries again.
func (m *Member) commit(ctx context.Context, partitions []*partition) {
	offsets, byID := map[string]map[int32]kgo.EpochOffset{}, map[topics.Partition]*partition{}
	for _, p := range partitions {
		if next, ok := p.status.uncommitted(); ok {
			if offsets[p.id.Topic] == nil {
				offsets[p.id.Topic] = map[int32]kgo.EpochOffset{}
			}
			offsets[p.id.Topic][p.id.Number] = kgo.EpochOffset{Epoch: -1, Offset: next}
			byID[p.id] = p
		}
	}
	if len(offsets) == 0 {
		return
	}
	m.client.CommitOffsetsSync(ctx, offsets, func(_ *kgo.Client, _ *kmsg.OffsetCommitRequest, response *kmsg.OffsetCommitResponse, err error) {
		if err != nil {
			m.Log.Debug("could not commit offsets", zap.Error(err))
			return
		}
		for _, topic := range response.Topics {
			for _, answer := range topic.Partitions {
				if p := byID[topics.Partition{Topic: topic.Topic, Number: answer.Partition}]; p != nil && answer.ErrorCode == 0 {
					p.status.markCommitted(offsets[topic.Topic][answer.Partition].Offset)
				}
			}
		}
	})
}

// committed returns the offset that the group last committed for a partition, or -1.
func (m *Member) committed(ctx context.Context, id topics.Partition) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, topics.RequestTimeout)
	defer cancel()
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = m.Config.Kafka.Group
	request.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: id.Topic, Partitions: []int32{id.Number}}}
	response, err := request.RequestWith(ctx, m.client)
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
