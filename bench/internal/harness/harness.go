// Package harness fills topics on a real Kafka, and measures the CPU time of whole
// processes that read them.
package harness

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr/srfake"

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

// Start starts the servers. The caller must Close them, even after an error.
func Start() (s *Servers, err error) {
	s = new(Servers)
	if s.Dir, err = os.MkdirTemp("", "stowage-bench"); err != nil {
		return s, err
	}
	if err = buildWorker(s.Dir); err != nil {
		return s, err
	}
	if s.Kafka, err = rig.StartKafka(s.Dir, rig.KafkaOptions{FullJIT: true}); err != nil {
		return s, err
	}
	if s.Redis, err = rig.StartRedis(s.Dir, rig.RedisOptions{}); err != nil {
		return s, err
	}
	// Batches are compressed with snappy, the client's default.
	s.client, err = kgo.NewClient(kgo.SeedBrokers(s.Kafka.Addr), kgo.MaxBufferedRecords(50_000))
	s.admin = kadm.NewClient(s.client)
	return s, err
}

// buildWorker builds in the product's own module, and so with its dependencies.
func buildWorker(dir string) error {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "stowage").Output()
	if err != nil {
		return fmt.Errorf("finding the clone (run this inside bench/): %w", err)
	}
	build := exec.Command("go", "build", "-o", dir, "./cmd/worker")
	build.Dir, build.Stderr = strings.TrimSpace(string(root)), os.Stderr
	return build.Run()
}

// Close stops the servers and removes their files.
func (s *Servers) Close() {
	if s.client != nil {
		s.client.Close()
	}
	if s.registry != nil {
		s.registry.Close()
	}
	if s.Redis != nil {
		s.Redis.Close()
	}
	if s.Kafka != nil {
		s.Kafka.Kill()
	}
	os.RemoveAll(s.Dir)
}

// NewName returns a name that no topic or group has yet.
func (s *Servers) NewName() string {
	s.names++
	return fmt.Sprint("bench-", s.names)
}

// AwaitGroup returns once the group has committed every record of the topic. It asks the
// broker, which costs the reading process nothing.
func (s *Servers) AwaitGroup(reader *rig.Process, group string, topic *Topic) error {
	return await(reader, func() (bool, error) {
		offsets, err := s.admin.FetchOffsets(context.Background(), group)
		var committed int64
		for _, offset := range offsets[topic.Name] {
			committed += max(0, offset.At)
		}
		return committed == topic.Records, err
	})
}

func await(p *rig.Process, done func() (bool, error)) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		ok, err := done()
		switch {
		case ok:
			return nil
		case p.Exited():
			return fmt.Errorf("the process ended early:\n%s", p.Tail(20))
		case time.Now().After(deadline):
			return fmt.Errorf("not done after %v (last error: %w):\n%s", patience, err, p.Tail(20))
		}
	}
}

func (s *Servers) path(name string) string { return filepath.Join(s.Dir, name) }
