package harness

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"stowage/bench/internal/measure"
	"stowage/internal/testkit/rig"
)

// A Worker is cmd/worker, reading one topic.
type Worker struct{ *rig.Worker }

// StartWorker starts a worker with the default settings, but for snapshots every second
// and those in env.
func (s *Servers) StartWorker(topic *Topic, group string, env ...string) *Worker {
	items, sources := topic.Name, ""
	if topic.source != "" {
		items, sources = "", fmt.Sprintf("{topic: %s, %s}", topic.Name, topic.source)
	}
	if s.registry != nil {
		env = append(env, "STOWAGE_SCHEMA_REGISTRY_URL="+s.registry.URL())
	}
	settings := fmt.Sprintf(`
kafka: {brokers: [%q], group: %s, topics: {items: %q}}
redis: {url: %q}
snapshot_interval: 1s
sources: [%s]
streams: [%s]
`, s.Kafka.Addr, group, items, s.Redis.URL(), sources, topic.rule)
	config := filepath.Join(s.Dir, "worker.yaml")
	measure.Check(os.WriteFile(config, []byte(settings), 0o600))
	w := measure.Must(rig.StartWorker(filepath.Join(s.Dir, "worker"), config, env...))
	measure.Cleanup(w.Kill)
	return &Worker{w}
}

// Ingest returns the CPU time that a worker of a new group takes to start, read and save a
// whole topic, and stop. It solves nothing.
func (s *Servers) Ingest(topic *Topic, group string) time.Duration {
	w := s.StartWorker(topic, group, "STOWAGE_PUBLISH_INTERVAL=1h")
	s.AwaitGroup(w.Process, group, topic)
	read, rejected := measure.Must(w.Metric("stowage_records_total")), measure.Must(w.Metric("stowage_rejected_records_total"))
	if int64(read) != topic.Records || rejected != 0 {
		measure.Check(fmt.Errorf("the worker read %.0f of %d records, and rejected %.0f", read, topic.Records, rejected))
	}
	measure.Check(w.Terminate())
	return w.CPU()
}

// Solve returns the CPU time that a worker takes to start, restore what a group has saved,
// publish each of so many streams from cold, and stop.
func (s *Servers) Solve(topic *Topic, group string, streams int) time.Duration {
	w := s.StartWorker(topic, group, "STOWAGE_PUBLISH_INTERVAL=1s")
	w.AwaitEstimates(streams)
	measure.Check(w.Terminate())
	return w.CPU()
}

// AwaitEstimates returns once the worker has published at least so many, and has no more to.
func (w *Worker) AwaitEstimates(least int) {
	measure.Check(w.AwaitWithin(patience, func() error {
		time.Sleep(400 * time.Millisecond) // a scrape costs the worker a millisecond or two
		published, err := w.Metric("stowage_estimates_total")
		if err != nil || int(published) < least {
			return cmp.Or(err, fmt.Errorf("%.0f of %d estimates are published", published, least))
		}
		if queued, err := w.Metric("stowage_publish_queue"); err != nil || queued > 0 {
			return cmp.Or(err, fmt.Errorf("%.0f streams are queued", queued))
		}
		return nil
	}))
}

// PeakMemory returns the most bytes that the worker has had resident. It needs Linux.
func (w *Worker) PeakMemory() int64 {
	status := measure.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", w.PID())))
	var kibibytes int64
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	measure.Must(fmt.Sscan(peak, &kibibytes))
	return kibibytes << 10
}
