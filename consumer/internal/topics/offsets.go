package topics

import (
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The timestamps that ask ListOffsets for the ends of a log.
const (
	logStart = -2
	logEnd   = -1
)

// Range returns the first offset that a partition still holds, and its committed end.
func (a Admin) Range(ctx context.Context, p Partition) (start, end int64, err error) {
	starts, err := a.listOffsets(ctx, logStart, p.Topic, p.Number)
	if err != nil {
		return 0, 0, err
	}
	ends, err := a.listOffsets(ctx, logEnd, p.Topic, p.Number)
	if err != nil {
		return 0, 0, err
	}
	return starts[0], ends[0], nil
}

// EndOffsets are the committed ends of some partitions. Every record that was committed
// before Time lies below them.
type EndOffsets struct {
	Time    time.Time
	Offsets map[Partition]int64
}

// EndOffsets returns those of every partition that the layout gives the named topics.
func (a Admin) EndOffsets(ctx context.Context, layout Layout, names ...string) (*EndOffsets, error) {
	ends := &EndOffsets{Time: time.Now(), Offsets: map[Partition]int64{}}
	for _, name := range names {
		numbers := make([]int32, layout[name].Partitions)
		for i := range numbers {
			numbers[i] = int32(i)
		}
		offsets, err := a.listOffsets(ctx, logEnd, name, numbers...)
		if err != nil {
			return nil, err
		}
		for i, number := range numbers {
			ends.Offsets[Partition{name, number}] = offsets[i]
		}
	}
	return ends, nil
}

// listOffsets returns the start or the committed end of partitions of a topic, in the
// order asked. It asks only their leaders, so another's outage is no error.
func (a Admin) listOffsets(ctx context.Context, which int64, topic string, numbers ...int32) ([]int64, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = 1 // read_committed
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: topic}}
	for _, number := range numbers {
		partition := kmsg.NewListOffsetsRequestTopicPartition()
		partition.Partition, partition.Timestamp = number, which
		request.Topics[0].Partitions = append(request.Topics[0].Partitions, partition)
	}
	response, err := request.RequestWith(ctx, a.Client)
	if err != nil {
		return nil, fmt.Errorf("listing the offsets of %s: %w", topic, err)
	}
	answers := map[int32]kmsg.ListOffsetsResponseTopicPartition{}
	for _, t := range response.Topics {
		for _, partition := range t.Partitions {
			answers[partition.Partition] = partition
		}
	}
	offsets := make([]int64, len(numbers))
	for i, number := range numbers {
		answer, ok := answers[number]
		err := kerr.ErrorForCode(answer.ErrorCode)
		if err == nil && (!ok || answer.Offset < 0) {
			err = kerr.OffsetNotAvailable
		}
		if err != nil {
			return nil, fmt.Errorf("listing the offsets of %s/%d: %w", topic, number, err)
		}
		offsets[i] = answer.Offset
	}
	return offsets, nil
}
