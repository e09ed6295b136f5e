package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/bench/internal/harness"
	"stowage/internal/testkit/rig"
)

// bareCommand makes this program the bare loop, so that it too is measured as a process.
const bareCommand = "bare-loop"

// bare returns the CPU time that the bare loop takes for a whole topic.
func bare(s *harness.Servers, topic *harness.Topic) (time.Duration, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	p, err := rig.Start(exec.Command(self, bareCommand, s.Kafka.Addr, s.NewName(), topic.Name, fmt.Sprint(topic.Records)))
	if err != nil {
		return 0, err
	}
	if code, err := p.Wait(); err != nil {
		return 0, err
	} else if code != 0 {
		return 0, fmt.Errorf("the bare loop failed: %s", p.Tail(5))
	}
	return p.CPU(), nil
}

// bareLoop counts records in a consumer group, with the client's defaults. Its arguments
// are the broker, the group, the topic and the number of records.
func bareLoop(args []string) error {
	left, err := strconv.Atoi(args[3])
	if err != nil {
		return err
	}
	client, err := kgo.NewClient(kgo.SeedBrokers(args[0]), kgo.ConsumerGroup(args[1]), kgo.ConsumeTopics(args[2]))
	if err != nil {
		return err
	}
	defer client.Close()
	for left > 0 {
		fetches := client.PollFetches(context.Background())
		if err := fetches.Err(); err != nil {
			return err
		}
		left -= fetches.NumRecords()
	}
	return nil
}
