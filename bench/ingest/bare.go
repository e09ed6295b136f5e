package main

import (
	"context"
	"fmt"
	"math/bits"
	"os"
	"os/exec"
	"strconv"
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/bench/internal/harness"
	"stowage/bench/internal/measure"
	"stowage/internal/testkit/rig"
)

// bareCommand makes this program the bare loop, so that it too is measured as a process.
const bareCommand = "bare-loop"

// bare returns the CPU nanoseconds that the bare loop takes for each record of a topic. A
// loop that reuses its records, as the worker does, is one that no consumer can beat.
func bare(s *harness.Servers, topic *harness.Topic, reuse bool) float64 {
	self := measure.Must(os.Executable())
	p := measure.Must(rig.Start(exec.Command(self, bareCommand, s.Kafka.Addr, s.NewName(), topic.Name, fmt.Sprint(topic.Records), fmt.Sprint(reuse))))
	if measure.Must(p.Wait()) != 0 {
		measure.Check(fmt.Errorf("the bare loop failed: %s", p.Tail(5)))
	}
	return float64(p.CPU()) / float64(topic.Records)
}

// bareLoop counts records in a consumer group, with the client's defaults. Its arguments
// are the broker, the group, the topic, the number of records and whether to reuse them.
func bareLoop(args []string) {
	left, reuse := measure.Must(strconv.Atoi(args[3])), args[4] == "true"
	options := []kgo.Opt{kgo.SeedBrokers(args[0]), kgo.ConsumerGroup(args[1]), kgo.ConsumeTopics(args[2])}
	if reuse {
		options = append(options, kgo.WithPools(new(slabs)), kgo.FetchMaxBytes(reusedFetchBytes), kgo.FetchMaxPartitionBytes(reusedFetchBytes/2))
	}
	client := measure.Must(kgo.NewClient(options...))
	defer client.Close()
	for left > 0 {
		fetches := client.PollFetches(context.Background())
		measure.Check(fetches.Err())
		left -= fetches.NumRecords()
		if reuse {
			fetches.EachRecord((*kgo.Record).Recycle)
		}
	}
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
