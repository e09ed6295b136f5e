package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"stowage/internal/testkit/rig/ledger"
	"stowage/internal/testkit/rig/stage"
)

// mockStage is a stage on an embedded Kafka of its own, which the test can make misbehave.
func mockStage(t *testing.T, o stage.Options, options ...kfake.Opt) (*stage.Stage, *kfake.Cluster) {
	t.Helper()
	kafka, err := kfake.NewCluster(append(options, kfake.NumBrokers(1), kfake.GroupMinSessionTimeout(time.Second))...)
	stage.Must(t, err)
	t.Cleanup(kafka.Close)
	o.Broker = kafka.ListenAddrs()[0]
	return stage.New(t, o), kafka
}

func setTopic(t *testing.T, s *stage.Stage, topic, key, value string) {
	t.Helper()
	responses, err := s.Admin.AlterTopicConfigs(t.Context(), []kadm.AlterConfig{{Name: key, Value: &value}}, topic)
	stage.Must(t, err)
	stage.Must(t, responses[0].Err)
}

func launch(s *stage.Stage, env ...string) *stage.Worker {
	w := s.NewWorker()
	s.Launch(w, env...)
	return w
}

func TestACompactedInputIsNeverPassedOffAsComplete(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"still compacted", "no longer compacted", "with no right to its settings", "from its first offset"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, kafka := mockStage(t, stage.Options{Partitions: 1})
			setTopic(t, s, s.Topics.Items, "cleanup.policy", "compact")
			if name != "from its first offset" {
				sendHalves(s, "items/first", 0, 1)
			}
			sendHalves(s, "items/a", 0, 500)
			sendHalves(s, "items/a", 0, 500)
			sendHalves(s, "items/a", 0, 1)
			kafka.Compact()
			switch name {
			case "no longer compacted":
				setTopic(t, s, s.Topics.Items, "cleanup.policy", "delete")
			case "with no right to its settings":
				kafka.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.DescribeConfigs}, Err: kerr.TopicAuthorizationFailed, Count: -1})
			}
			w := launch(s)
			halves(2).afterALoss().check(t, s.Final("items/a"))
			s.AwaitMetric(w, 1, many, "stowage_data_loss_total", `cause="compaction"`)
			awaitWarning(t, w, "compaction removed", s.Topics.Items)
			if name == "with no right to its settings" {
				awaitWarning(t, w, "DescribeConfigs")
				s.AwaitMetric(w, 4, 4, "stowage_topic_settings", `state="unknown"`)
			}
		})
	}
}

func TestUnsafeSettingsOfATopicAreReportedAtStartAndLater(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	setTopic(t, s, s.Topics.Estimates, "cleanup.policy", "delete")
	w := s.StartWorker()
	awaitWarning(t, w, s.Topics.Estimates, "cleanup.policy=compact")
	stage.Must(t, w.AwaitReady()) // no record is at risk
	setTopic(t, s, s.Topics.Items, "cleanup.policy", "compact")
	awaitWarning(t, w, s.Topics.Items, "cleanup.policy=delete")
	s.AwaitMetric(w, 2, 2, "stowage_topic_settings", `state="unsafe"`)
	awaitUnready(t, w, "topic "+s.Topics.Items)

	// Nothing has been lost yet, so the worker goes on, and a new one gets requests.
	next := launch(s)
	stage.Must(t, next.Await(func() error {
		_, err := next.Expect("/servingz", http.StatusOK)
		return err
	}))
	sendHalves(s, "items/a", 0, 3)
	halves(3).check(t, s.Final("items/a"))
	setTopic(t, s, s.Topics.Estimates, "cleanup.policy", "compact")
	setTopic(t, s, s.Topics.Items, "cleanup.policy", "delete")
	s.AwaitMetric(w, 0, 0, "stowage_topic_settings")
	stage.Must(t, w.AwaitReady())
}

func TestSettingsThatLeaveOutACountedTopicAreRefusedUntilItIsRetired(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"with the roster", "with only Kafka's offsets"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 1})
			w := s.StartWorker()
			sendHalves(s, "items/a", 0, 3)
			s.Final("items/a")
			stage.Must(t, w.Terminate())
			if name == "with only Kafka's offsets" { // as the release leaves a group
				stage.Must(t, s.Store.Del(t.Context(), "stowage:"+s.Group+":inputs").Err())
			}

			typo := s.Group + ".itmes"
			w = launch(s, "STOWAGE_KAFKA_TOPICS_ITEMS="+typo)
			awaitUnready(t, w, "kafka.retired_topics")
			awaitWarning(t, w, s.Topics.Items, "kafka.retired_topics")
			s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="refused"`)
			stage.Must(t, w.Terminate())
			if listed, err := s.Admin.ListTopics(t.Context()); err != nil || listed.Has(typo) || slices.Contains(s.Published("items/a"), nil) {
				t.Fatalf("the refused worker created %v or published %v (%v)", listed.Has(typo), s.Published("items/a"), err)
			}

			s.StartWorker("STOWAGE_KAFKA_TOPICS_ITEMS="+typo, "STOWAGE_KAFKA_RETIRED_TOPICS="+s.Topics.Items)
			s.AwaitTombstone("items/a")
		})
	}
}

func TestSwappedInputTopicsAreRefused(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{Partitions: 1})
	s.StartWorker()
	sendHalves(s, "items/a", 0, 3)
	s.Final("items/a")
	awaitUnready(t, launch(s, "STOWAGE_KAFKA_TOPICS_ITEMS="+s.Topics.Jobs, "STOWAGE_KAFKA_TOPICS_JOBS="+s.Topics.Items), "as items")
}

func TestSwappedInputTopicsAreRefusedWithoutARosterAndLeaveNoTrace(t *testing.T) {
	t.Parallel()
	s := stage.New(t, stage.Options{})
	w := s.StartWorker()
	sendHalves(s, "items/a", 0, 3)
	s.Final("items/a")
	stage.Must(t, w.Terminate())
	stage.Must(t, s.Store.Del(t.Context(), "stowage:"+s.Group+":inputs").Err()) // as the release leaves a group

	w = launch(s, "STOWAGE_KAFKA_TOPICS_ITEMS="+s.Topics.Jobs, "STOWAGE_KAFKA_TOPICS_JOBS="+s.Topics.Items)
	awaitUnready(t, w, "as items")
	stage.Must(t, w.Terminate())
	s.StartWorker()
	sendHalves(s, "items/a", 0, 2)
	halves(5).check(t, s.Final("items/a"))
	if slices.Contains(s.Published("items/a"), nil) {
		t.Error("the stream got a tombstone")
	}
}

// mirrored counts ten records in one cluster, and returns the same deployment in another. The
// mirror there lacks the first two, so its offsets differ, and has three more.
func mirrored(t *testing.T, clusterID string) *stage.Stage {
	t.Helper()
	from, _ := mockStage(t, stage.Options{Partitions: 2}, kfake.ClusterID("east"))
	to, _ := mockStage(t, stage.Options{Partitions: 2}, kfake.ClusterID(clusterID))
	to.Group, to.StoreAddr, to.Topics.Items, to.Topics.Jobs = from.Group, from.StoreAddr, from.Topics.Items, from.Topics.Jobs
	to.CreateTopic(to.Topics.Items, 2, nil)
	to.CreateTopic(to.Topics.Jobs, 2, nil)
	send := func(s *stage.Stage, first, end int) {
		for i := first; i < end; i++ {
			record := s.Record("items/a", 0, "0.5")
			record.Timestamp = mirrorEpoch.Add(time.Duration(i) * time.Second)
			s.Produce(record)
		}
	}
	w := from.StartWorker()
	send(from, 0, 10)
	halves(10).check(t, from.Final("items/a"))
	stage.Must(t, w.Terminate())
	send(to, 2, 13)
	return to
}

var mirrorEpoch = time.Now().Add(-time.Hour).Truncate(time.Second)

func TestAMirroredClusterIsRefusedUntilTheGroupIsRebuiltThere(t *testing.T) {
	t.Parallel()
	for name, clusterID := range map[string]string{"under another cluster ID": "west", "under the same": "east"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := mirrored(t, clusterID)
			w := launch(s)
			awaitUnready(t, w, "on_move")
			s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="refused"`)
			stage.Must(t, w.Terminate())
			if published := s.Published("items/a"); len(published) > 0 {
				t.Fatalf("published %v", published[0])
			}

			s.StartWorker("STOWAGE_ON_MOVE=rebuild")
			e := s.Final("items/a")
			halves(11).check(t, e)
			if want := mirrorEpoch.Add(2 * time.Second); !e.Since.Equal(want) {
				t.Errorf("it counts since %v, want %v", e.Since, want)
			}
		})
	}
}

func TestAGroupGoesOnInAMirroredClusterFromTheRightTranslatedOffsetOnly(t *testing.T) {
	t.Parallel()
	s := mirrored(t, "west")
	resume := func(offset int64) *stage.Worker {
		var offsets kadm.Offsets
		offsets.AddOffset(s.Topics.Items, 0, offset, -1)
		s.Until(func() error { return s.Admin.CommitAllOffsets(t.Context(), s.Group, offsets) })
		return launch(s, "STOWAGE_ON_MOVE=resume")
	}
	for _, wrong := range []int64{7, 9} {
		w := resume(wrong)
		awaitUnready(t, w, "the right one is from 8 to 8")
		stage.Must(t, w.Terminate())
	}
	w := resume(8)
	halves(13).check(t, s.Final("items/a"))
	stage.Must(t, w.Terminate())

	sendHalves(s, "items/a", 0, 1)
	s.StartWorker()
	halves(14).check(t, s.Final("items/a"))
}

func TestKafkaBefore28IsRefusedUnlessItsRiskIsTaken(t *testing.T) {
	t.Parallel()
	s, _ := mockStage(t, stage.Options{Partitions: 1}, kfake.MaxVersions(kversion.V2_7_0()))
	w := launch(s)
	awaitUnready(t, w, "Kafka 2.8")
	s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="refused"`)
	s.StartWorker("STOWAGE_KAFKA_ALLOW_NO_TOPIC_IDS=true")
	sendHalves(s, "items/a", 0, 3)
	halves(3).check(t, s.Final("items/a"))
}

// One worker meets both faults at once, since each takes 20 s to count as a stall.
func TestAPartitionWithNoLeaderOrBehindAnOpenTransactionShowsAsStalled(t *testing.T) {
	t.Parallel()
	s, kafka := mockStage(t, stage.Options{Partitions: 3})
	w := s.StartWorker()
	client := s.NewClient(kgo.TransactionalID(s.Group), kgo.TransactionTimeout(10*time.Minute))
	stage.Must(t, client.BeginTransaction())
	s.ProduceWith(client, s.Record("items/a", 0, "0.9"))
	sendHalves(s, "items/a", 0, 5000)
	leaderless := kafka.Fault(kfake.Fault{
		Keys: []kmsg.Key{kmsg.Fetch, kmsg.ListOffsets}, Topic: s.Topics.Jobs, Partitions: []int32{1}, Err: kerr.LeaderNotAvailable, Count: -1,
	})

	s.AwaitMetric(w, 5001, 5001, "stowage_lag_records", `topic="items"`)
	for cause, words := range map[string][]string{
		"open_transaction": {s.Topics.Items + "/0", "5001 offsets wait"},
		"no_leader":        {s.Topics.Jobs + "/1", "no leader"},
	} {
		s.AwaitMetric(w, 1, 1, "stowage_input_stalled", `cause="`+cause+`"`)
		awaitUnready(t, w, words[1])
		awaitWarning(t, w, words...)
	}
	if _, page, _ := w.Get("/metrics"); mentions(page, `stowage_lag_records{partition="1",topic="jobs"}`) {
		t.Error("a partition with no leader has a lag")
	}

	leaderless.Remove()
	stage.Must(t, client.EndTransaction(t.Context(), kgo.TryAbort))
	halves(5000).check(t, s.Final("items/a"))
	stage.Must(t, w.AwaitReady())
	s.AwaitMetric(w, 0, 0, "stowage_input_stalled")
}

// enforce has a cluster refuse to create a topic for which the policy gives a reason.
func enforce(kafka *kfake.Cluster, policy func(kmsg.CreateTopicsRequestTopic) string) {
	kafka.ControlKey(int16(kmsg.CreateTopics), func(request kmsg.Request) (kmsg.Response, error, bool) {
		kafka.KeepControl()
		topic := request.(*kmsg.CreateTopicsRequest).Topics[0]
		reason, response := policy(topic), request.ResponseKind().(*kmsg.CreateTopicsResponse)
		response.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: topic.Topic, ErrorCode: kerr.PolicyViolation.Code, ErrorMessage: &reason}}
		return response, nil, reason != ""
	})
}

func TestTopicsAreCreatedWithinConfluentCloudsPolicyAndARefusalIsExplained(t *testing.T) {
	t.Parallel()
	s, kafka := mockStage(t, stage.Options{NoTopics: true})
	enforce(kafka, func(topic kmsg.CreateTopicsRequestTopic) string {
		for _, c := range topic.Configs {
			n, _ := strconv.Atoi(*c.Value)
			if c.Name == "segment.bytes" && n < 50<<20 || c.Name == "segment.ms" && n < 4*3600_000 || c.Name == "max.message.bytes" && n > 8<<20 {
				return fmt.Sprintf("Config property '%s' with value '%d' is out of range", c.Name, n)
			}
		}
		if topic.NumPartitions > 12 {
			return "You may not create more than 12 partitions"
		}
		return ""
	})
	w := launch(s, "STOWAGE_KAFKA_PARTITIONS=13")
	awaitUnready(t, w, "more than 12 partitions")
	stage.Must(t, w.Terminate())

	w = s.StartWorker()
	s.AwaitMetric(w, 0, 0, "stowage_topic_settings")
	sendHalves(s, "items/a", 0, 3)
	var e ledger.Estimate
	stage.Must(t, json.Unmarshal(s.Read(s.Topics.Estimates, 1)[0].Value, &e))
	halves(3).check(t, &e)
}
