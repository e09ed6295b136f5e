// Package topics knows which Kafka topics a worker uses, and asks the brokers about them.
package topics

import (
	"fmt"

	"stowage/config"
	"stowage/stream"
)

// An Input is a topic whose records feed streams.
type Input struct {
	Name   string
	Kind   stream.Kind
	Label  string         // the value of the metrics' label "topic"; no two inputs share one
	Source *config.Source // nil for the items and jobs topics
}

// HasIDs reports whether a later record can replace an earlier one.
func (i Input) HasIDs() bool { return i.Source != nil && i.Source.ID.IsSet() || i.IsCluster() }

// IsCluster reports whether the records are Kubernetes objects, all of the stream that the source names.
func (i Input) IsCluster() bool { return i.Source != nil && i.Source.Format == config.FormatKubernetes }

// Inputs lists the topics that a worker reads. Every other package takes them from here,
// and assumes neither their number nor that their kinds differ.
func Inputs(c *config.Config) (inputs []Input) {
	for kind, name := range []string{stream.Items: c.Kafka.Topics.Items, stream.Jobs: c.Kafka.Topics.Jobs} {
		if kind := stream.Kind(kind); name != "" {
			inputs = append(inputs, Input{Name: name, Kind: kind, Label: kind.String()})
		}
	}
	for i := range c.Sources {
		source := &c.Sources[i]
		label := source.Topic
		if label == stream.Items.String() || label == stream.Jobs.String() {
			label = "source:" + label
		}
		inputs = append(inputs, Input{Name: source.Topic, Kind: source.Kind, Label: label, Source: source})
	}
	return inputs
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

func (p Partition) String() string { return fmt.Sprintf("%s/%d", p.Topic, p.Number) }

// Nest sets a partition's value in a map by topic and number, which is how franz-go takes them.
func Nest[V any](byTopic map[string]map[int32]V, p Partition, value V) {
	if byTopic[p.Topic] == nil {
		byTopic[p.Topic] = map[int32]V{}
	}
	byTopic[p.Topic][p.Number] = value
}
