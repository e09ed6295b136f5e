//go:build chaos

package chaos

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/internal/testkit/rig"
	"stowage/internal/testkit/rig/stage"
)

var kafkaFaults = []fault{
	{name: "replies from Kafka are lost", weight: 5, lasts: time.Second, strike: func(w *world) func() {
		return w.filter(kafkaProxy, rig.LoseEvery(3, rig.Produces))
	}},
	{name: "a partition is added", weight: 2, strike: once(func(w *world) {
		w.stopFlow()
		w.GrowTopic(w.Topics.Items, w.Partitions+1)
		w.GrowTopic(w.Topics.Jobs, w.Partitions+1)
		for _, p := range w.planted {
			p.Partitions = append(slices.Clip(p.Partitions), w.Partitions)
		}
		w.Partitions++
	})},
	{name: "every broker crashes and restarts", weight: 1, stalls: true, strike: func(w *world) func() {
		return w.Inject(w.Cluster.KillBrokers())
	}},

	// Two brokers are enough, so estimates must flow again before the third is back.
	{name: "a leader is killed", weight: 1, meanwhile: (*world).awaitRecovery, strike: func(w *world) func() {
		return w.Inject(w.Cluster.KillLeader(w.anyPartition()))
	}},
	{name: "a leader is killed and comes back with an empty disk", weight: 1, meanwhile: (*world).awaitRecovery, strike: func(w *world) func() {
		return w.Inject(w.Cluster.WipeLeader(w.anyPartition()))
	}},
	{name: "a leader hangs", weight: 2, lasts: time.Second, strike: func(w *world) func() {
		return w.Inject(w.Cluster.HangLeader(w.anyPartition()))
	}},

	{name: "an input partition has too few replicas", weight: 1, lasts: time.Second, strike: func(w *world) func() {
		return w.Inject(w.Cluster.DropBelowMinISR(w.partitionOf(w.input())))
	}},
	{name: "an input partition has no leader", weight: 1, stalls: true, lasts: time.Second, strike: func(w *world) func() {
		return w.Inject(w.Cluster.TakeOffline(w.partitionOf(w.input())))
	}},
	{name: "an estimates partition has too few replicas", weight: 1, stalls: true, meanwhile: awaitOtherStreams, strike: func(w *world) func() {
		return w.Inject(w.Cluster.DropBelowMinISR(w.Topics.Estimates, struckPartition))
	}},
	{name: "an estimates partition has no leader", weight: 1, stalls: true, meanwhile: awaitOtherStreams, strike: func(w *world) func() {
		return w.Inject(w.Cluster.TakeOffline(w.Topics.Estimates, struckPartition))
	}},
	// The rejects go to the other partition.
	{name: "a rejects partition has too few replicas", weight: 1, meanwhile: (*world).awaitRecovery, strike: func(w *world) func() {
		return w.Inject(w.Cluster.DropBelowMinISR(w.partitionOf(w.Topics.Rejects)))
	}},
	{name: "a rejects partition has no leader", weight: 1, meanwhile: (*world).awaitRecovery, strike: func(w *world) func() {
		return w.Inject(w.Cluster.TakeOffline(w.partitionOf(w.Topics.Rejects)))
	}},

	{name: "the right to read an input is revoked", weight: 4, stalls: true, lasts: 2 * time.Second, strike: func(w *world) func() {
		return w.Inject(w.Cluster.Revoke(rig.Read(w.input())))
	}},
	{name: "the right to write estimates is revoked", weight: 4, stalls: true, lasts: 2 * time.Second, strike: func(w *world) func() {
		return w.Inject(w.Cluster.Revoke(rig.Write(w.Topics.Estimates)))
	}},
	{name: "the right to write rejects is revoked", weight: 4, stalls: true, lasts: 2 * time.Second, strike: func(w *world) func() {
		return w.Inject(w.Cluster.Revoke(rig.Write(w.Topics.Rejects)))
	}},
	{name: "the workers start with no right to write", weight: 2, lasts: time.Second, strike: startWithoutWrite},
}

// struckPartition is the one, of the two that the estimates topic has, that its faults strike.
const struckPartition = 0

// awaitOtherStreams waits for the streams whose estimates do not lie on struckPartition.
func awaitOtherStreams(w *world) {
	w.awaitPublished(slices.DeleteFunc(slices.Clone(w.planted), func(p *stage.Planted) bool {
		return kgo.StickyKeyPartitioner(nil).ForTopic("").Partition(&kgo.Record{Key: []byte(p.Key())}, 2) == struckPartition
	}))
}

// startWithoutWrite returns once a worker has been refused. A client asks for its producer
// ID when it first writes, and Kafka gives none to one that may write to no topic.
func startWithoutWrite(w *world) (undo func()) {
	// Without this the workers would not see the rejects topic, and would wait for it instead.
	describe := rig.Describe(w.Topics.Rejects)
	stage.Must(w.t, w.Cluster.Grant(describe))
	var grantWrite func()
	w.replaceWorkers(func() {
		grantWrite = w.Inject(w.Cluster.Revoke(rig.Write(w.Topics.Estimates), rig.Write(w.Topics.Rejects)))
	})
	w.Until(func() error {
		for _, worker := range w.workers {
			if strings.Contains(worker.Output(), "AUTHORIZATION_FAILED") {
				return nil
			}
		}
		return errors.New("no worker has logged a refusal")
	})
	return func() {
		grantWrite()
		w.Inject(w.Cluster.Revoke(describe))
	}
}

func (w *world) input() string { return w.oneOf(w.Topics.Items, w.Topics.Jobs) }

func (w *world) oneOf(topics ...string) string { return topics[w.random.IntN(len(topics))] }

// anyPartition includes the partition whose leader is the group's coordinator.
func (w *world) anyPartition() (string, int32) {
	return w.partitionOf(w.oneOf(w.input(), w.Topics.Estimates, w.Topics.Rejects, "__consumer_offsets"))
}

func (w *world) partitionOf(topic string) (string, int32) {
	topics, err := w.Admin.ListTopicsWithInternal(w.t.Context(), topic)
	stage.Must(w.t, err)
	stage.Must(w.t, topics.Error())
	return topic, w.random.Int32N(int32(len(topics[topic].Partitions)))
}
