package topics

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"sort"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// surveyBytes is how much of a log one survey reads, and so how many gaps it explains at once.
const surveyBytes = 1 << 20

// The places of a record batch's fields, from Kafka's protocol guide.
const (
	batchLengthAt   = 8
	batchLengthEnd  = 12
	magicAt         = 16
	lastDeltaAt     = 23
	recordCountAt   = 57
	batchHeaderSize = 61
)

// A Survey says which offsets of a stretch of log still hold a record, committed or aborted.
//
// A reader of committed records sees a gap both where a transaction was aborted and where
// the log was compacted. Only the batches themselves tell the two apart, whatever the topic's
// settings are today and whether or not the worker may read them.
type Survey struct {
	stretch span
	holes   []span // in order
}

type span struct{ from, to int64 }

// Covers reports whether an offset lies in the stretch.
func (s Survey) Covers(offset int64) bool { return s.stretch.from <= offset && offset < s.stretch.to }

// End returns the offset after the stretch.
func (s Survey) End() int64 { return s.stretch.to }

// HasHole reports whether any record from one offset up to another has been removed.
func (s Survey) HasHole(from, to int64) bool {
	first := sort.Search(len(s.holes), func(i int) bool { return s.holes[i].to > from })
	return first < len(s.holes) && s.holes[first].from < to
}

// Survey reads the batches of a partition from an offset that lies before some record.
func (a Admin) Survey(ctx context.Context, p Partition, from int64) (Survey, error) {
	batches, err := a.fetchBatches(ctx, p, from)
	s := surveyOf(batches, from)
	if err == nil && !s.Covers(from) {
		err = kerr.OffsetNotAvailable
	}
	if err != nil {
		return Survey{}, fmt.Errorf("finding out why offset %d holds no record: %w", from, err)
	}
	return s, nil
}

func surveyOf(batches []byte, from int64) Survey {
	s := Survey{stretch: span{from, from}}
	number := func(at int) int64 { return int64(int32(binary.BigEndian.Uint32(batches[at:]))) }
	for len(batches) > magicAt {
		first := int64(binary.BigEndian.Uint64(batches))
		end, whole := first+1, false // formats before Kafka 0.11 have no transactions to excuse a gap
		if batches[magicAt] >= 2 {
			if len(batches) < batchHeaderSize {
				break
			}
			end += number(lastDeltaAt)
			whole = number(recordCountAt) == end-first
		}
		if !whole {
			first = end
		}
		if first > s.stretch.to {
			s.holes = append(s.holes, span{s.stretch.to, first})
		}
		s.stretch.to = max(s.stretch.to, end)
		batches = batches[min(batchLengthEnd+max(number(batchLengthAt), 0), int64(len(batches))):]
	}
	return s
}

func (a Admin) fetchBatches(ctx context.Context, p Partition, from int64) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	listed, err := kadm.NewClient(a.Client).ListTopics(ctx, p.Topic)
	state, exists := listed[p.Topic].Partitions[p.Number]
	if err != nil || !exists || state.Leader < 0 {
		return nil, cmp.Or[error](err, kerr.LeaderNotAvailable)
	}
	asked := kmsg.NewFetchRequestTopicPartition()
	asked.Partition, asked.FetchOffset, asked.PartitionMaxBytes = p.Number, from, surveyBytes
	request := kmsg.NewPtrFetchRequest()
	request.MaxBytes, request.SessionEpoch = surveyBytes, -1 // no session
	request.Topics = []kmsg.FetchRequestTopic{{Topic: p.Topic, TopicID: listed[p.Topic].ID, Partitions: []kmsg.FetchRequestTopicPartition{asked}}}
	response, err := request.RequestWith(ctx, a.Client.Broker(int(state.Leader)))
	if err != nil || len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return nil, cmp.Or[error](err, kerr.LeaderNotAvailable)
	}
	answer := response.Topics[0].Partitions[0]
	return answer.RecordBatches, kerr.ErrorForCode(answer.ErrorCode)
}
