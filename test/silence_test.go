package test

import (
	"fmt"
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

// One worker meets both faults at once, since commits must fail for 20 s before they show.
func TestFailingCommitsAndAnUnreadableEstimatesTopicShowAndLeaveTheWorkerReady(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	commits := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.OffsetCommit}, Err: kerr.OffsetMetadataTooLarge, Count: -1})
	sendHalves(s, "items/a", 0, 3)
	halves(3).check(t, s.Final("items/a"))
	reads := broker.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Topic: s.Topics.Estimates, Err: kerr.TopicAuthorizationFailed, Count: -1})

	for cause, answer := range map[string]string{"commits": "OFFSET_METADATA_TOO_LARGE", "estimates_topic": "TOPIC_AUTHORIZATION_FAILED"} {
		awaitWarning(t, w, answer)
		s.AwaitMetric(w, 1, 1, "stowage_faults", `cause="`+cause+`"`)
	}
	stage.Must(t, w.AwaitReady())

	commits.Remove()
	reads.Remove()
	s.AwaitMetric(w, 0, 0, "stowage_faults")
}

func TestTheOtherWorkersShowThatAKilledWorkersPartitionsStandStill(t *testing.T) {
	t.Parallel()
	// The session is longer than a test waits, so the signs come while the group knows nothing.
	s := stage.New(t, stage.Options{Partitions: 2, Env: []string{"STOWAGE_KAFKA_SESSION_TIMEOUT=4m"}})
	killed, survivor := s.StartWorker("STOWAGE_KAFKA_INSTANCE_ID=a"), s.StartWorker("STOWAGE_KAFKA_INSTANCE_ID=b")
	awaitShares(s, killed, survivor)
	s.Until(func() error {
		if owned := s.Store.HLen(t.Context(), "stowage:"+s.Group+":owners").Val(); owned != 4 {
			return fmt.Errorf("%d partitions have had an owner", owned)
		}
		return nil
	})
	killed.Kill()
	s.AwaitMetric(survivor, 1, 1, "stowage_faults", `cause="silent_owner"`)
	awaitWarning(t, survivor, "2 partitions", "kafka.session_timeout")
	stage.Must(t, survivor.AwaitReady())

	s.StartWorker("STOWAGE_KAFKA_INSTANCE_ID=a")
	s.AwaitMetric(survivor, 0, 0, "stowage_faults")
}
