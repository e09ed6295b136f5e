package metrics

import (
	"maps"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
)

// Streams exports the last bounds of the streams that this worker publishes, up to a
// limit. Those that came first keep their places. It is safe for concurrent use.
type Streams struct {
	limit int

	mu      sync.Mutex
	bounds  map[streamKey]Bounds
	omitted map[streamKey]struct{}
}

type streamKey struct{ topic, stream string }

// Bounds are the exported figures of one estimate.
type Bounds struct{ Estimate, LowerBound, Items float64 }

var (
	estimateDesc   = describe("stream_estimate", "A stream's last published estimate.", "topic", "stream")
	lowerBoundDesc = describe("stream_lower_bound", "A stream's last published lower bound.", "topic", "stream")
	itemsDesc      = describe("stream_items", "The items that a stream's last estimate covers.", "topic", "stream")
	omittedDesc    = describe("stream_gauges_omitted", "Streams that have no gauges because metrics.stream_gauges is reached.")
)

// Set records a stream's bounds, if it has or can get a place.
func (s *Streams) Set(topic, stream string, bounds Bounds) {
	if s.limit == 0 {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	key := streamKey{topic, stream}
	if _, placed := s.bounds[key]; placed || len(s.bounds) < s.limit {
		s.bounds[key] = bounds
		delete(s.omitted, key)
	} else {
		s.omitted[key] = struct{}{}
	}
}

// Delete frees a stream's place.
func (s *Streams) Delete(topic, stream string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.bounds, streamKey{topic, stream})
	delete(s.omitted, streamKey{topic, stream})
}

// DeleteFunc frees the place of each stream of the topic for which gone is true.
func (s *Streams) DeleteFunc(topic string, gone func(stream string) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.bounds, func(key streamKey, _ Bounds) bool { return key.topic == topic && gone(key.stream) })
	maps.DeleteFunc(s.omitted, func(key streamKey, _ struct{}) bool { return key.topic == topic && gone(key.stream) })
}

// Describe implements prometheus.Collector.
func (s *Streams) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{estimateDesc, lowerBoundDesc, itemsDesc, omittedDesc} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (s *Streams) Collect(out chan<- prometheus.Metric) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, bounds := range s.bounds {
		out <- gauge(estimateDesc, bounds.Estimate, key.topic, key.stream)
		out <- gauge(lowerBoundDesc, bounds.LowerBound, key.topic, key.stream)
		out <- gauge(itemsDesc, bounds.Items, key.topic, key.stream)
	}
	out <- gauge(omittedDesc, float64(len(s.omitted)))
}
