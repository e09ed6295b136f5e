// Package worker wires a consumer, its metrics and its HTTP server together.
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

	"stowage/config"
	"stowage/consumer"
	"stowage/internal/connect"
	"stowage/internal/health"
	"stowage/internal/metrics"
	"stowage/internal/version"
	"stowage/internal/web"
	"stowage/snapshot"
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
	kafka, err := connect.Kafka(c.Kafka)
	if err != nil {
		return err
	}
	redis, err := connect.Redis(c.Redis)
	if err != nil {
		return err
	}
	defer redis.Close()

	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	board := health.NewBoard(log)
	core := consumer.New(consumer.Options{
		Config: &c, Kafka: kafka, Health: board, Log: log,
		Store:   snapshot.NewStore(redis, c.Redis.KeyPrefix, c.Kafka.Group, c.Redis.Timeout),
		Metrics: metrics.New(registry, c.Metrics.StreamGauges),
	})
	api := web.New(core.Source(), web.Options{Token: token, MaxSolves: c.HTTP.MaxSolves, Timeout: c.HTTP.Timeout}, log)
	server := newServer(registry, board, api, c.HTTP.Timeout, log)
	defer server.Close()

	log.Info("listening", zap.Stringer("address", listener.Addr()), zap.String("version", version.String()),
		zap.Strings("brokers", c.Kafka.Brokers), zap.String("group", c.Kafka.Group))
	for _, warning := range c.Warnings {
		log.Warn(warning)
	}

	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			fail(fmt.Errorf("serving HTTP: %w", err))
		}
	}()
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		fail(core.Run(running))
	}()

	<-running.Done()
	if ctx.Err() == nil {
		err = context.Cause(running)
	}
	log.Info("stopping")
	board.Await("worker", "stopping")
	// Nothing interrupts a read from Redis that has begun, but closing the client.
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.ShutdownTimeout-c.ShutdownTimeout/5)
	defer cancel()
	select {
	case <-stopped:
		finishing, cancel := context.WithTimeout(grace, time.Second)
		defer cancel()
		_ = server.Shutdown(finishing) // requests that outlast it are cut off
		log.Info("stopped")
	case <-grace.Done():
		log.Warn("stopped without a last save; the next owner reads from the one before")
	}
	return err
}
