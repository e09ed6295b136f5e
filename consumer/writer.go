package consumer

import (
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/outbox"
	"stowage/consumer/internal/publish"
)

// estimatesOutbox sends an estimate that the topic refuses without its plan, and then without its changes.
func (s *session) estimatesOutbox(writer *outbox.Client) *outbox.Outbox {
	w, topic := s.worker, s.worker.config.Kafka.Topics.Estimates
	return outbox.New(writer, topic, s.layout[topic].Partitions, func(record *kgo.Record) *kgo.Record {
		smaller := publish.Shrink(record)
		w.metrics.PublishErrors.Inc()
		w.log.Warn("the estimates topic refuses a record; raise its max.message.bytes, or turn off its validation of records",
			zap.ByteString("key", record.Key), zap.Int("bytes", len(record.Value)), zap.Bool("sent_without_plan", smaller != nil))
		return smaller
	})
}

// rejectsOutbox cuts a reject that the topic refuses, and in the end logs where the original is.
func (s *session) rejectsOutbox(writer *outbox.Client) *outbox.Outbox {
	w, topic := s.worker, s.worker.config.Kafka.Topics.Rejects
	return outbox.New(writer, topic, s.layout[topic].Partitions, func(record *kgo.Record) *kgo.Record {
		smaller, truncated := ingest.ShrinkReject(record)
		if truncated {
			w.metrics.RejectsCut.Inc()
		}
		if smaller == nil {
			var fields []zap.Field
			for _, header := range ingest.OwnHeaders(record) {
				fields = append(fields, zap.ByteString(header.Key, header.Value))
			}
			w.metrics.RejectsDropped.Inc()
			w.log.Error("the rejects topic refuses even the headers of a rejected record", fields...)
		}
		return smaller
	})
}
