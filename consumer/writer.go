package consumer

import (
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/publish"
	"stowage/consumer/internal/topics"
)

// linger lets the records of one Send share a batch, and adds little to their delay.
const linger = 2 * time.Millisecond

func newWriter(kafka []kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append(slices.Clone(kafka), kgo.ProducerLinger(linger), kgo.ProducerBatchMaxBytes(topics.MaxRejectBytes))...)
}

// estimatesOutbox sends an estimate that the topic refuses without its plan.
func (w *Worker) estimatesOutbox(writer *kgo.Client) *outbox.Outbox {
	return outbox.New(writer, w.config.Kafka.Topics.Estimates, func(record *kgo.Record) *kgo.Record {
		smaller := publish.Shrink(record)
		w.metrics.PublishErrors.Inc()
		w.log.Warn("the estimates topic refuses a record; raise its max.message.bytes",
			zap.ByteString("key", record.Key), zap.Int("bytes", len(record.Value)), zap.Bool("sent_without_plan", smaller != nil))
		return smaller
	})
}

// rejectsOutbox cuts a reject that the topic refuses, and in the end logs where the original is.
func (w *Worker) rejectsOutbox(writer *kgo.Client) *outbox.Outbox {
	return outbox.New(writer, w.config.Kafka.Topics.Rejects, func(record *kgo.Record) *kgo.Record {
		smaller, truncated := ingest.ShrinkReject(record)
		if truncated {
			w.metrics.RejectsCut.Inc()
		}
		if smaller == nil {
			var fields []zap.Field
			for _, header := range ingest.OwnHeaders(record) {
				fields = append(fields, zap.ByteString(header.Key, header.Value))
			}
			w.log.Error("the rejects topic refuses even the headers of a rejected record", fields...)
		}
		return smaller
	})
}
