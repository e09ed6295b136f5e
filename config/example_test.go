package config_test

import (
	"fmt"
	"log"

	"stowage/config"
)

func Example() {
	file := []byte(`
redis: {url: "redis://app:secret@redis:6379/0"}
publish_interval: 1s
streams:
  - {match: "vm-*", capacity: {cpu: 40, memory: 128}}
`)
	c, err := config.Parse("stowage.yaml", file, []string{"STOWAGE_PUBLISH_INTERVAL=2s"})
	if err != nil {
		log.Fatal(err)
	}
	rule := c.RuleFor("vm-eu")
	fmt.Println(c.Redis.URL, c.PublishInterval, rule.Dimensions, rule.Capacity)
	// Output: redis://redis:6379/0 2s [cpu memory] [40 128]
}

func ExampleParse_fault() {
	_, err := config.Parse("stowage.yaml", []byte("kafka:\n  broker: kafka:9092"), nil)
	fmt.Println(err)
	// Output: stowage.yaml:2: kafka.broker: unknown key; did you mean brokers?
}

func ExampleConfig_Validate() {
	c := config.Default()
	c.Kafka.Brokers = nil
	fmt.Println(c.Validate())
	// Output: kafka.brokers: name at least one broker, as host:port
}
