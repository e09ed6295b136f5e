package worker

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/redis/go-redis/v9"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"stowage/config"
)

// NewLogger returns the log of a process, and sends go-redis's own lines there too. Past
// 100 lines of one message in a second, it keeps one in 100.
func NewLogger(c config.Log, out io.Writer) (*zap.Logger, error) {
	level, err := zapcore.ParseLevel(c.Level)
	if err != nil {
		return nil, fmt.Errorf("log.level: %w", err)
	}
	format := zap.NewProductionEncoderConfig()
	format.EncodeTime, format.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewJSONEncoder(format)
	if c.Format == "console" {
		encoder = zapcore.NewConsoleEncoder(format)
	}
	core := zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(out)), level)
	log := zap.New(zapcore.NewSamplerWithOptions(core, time.Second, 100, 100))
	redis.SetLogger(redisLogger{log.Sugar()})
	return log, nil
}

// redisLogger writes at debug level: what matters comes back as the error of a command.
type redisLogger struct{ log *zap.SugaredLogger }

func (l redisLogger) Printf(_ context.Context, format string, args ...any) {
	l.log.Debugf(format, args...)
}
