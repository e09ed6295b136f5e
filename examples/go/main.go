// This example sends items to Stowage and prints the first estimate that covers them.
//
//	go run ./examples/go [STREAM]
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

var (
	brokers        = cmp.Or(os.Getenv("STOWAGE_KAFKA_BROKERS"), "localhost:9092")
	itemsTopic     = cmp.Or(os.Getenv("STOWAGE_KAFKA_TOPICS_ITEMS"), "stowage.items")
	estimatesTopic = cmp.Or(os.Getenv("STOWAGE_KAFKA_TOPICS_ESTIMATES"), "stowage.estimates")
)

type estimate struct {
	Items      int64           `json:"items"`
	LowerBound float64         `json:"lower_bound"`
	Estimate   float64         `json:"estimate"`
	Offsets    map[int32]int64 `json:"offsets"`
}

func main() {
	stream := "example-go"
	if len(os.Args) > 1 {
		stream = os.Args[1]
	}
	if err := run(stream); err != nil {
		log.Fatal(err)
	}
}

func run(stream string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	client, err := kgo.NewClient(kgo.SeedBrokers(strings.Split(brokers, ",")...), kgo.ConsumeTopics(estimatesTopic))
	if err != nil {
		return err
	}
	defer client.Close()

	var last *kgo.Record
	for _, value := range []string{`{"size": 0.5}`, `{"size": 0.6, "count": 100}`, `{"sizes": [0.4, 0.3, 0.2]}`} {
		last = &kgo.Record{Topic: itemsTopic, Key: []byte(stream), Value: []byte(value)}
		if err := client.ProduceSync(ctx, last).FirstErr(); err != nil {
			return fmt.Errorf("sending to %s: %w", brokers, err)
		}
	}

	for {
		fetches := client.PollFetches(ctx)
		if err := fetches.Err(); err != nil {
			return fmt.Errorf("no estimate came; is a worker running? %w", err)
		}
		for record := range fetches.RecordsAll() {
			if string(record.Key) != "items/"+stream || record.Value == nil { // nil: the stream was reset
				continue
			}
			var e estimate
			if err := json.Unmarshal(record.Value, &e); err != nil {
				return err
			}
			if e.Offsets[last.Partition] > last.Offset {
				fmt.Printf("%d items need from %.0f to %.0f bins\n", e.Items, e.LowerBound, e.Estimate)
				return nil
			}
		}
	}
}
