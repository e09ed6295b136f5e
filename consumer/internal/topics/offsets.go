package topics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The timestamps that ask ListOffsets for the ends of a log.
const logStart, logEnd = -2, -1

// An Isolation says whether the records of open transactions count.
type Isolation int8

// The values are the protocol's.
const (
	Uncommitted Isolation = 0
	Committed   Isolation = 1
)

// Range returns the first offset that a partition still holds, and its committed end.
func (a Admin) Range(ctx context.Context, p Partition) (start, end int64, err error) {
	first := a.list(ctx, logStart, Committed, p)
	if err := first.Unknown[p]; err != nil {
		return 0, 0, err
	}
	last := a.EndOffsets(ctx, Committed, p)
	return first.Offsets[p], last.Offsets[p], last.Unknown[p]
}

// A Mark is a record's offset and its timestamp, in Unix milliseconds.
type Mark struct{ Offset, Time int64 }

// FirstFrom returns the first committed record whose timestamp is not before a time, if any.
func (a Admin) FirstFrom(ctx context.Context, p Partition, milliseconds int64) (first Mark, found bool, err error) {
	answer := a.list(ctx, max(milliseconds, 0), Committed, p)
	offset, found := answer.Of(p)
	return Mark{offset, answer.timestamps[p]}, found, answer.Unknown[p]
}

// EndOffsets are the ends of some partitions. Every record that was written before Time lies
// below the Uncommitted ones. An open transaction holds the Committed ones back.
type EndOffsets struct {
	Time    time.Time
	Offsets map[Partition]int64
	Unknown map[Partition]error // those whose leader gave no answer

	timestamps map[Partition]int64 // of the records at the offsets, where a time was asked for
}

// Of returns the end of a partition, if e is not nil and knows it.
func (e *EndOffsets) Of(p Partition) (end int64, known bool) {
	if e != nil {
		end, known = e.Offsets[p]
	}
	return end, known
}

// EndOffsets asks each partition's leader, so that one outage hides no other end.
func (a Admin) EndOffsets(ctx context.Context, isolation Isolation, partitions ...Partition) *EndOffsets {
	return a.list(ctx, logEnd, isolation, partitions...)
}

// list returns an offset or an error for each partition, or neither where a time finds no record.
func (a Admin) list(ctx context.Context, timestamp int64, isolation Isolation, partitions ...Partition) *EndOffsets {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	e := &EndOffsets{time.Now(), map[Partition]int64{}, map[Partition]error{}, map[Partition]int64{}}
	fail := func(p Partition, err error) { e.Unknown[p] = fmt.Errorf("listing the offsets of %v: %w", p, err) }
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = int8(isolation)
	for _, p := range partitions { // the client groups them by leader and topic
		asked := kmsg.NewListOffsetsRequestTopicPartition()
		asked.Partition, asked.Timestamp = p.Number, timestamp
		request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: p.Topic, Partitions: []kmsg.ListOffsetsRequestTopicPartition{asked}})
		fail(p, kerr.OffsetNotAvailable)
	}

	for _, shard := range a.Client.RequestSharded(ctx, request) {
		if asked, ok := shard.Req.(*kmsg.ListOffsetsRequest); ok && shard.Err != nil {
			for _, topic := range asked.Topics {
				for _, partition := range topic.Partitions {
					fail(Partition{topic.Topic, partition.Partition}, shard.Err)
				}
			}
		}
		response, ok := shard.Resp.(*kmsg.ListOffsetsResponse)
		if !ok || shard.Err != nil {
			continue
		}
		for _, topic := range response.Topics {
			for _, answer := range topic.Partitions {
				switch p := (Partition{topic.Topic, answer.Partition}); {
				case answer.ErrorCode != 0:
					fail(p, kerr.ErrorForCode(answer.ErrorCode))
				case answer.Offset >= 0:
					e.Offsets[p], e.timestamps[p] = answer.Offset, answer.Timestamp
					delete(e.Unknown, p)
				case timestamp >= 0:
					delete(e.Unknown, p)
				}
			}
		}
	}
	return e
}

// A Commit is what the group has told Kafka of a partition. Its offset is -1 if that is nothing.
type Commit struct {
	Offset   int64
	Metadata string
}

// Commits returns those of the partitions or, given none, all the group's, of any topic.
func (a Admin) Commits(ctx context.Context, partitions ...Partition) (map[Partition]Commit, error) {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = a.Config.Kafka.Group
	commits := map[Partition]Commit{}
	for _, p := range partitions {
		commits[p] = Commit{Offset: -1}
		request.Topics = append(request.Topics, kmsg.OffsetFetchRequestTopic{Topic: p.Topic, Partitions: []int32{p.Number}})
	}
	response, err := request.RequestWith(ctx, a)
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil && !errors.Is(err, kerr.GroupIDNotFound) {
		return nil, fmt.Errorf("fetching the offsets of group %s: %w", request.Group, err)
	}
	for _, topic := range cmp.Or(response, new(kmsg.OffsetFetchResponse)).Topics {
		for _, answer := range topic.Partitions {
			p := Partition{topic.Topic, answer.Partition}
			// An error must not pass for "never counted", which decides where reading starts.
			if err := kerr.ErrorForCode(answer.ErrorCode); err != nil && len(partitions) > 0 {
				return nil, fmt.Errorf("fetching the group's offset of %v: %w", p, err)
			}
			if answer.Offset >= 0 {
				commits[p] = Commit{answer.Offset, *cmp.Or(answer.Metadata, new(""))}
			}
		}
	}
	return commits, nil
}
