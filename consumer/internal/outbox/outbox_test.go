package outbox

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start returns a broker whose topic "out" takes batches of 2,000 bytes.
func start(t *testing.T) (*kfake.Cluster, *kgo.Client) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1))
	must(t, err)
	t.Cleanup(cluster.Close)
	client, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.ConsumeTopics("out"),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.ProducerLinger(0))
	must(t, err)
	t.Cleanup(client.Close)
	_, err = kadm.NewClient(client).CreateTopic(t.Context(), 1, 1, map[string]*string{"max.message.bytes": new("2000")}, "out")
	must(t, err)
	return cluster, client
}

func TestOnlyTheRecordThatIsTooLargeIsShrunk(t *testing.T) {
	_, client := start(t)
	records := make([]*kgo.Record, 50)
	for i := range records {
		records[i] = &kgo.Record{Key: fmt.Append(nil, i), Value: make([]byte, 100)}
	}
	records[20].Value = make([]byte, 6000)
	halve := func(r *kgo.Record) *kgo.Record { return &kgo.Record{Key: r.Key, Value: r.Value[:len(r.Value)/2]} }
	_, err := New(client, "out", halve).Send(t.Context(), records)
	must(t, err)

	for lengths := map[string]int{}; len(lengths) < len(records); {
		for _, r := range client.PollFetches(t.Context()).Records() {
			want := 100
			if string(r.Key) == "20" {
				want = 1500
			}
			if lengths[string(r.Key)] != 0 || len(r.Value) != want {
				t.Fatalf("record %s came twice, or with %d bytes", r.Key, len(r.Value))
			}
			lengths[string(r.Key)] = want
		}
	}
}

func TestSendEndsWithItsContextAndReturnsWhatIsNotAcknowledged(t *testing.T) {
	cluster, client := start(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	cluster.ControlKey(int16(kmsg.Produce), func(kmsg.Request) (kmsg.Response, error, bool) {
		cancel()
		return nil, nil, true // no answer
	})
	if left, err := New(client, "out", nil).Send(ctx, []*kgo.Record{{}}); !errors.Is(err, context.Canceled) || len(left) != 1 {
		t.Errorf("%d left, %v", len(left), err)
	}
}
