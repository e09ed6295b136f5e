//go:build real

package test

import (
	"testing"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

// endOfLog, as the offset of a deletion, takes every record.
const endOfLog = -1

// The workers are replaced as Kubernetes replaces them: a new one is ready, then an old one
// gets SIGTERM. At each step both releases share the group, the snapshots and the streams
// that lie on every partition. Estimates may pause meanwhile: a worker that meets a newer
// format waits to be upgraded, as docs/internals/storage.md says.
func TestARollingUpgradeFromTheReleaseUnderLoadKeepsEveryCountExact(t *testing.T) {
	t.Parallel()
	released := stage.ReleasedWorker(t)
	s := stage.New(t, stage.Options{Partitions: 6})
	planted := s.PlantAll(11)
	for _, p := range planted {
		p.BeforeCaveats = true
	}
	var workers []*stage.Worker
	for range 3 {
		w := s.NewWorker()
		w.Binary = released
		s.Launch(w)
		s.AwaitMetric(w, 1, 1, "stowage_build_info", rig.Release)
		workers = append(workers, w)
	}
	awaitShares(s, workers...)
	sendHalves(s, "items/idle", 0, 5)
	s.Feed(20_000)
	s.Settle()
	s.Final("items/idle")
	// From here on a worker that cannot open what the release stored cannot rebuild it either.
	for partition := range s.Partitions {
		s.DeleteRecords(s.Topics.Items, partition, endOfLog)
		s.DeleteRecords(s.Topics.Jobs, partition, endOfLog)
	}

	stop := s.Flow(1000, 1_000_000)
	for i, old := range workers {
		w := s.StartWorker()
		s.AwaitMetric(w, 0, 0, "stowage_build_info", rig.Release)
		s.AwaitMetric(w, 300, many, "stowage_records_total")
		s.AwaitMetric(w, 10, many, "stowage_snapshots_total", `result="ok"`)
		stage.Must(t, old.Terminate())
		workers[i] = w
	}
	awaitShares(s, workers...)
	for _, p := range planted {
		awaitProgress(s, p)
	}
	sent := stop()
	audit := s.Settle()
	for _, p := range planted {
		s.Await(p.Key(), func(e *ledger.Estimate) bool { return e.Complete == (e.Rejected == 0) })
	}
	t.Logf("%d records flowed during the upgrade; checked %+v", sent, audit)

	// Only the release has ever written this stream.
	sendHalves(s, "items/idle", 0, 2)
	halves(7).check(t, s.Final("items/idle"))
}
