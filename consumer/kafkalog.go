package consumer

import (
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"
)

// kafkaLogger passes franz-go's lines on at debug level. Those that matter come back as
// errors, and are reported with what they mean for the worker.
type kafkaLogger struct{ log *zap.Logger }

func (l kafkaLogger) Level() kgo.LogLevel {
	if l.log.Core().Enabled(zap.DebugLevel) {
		return kgo.LogLevelInfo // its debug level traces every request
	}
	return kgo.LogLevelNone
}

func (l kafkaLogger) Log(_ kgo.LogLevel, message string, pairs ...any) {
	l.log.Sugar().Debugw("kafka: "+message, pairs...)
}
