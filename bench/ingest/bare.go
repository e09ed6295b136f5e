package main

import (
	"context"
	"fmt"
	"math/bits"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/bench/internal/harness"
	"stowage/internal/testkit/rig"
)

// bareCommand makes this program the bare loop, so that it too is measured as a process.
const bareCommand = "bare-loop"

// bare returns the CPU time that the bare loop takes for a whole topic.
func bare(s *harness.Servers, topic *harness.Topic) (time.Duration, error) {
	return timeLoop(s, topic, false)
}

// reusing is bare for a loop that reuses its records as the worker does, which no consumer can beat.
func reusing(s *harness.Servers, topic *harness.Topic) (time.Duration, error) {
	return timeLoop(s, topic, true)
}

func timeLoop(s *harness.Servers, topic *harness.Topic, reuse bool) (time.Duration, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	p, err := rig.Start(exec.Command(self, bareCommand, s.Kafka.Addr, s.NewName(), topic.Name, fmt.Sprint(topic.Records), fmt.Sprint(reuse)))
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
// are the broker, the group, the topic, the number of records and whether to reuse them.
func bareLoop(args []string) error {
	left, err := strconv.Atoi(args[3])
	if err != nil {
		return err
	}
	reuse := args[4] == "true"
	options := []kgo.Opt{kgo.SeedBrokers(args[0]), kgo.ConsumerGroup(args[1]), kgo.ConsumeTopics(args[2])}
	if reuse {
		options = append(options, kgo.WithPools(new(slabs)), kgo.FetchMaxBytes(reusedFetchBytes), kgo.FetchMaxPartitionBytes(reusedFetchBytes/2))
	}
	client, err := kgo.NewClient(options...)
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
		if reuse {
			fetches.EachRecord((*kgo.Record).Recycle)
		}
	}
	return nil
}

// reusedFetchBytes is about what the worker's fetches settle on for small records.
const reusedFetchBytes = 512 << 10

// slabs is a pool of records, by the log of their number, and of opened batches.
type slabs struct {
	records [bits.UintSize]sync.Pool
	batches sync.Pool
}

// GetDecompressBytes implements kgo.PoolDecompressBytes.
func (s *slabs) GetDecompressBytes([]byte, kgo.CompressionCodecType) []byte {
	if batch, ok := s.batches.Get().(*[]byte); ok {
		return *batch
	}
	return nil
}

// PutDecompressBytes implements kgo.PoolDecompressBytes.
func (s *slabs) PutDecompressBytes(batch []byte) { s.batches.Put(&batch) }

// GetRecords implements kgo.PoolRecords.
func (s *slabs) GetRecords(n int) []kgo.Record {
	class := bits.Len(uint(max(n, 1) - 1))
	if slab, ok := s.records[class].Get().(*[]kgo.Record); ok {
		return *slab
	}
	return make([]kgo.Record, 1<<class)
}

// PutRecords implements kgo.PoolRecords.
func (s *slabs) PutRecords(slab []kgo.Record) { s.records[bits.Len(uint(cap(slab)))-1].Put(&slab) }
