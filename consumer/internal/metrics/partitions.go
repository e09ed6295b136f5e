package metrics

import (
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// A State is what an owned partition is doing.
type State string

// The states.
const (
	Restoring State = "restoring" // not claimed yet
	Replaying State = "replaying" // being rebuilt from Kafka
	Running   State = "running"
	Stopped   State = "stopped" // by on_data_loss
)

// A Partition is the state of one owned partition.
type Partition struct {
	Topic        string
	Number       int32
	State        State
	Streams, IDs int
	SummaryBytes int64
	Lag, Saved   int64     // -1 if not known
	Confirmed    time.Time // when Redis last took or confirmed its snapshot, or it was assigned
}

// Partitions exports the owned partitions, so that a series ends with the ownership.
type Partitions struct {
	list atomic.Pointer[func() []Partition]
}

var (
	partitionsDesc = describe("partitions", "Partitions that this worker owns.", "state")
	streamsDesc    = describe("streams", "Streams in memory, once for each partition that holds them.", "topic")
	idsDesc        = describe("ids", "Live ids in the owned partitions of a source.", "topic")
	bytesDesc      = describe("summary_bytes", "Memory that the summaries and ids take.")
	lagDesc        = describe("lag_records", "Offsets from the next unread one to the end of the log.", "topic", "partition")
	savedDesc      = describe("saved_offset", "The next unread offset as saved in Redis.", "topic", "partition")
	ageDesc        = describe("snapshot_age_seconds", "The longest time since Redis took or confirmed the snapshot of an owned partition.")
)

// Watch has list called at each scrape, until stop is. It must not block.
func (p *Partitions) Watch(list func() []Partition) (stop func()) {
	p.list.Store(&list)
	return func() { p.list.Store(nil) }
}

// Describe implements prometheus.Collector.
func (p *Partitions) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{partitionsDesc, streamsDesc, idsDesc, bytesDesc, lagDesc, savedDesc, ageDesc} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (p *Partitions) Collect(out chan<- prometheus.Metric) {
	var (
		owned   []Partition
		states  = map[State]int{Restoring: 0, Replaying: 0, Running: 0, Stopped: 0}
		streams = map[string]int{"items": 0, "jobs": 0}
		ids     = map[string]int{}
		bytes   int64
		age     time.Duration
	)
	if list := p.list.Load(); list != nil {
		owned = (*list)()
	}
	for _, partition := range owned {
		states[partition.State]++
		streams[partition.Topic] += partition.Streams
		ids[partition.Topic] += partition.IDs
		bytes += partition.SummaryBytes
		age = max(age, time.Since(partition.Confirmed))
		number := strconv.Itoa(int(partition.Number))
		if partition.Lag >= 0 {
			out <- gauge(lagDesc, float64(partition.Lag), partition.Topic, number)
		}
		if partition.Saved >= 0 {
			out <- gauge(savedDesc, float64(partition.Saved), partition.Topic, number)
		}
	}
	for state, n := range states {
		out <- gauge(partitionsDesc, float64(n), string(state))
	}
	for topic, n := range streams {
		out <- gauge(streamsDesc, float64(n), topic)
		out <- gauge(idsDesc, float64(ids[topic]), topic)
	}
	out <- gauge(bytesDesc, float64(bytes))
	out <- gauge(ageDesc, age.Seconds())
}
