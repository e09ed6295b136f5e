package test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/internal/testkit/rig/stage"
)

// garbage returns bytes that do not compress, and are no JSON.
func garbage(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b[1:])
	return b
}

func TestALargeRejectIsCutToWhatItsTopicTakes(t *testing.T) {
	t.Parallel()
	for _, limit := range []int{500, 4000, 1 << 20} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			t.Parallel()
			s := stage.New(t, stage.Options{Partitions: 1})
			setTopic(t, s, s.Topics.Rejects, "max.message.bytes", fmt.Sprint(limit))
			w := s.StartWorker()
			header := func(key string) []kgo.RecordHeader { return []kgo.RecordHeader{{Key: key, Value: garbage(2 << 20)}} }
			large := []*kgo.Record{
				{Key: []byte("a"), Value: garbage(3 << 20)},
				{Key: garbage(2 << 20), Value: []byte("0.5")},
				{Key: []byte("a"), Value: []byte("oops"), Headers: header("trace")},
				{Key: []byte("a"), Value: []byte("oops"), Headers: header("truncated")},
			}
			client := s.NewClient(kgo.ProducerBatchMaxBytes(8 << 20))
			for _, r := range large {
				r.Topic = s.Topics.Items
				_, err := client.ProduceSync(t.Context(), r).First()
				stage.Must(t, err)
			}
			sendHalves(s, "items/b", 0, 3)
			if e := s.Final("items/b"); e.Items != 3 {
				t.Errorf("%d items after the rejects", e.Items)
			}
			for i, reject := range s.Rejects(len(large)) {
				if stage.Header(reject, "offset") != fmt.Sprint(i) || stage.Header(reject, "truncated") != fmt.Sprint(len(large[i].Value)) {
					t.Errorf("reject %d has the headers %.200q", i, reject.Headers)
				}
			}
			s.AwaitMetric(w, 4, 4, "stowage_rejects_truncated_total")
		})
	}
}

// A broker hangs up on a request over its socket.request.max.bytes, and gives no reason.
func TestARejectOnWhichTheBrokerHangsUpIsCut(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{Partitions: 1})
	s.ProduceWith(s.NewClient(kgo.ProducerBatchMaxBytes(8<<20)), s.Record("items/a", 0, string(garbage(2<<20))))
	sendHalves(s, "items/a", 0, 3)
	broker.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		return nil, net.ErrClosed, len(request.AppendTo(nil)) > 1<<20
	})
	w := launch(s)
	facts{items: 3, rejected: 1, total: "1.5", optimum: 2}.check(t, s.Final("items/a"))
	if reject := s.Rejects(1)[0]; stage.Header(reject, "truncated") != fmt.Sprint(2<<20) {
		t.Errorf("the reject has the headers %q", reject.Headers)
	}
	stage.Must(t, w.AwaitReady())
}

func TestRejectsThatCannotBeWrittenHoldUpOnlyTheirOwnPartition(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{Partitions: 3})
	w, refused := s.StartWorker(), broker.Fault(refuseWrites(s.Topics.Rejects, kerr.TopicAuthorizationFailed))
	s.ProduceWith(s.NewClient(kgo.ProducerBatchMaxBytes(8<<20)), s.Record("items/a", 0, string(garbage(2<<20))))
	awaitUnready(t, w, s.Topics.Rejects)
	// One large reject does not even stop the reading of its own partition.
	sendHalves(s, "items/a", 0, 3)
	s.AwaitMetric(w, 4, 4, "stowage_records_total")

	const flood = 200
	for range flood {
		s.Send("items/flood", 1, strings.Repeat("x", 40_000))
	}
	awaitUnready(t, w, s.Topics.Items+"/1")
	sendHalves(s, "items/elsewhere", 2, 1)
	halves(1).check(t, s.Final("items/elsewhere"))

	refused.Remove()
	facts{items: 3, rejected: 1, total: "1.5", optimum: 2}.check(t, s.Final("items/a"))
	s.Rejects(1 + flood)
	awaitCaughtUp(t, s, w)
}

func TestARejectThatItsTopicTakesAtNoSizeIsCountedAndLogged(t *testing.T) {
	t.Parallel()
	s, broker := mockStage(t, stage.Options{Partitions: 1})
	w := s.StartWorker()
	broker.Fault(refuseWrites(s.Topics.Rejects, kerr.InvalidRecord))
	s.Send("items/a", 0, "0.5", "oops")
	facts{items: 1, rejected: 1, total: "0.5", optimum: 1}.check(t, s.Final("items/a"))
	awaitWarning(t, w, "refuses even the headers", `"offset":"1"`)
	s.AwaitMetric(w, 1, 1, "stowage_rejects_dropped_total")
}
