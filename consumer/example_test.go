package consumer_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/config"
	"stowage/consumer"
)

// Run a worker, send it three items, and read their estimate.
func Example() {
	// These two stand in for Kafka and Redis.
	kafka, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, "stowage.items"))
	check(err)
	defer kafka.Close()
	redis, err := miniredis.Run()
	check(err)
	defer redis.Close()

	c := config.Default()
	c.Kafka.Brokers = kafka.ListenAddrs()
	c.Redis.URL = config.NewURL("redis://" + redis.Addr())
	c.SnapshotInterval, c.PublishInterval = 100*time.Millisecond, 100*time.Millisecond
	worker, err := consumer.New(c, consumer.Options{})
	check(err)
	defer worker.Close()

	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	stopped := make(chan error)
	go func() { stopped <- worker.Run(ctx) }()

	producer, err := kgo.NewClient(kgo.SeedBrokers(c.Kafka.Brokers...), kgo.DefaultProduceTopic(c.Kafka.Topics.Items))
	check(err)
	defer producer.Close()
	check(producer.ProduceSync(ctx, kgo.KeyStringRecord("pods", `{"sizes": [0.6, 0.5, 0.4]}`)).FirstErr())

	for range time.Tick(c.PublishInterval) {
		published, err := worker.Reader().Published(ctx, []string{"items/pods"})
		check(err)
		if e := published[0]; e != nil {
			fmt.Println(e.Items, "items need from", e.LowerBound, "to", e.Estimate, "bins")
			break
		}
	}
	stop()
	check(<-stopped)
	// Output: 3 items need from 2 to 2 bins
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
