package topics

import (
	"context"
	"errors"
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

// An Isolation says whether the records of open transactions count.
type Isolation int8

// The values are the protocol's.
const (
	Uncommitted Isolation = 0
	Committed   Isolation = 1
)

// Range returns the first offset that a partition still holds, and its committed end.
func (a Admin) Range(ctx context.Context, p Partition) (start, end int64, err error) {
	first := a.list(ctx, logStart, Committed, p)[p]
	if first.err != nil {
		return 0, 0, first.err
	}
	last := a.list(ctx, logEnd, Committed, p)[p]
	return first.Offset, last.Offset, last.err
}

// A Mark is a record's offset and its timestamp, in Unix milliseconds.
type Mark struct{ Offset, Time int64 }

// FirstFrom returns the first committed record whose timestamp is not before a time, if any.
func (a Admin) FirstFrom(ctx context.Context, p Partition, milliseconds int64) (first Mark, found bool, err error) {
	answer := a.list(ctx, max(milliseconds, 0), Committed, p)[p]
	return answer.Mark, answer.err == nil && answer.Offset >= 0, answer.err
}

// EndOffsets are the ends of some partitions. Every record that was written before Time lies
// below the Uncommitted ones. An open transaction holds the Committed ones back.
type EndOffsets struct {
	Time    time.Time
	Offsets map[Partition]int64
	Unknown map[Partition]error // those whose leader gave no answer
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
	ends := &EndOffsets{Time: time.Now(), Offsets: map[Partition]int64{}, Unknown: map[Partition]error{}}
	for p, answer := range a.list(ctx, logEnd, isolation, partitions...) {
		if answer.err != nil {
			ends.Unknown[p] = answer.err
		} else {
			ends.Offsets[p] = answer.Offset
		}
	}
	return ends
}

type listed struct {
	Mark
	err error
}

// list returns an answer or an error for each partition.
func (a Admin) list(ctx context.Context, timestamp int64, isolation Isolation, partitions ...Partition) map[Partition]listed {
	if len(partitions) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = int8(isolation)
	answers := map[Partition]listed{}
	fail := func(p Partition, err error) {
		answers[p] = listed{err: fmt.Errorf("listing the offsets of %v: %w", p, err)}
	}
	for i, p := range partitions {
		if i == 0 || p.Topic != partitions[i-1].Topic {
			request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: p.Topic})
		}
		topic, asked := &request.Topics[len(request.Topics)-1], kmsg.NewListOffsetsRequestTopicPartition()
		asked.Partition, asked.Timestamp = p.Number, timestamp
		topic.Partitions = append(topic.Partitions, asked)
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
				p := Partition{topic.Topic, answer.Partition}
				if err := kerr.ErrorForCode(answer.ErrorCode); err != nil {
					fail(p, err)
				} else if answer.Offset >= 0 || timestamp >= 0 { // a time may find no record
					answers[p] = listed{Mark: Mark{answer.Offset, answer.Timestamp}}
				}
			}
		}
	}
	return answers
}

// A Commit is what the group has told Kafka of a partition.
type Commit struct {
	Offset   int64
	Metadata string
}

// Commits returns those of the partitions that have one. With no partitions it returns all
// the group's, of any topic.
func (a Admin) Commits(ctx context.Context, partitions ...Partition) (map[Partition]Commit, error) {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = a.Config.Kafka.Group
	for _, p := range partitions {
		request.Topics = append(request.Topics, kmsg.OffsetFetchRequestTopic{Topic: p.Topic, Partitions: []int32{p.Number}})
	}
	response, err := request.RequestWith(ctx, a)
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if errors.Is(err, kerr.GroupIDNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("fetching the offsets of group %s: %w", request.Group, err)
	}
	commits := map[Partition]Commit{}
	for _, topic := range response.Topics {
		for _, answer := range topic.Partitions {
			p, commit := Partition{topic.Topic, answer.Partition}, Commit{Offset: answer.Offset}
			// An error must not pass for "never counted", which decides where reading starts.
			if err := kerr.ErrorForCode(answer.ErrorCode); err != nil && len(partitions) > 0 {
				return nil, fmt.Errorf("fetching the group's offset of %v: %w", p, err)
			}
			if answer.Metadata != nil {
				commit.Metadata = *answer.Metadata
			}
			if commit.Offset >= 0 {
				commits[p] = commit
			}
		}
	}
	return commits, nil
}
