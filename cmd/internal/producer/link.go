package producer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/internal/remote/connect"
)

const (
	dialTimeout = 8 * time.Second
	// retryPause is between looks at a topic that has just been created.
	retryPause = 100 * time.Millisecond
)

// A link is a connection to one input topic.
type link struct {
	client     *kgo.Client
	common     []kgo.Opt // what reaches the brokers
	topic      string
	partitions int
}

// Compression returns the codec of a name.
func Compression(name string) (kgo.CompressionCodec, error) {
	codec, known := map[string]kgo.CompressionCodec{
		"none": kgo.NoCompression(), "gzip": kgo.GzipCompression(), "snappy": kgo.SnappyCompression(),
		"lz4": kgo.Lz4Compression(), "zstd": kgo.ZstdCompression(),
	}[name]
	if !known {
		return codec, fmt.Errorf("%q is not one of none, gzip, snappy, lz4, zstd", name)
	}
	return codec, nil
}

func dial(ctx context.Context, o Options, options ...kgo.Opt) (_ *link, err error) {
	l := &link{topic: o.Topic}
	switch o.Topic {
	case "items":
		l.topic = o.Kafka.Topics.Items
	case "jobs":
		l.topic = o.Kafka.Topics.Jobs
	}
	if l.topic == "" {
		return nil, fmt.Errorf("the settings turn the %s topic off; give kafka.topics.%[1]s a name", o.Topic)
	}
	if l.common, err = connect.Kafka(o.Kafka); err != nil {
		return nil, err
	}
	l.client, err = l.newClient(append(options, kgo.DefaultProduceTopic(l.topic), kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerBatchCompression(o.Compression), kgo.MaxBufferedBytes(32<<20), kgo.MaxBufferedRecords(100_000))...)
	if err != nil {
		return nil, err
	}
	if err = l.ping(ctx, o); err == nil {
		ctx, cancel := context.WithTimeout(ctx, o.Timeout)
		defer cancel()
		err = l.findTopic(ctx, o.Kafka)
	}
	if err != nil {
		l.client.Close()
		return nil, err
	}
	return l, nil
}

func (l *link) newClient(options ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append(append(options, kgo.MetadataMinAge(5*retryPause)), l.common...)...)
}

// ping fails at once where the client would try again for ever.
func (l *link) ping(ctx context.Context, o Options) error {
	limit := min(dialTimeout, o.Timeout)
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	// A handshake with a listener that says nothing outlasts its context.
	answer := make(chan error, 1)
	go func() { answer <- l.client.Ping(ctx) }()
	var err error
	select {
	case err = <-answer:
	case <-ctx.Done():
		err = ctx.Err()
	}
	hint := "check --brokers"
	switch {
	case err == nil, errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, context.DeadlineExceeded):
		err = fmt.Errorf("no answer in %v", limit)
	case errors.Is(err, kerr.SaslAuthenticationFailed), errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET):
		hint = "check the kafka.tls and kafka.sasl settings"
	}
	return fmt.Errorf("cannot connect to Kafka at %s: %w; %s", strings.Join(o.Kafka.Brokers, ","), err, hint)
}

// findTopic counts the partitions. It creates a missing topic as a worker would, but not
// one that the settings do not know: that is more likely a slip of the hand.
func (l *link) findTopic(ctx context.Context, k config.Kafka) error {
	admin := kadm.NewClient(l.client)
	for created := false; ; created = true {
		topics, err := admin.ListTopics(ctx, l.topic)
		if err == nil {
			l.partitions, err = len(topics[l.topic].Partitions), topics[l.topic].Err
		}
		missing := errors.Is(err, kerr.UnknownTopicOrPartition)
		switch {
		case err == nil && l.partitions > 0:
			return nil
		case missing && !created:
			if !k.CreateTopics || l.topic != k.Topics.Items && l.topic != k.Topics.Jobs {
				return fmt.Errorf("the topic %q does not exist; check --topic, or start a worker, which creates its topics", l.topic)
			}
			if _, err := admin.CreateTopic(ctx, k.Partitions, k.ReplicationFactor, nil, l.topic); err != nil && !errors.Is(err, kerr.TopicAlreadyExists) {
				return fmt.Errorf("the topic %q does not exist and cannot be created: %w", l.topic, err)
			}
		case err != nil && !kerr.IsRetriable(err):
			return fmt.Errorf("cannot look up the topic %q: %w", l.topic, err)
		}
		if err := pause(ctx, retryPause); err != nil {
			return fmt.Errorf("the topic %q is not ready: %w", l.topic, err)
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
