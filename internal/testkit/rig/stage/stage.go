// Package stage sets up end-to-end tests. A Stage gives a test its own topics, consumer
// group and Redis, runs real worker processes on them, and watches what they publish.
// The servers are embedded ones, or real ones under the build tag `real`.
//
// A package that uses it declares
//
//	func TestMain(m *testing.M) { stage.Main(m) }
package stage

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/embedded"
	"stowage/internal/testkit/rig/ledger"
)

// Options describes a stage. The zero value will do.
type Options struct {
	Partitions int32    // of each input topic; 4 by default
	Rules      string   // the YAML list under `streams:`
	Sources    string   // the YAML list under `sources:`
	Env        []string // settings for every worker, as STOWAGE_NAME=value
	NoTopics   bool     // leave the topics for the worker to create
	Broker     string   // in place of the shared one; several are separated by commas
	// Cluster, in place of Broker, replicates the topics, and gives the workers only the
	// rights that docs/reference/configuration.md asks for.
	Cluster *rig.KafkaCluster
	Redis   *rig.Redis // in place of a fresh one
}

// Topics holds the names of a stage's topics.
type Topics struct{ Items, Jobs, Estimates, Rejects string }

// A Stage is one test's deployment. Its methods end the test on a failure, so only the
// test's own goroutine may call them.
type Stage struct {
	Options // changes apply to the workers started afterwards
	Topics  Topics
	Group   string
	Admin   *kadm.Client
	// Store reaches the stage's Redis, at StoreAddr, past any fault.
	Store     *redis.Client
	StoreAddr string

	t       testing.TB
	client  *kgo.Client
	workers []*Worker
	planted []*Planted

	mu        sync.Mutex
	sent      map[string]map[int32]int64    // by estimate key and partition: the next offset
	published map[string][]*ledger.Estimate // by key, oldest first; nil is a tombstone
	rejects   []*kgo.Record
	fault     error // the first that a background goroutine met
}

var stages atomic.Int32

// New sets up a stage with no worker yet, and takes it down when the test ends.
func New(t testing.TB, o Options) *Stage {
	t.Helper()
	o.Partitions = cmp.Or(o.Partitions, 4)
	switch {
	case o.Cluster != nil:
		o.Broker = o.Cluster.Addr
	case o.Broker != "":
	case Real:
		o.Broker = Kafka(t).Addr
	default:
		o.Broker = embeddedKafka(t)
	}
	group := fmt.Sprint("stage", stages.Add(1))
	s := &Stage{
		Options: o, Group: group, t: t,
		Topics: Topics{group + ".items", group + ".jobs", group + ".estimates", group + ".rejects"},
		sent:   map[string]map[int32]int64{}, published: map[string][]*ledger.Estimate{},
	}
	s.startStore()
	s.client = s.NewClient()
	s.Admin = kadm.NewClient(s.NewClient())
	if o.Cluster != nil {
		Must(t, o.Cluster.Grant(s.workerRights()...))
	}
	if !o.NoTopics {
		roomy := map[string]*string{"max.message.bytes": new("8388608")}
		s.CreateTopic(s.Topics.Items, o.Partitions, roomy)
		s.CreateTopic(s.Topics.Jobs, o.Partitions, roomy)
		s.CreateTopic(s.Topics.Estimates, 2, map[string]*string{"cleanup.policy": new("compact")})
		s.CreateTopic(s.Topics.Rejects, 1, nil)
	}
	go s.watch(s.NewClient(kgo.ConsumeTopics(s.Topics.Estimates, s.Topics.Rejects), kgo.FetchMaxWait(time.Second)))
	return s
}

func (s *Stage) startStore() {
	s.t.Helper()
	if s.Redis == nil && !Real {
		server, err := embedded.Redis(0)
		Must(s.t, err)
		s.StoreAddr = server.Addr()
		s.Store = redis.NewClient(&redis.Options{Addr: s.StoreAddr, ReadTimeout: rig.Patience})
		s.t.Cleanup(server.Close)
		s.t.Cleanup(func() { s.Store.Close() })
		return
	}
	if s.Redis == nil {
		server, err := rig.StartRedis(s.t.TempDir(), rig.RedisOptions{})
		Must(s.t, err)
		s.t.Cleanup(server.Close)
		s.Redis = server
	}
	s.Store, s.StoreAddr = s.Redis.Client, s.Redis.Addr
}

// NewClient returns a Kafka client that no fault of a proxy touches. It sends each record
// to the partition that the record names.
func (s *Stage) NewClient(options ...kgo.Opt) *kgo.Client {
	s.t.Helper()
	client, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(strings.Split(s.Broker, ",")...),
		kgo.RecordPartitioner(kgo.ManualPartitioner()),
		kgo.ProducerLinger(time.Millisecond),
		kgo.MetadataMinAge(50 * time.Millisecond),
		kgo.UnknownTopicRetries(-1),
		kgo.RetryBackoffFn(func(int) time.Duration { return 100 * time.Millisecond }),
	}, options...)...)
	Must(s.t, err)
	s.t.Cleanup(client.Close)
	return client
}

// CreateTopic creates a topic and waits until it can be read.
func (s *Stage) CreateTopic(topic string, partitions int32, configs map[string]*string) {
	s.t.Helper()
	replicas := int16(strings.Count(s.Broker, ",") + 1) // one on each broker
	created, err := s.Admin.CreateTopic(s.t.Context(), partitions, replicas, configs, topic)
	Must(s.t, err)
	// For a moment the broker may still serve a deleted topic of the same name.
	s.Until(func() error {
		topics, err := s.Admin.ListTopics(s.t.Context(), topic)
		if err == nil && topics[topic].ID != created.ID {
			err = fmt.Errorf("%s has the ID %v, want %v", topic, topics[topic].ID, created.ID)
		}
		return err
	})
	s.awaitPartitions(topic, partitions)
}

func (s *Stage) awaitPartitions(topic string, partitions int32) {
	s.t.Helper()
	s.Until(func() error {
		ends, err := s.Admin.ListEndOffsets(s.t.Context(), topic)
		if err == nil && len(ends[topic]) != int(partitions) {
			err = fmt.Errorf("%s has %d partitions, want %d", topic, len(ends[topic]), partitions)
		}
		return cmp.Or(err, ends.Error())
	})
}

// Until waits for check to return nil.
func (s *Stage) Until(check func() error) {
	s.t.Helper()
	Must(s.t, rig.Until(func() error {
		s.t.Helper()
		s.mu.Lock()
		fault := s.fault
		s.mu.Unlock()
		Must(s.t, fault)
		return check()
	}))
}

// patient returns a context for one step, which ends after rig.Patience.
func (s *Stage) patient() context.Context {
	ctx, cancel := context.WithTimeout(s.t.Context(), rig.Patience)
	s.t.Cleanup(cancel)
	return ctx
}

func (s *Stage) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = cmp.Or(s.fault, err)
}

// File writes a file that lasts as long as the test, and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
