package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	clusterSize  = 3
	controllerID = clusterSize // the brokers count from 0
)

// The controller drops a silent broker after broker.session.timeout.ms. A shorter time
// would drop healthy ones on a loaded machine; a longer one lengthens every fault.
const clusterProperties = `default.replication.factor=3
min.insync.replicas=2
offsets.topic.replication.factor=3
transaction.state.log.replication.factor=3
transaction.state.log.min.isr=2
broker.session.timeout.ms=4000
leader.imbalance.check.interval.seconds=1
replica.fetch.backoff.ms=200
replica.fetch.max.bytes=8388608
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS
sasl.enabled.mechanisms=PLAIN`

// A KafkaCluster is three brokers, and a controller that no fault strikes. Each partition
// has a replica on every broker, and a write needs two of them.
type KafkaCluster struct {
	Brokers []*Kafka // by ID

	// Each lists all the brokers, separated by commas. A client of Addr has every right.
	// SASLAddr takes User and Password by PLAIN, and User has only what Grant gave.
	Addr, SASLAddr string

	controller *Kafka
	client     *kgo.Client
}

// StartKafkaCluster starts a cluster whose files lie in dir, and returns once it serves groups.
func StartKafkaCluster(dir string) (*KafkaCluster, error) {
	c := new(KafkaCluster)
	if err := c.configure(dir); err != nil {
		return nil, err
	}
	if err := c.start(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *KafkaCluster) configure(dir string) (err error) {
	// All nodes share their properties, and each would warn of those meant for the other role.
	const quiet = "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaConfig=error"
	var plain, sasl []string
	controller := FreeAddr()
	for id := range int32(clusterSize + 1) {
		node, err := newKafka(filepath.Join(dir, fmt.Sprint("node", id)), id, "-Xms128m", "-Xmx384m", quickJIT, quiet)
		if err != nil {
			return err
		}
		role, listeners := "controller", "CONTROLLER://"+controller
		if id == controllerID {
			c.controller = node
		} else {
			node.SASLAddr = FreeAddr()
			role, listeners = "broker", "PLAIN://"+node.Addr+",SASL://"+node.SASLAddr
			c.Brokers, plain, sasl = append(c.Brokers, node), append(plain, node.Addr), append(sasl, node.SASLAddr)
		}
		if err := node.configure(role, listeners, fmt.Sprint(controllerID, "@", controller), clusterProperties, plainAccount("listener.name.sasl")); err != nil {
			return err
		}
	}
	c.Addr, c.SASLAddr = strings.Join(plain, ","), strings.Join(sasl, ",")
	c.client, err = kgo.NewClient(kgo.SeedBrokers(plain...), kgo.MetadataMinAge(50*time.Millisecond))
	return err
}

func (c *KafkaCluster) start() error {
	// With this feature Kafka distrusts the disk of a broker that was killed, and may leave its
	// partitions offline until an operator elects a leader. A killed process loses no write.
	if err := c.controller.format("--feature", "eligible.leader.replicas.version=0"); err != nil {
		return err
	}
	if err := c.controller.launch(); err != nil {
		return err
	}
	if err := c.restart((*Kafka).launchEmpty, c.Brokers...); err != nil {
		return err
	}
	return c.Brokers[0].Await(asking(c.Brokers[0].servesGroups))
}

// launchEmpty launches a broker whose disk holds nothing but its name. That is all that
// Kafka's tool would write for a broker, at the cost of one more JVM.
func (k *Kafka) launchEmpty() error {
	name := []string{"version=1", "cluster.id=" + clusterID, fmt.Sprint("node.id=", k.id)}
	if err := errors.Join(os.RemoveAll(k.LogDir), os.Mkdir(k.LogDir, 0o755), writeLines(filepath.Join(k.LogDir, "meta.properties"), name)); err != nil {
		return err
	}
	return k.launch()
}

// restart revives brokers that are not running, and waits until the cluster is whole.
func (c *KafkaCluster) restart(revive func(*Kafka) error, brokers ...*Kafka) error {
	for _, b := range brokers {
		if err := revive(b); err != nil {
			return err
		}
	}
	return c.awaitWhole()
}

// awaitWhole waits until every broker says that each partition has three replicas in
// sync, and is led by the first of them, as when it was created.
func (c *KafkaCluster) awaitWhole() error {
	return c.await(c.Brokers, func(ctx context.Context, broker *kgo.Broker) error {
		metadata, err := kmsg.NewPtrMetadataRequest().RequestWith(ctx, broker)
		if err != nil {
			return err
		}
		if len(metadata.Brokers) != clusterSize {
			return fmt.Errorf("%d brokers are up", len(metadata.Brokers))
		}
		for _, topic := range metadata.Topics {
			for _, p := range topic.Partitions {
				if len(p.ISR) != clusterSize || p.Leader != p.Replicas[0] {
					return fmt.Errorf("%s/%d has %s", *topic.Topic, p.Partition, describe(p))
				}
			}
		}
		return nil
	})
}

func describe(p kmsg.MetadataResponseTopicPartition) string {
	return fmt.Sprintf("the leader %d and the replicas %v, of which %v are in sync", p.Leader, p.Replicas, p.ISR)
}

// await waits until check holds for each of the brokers. It asks them one by one, because
// each learns of a change in its own time.
func (c *KafkaCluster) await(brokers []*Kafka, check func(context.Context, *kgo.Broker) error) error {
	seeds := c.client.SeedBrokers() // in the order of their IDs
	for _, b := range brokers {
		if err := b.Await(asking(func(ctx context.Context) error { return check(ctx, seeds[b.id]) })); err != nil {
			return fmt.Errorf("broker %d: %w\nthe controller's last words:\n%s", b.id, err, c.controller.Tail(10))
		}
	}
	return nil
}

// Close ends the cluster for good, whatever fault it is under.
func (c *KafkaCluster) Close() {
	c.client.Close()
	for _, node := range append(slices.Clip(c.Brokers), c.controller) {
		if node.Process != nil {
			node.Kill()
		}
	}
}
