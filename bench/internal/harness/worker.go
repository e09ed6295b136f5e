package harness

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"stowage/internal/testkit/rig"
)

// A Worker is cmd/worker, reading one topic in a group of its own.
type Worker struct {
	*rig.Worker
	Group string
}

// StartWorker starts a worker with the default settings, but for snapshots every second
// and those in env. An empty group stands for a new one.
func (s *Servers) StartWorker(topic *Topic, group string, env ...string) (*Worker, error) {
	if group == "" {
		group = s.NewName()
	}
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
	if err := os.WriteFile(s.path("worker.yaml"), []byte(settings), 0o600); err != nil {
		return nil, err
	}
	w, err := rig.StartWorker(s.path("worker"), s.path("worker.yaml"), env...)
	return &Worker{w, group}, err
}

// Ingest returns the CPU time that a worker takes to start, read and save a whole topic,
// and stop. It solves nothing. The worker's group is returned for Solve.
func (s *Servers) Ingest(topic *Topic) (cpu time.Duration, group string, err error) {
	w, err := s.StartWorker(topic, "", "STOWAGE_PUBLISH_INTERVAL=1h")
	if err != nil {
		return 0, "", err
	}
	defer w.Kill()
	if err := s.AwaitGroup(w.Process, w.Group, topic); err != nil {
		return 0, "", err
	}
	read, readErr := w.Metric("stowage_records_total")
	rejected, rejectedErr := w.Metric("stowage_rejected_records_total")
	if err := errors.Join(readErr, rejectedErr, w.Terminate()); err != nil {
		return 0, "", err
	}
	if int64(read) != topic.Records || rejected != 0 {
		return 0, "", fmt.Errorf("the worker read %.0f of %d records, and rejected %.0f", read, topic.Records, rejected)
	}
	return w.CPU(), w.Group, nil
}

// Solve returns the CPU time that a worker takes to start, restore what a group has saved,
// publish each of so many streams from cold, and stop.
func (s *Servers) Solve(topic *Topic, group string, streams int) (time.Duration, error) {
	w, err := s.StartWorker(topic, group, "STOWAGE_PUBLISH_INTERVAL=1s")
	if err != nil {
		return 0, err
	}
	defer w.Kill()
	if err := errors.Join(w.AwaitEstimates(streams), w.Terminate()); err != nil {
		return 0, err
	}
	return w.CPU(), nil
}

// AwaitEstimates returns once the worker has published at least so many, and has no more to.
func (w *Worker) AwaitEstimates(least int) error {
	return await(w.Process, func() (bool, error) {
		time.Sleep(400 * time.Millisecond) // a scrape costs the worker a millisecond or two
		published, err := w.Metric("stowage_estimates_total")
		if err != nil || int(published) < least {
			return false, err
		}
		queued, err := w.Metric("stowage_publish_queue")
		return err == nil && queued == 0, err
	})
}

// PeakMemory returns the most bytes that the worker has had resident. It needs Linux.
func (w *Worker) PeakMemory() (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", w.PID()))
	if err != nil {
		return 0, err
	}
	var kibibytes int64
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(peak, &kibibytes)
	return kibibytes << 10, err
}
