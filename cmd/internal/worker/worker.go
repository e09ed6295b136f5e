// Package worker is the process around a [consumer.Worker]: its HTTP server, its log and
// its garbage collector.
package worker

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"go.uber.org/zap"

	"stowage/cmd/internal/web"
	"stowage/config"
	"stowage/consumer"
	"stowage/internal/base/version"
)

// Requests in progress get a tenth of shutdown_timeout to finish, and at most a second.
// That fits in the fifth which [consumer.Worker.Run] leaves.
const (
	drainDivisor = 10
	maxDrain     = time.Second
)

// Run is a worker. When ctx ends it saves, leaves the group and returns nil, within the
// shutdown timeout even if no server answers. It serves HTTP on listener, which it
// closes, or on the configured address if that is nil.
func Run(ctx context.Context, c config.Config, log *zap.Logger, listener net.Listener) (err error) {
	if listener == nil {
		if listener, err = net.Listen("tcp", c.HTTP.Listen); err != nil {
			return fmt.Errorf("http.listen: %w", err)
		}
	}
	defer listener.Close()
	token, err := c.HTTP.Token.Read()
	if err != nil {
		return fmt.Errorf("http.token: %w", err)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	worker, err := consumer.New(c, consumer.Options{Logger: log, Registerer: registry})
	if err != nil {
		return err
	}
	defer worker.Close()

	api := web.New(worker.Reader(), web.Options{Token: token, MaxSolves: c.HTTP.MaxSolves, Timeout: c.HTTP.Timeout}, log)
	server := newServer(registry, worker, api, c.HTTP.Timeout, log)
	defer server.Close()
	log.Info("listening", zap.Stringer("address", listener.Addr()), zap.String("version", version.String()),
		zap.Strings("brokers", c.Kafka.Brokers), zap.String("group", c.Kafka.Group))

	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			fail(fmt.Errorf("serving HTTP: %w", err))
		}
	}()
	err = worker.Run(running)
	if err == nil && ctx.Err() == nil {
		err = context.Cause(running)
	}

	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), min(c.ShutdownTimeout/drainDivisor, maxDrain))
	defer cancel()
	_ = server.Shutdown(draining) // requests that outlast it are cut off
	return err
}
