package test

import (
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/internal/testkit/rig/stage"
)

// A topic that validates its records against a schema refuses them so.
func TestAnEstimateThatTheTopicRefusesShowsUntilItIsTaken(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{})
	w, refused := s.StartWorker(), broker.Fault(refuseWrites(s.Topics.Estimates, kerr.InvalidRecord))
	sendHalves(s, "items/a", 0, 3)
	awaitOverdue(t, s, w, "refuses")
	s.AwaitMetric(w, 0, 0, "stowage_estimates_total")

	refused.Remove()
	halves(3).check(t, s.Final("items/a"))
	awaitCaughtUp(t, s, w)
}

func TestAWorkerThatIsKeptOutOfItsGroupShowsUntilItIsLetIn(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{})
	shut := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.JoinGroup}, Err: kerr.InconsistentGroupProtocol, Count: -1})
	sendHalves(s, "items/a", 0, 3)
	w := s.NewWorker()
	s.Launch(w)
	awaitUnready(t, w, "INCONSISTENT_GROUP_PROTOCOL")
	awaitWarning(t, w, "not ready", "kafka group")
	s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="no_group"`)

	shut.Remove()
	halves(3).check(t, s.Final("items/a"))
	s.AwaitMetric(w, 0, 0, "stowage_input_stalled")
	stage.Must(t, w.AwaitReady())
}
