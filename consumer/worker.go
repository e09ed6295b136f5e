package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/health"
	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/publish"
	"stowage/consumer/internal/published"
	"stowage/consumer/internal/roster"
	"stowage/consumer/internal/saved"
	"stowage/internal/remote/connect"
	"stowage/internal/remote/source"
	"stowage/snapshot"
	"stowage/stream"
)

// exitDivisor leaves a fifth of shutdown_timeout for the caller of Run to end in.
const exitDivisor = 5

// Options are what a worker takes from the program around it. The zero value will do.
type Options struct {
	// Logger is given the worker's log, in which no secret appears. By default there is no
	// log, and an outage shows only in [Worker.Ready] and in the metrics. go-redis writes
	// some lines of its own to standard error, unless the program calls redis.SetLogger.
	Logger *zap.Logger
	// Registerer is given the metrics of docs/reference/metrics.md, until [Worker.Close]. By default
	// they go nowhere. For two workers in one registry, give each a label of its own with
	// [prometheus.WrapRegistererWith].
	Registerer prometheus.Registerer
}

// A Worker ingests, saves and publishes its share of a group's partitions. Its methods are
// safe for concurrent use.
type Worker struct {
	config     *config.Config
	log        *zap.Logger
	registerer prometheus.Registerer
	metrics    *metrics.Metrics
	readiness  *health.Readiness

	kafka   []kgo.Opt // those that reach the brokers
	redis   redis.UniversalClient
	store   *snapshot.Store
	roster  roster.Roster
	sources map[string]*source.Source // by topic
	reader  *Reader
	// These two bound the worker as a whole, and so outlast its sessions.
	memory  *ingest.Memory
	limiter *publish.Limiter

	ran        atomic.Bool
	closed     context.Context // ends at Close
	markClosed context.CancelFunc
	closing    sync.Once
}

// New returns a worker that has not connected yet. It fails if the settings are not valid,
// if a certificate or a password file cannot be read, or if the metrics cannot be
// registered. The worker shares the slices and maps of c: do not change them afterwards.
func New(c config.Config, o Options) (*Worker, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	log := cmp.Or(o.Logger, zap.NewNop())
	w := &Worker{
		config: &c, log: log, registerer: o.Registerer,
		metrics: metrics.New(c.Metrics.StreamGauges), readiness: health.New(log),
		memory: ingest.NewMemory(c.Limits.Memory), limiter: publish.NewLimiter(c.Solver),
	}
	var err error
	if w.kafka, err = connect.Kafka(c.Kafka); err != nil {
		return nil, err
	}
	if w.sources, err = source.Open(w.config); err != nil {
		return nil, err
	}
	if w.redis, err = connect.Redis(c.Redis); err != nil {
		return nil, err
	}
	w.openStore()

	w.readiness.Await(health.Kafka, "connecting to "+w.brokers())
	w.readiness.Await(health.Redis, "connecting")
	w.metrics.SummaryBudget.Set(float64(c.Limits.Memory))
	if w.registerer != nil {
		if err := w.registerer.Register(w.metrics); err != nil {
			return nil, errors.Join(fmt.Errorf("registering the worker's metrics: %w", err), w.redis.Close())
		}
	}
	w.closed, w.markClosed = context.WithCancel(context.Background())
	return w, nil
}

func (w *Worker) openStore() {
	c := w.config
	w.store = snapshot.NewStore(w.redis, snapshot.Options{
		KeyPrefix: c.Redis.KeyPrefix, Group: c.Kafka.Group, Timeout: c.Redis.Timeout,
		// By then a live owner has seen a rollback, or a dead one has been replaced.
		RollbackWait: c.Kafka.SessionTimeout + 2*(c.SnapshotInterval+c.Redis.Timeout),
	})
	w.roster = roster.Roster{Config: c, Redis: w.redis, Store: w.store}
	w.reader = &Reader{config: c, saved: saved.NewReaders(c, w.store), published: map[stream.Kind]published.Store{}}
	for _, kind := range kinds {
		w.reader.published[kind] = published.New(w.redis, w.store.Prefix(), kind, c.Redis.Timeout)
	}
}

// Run works until ctx ends. It then saves its partitions, leaves the group and returns nil,
// within the ShutdownTimeout even if no server answers. If the last save cannot be made in
// that time, Run closes the worker; nothing is lost, since the next owner reads on from
// the save before.
//
// Run outlasts any outage of Kafka or Redis, and shows it in [Worker.Ready]. It fails only
// if the settings make no Kafka client, or the worker has run before or is closed.
func (w *Worker) Run(ctx context.Context) error {
	if w.ran.Swap(true) || w.closed.Err() != nil {
		return errors.New("the worker has run already or is closed; make another with New")
	}
	for _, warning := range w.config.Warnings {
		w.log.Warn(warning)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(w.closed, stop)()

	ended := make(chan error, 1)
	go func() {
		var checks sync.WaitGroup
		checks.Go(func() { w.pingRedis(ctx) })
		checks.Go(func() { w.readiness.Run(ctx) })
		err := w.runSessions(ctx)
		stop()
		checks.Wait()
		ended <- err
	}()

	<-ctx.Done()
	w.log.Info("stopping")
	w.readiness.Await(health.Worker, "stopping")
	timeout := w.config.ShutdownTimeout
	select {
	case err := <-ended:
		w.log.Info("stopped")
		return err
	case <-time.After(timeout - timeout/exitDivisor):
		w.log.Warn("stopped without a last save; the next owner reads from the one before")
		// Nothing interrupts a read from Redis that has begun, but closing the client.
		_ = w.Close() // the stop has succeeded, whatever the connections say
		return nil
	}
}

// Close closes the connections to Redis and unregisters the metrics. The [Reader] fails
// from then on. Call it after Run has returned: a worker that is still running stops
// without its last save. A second call does nothing.
func (w *Worker) Close() (err error) {
	w.closing.Do(func() {
		w.markClosed()
		if w.registerer != nil {
			w.registerer.Unregister(w.metrics)
		}
		err = w.redis.Close()
	})
	return err
}

// Reader returns the read side. It works from New until Close, whether or not the worker runs.
func (w *Worker) Reader() *Reader { return w.reader }
