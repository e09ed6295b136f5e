// Package topics knows which Kafka topics a worker uses, and asks the brokers about them.
package topics

import (
	"stowage/config"
	"stowage/stream"
)

// An Input is a topic whose records feed streams.
type Input struct {
	Name  string
	Kind  stream.Kind
	Label string // the value of the metrics' label "topic"; no two inputs share one
}

// Inputs lists the topics that a worker reads. Every other package takes them from here,
// and assumes neither their number nor that their kinds differ.
func Inputs(c *config.Config) []Input {
	return []Input{
		{Name: c.Kafka.Topics.Items, Kind: stream.Items, Label: stream.Items.String()},
		{Name: c.Kafka.Topics.Jobs, Kind: stream.Jobs, Label: stream.Jobs.String()},
	}
}

// InputNames returns the names of the [Inputs].
func InputNames(c *config.Config) (names []string) {
	for _, input := range Inputs(c) {
		names = append(names, input.Name)
	}
	return names
}

// A Partition names one partition of one topic.
type Partition struct {
	Topic  string
	Number int32
}
