package ownership

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// recommitInterval is how often unchanged offsets are committed again, in case Kafka has lost them.
const recommitInterval = time.Minute

type committed struct {
	commits map[topics.Partition]topics.Commit
	time    time.Time
}

// originFormat is the metadata of a commit. It keeps a partition's origin in Kafka too, so that
// a rebuild starts where the first count did. A mirror copies it, and so it names the topic.
const originFormat = "topic=%s origin=%d since=%d partitions=%d"

func commitOf(at snapshot.Position) topics.Commit {
	metadata := fmt.Sprintf(originFormat, fmt.Sprintf("%x", at.TopicID), at.Origin.Offset, at.Origin.Since, at.Origin.Partitions)
	return topics.Commit{Offset: at.Next, Metadata: metadata}
}

// originOf returns the start of the log for a commit that tells no other origin.
func originOf(commit topics.Commit, topicID [16]byte) (origin snapshot.Origin) {
	var topic string
	_, err := fmt.Sscanf(commit.Metadata, originFormat, &topic, &origin.Offset, &origin.Since, &origin.Partitions)
	if err != nil || topic != fmt.Sprintf("%x", topicID) || origin.Offset < 0 || origin.Partitions < 0 {
		return snapshot.Origin{}
	}
	return origin
}

// commit tells Kafka the saved offsets, unless it has just heard the same. The next Refresh
// tries again after a failure.
func (m *Member) commit(ctx context.Context, timeout time.Duration, partitions map[topics.Partition]*partition) (failure error) {
	offsets := map[string]map[int32]kgo.EpochOffset{}
	commits := map[topics.Partition]topics.Commit{}
	for _, p := range partitions {
		if commit, saved := p.status.commit(); saved {
			commits[p.id] = commit
			topics.Nest(offsets, p.id, kgo.EpochOffset{Epoch: -1, Offset: commit.Offset})
		}
	}
	if last := m.committed.Load(); len(commits) == 0 || last != nil && maps.Equal(commits, last.commits) && time.Since(last.time) < recommitInterval {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	ctx = kgo.PreCommitFnContext(ctx, func(request *kmsg.OffsetCommitRequest) error {
		for _, topic := range request.Topics {
			for i, partition := range topic.Partitions {
				topic.Partitions[i].Metadata = new(commits[topics.Partition{Topic: topic.Topic, Number: partition.Partition}].Metadata)
			}
		}
		return nil
	})
	m.client.CommitOffsetsSync(ctx, offsets, func(_ *kgo.Client, _ *kmsg.OffsetCommitRequest, response *kmsg.OffsetCommitResponse, err error) {
		if failure = err; err != nil {
			return
		}
		for _, topic := range response.Topics {
			for _, answer := range topic.Partitions {
				failure = cmp.Or(failure, kerr.ErrorForCode(answer.ErrorCode))
			}
		}
	})
	if failure != nil {
		return fmt.Errorf("cannot commit offsets; if Redis is lost, a rebuild may start elsewhere than the first count did: %w", failure)
	}
	m.committed.Store(&committed{commits, time.Now()})
	return nil
}
