package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/cmd/internal/cli"
	"stowage/internal/input/wire"
	"stowage/stream"
)

const itemsTopic, estimatesTopic, partitions = "stowage.items", "stowage.estimates", 3

// A broker is a Kafka with no worker: the tests read the items and write the estimates.
type broker struct {
	*kfake.Cluster
	t      *testing.T
	client *kgo.Client
}

func newBroker(t *testing.T) *broker {
	t.Parallel()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(partitions, itemsTopic, estimatesTopic))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	client, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.ConsumeTopics(itemsTopic))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return &broker{cluster, t, client}
}

type result struct {
	code           int
	stdout, stderr string
}

func (b *broker) start(ctx context.Context, stdin io.Reader, flags string) <-chan result {
	done := make(chan result, 1)
	go func() {
		var stdout, stderr strings.Builder
		code := run(ctx, strings.Fields(flags), []string{"STOWAGE_KAFKA_BROKERS=" + b.ListenAddrs()[0]}, cli.Console{In: stdin, Out: &stdout, Err: &stderr})
		done <- result{code, stdout.String(), stderr.String()}
	}()
	return done
}

func (b *broker) produce(stdin, flags string) result {
	return <-b.start(b.t.Context(), strings.NewReader(stdin), flags)
}

// next returns the next n records of the items topic.
func (b *broker) next(n int) (records []*kgo.Record) {
	for len(records) < n {
		records = append(records, b.client.PollRecords(b.t.Context(), n-len(records)).Records()...)
	}
	return records
}

func (b *broker) stored(topic string) (records int64) {
	ends, err := kadm.NewClient(b.client).ListEndOffsets(b.t.Context(), topic)
	if err != nil {
		b.t.Fatal(err)
	}
	ends.Each(func(end kadm.ListedOffset) { records += end.Offset })
	return records
}

func (b *broker) publish(key string, value []byte) {
	if err := b.client.ProduceSync(b.t.Context(), &kgo.Record{Topic: estimatesTopic, Key: []byte(key), Value: value}).FirstErr(); err != nil {
		b.t.Fatal(err)
	}
}

func TestRulesOfPlacementArePassedOnAndEndABatch(t *testing.T) {
	b := newBroker(t)
	const db = `"placement":{"group":"db","per_bin":1}`
	if r := b.produce(`{"size":1,`+db+"}\n"+`{"size":2,`+db+"}\n"+`{"size":3,"placement":"top"}`, "--stream a --batch 9 -"); r.code != 0 {
		t.Fatalf("%+v", r)
	}
	if got := b.next(2); string(got[0].Value) != `{"sizes":[1,2],`+db+"}" || string(got[1].Value) != `{"size":3}` {
		t.Errorf("sent %s and %s", got[0].Value, got[1].Value)
	}
	if r := b.produce(`{"size":1,"placement":{"grup":"db"}}`, "--stream a --placement -"); r.code != 1 || !strings.Contains(r.stderr, `did you mean "group"`) {
		t.Errorf("%+v", r)
	}
}

func TestColumnsReachARuleByNameOrElseByPosition(t *testing.T) {
	b := newBroker(t)
	const table = "Memory (GB),id,CPU\n8,1,2\n"
	for _, c := range []struct{ stdin, flags, named, unnamed string }{
		{table, "--columns memory,cpu", "[2 8]", "[8 2]"},
		{table, "--columns CPU,Memory", "[2 8]", "[2 8]"},
		{table, "--columns memory=1,cpu=id", "[1 8]", "[8 1]"},
		{table, "--columns cpu", "[2 0]", "[2]"},
		{"memory,cpu\n8,2\n4,1\n", "--columns 1,2 --batch 2", "[2 8 1 4]", "[8 2 4 1]"},
		{"8,2\n", "", "[8 2]", "[8 2]"},
		{`{"size":{"memory":"1Ki","cpu":"500m"}}`, "", "[0.5 1024]", "[1024 0.5]"},
	} {
		if r := b.produce(c.stdin, "--stream a - "+c.flags); r.code != 0 {
			t.Fatalf("%s: %+v", c.flags, r)
		}
		value := b.next(1)[0].Value
		for i, dimensions := range [][]string{{"cpu", "memory"}, nil} {
			parser, _ := wire.NewParser(wire.Options{Dimensions: dimensions})
			var record stream.Record
			if err := parser.Parse(value, &record); err != nil || fmt.Sprint(record.Sizes) != []string{c.named, c.unnamed}[i] {
				t.Errorf("%s: %s is %v, %v to a rule with %v", c.flags, value, record.Sizes, err, dimensions)
			}
		}
	}
}

func TestBatchesKeepTheOrderAndMeaningOfRecords(t *testing.T) {
	b := newBroker(t)
	b.produce("1\n{\"sizes\":[2,3,4]}\n{\"size\":5,\"count\":9}\n{\"size\":1,\"op\":\"remove\"}\n6\n", "--stream a --batch 3 -")
	var got []string
	for _, record := range b.next(5) {
		got = append(got, string(record.Value))
	}
	if want := []string{`{"sizes":[1,2,3]}`, `{"size":4}`, `{"size":5,"count":9}`, `{"size":1,"op":"remove"}`, `{"size":6}`}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestABadRowHalfwayMeansThatNothingIsSent(t *testing.T) {
	b := newBroker(t)
	for flags, stdin := range map[string]string{
		"--stream a --reset -": strings.Repeat("1\n", 200_000) + "x\n1\n",
		"--stream-column k -":  "k,size\na,1\n,2\n",
	} {
		if r := b.produce(stdin, flags); r.code != 1 || !strings.Contains(r.stderr, "Nothing was sent") || b.stored(itemsTopic) != 0 {
			t.Errorf("%s: %+v, with %d records stored", flags, r, b.stored(itemsTopic))
		}
	}
}

func TestAFollowedPipeIsSentAsItComesAndCountedWhenInterrupted(t *testing.T) {
	b := newBroker(t)
	pipe, feed := io.Pipe()
	defer feed.Close()
	ctx, interrupt := context.WithCancel(t.Context())
	done := b.start(ctx, pipe, "--stream a --follow -")
	fmt.Fprint(feed, "size\n1\n2\n")
	b.next(2)
	interrupt()
	if r := <-done; r.code != cli.ExitInterrupted || !strings.Contains(r.stderr, "confirmed 2 items") {
		t.Errorf("got %+v", r)
	}
}

func TestWaitPassesOverEveryEstimateThatLacksSomethingSent(t *testing.T) {
	b := newBroker(t)
	b.publish("items/a", []byte(`{"offsets":{"0":99,"1":99,"2":99},"from":"an earlier topic"}`))
	done := b.start(t.Context(), strings.NewReader("1\n2\n"), "--stream a --reset --spread --wait -")
	b.next(partitions + 2) // a reset at offset 0 of each partition, and items at offset 1 of the first two
	b.publish("jobs/a", []byte(`{"offsets":{"0":2,"1":2},"from":"the other topic"}`))
	const covering = `{"offsets":{"0":2,"1":2}}`
	for _, value := range [][]byte{
		nil, []byte(`{"offsets":{"0":2}}`), []byte(`{"offsets":{"0":2,"1":1}}`), []byte(`{"offsets":{"0":2,"1":2,"2":0}}`),
		[]byte(covering), []byte(`{"offsets":{"0":3,"1":3}}`),
	} {
		b.publish("items/a", value)
	}
	if r := <-done; r.code != 0 || r.stdout != covering+"\n" {
		t.Errorf("got %+v", r)
	}
}

func TestAKafkaThatRefusesOrHangsEndsTheCommand(t *testing.T) {
	b := newBroker(t)
	var hang atomic.Bool
	b.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		if hang.Load() {
			return nil, nil, true
		}
		response := request.ResponseKind().(*kmsg.ProduceResponse)
		for _, topic := range request.(*kmsg.ProduceRequest).Topics {
			response.Topics = append(response.Topics, kmsg.ProduceResponseTopic{Topic: topic.Topic, TopicID: topic.TopicID,
				Partitions: []kmsg.ProduceResponseTopicPartition{{Partition: topic.Partitions[0].Partition, ErrorCode: kerr.TopicAuthorizationFailed.Code}}})
		}
		return response, nil, true
	})
	if r := b.produce("1\n", "--stream a -"); r.code != 1 || !strings.Contains(r.stderr, "TOPIC_AUTHORIZATION_FAILED") {
		t.Errorf("refused: %+v", r)
	}
	hang.Store(true)
	if r := b.produce("1\n", "--stream a --timeout 3s -"); r.code != 1 || !strings.Contains(r.stderr, "may or may not have arrived") {
		t.Errorf("hung: %+v", r)
	}
}

func TestOnlyATopicOfTheSettingsIsCreated(t *testing.T) {
	b := newBroker(t)
	if r := b.produce("1\n", "--topic jobs --stream a -"); r.code != 0 || b.stored("stowage.jobs") != 1 {
		t.Errorf("got %+v", r)
	}
	if r := b.produce("1\n", "--topic job --stream a -"); r.code != 1 || !strings.Contains(r.stderr, `"job" does not exist`) {
		t.Errorf("got %+v", r)
	}
}

func TestFlagsThatCannotWorkAreRefused(t *testing.T) {
	b := newBroker(t)
	for flags, want := range map[string]string{
		"-": "--stream", "--stream a": "FILE", "--stream-column k --reset": "FILE", "--stream a --stream-column k -": "together",
		"--stream a --generate vms -": "no FILE", "--stream a --generate vm": "vms", "--stream a --count 5 -": "--generate",
		"--stream a --batch 0 -": "--batch", "--stream a --compression rar -": "zstd", "--stream " + strings.Repeat("k", 257) + " -": "256",
	} {
		if r := b.produce("1\n", flags); r.code != cli.ExitUsage || !strings.Contains(r.stderr, want) {
			t.Errorf("%s: %+v", flags, r)
		}
	}
}

func TestTheDocsHaveEveryFlagAndWorkloadOfTheHelp(t *testing.T) {
	commands, _ := os.ReadFile("../../docs/reference/commands.md")
	help := newBroker(t).produce("", "--help").stdout
	_, workloads, found := strings.Cut(help, "Workloads:")
	workloads, _, _ = strings.Cut(workloads, "Examples:")
	for _, name := range append(regexp.MustCompile(`--[a-z-]+`).FindAllString(help, -1), regexp.MustCompile(`(?m)^  \S+`).FindAllString(workloads, -1)...) {
		if !strings.Contains(string(commands), "`"+strings.TrimSpace(name)) {
			t.Errorf("%s is not in the docs", name)
		}
	}
	if !found {
		t.Error("the help lists no workloads")
	}
}
