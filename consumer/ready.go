package consumer

import (
	"context"
	"fmt"
	"strings"
	"time"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/retry"
)

// The servers are asked how they are once in a snapshot_interval, within these bounds. More
// often would load them for nothing, and less often would let Ready fall behind.
const (
	minCheckInterval = 200 * time.Millisecond
	maxCheckInterval = 2 * time.Second
)

// A Cause is one reason for which a worker is not ready.
type Cause struct {
	// Subject is what is at fault, such as "kafka", "kafka group", "redis", "worker", "inputs",
	// "source TOPIC", "topic TOPIC", "input TOPIC/NUMBER", "fetch TOPIC/NUMBER",
	// "partition TOPIC/NUMBER" or "estimates of items". Later releases may add more.
	Subject string
	// Detail is for people, and its wording may change. It may name hosts, but no secret.
	Detail string
}

// String returns the cause as a line of /readyz.
func (c Cause) String() string { return c.Subject + ": " + c.Detail }

// Ready reports whether Kafka and Redis answer, the worker is in its group, each of its
// partitions is restored and can be read and saved, no input is set to lose records, and no
// estimate is overdue. If not, it gives the causes in the order of their subjects. A worker is
// not ready before Run, nor once Run is stopping.
//
// Ready does no I/O: it tells what the worker last saw. It is no test of liveness, because
// a restart mends no outage.
func (w *Worker) Ready() (ready bool, causes []Cause) {
	for _, cause := range w.readiness.Causes() {
		causes = append(causes, Cause(cause))
	}
	return len(causes) == 0, causes
}

func (w *Worker) pingRedis(ctx context.Context) {
	for ok := true; ok; ok = retry.Sleep(ctx, w.checkInterval()) {
		if err := w.redis.Ping(ctx).Err(); ctx.Err() == nil { // the client gives it a deadline
			w.reportDependency(health.Redis, err)
		}
	}
}

func (w *Worker) reportDependency(subject string, err error) {
	metrics.SetBool(w.metrics.DependencyUp.WithLabelValues(subject), err == nil)
	if err != nil && subject == health.Kafka {
		err = fmt.Errorf("%s: %w", w.brokers(), err)
	}
	w.readiness.Report(subject, err)
}

func (w *Worker) brokers() string { return strings.Join(w.config.Kafka.Brokers, ",") }

func (w *Worker) checkInterval() time.Duration {
	return min(max(w.config.SnapshotInterval, minCheckInterval), maxCheckInterval)
}
