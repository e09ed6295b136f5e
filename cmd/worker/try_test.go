package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/cmd/internal/cli"
)

const trySettings = `
sources:
  - {topic: pods, stream: {field: ns}, id: key, jq: 'select(.done | not) | {size: .requests}'}
  - {topic: missing}
streams:
  - capacity: {cpu: 4, memory: 1Ki}
`

// tryOut returns all that was printed, with single spaces between the columns.
func tryOut(t *testing.T, stdin, args string, environ ...string) (code int, said string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(path, []byte(trySettings), 0o600); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	code = run(t.Context(), strings.Fields("--try --config "+path+" "+args), environ, cli.Console{In: strings.NewReader(stdin), Out: &out, Err: &out})
	for line := range strings.Lines(out.String()) {
		said += strings.Join(strings.Fields(line), " ") + "\n"
	}
	return code, said
}

func TestTryShowsWhatEachLineGives(t *testing.T) {
	code, said := tryOut(t, `a	{"ns": "web", "requests": {"cpu": "500m", "memory": "1Ki"}}
b	{"ns": "\u001b[2J", "requests": {"cpu": 5}}

a	
{
	"ns": "web", "done": true
}
c	{"ns":
`, "--source pods --key k")
	for _, want := range []string{
		"\n1 web a cpu=0.5,memory=1024\n", `2 "\x1b[2J" b rejected (oversize)`, "\n4 - a removes the id\n5 - k removes the id\n8 - c rejected (malformed): not JSON",
	} {
		if code != 0 || !strings.Contains(said, want) {
			t.Errorf("exit %d; want %q in:\n%s", code, want, said)
		}
	}
}

func TestTryReadsTheLatestRecordsAndChangesNothing(t *testing.T) {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(2, "pods"), kfake.AllowAutoTopicCreation())
	if err != nil {
		t.Fatal(err)
	}
	defer cluster.Close()
	client, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	if err != nil {
		t.Fatal(err)
	}
	for i := range 9 {
		record := &kgo.Record{Topic: "pods", Key: fmt.Append(nil, "p", i), Value: fmt.Appendf(nil, `{"ns": "web", "requests": {"memory": %d}}`, i)}
		if err := client.ProduceSync(t.Context(), record).FirstErr(); err != nil {
			t.Fatal(err)
		}
	}
	client.Close()
	cluster.Control(func(request kmsg.Request) (kmsg.Response, error, bool) {
		switch request := request.(type) {
		case *kmsg.ApiVersionsRequest, *kmsg.ListOffsetsRequest, *kmsg.FetchRequest, *kmsg.GetTelemetrySubscriptionsRequest, *kmsg.PushTelemetryRequest:
		case *kmsg.MetadataRequest:
			if request.AllowAutoTopicCreation {
				t.Error("--try would create a topic")
			}
		default:
			t.Errorf("--try sent a %T", request)
		}
		return nil, nil, false
	})
	code, said := tryOut(t, "", "--records 2", "STOWAGE_KAFKA_BROKERS="+cluster.ListenAddrs()[0])
	want := "== pods\npartition/offset stream id size\n0/7 web p7 cpu=0,memory=7\n0/8 web p8 cpu=0,memory=8\nworker: the topic missing does not exist\n"
	if code != cli.ExitFailure || said != want {
		t.Errorf("exit %d with:\n%s", code, said)
	}
}
