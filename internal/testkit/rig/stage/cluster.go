package stage

import (
	"testing"

	"stowage/internal/testkit/rig"
)

// NewCluster starts three Apache Kafka brokers for Options.Cluster, and ends them with the
// test. A cluster is costly, so let one test deal all its faults, one after another.
func NewCluster(t testing.TB) *rig.KafkaCluster {
	t.Helper()
	cluster, err := rig.StartKafkaCluster(t.TempDir())
	Must(t, err)
	t.Cleanup(cluster.Close)
	return cluster
}

// workerRights are those that the release documents. A deployment that has granted only
// these must go on working, so a worker that needs another has to do without it.
func (s *Stage) workerRights() []rig.Right {
	t := s.Topics
	return []rig.Right{
		rig.Join(s.Group), rig.Read(t.Items), rig.Read(t.Jobs), rig.Read(t.Estimates),
		rig.Write(t.Estimates), rig.Write(t.Rejects),
		rig.Create(t.Items), rig.Create(t.Jobs), rig.Create(t.Estimates), rig.Create(t.Rejects),
	}
}

// Inject takes what a fault of the cluster returns, and ends the test if it or its undo fails:
//
//	undo := s.Inject(s.Cluster.TakeOffline(s.Topics.Estimates, 0))
func (s *Stage) Inject(undo rig.Undo, err error) func() {
	s.t.Helper()
	Must(s.t, err)
	return func() {
		s.t.Helper()
		Must(s.t, undo())
	}
}
