// Package harness fills topics on a real Kafka, and measures the CPU time of whole
// processes that read them. Any failure ends the benchmark, through [measure.Check].
package harness

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"stowage/bench/internal/measure"
	"stowage/internal/testkit/rig"
)

// Partitions is the number in every topic.
const Partitions = 12

// patience bounds each step of a benchmark.
const patience = 10 * time.Minute

// Servers are an Apache Kafka and a redis-server on loopback, with a worker built for them.
type Servers struct {
	Dir   string // for scratch files
	Kafka *rig.Kafka
	Redis *rig.Redis

	client   *kgo.Client
	admin    *kadm.Client
	registry *srfake.Registry // nil until a topic needs it
	names    int
}

// Start starts the servers. [measure.Finish] stops them and removes their files.
func Start() *Servers {
	s := &Servers{Dir: measure.TempDir()}
	measure.Check(rig.Build(s.Dir, "worker"))
	s.Kafka = measure.Must(rig.StartKafka(s.Dir, rig.KafkaOptions{FullJIT: true}))
	measure.Cleanup(s.Kafka.Kill)
	s.Redis = measure.Must(rig.StartRedis(s.Dir, rig.RedisOptions{}))
	measure.Cleanup(s.Redis.Close)
	// Batches are compressed with snappy, the client's default.
	s.client = measure.Must(kgo.NewClient(kgo.SeedBrokers(s.Kafka.Addr), kgo.MaxBufferedRecords(50_000)))
	s.admin = kadm.NewClient(s.client)
	return s
}

// NewName returns a name that no topic or group has yet.
func (s *Servers) NewName() string {
	s.names++
	return fmt.Sprint("bench-", s.names)
}

// AwaitGroup returns once the group has committed every record of the topic. It asks the
// broker, which costs the reading process nothing.
func (s *Servers) AwaitGroup(reader *rig.Process, group string, topic *Topic) {
	measure.Check(reader.AwaitWithin(patience, func() error {
		offsets, err := s.admin.FetchOffsets(context.Background(), group)
		var committed int64
		for _, offset := range offsets[topic.Name] {
			committed += max(0, offset.At)
		}
		if committed != topic.Records {
			return cmp.Or(err, fmt.Errorf("%d of %d records are committed", committed, topic.Records))
		}
		return nil
	}))
}
