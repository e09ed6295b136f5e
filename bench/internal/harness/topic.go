package harness

import (
	"context"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/bench/internal/measure"
	"stowage/internal/input/workload"
	"stowage/quantity"
)

// A Load describes records, which go to its streams in turn.
type Load struct {
	Workload string // a name in package workload
	Streams  int
	Records  int64
	Batch    int  // items in a record; 0 for one "size"
	Named    bool // vectors are objects with named dimensions, not arrays
}

// Scalars returns records like {"size":0.123456} on 64 streams.
func Scalars(records int64) Load { return Load{Workload: "uniform", Streams: 64, Records: records} }

// A Topic is a topic of items.
type Topic struct {
	Name           string
	Records, Items int64
	rule           string
	source         string // its settings as a source; empty for an items topic
}

func (s *Servers) newTopic() *Topic {
	topic := &Topic{Name: s.NewName()}
	measure.Must(s.admin.CreateTopic(context.Background(), Partitions, 1, nil, topic.Name))
	return topic
}

// Fill returns a new topic that holds the load.
func (s *Servers) Fill(load Load) *Topic {
	topic, w := s.newTopic(), measure.Must(workload.Named(load.Workload))
	topic.rule = "{capacity: " + formatSize(w, w.Capacity, true) + "}"
	s.Add(topic, load)
	return topic
}

// Add appends a load to a topic, and returns once the broker has it.
func (s *Servers) Add(topic *Topic, load Load) {
	w := measure.Must(workload.Named(load.Workload))
	keys := make([][]byte, load.Streams)
	for i := range keys {
		keys[i] = fmt.Appendf(nil, "stream-%d", i)
	}
	items := load.Records * int64(max(1, load.Batch))
	sent, promise := 0, kgo.AbortingFirstErrPromise(s.client)
	var sizes []string
	for size := range w.Items(items, uint64(topic.Records)+1) {
		if sizes = append(sizes, formatSize(w, size, load.Named)); len(sizes) < load.Batch {
			continue
		}
		value := `{"size":` + sizes[0] + `}`
		if load.Batch > 0 {
			value = `{"sizes":[` + strings.Join(sizes, ",") + `]}`
		}
		record := &kgo.Record{Topic: topic.Name, Key: keys[sent%len(keys)], Value: []byte(value)}
		s.client.Produce(context.Background(), record, promise.Promise())
		sent, sizes = sent+1, sizes[:0]
	}
	topic.Records, topic.Items = topic.Records+load.Records, topic.Items+items
	measure.Check(promise.Err())
}

func formatSize(w workload.Workload, size []quantity.Quantity, named bool) string {
	if len(size) == 1 {
		return size[0].String()
	}
	values := make([]string, len(size))
	for d, value := range size {
		if values[d] = value.String(); named {
			values[d] = `"` + w.Dimensions[d] + `":` + values[d]
		}
	}
	if named {
		return "{" + strings.Join(values, ",") + "}"
	}
	return "[" + strings.Join(values, ",") + "]"
}
