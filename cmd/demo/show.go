package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/config"
	"stowage/stream"
)

// A demoStream is one of the streams, with its rule in streams.yaml.
type demoStream struct {
	kind     stream.Kind
	name     string
	workload string // empty for the streams that are not drawn at random
	items    int64
	question string
}

var demoStreams = []demoStream{
	{stream.Items, "prompts", "tokens", 200_000, "how many context windows hold these prompts?"},
	{stream.Items, "vms", "vms", 100_000, "how many hosts do these virtual machines need, and of which type?"},
	{stream.Items, "fleet", "vms", 5_000, "which mix of owned and rented hosts costs least?"},
	{stream.Jobs, "tests", "durations", 5_000, "how soon can 16 runners finish these tests?"},
	{stream.Jobs, "tasks", "tasks", 20_000, "how evenly can 32 machines share these tasks?"},
	{stream.Items, "replicas", "", 58, "which hosts cost least if replicas must keep apart?"},
	{stream.Items, "live", "", populationSize, "how many hosts do the rows of a table need? A source reads its change events."},
}

func (e demoStream) key() string { return e.kind.String() + "/" + e.name }

const invitation = `The worker is still running, and items/live keeps moving as rows come and go on the topic {source}.

Dashboard: {url}/

Send a stream of your own and wait for its estimate:
  {producer} --brokers {broker} --topic items --stream mine --generate uniform --count 100000 --wait

Send one item, and read every estimate, with kcat:
  echo 'mine:0.35' | kcat -P -b {broker} -t {items} -K :
  kcat -C -b {broker} -t {estimates} -K ' ' -e -q

Ask what would change on larger hosts:
  curl '{url}/v1/streams/items/vms?capacity=cpu=64,memory=256'

Press Ctrl-C to stop.
`

// show feeds the streams and prints their estimates and a cluster's. It then keeps the live stream moving.
func (d demo) show(ctx context.Context, k config.Kafka, source, url string) error {
	client, err := kgo.NewClient(
		kgo.SeedBrokers(k.Brokers...), kgo.ConsumeTopics(k.Topics.Estimates),
		// The worker is only just creating the topics.
		kgo.UnknownTopicRetries(-1), kgo.MetadataMinAge(100*time.Millisecond),
	)
	if err != nil {
		return err
	}
	defer client.Close()

	fmt.Fprintf(d.Out, "Sending seven streams through Kafka at %s. The optimum of each is proven to lie in its interval.\n\n", k.Brokers[0])
	for _, e := range demoStreams {
		if e.workload == "" {
			continue
		}
		topic := k.Topics.Items
		if e.kind == stream.Jobs {
			topic = k.Topics.Jobs
		}
		if err := feed(ctx, client, topic, e); err != nil {
			return err
		}
	}
	if err := sendReplicas(ctx, client, k.Topics.Items); err != nil {
		return err
	}
	live, err := newPopulation(ctx, client, source)
	if err != nil {
		return err
	}
	if err := d.printEstimates(ctx, client); err != nil {
		return err
	}
	if err := d.showCluster(ctx); err != nil || d.once {
		return err
	}
	client.PurgeTopicsFromConsuming(k.Topics.Estimates)
	fmt.Fprint(d.Out, strings.NewReplacer(
		"{url}", url, "{broker}", k.Brokers[0], "{producer}", sibling("producer"),
		"{source}", source, "{items}", k.Topics.Items, "{estimates}", k.Topics.Estimates,
	).Replace(invitation))
	return live.churn(ctx)
}

// printEstimates prints each stream once its estimate covers all that was sent.
func (d demo) printEstimates(ctx context.Context, client *kgo.Client) error {
	latest := map[string]*stream.Estimate{}
	for _, e := range demoStreams {
		for latest[e.key()] == nil || latest[e.key()].Items < e.items {
			fetches := client.PollFetches(ctx)
			if err := ctx.Err(); err != nil {
				return err
			}
			for _, record := range fetches.Records() {
				if estimate := new(stream.Estimate); json.Unmarshal(record.Value, (*stream.Published)(estimate)) == nil {
					latest[string(record.Key)] = estimate
				}
			}
		}
		fmt.Fprintf(d.Out, "== %s: %s\n", latest[e.key()].Problem, e.question)
		if err := cli.WriteReport(d.Out, latest[e.key()]); err != nil {
			return err
		}
		fmt.Fprintln(d.Out)
	}
	return nil
}

// sibling returns how to call another command that was built or installed with this one.
func sibling(command string) string {
	directory, _ := filepath.Split(os.Args[0])
	if _, err := os.Stat(directory + command); err == nil {
		return directory + command
	}
	return command
}
