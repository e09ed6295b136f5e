package try

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/config"
	"stowage/internal/remote/connect"
	"stowage/internal/remote/source"
)

const (
	// DefaultRecords is how many records of a topic are tried.
	DefaultRecords = 10
	// topicTimeout bounds the reading of one topic.
	topicTimeout = 15 * time.Second
)

// Topics tries each source on its latest records. It goes on after a source that cannot be read.
func Topics(ctx context.Context, c *cli.Command, settings config.Config, o Options) error {
	settings, err := choose(settings, o.Source)
	if err != nil {
		return err
	}
	sources, err := source.Open(&settings)
	if err != nil {
		return err
	}
	options, err := connect.Kafka(settings.Kafka)
	if err != nil {
		return err
	}
	var faults []error
	for _, s := range settings.Sources {
		records, err := latest(ctx, c, options, s.Topic, cmp.Or(o.Records, DefaultRecords))
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, kerr.UnknownTopicOrPartition):
			err = fmt.Errorf("the topic %s does not exist", s.Topic)
		case err != nil:
			err = fmt.Errorf("cannot read %s from Kafka at %s: %w", s.Topic, strings.Join(settings.Kafka.Brokers, ","), err)
		case len(records) == 0:
			c.Notef("%s has no records; to try some of your own, pipe them in", s.Topic)
		default:
			err = run(ctx, c, &settings, sources[s.Topic], records, "partition/offset", func(r *kgo.Record) string {
				return fmt.Sprint(r.Partition, "/", r.Offset)
			})
		}
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}

// latest returns the last n committed records of a topic, or fewer, by partition and offset.
func latest(ctx context.Context, c *cli.Command, options []kgo.Opt, topic string, n int) (records []*kgo.Record, err error) {
	ctx, cancel := context.WithTimeout(ctx, topicTimeout)
	defer cancel()
	client, err := kgo.NewClient(append(slices.Clone(options), kgo.RetryTimeout(topicTimeout/3), kgo.ConsumePartitions(nil),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.KeepControlRecords(), kgo.FetchMaxWait(time.Second))...)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	admin := kadm.NewClient(client)
	starts, err := admin.ListStartOffsets(ctx, topic)
	if err := cmp.Or(err, starts.Error()); err != nil {
		return nil, err
	}
	ends, err := admin.ListCommittedOffsets(ctx, topic)
	if err := cmp.Or(err, ends.Error()); err != nil {
		return nil, err
	}
	unread, from := map[int32]int64{}, map[int32]kgo.Offset{}
	for partition, end := range ends[topic] {
		if start := starts[topic][partition].Offset; start < end.Offset {
			// Twice as many, since the marker of a transaction takes an offset too.
			unread[partition], from[partition] = end.Offset, kgo.NewOffset().At(max(start, end.Offset-2*int64(n)))
		}
	}
	client.AddConsumePartitions(map[string]map[int32]kgo.Offset{topic: from})
	for len(unread) > 0 && err == nil {
		fetches := client.PollFetches(ctx)
		for record := range fetches.RecordsAll() {
			if !record.Attrs.IsControl() {
				records = append(records, record)
			}
			if record.Offset+1 >= unread[record.Partition] {
				delete(unread, record.Partition)
				client.PauseFetchPartitions(map[string][]int32{topic: {record.Partition}})
			}
		}
		slices.SortStableFunc(records, func(a, b *kgo.Record) int { return a.Timestamp.Compare(b.Timestamp) })
		records, err = records[max(0, len(records)-n):], fetches.Err()
	}
	// Compaction may have taken a partition's last record, which then never comes.
	if len(records) > 0 && errors.Is(err, context.DeadlineExceeded) {
		c.Notef("%s: %s did not reach the end in %v, so later records may be missing", topic, cli.Count(int64(len(unread)), "partition"), topicTimeout)
		err = nil
	}
	slices.SortFunc(records, func(a, b *kgo.Record) int {
		return cmp.Or(cmp.Compare(a.Partition, b.Partition), cmp.Compare(a.Offset, b.Offset))
	})
	return records, err
}
