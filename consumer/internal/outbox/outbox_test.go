package outbox

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/internal/testkit/rig"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const partitions = 3

// start returns a broker whose topic "out" takes batches of 2,000 bytes, and a client that reads it too.
func start(t *testing.T) (*kfake.Cluster, *Client) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1))
	must(t, err)
	t.Cleanup(cluster.Close)
	must(t, cluster.CreateTopic("out", partitions, map[string]string{"max.message.bytes": "2000"}))
	client, err := NewClient(t.Context(), kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.ConsumeTopics("out"),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MetadataMinAge(10*time.Millisecond))
	must(t, err)
	t.Cleanup(client.Close)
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
	_, err := New(client, "out", partitions, halve).Send(t.Context(), records)
	must(t, err)

	for lengths := map[string]int{}; len(lengths) < len(records); {
		for _, r := range client.current.Load().PollFetches(t.Context()).Records() {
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
	if left, err := New(client, "out", partitions, nil).Send(ctx, []*kgo.Record{{}}); !errors.Is(err, context.Canceled) || len(left) != 1 {
		t.Errorf("%d left, %v", len(left), err)
	}
}

// sendAll sends again what is left, as the worker does, until nothing is.
func sendAll(t *testing.T, o *Outbox, records ...*kgo.Record) {
	t.Helper()
	must(t, rig.Until(func() (err error) {
		records, err = o.Send(t.Context(), records)
		return err
	}))
}

func TestRecordsFindTheOnePartitionThatTakesThem(t *testing.T) {
	cluster, client := start(t)
	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Partitions: []int32{0, 1}, Err: kerr.NotEnoughReplicas, Count: -1})
	o := New(client, "out", partitions, nil)
	if _, _, err := o.SendTo(t.Context(), 0, []*kgo.Record{{}}); err == nil {
		t.Fatal("a partition that takes nothing gave no error")
	}
	var records []*kgo.Record
	for i := range 20 {
		records = append(records, &kgo.Record{Key: fmt.Append(nil, i)})
	}
	sendAll(t, o, records...)
	for keys := map[string]bool{}; len(keys) < len(records); {
		for _, r := range client.current.Load().PollFetches(t.Context()).Records() {
			keys[string(r.Key)] = true
		}
	}
}

func TestARefusalIsNotRemembered(t *testing.T) {
	for key, refusal := range map[kmsg.Key]*kerr.Error{
		kmsg.InitProducerID: kerr.ClusterAuthorizationFailed,
		kmsg.Metadata:       kerr.TopicAuthorizationFailed,
		kmsg.Produce:        kerr.TopicAuthorizationFailed,
	} {
		t.Run(key.Name(), func(t *testing.T) {
			t.Parallel()
			cluster, client := start(t)
			fault := cluster.Fault(kfake.Fault{Keys: []kmsg.Key{key}, Err: refusal, Count: -1})
			o := New(client, "out", partitions, nil)
			must(t, rig.Until(func() error {
				if _, err := o.Send(t.Context(), []*kgo.Record{{}}); !errors.Is(err, refusal) {
					return fmt.Errorf("the send did not fail with the refusal: %w", err)
				}
				return nil
			}))
			fault.Remove()
			sendAll(t, o, &kgo.Record{})
		})
	}
}
