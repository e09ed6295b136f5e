//go:build real

package rig_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sasl/plain"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

// Each fault is seen as a worker would see it: by writing as User, through a proxy.
func TestEachFaultOfAClusterStrikesOnlyItsTargetAndLosesNothing(t *testing.T) {
	cluster := stage.NewCluster(t)
	s := stage.New(t, stage.Options{Cluster: cluster, Partitions: 1})
	target, bystander := s.Topics.Rejects, s.Topics.Estimates
	proxy := s.NewWorker().Kafka
	offset := int64(0) // the target's next
	write := func(topic string, outcomes ...error) {
		t.Helper()
		s.Until(func() error {
			client, err := kgo.NewClient(kgo.SeedBrokers(strings.Split(proxy.Addr, ",")...),
				kgo.SASL(plain.Auth{User: rig.User, Pass: rig.Password}.AsMechanism()),
				kgo.DisableIdempotentWrite(), kgo.RecordRetries(0), kgo.RecordPartitioner(kgo.ManualPartitioner()))
			stage.Must(t, err)
			defer client.Close()
			record := &kgo.Record{Topic: topic, Key: []byte("key")}
			err = client.ProduceSync(t.Context(), record).FirstErr()
			if !slices.ContainsFunc(outcomes, func(want error) bool { return errors.Is(err, want) }) {
				return fmt.Errorf("a write to %s gives %w, want one of %v", topic, err, outcomes)
			}
			if topic == target && err == nil {
				if record.Offset < offset {
					t.Fatalf("offset %d was given out again", record.Offset)
				}
				offset = record.Offset + 1
			}
			return nil
		})
	}
	write(target, nil)

	for _, c := range []struct {
		name     string
		inject   func(topic string, partition int32) (rig.Undo, error)
		outcomes []error
	}{
		{"a revoked right", func(topic string, _ int32) (rig.Undo, error) { return cluster.Revoke(rig.Write(topic)) }, []error{kerr.TopicAuthorizationFailed}},
		{"too few replicas", cluster.DropBelowMinISR, []error{kerr.NotEnoughReplicas}},
		{"no leader", cluster.TakeOffline, []error{kerr.LeaderNotAvailable, kerr.NotLeaderForPartition, kgo.ErrRecordRetries}},
		{"an empty disk", cluster.WipeLeader, []error{nil}},
	} {
		t.Log(c.name)
		undo := s.Inject(c.inject(target, 0))
		write(target, c.outcomes...)
		write(bystander, nil)
		undo()
		write(target, nil)
	}

	s.Read(target, int(offset))
	for id, b := range cluster.Brokers {
		if log, err := os.Stat(filepath.Join(b.LogDir, target+"-0", "00000000000000000000.log")); err != nil || log.Size() == 0 {
			t.Errorf("broker %d has no copy of %s (%v)", id, target, err)
		}
	}
}
