package watcher

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/internal/testkit/fakekube"
	"stowage/internal/testkit/rig/stage"
)

func TestAWatcherWaitsForKafkaAtItsStart(t *testing.T) {
	f := newFixture(t, pods(1)...)
	f.proxy.Down()
	w := f.start()
	f.awaitProblem(w, causeKafka, "cannot reach Kafka at "+f.proxy.Addr)
	stage.Must(t, f.proxy.Up())
	f.awaitSynced(w)
}

func TestAKafkaOutageLosesNothing(t *testing.T) {
	f := newFixture(t, pods(3)...)
	w := f.start()
	f.awaitSynced(w)
	f.proxy.Down()
	f.cluster.Put(pod("pod-0", "2"), pod("pod-0", "3"), pod("new", "1"))
	f.cluster.Delete(pod("pod-1", "1"))
	f.awaitProblem(w, causeKafka, "Kafka acknowledges no records")
	if f.metric(w, "pending_records") == 0 {
		t.Error("no record is pending")
	}
	f.cluster.Expire(pod("pod-2", "1"))
	stage.Must(t, f.proxy.Up())
	f.awaitSynced(w)
	f.awaitValue("pod-0", `"cpu":"3"`)
}

func TestAListingIsHeldBackWhileKafkaIsAway(t *testing.T) {
	const size = 900_000
	const most = maxPendingBytes/size + 1 // one more waits for room
	f := newFixture(t)
	labels := `,"labels":{"a":"` + strings.Repeat("x", size) + `"}`
	for i := range most + 5 {
		f.cluster.Put(fakekube.Object{Resource: "nodes", UID: fmt.Sprint(i), Metadata: labels})
	}
	listed := make(chan struct{})
	f.cluster.SetFault(func(string, string, http.ResponseWriter, *http.Request) bool { <-listed; return false })
	w := f.start()
	f.until(func() error {
		if f.metric(w, "problems", string(causeListing)) == 0 {
			return errors.New("the listing has not begun")
		}
		return nil
	})
	f.proxy.Down()
	close(listed)
	f.until(func() error {
		if held := f.metric(w, "objects"); held < most {
			return fmt.Errorf("%v objects are read", held)
		}
		return nil
	})
	counted := f.metric(w, "errors_total")
	f.until(func() error { // some ticks of the watcher's own clock
		if f.metric(w, "errors_total") < counted+10 {
			return errors.New("the outage is not counted")
		}
		return nil
	})
	if held := f.metric(w, "objects"); held > most {
		t.Errorf("%v objects of %d bytes wait", held, size)
	}
	stage.Must(t, f.proxy.Up())
	f.until(func() error {
		if sent := f.metric(w, "records_total", "upsert"); sent != most+5 {
			return fmt.Errorf("%v objects were sent", sent)
		}
		return nil
	})
}

func TestNoPartitionIsCalledSyncedWhileAnotherOwesAnAcknowledgement(t *testing.T) {
	f := newFixture(t, pod("QUARANTINED", "1"))
	f.createTopic("compact")
	for partition := range int32(partitions) {
		broker, _, err := f.kafka.AddNode(-1, 0)
		stage.Must(t, errors.Join(err, f.kafka.MoveTopicPartition(topic, partition, broker)))
	}
	held, release := context.WithCancel(t.Context())
	defer release()
	f.kafka.ControlKey(kmsg.Produce.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		if bytes.Contains(request.AppendTo(nil), []byte("QUARANTINED")) {
			f.kafka.SleepControl(func() { <-held.Done() })
		}
		return nil, nil, false
	})
	w := f.start(func(o *Options) { o.Kafka.Brokers, o.Every = f.kafka.ListenAddrs(), 3*time.Second })
	f.until(func() error {
		if f.metric(w, "objects") == 0 || f.metric(w, "problems", string(causeListing)) > 0 {
			return errors.New("the listing has not ended")
		}
		return nil
	})
	f.awaitProblem(w, causeKafka, "Kafka acknowledges no records")
	c, err := f.read()
	stage.Must(t, err)
	for _, r := range slices.Concat(c.records[:]...) {
		if !bytes.Contains(r.Value, []byte(`"synced":false`)) {
			t.Errorf("partition %d has %s", r.Partition, r.Value)
		}
	}
	release()
	f.awaitSynced(w)
}

func TestARecordThatKafkaRefusesIsSentAgain(t *testing.T) {
	f := newFixture(t)
	w := f.start(func(o *Options) { o.Every = time.Minute }) // so that no status comes between
	f.awaitSynced(w)
	f.kafka.ControlKey(kmsg.Produce.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		response := request.ResponseKind().(*kmsg.ProduceResponse)
		for _, asked := range request.(*kmsg.ProduceRequest).Topics {
			answer := kmsg.ProduceResponseTopic{Topic: asked.Topic, TopicID: asked.TopicID}
			for _, p := range asked.Partitions {
				answer.Partitions = append(answer.Partitions, kmsg.ProduceResponseTopicPartition{Partition: p.Partition, ErrorCode: kerr.TopicAuthorizationFailed.Code})
			}
			response.Topics = append(response.Topics, answer)
		}
		return response, nil, true
	})
	f.cluster.Put(pod("new", "1"))
	f.awaitError(w, causeKafka, "no permission to write to the topic cluster")
	f.awaitSynced(w)
}

func TestATopicThatIsDeletedIsFilledAgain(t *testing.T) {
	for _, isRecreated := range []bool{false, true} {
		t.Run(fmt.Sprint("recreated=", isRecreated), func(t *testing.T) {
			f := newFixture(t, pods(5)...)
			w := f.start()
			f.awaitSynced(w)
			f.proxy.Down()
			_, err := f.admin.DeleteTopic(t.Context(), topic)
			if stage.Must(t, err); isRecreated {
				f.createTopic("compact")
			}
			stage.Must(t, f.proxy.Up())
			f.awaitError(w, causeTopicChanged, "the topic cluster")
			f.awaitSynced(w)
		})
	}
}

func TestAMissingTopicIsNotCreatedAgainstTheSettings(t *testing.T) {
	f := newFixture(t, pods(1)...)
	w := f.start(func(o *Options) { o.Kafka.CreateTopics = false })
	f.awaitProblem(w, causeKafka, "the topic cluster does not exist")
	f.createTopic("compact")
	f.awaitSynced(w)
}

func TestObjectsStayInTheirPartitionsWhenOthersAreAdded(t *testing.T) {
	f := newFixture(t, pods(20)...)
	w := f.start()
	f.awaitSynced(w)
	_, err := f.admin.CreatePartitions(t.Context(), 4, topic)
	stage.Must(t, err)
	f.awaitError(w, causeTopicChanged, "now has 7 partitions")
	f.awaitSynced(w)
	for _, p := range pods(20) {
		f.cluster.Delete(p)
	}
	f.awaitSynced(w) // it reads only the first partitions
}

func TestATopicThatIsNotCompactedIsFilledButNotCalledSynced(t *testing.T) {
	f := newFixture(t, pods(1)...)
	f.createTopic("delete")
	w := f.start()
	f.awaitProblem(w, causeNotCompacted, "cleanup.policy=delete")
	f.awaitTopic(false)
	_, err := f.admin.AlterTopicConfigs(t.Context(), []kadm.AlterConfig{{Name: cleanupPolicy, Value: new("compact")}}, topic)
	stage.Must(t, err)
	f.awaitSynced(w)
}

func TestTheEarlierOfTwoWatchersGivesWayUntilTheLaterStops(t *testing.T) {
	f := newFixture(t, pods(2)...)
	first := f.start(func(o *Options) { o.Every = time.Second })
	f.awaitSynced(first)
	second := f.start()
	f.awaitProblem(first, causeSecondWatcher, "a second watcher")
	f.cluster.Put(pod("new", "1"))
	f.awaitSynced(second)
	second.stop()
	f.cluster.Delete(pod("pod-0", "1"))
	f.awaitSynced(first)
}

func TestAnotherWritersObjectsAreRepairedOrReportedAndItsOtherRecordsLeft(t *testing.T) {
	const foreignPod = `{"kind":"Pod","metadata":{"uid":%q},"spec":{"containers":[{}]}}`
	f := newFixture(t, pods(2)...)
	f.createTopic("compact")
	f.write("gone", fmt.Sprintf(foreignPod, "gone"))
	f.write("pod-0", fmt.Sprintf(foreignPod, "pod-0"))
	f.write("order", `{"price":3}`)
	w := f.start()
	f.awaitError(w, causeForeignRecord, "records that no watcher wrote")
	f.awaitSynced(w, "order")
	f.awaitValue("pod-0", "cpu")

	f.write("pod-0", "")
	f.write("pod-1", "not JSON")
	f.write("added", fmt.Sprintf(foreignPod, "added"))
	f.awaitValue("pod-1", "cpu")
	f.awaitSynced(w, "order")

	f.write("shop/web", fmt.Sprintf(foreignPod, "web"))
	f.awaitProblem(w, causeForeignRecord, "has objects of another writer")
	w.stop()
	w = f.start()
	f.awaitProblem(w, causeForeignRecord, "has objects of another writer")
	f.awaitTopic(false, "order", "shop/web")
	f.write("shop/web", "")
	f.awaitSynced(w, "order")
}
