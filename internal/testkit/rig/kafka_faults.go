package rig

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// An Undo ends a fault of a KafkaCluster, and returns once the cluster is whole again.
//
// A fault returns once every broker that still runs reports its effect. Undo it before the
// next one: then no fault loses a record that Kafka has acknowledged.
type Undo func() error

// noLeader is the leader of a partition that is offline.
const noLeader = -1

// KillLeader kills the broker that leads a partition. Another takes over.
func (c *KafkaCluster) KillLeader(topic string, partition int32) (Undo, error) {
	return clusterPartition{c, topic, partition}.loseLeader((*Kafka).Kill, (*Kafka).launch)
}

// WipeLeader is KillLeader, but the broker comes back with an empty disk.
func (c *KafkaCluster) WipeLeader(topic string, partition int32) (Undo, error) {
	return clusterPartition{c, topic, partition}.loseLeader((*Kafka).Kill, (*Kafka).launchEmpty)
}

// HangLeader freezes the broker that leads a partition. Another takes over, but the
// connections to the first stay open and get no answer.
func (c *KafkaCluster) HangLeader(topic string, partition int32) (Undo, error) {
	return clusterPartition{c, topic, partition}.loseLeader((*Kafka).Freeze, func(leader *Kafka) error {
		leader.Thaw() // it still believes that all is well, but the others are asked too
		return nil
	})
}

// KillBrokers kills all three at once.
func (c *KafkaCluster) KillBrokers() (Undo, error) {
	if err := c.awaitWhole(); err != nil {
		return nil, err
	}
	for _, b := range c.Brokers {
		b.Kill()
	}
	return func() error { return c.restart((*Kafka).launch, c.Brokers...) }, nil
}

// DropBelowMinISR leaves a partition one replica in sync, so that it can be read but takes
// no write. Every other partition keeps two.
func (c *KafkaCluster) DropBelowMinISR(topic string, partition int32) (Undo, error) {
	return clusterPartition{c, topic, partition}.loseLastOf(2, func(state partitionState) bool {
		return len(state.ISR) == 1
	})
}

// TakeOffline leaves a partition with no leader. Every other partition keeps two replicas.
func (c *KafkaCluster) TakeOffline(topic string, partition int32) (Undo, error) {
	return clusterPartition{c, topic, partition}.loseLastOf(1, func(state partitionState) bool {
		return state.Leader == noLeader
	})
}

type clusterPartition struct {
	cluster *KafkaCluster
	topic   string
	number  int32
}

type partitionState = kmsg.MetadataResponseTopicPartition

// loseLeader strikes the partition's leader, and waits until it has a successor.
func (p clusterPartition) loseLeader(strike func(*Kafka), revive func(*Kafka) error) (Undo, error) {
	replicas, err := p.replicas()
	if err != nil {
		return nil, err
	}
	leader := p.cluster.Brokers[replicas[0]]
	strike(leader)
	undo := func() error { return p.cluster.restart(revive, leader) }
	return undo, p.await(p.cluster.others(leader.id), func(state partitionState) bool {
		return state.Leader != leader.id && state.Leader != noLeader
	})
}

// loseLastOf cuts the partition down to its first n replicas, and kills the broker of the
// last. Killing more brokers instead would strike every partition, the group's among them.
func (p clusterPartition) loseLastOf(n int, struck func(partitionState) bool) (Undo, error) {
	replicas, err := p.replicas()
	if err != nil {
		return nil, err
	}
	if err := p.assign(replicas[:n]); err != nil {
		return nil, err
	}
	if err := p.await(p.cluster.Brokers, func(state partitionState) bool { return len(state.Replicas) == n }); err != nil {
		return nil, err
	}
	victim := p.cluster.Brokers[replicas[n-1]]
	victim.Kill()
	undo := func() error {
		if err := victim.launch(); err != nil {
			return err
		}
		// Kafka refuses to reassign a partition that is offline.
		if err := p.await(p.cluster.Brokers, func(state partitionState) bool { return len(state.ISR) == n }); err != nil {
			return err
		}
		if err := p.assign(replicas); err != nil {
			return err
		}
		return p.cluster.awaitWhole()
	}
	return undo, p.await(p.cluster.others(replicas[n-1]), struck)
}

// replicas waits until the cluster is whole, and returns the partition's brokers, the leader first.
func (p clusterPartition) replicas() (ids []int32, err error) {
	if err := p.cluster.awaitWhole(); err != nil {
		return nil, err
	}
	err = p.await(p.cluster.Brokers, func(state partitionState) bool {
		ids = state.Replicas
		return true
	})
	return ids, err
}

func (p clusterPartition) assign(replicas []int32) error {
	var request kadm.AlterPartitionAssignmentsReq
	request.Assign(p.topic, p.number, replicas)
	return Until(asking(func(ctx context.Context) error {
		responses, err := kadm.NewClient(p.cluster.client).AlterPartitionAssignments(ctx, request)
		if err = cmp.Or(err, responses.Error()); err != nil {
			return fmt.Errorf("assign %s/%d to %v: %w", p.topic, p.number, replicas, err)
		}
		return nil
	}))
}

func (p clusterPartition) await(brokers []*Kafka, ok func(partitionState) bool) error {
	return p.cluster.await(brokers, func(ctx context.Context, broker *kgo.Broker) error {
		request := kmsg.NewPtrMetadataRequest()
		request.Topics = []kmsg.MetadataRequestTopic{{Topic: &p.topic}}
		metadata, err := request.RequestWith(ctx, broker)
		if err != nil {
			return err
		}
		for _, state := range metadata.Topics[0].Partitions {
			switch {
			case state.Partition != p.number:
			case ok(state):
				return nil
			default:
				return fmt.Errorf("%s/%d still has %s", p.topic, p.number, describe(state))
			}
		}
		return fmt.Errorf("there is no partition %s/%d", p.topic, p.number)
	})
}

// others returns the brokers but one.
func (c *KafkaCluster) others(id int32) []*Kafka {
	return slices.Concat(c.Brokers[:id], c.Brokers[id+1:])
}
