package metrics

import (
	"maps"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"stowage/internal/base/caveat"
	"stowage/stream"
)

// maxObservedGap keeps the histogram's sum finite: a lower bound of 0 gives the largest float64.
const maxObservedGap = 1e6

// Streams exports the last figures of the streams that this worker publishes, up to a
// limit. Those that came first keep their places. The totals of caveats are of all streams.
// It is safe for concurrent use.
type Streams struct {
	limit int

	mu      sync.Mutex
	placed  map[streamKey]*Bounds
	omitted map[streamKey]struct{}
	codes   map[streamKey][]string // of the streams that have caveats
}

type streamKey struct{ topic, stream string }

// Figures are what is exported of a stream's last record.
type Figures struct {
	Bounds  *Bounds // nil if the stream has no estimate
	Caveats []caveat.Caveat
	// IsCluster gives the stream gauges whatever the limit, since the settings name each cluster.
	IsCluster bool
}

// Bounds are the numbers of one estimate.
type Bounds struct {
	Estimate, LowerBound, Gap, Items float64
	// These are nil but for a cluster whose nodes are known.
	Today  *stream.Today
	Saving *stream.Interval
}

var (
	estimateDesc   = describe("stream_estimate", "A stream's last published estimate.", "topic", "stream")
	lowerBoundDesc = describe("stream_lower_bound", "A stream's last published lower bound.", "topic", "stream")
	itemsDesc      = describe("stream_items", "The items that a stream's last estimate covers.", "topic", "stream")
	caveatDesc     = describe("stream_caveat", "1 for each kind of caveat that a stream has.", "topic", "stream", "code")
	withCaveatDesc = describe("streams_with_caveat", "Streams that have a kind of caveat, with gauges of their own or not.", "code")
	omittedDesc    = describe("stream_gauges_omitted", "Streams that have no gauges because metrics.stream_gauges is reached.")

	costDesc        = describe("cluster_cost_today", "What a cluster's nodes cost today.", "topic", "stream")
	nodesDesc       = describe("cluster_nodes_today", "The nodes that a cluster has today.", "topic", "stream")
	savingLowerDesc = describe("cluster_saving_lower", "The least that a cluster can save, while its estimate is complete.", "topic", "stream")
	savingUpperDesc = describe("cluster_saving_upper", "The most that a cluster can save, while its estimate is complete.", "topic", "stream")
)

func newStreams(limit int) *Streams {
	return &Streams{limit: limit, placed: map[streamKey]*Bounds{}, omitted: map[streamKey]struct{}{}, codes: map[streamKey][]string{}}
}

// ObserveStream notes what was published of a stream.
func (m *Metrics) ObserveStream(topic, stream string, f Figures) {
	if f.Bounds != nil {
		m.Gap.Observe(min(f.Bounds.Gap, maxObservedGap))
	}
	m.Streams.set(streamKey{topic, stream}, f)
}

func (s *Streams) set(key streamKey, f Figures) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.codes, key)
	for _, c := range f.Caveats {
		if !slices.Contains(s.codes[key], c.Code) {
			s.codes[key] = append(s.codes[key], c.Code)
		}
	}
	if _, placed := s.placed[key]; placed || len(s.placed) < s.limit || f.IsCluster {
		s.placed[key] = f.Bounds
		delete(s.omitted, key)
	} else if s.limit > 0 {
		s.omitted[key] = struct{}{}
	}
}

// Delete forgets a stream, and frees its place.
func (s *Streams) Delete(topic, stream string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := streamKey{topic, stream}
	delete(s.placed, key)
	delete(s.omitted, key)
	delete(s.codes, key)
}

// DeleteFunc deletes each stream of the topic for which gone is true.
func (s *Streams) DeleteFunc(topic string, gone func(stream string) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	deleteStreams(s.placed, topic, gone)
	deleteStreams(s.omitted, topic, gone)
	deleteStreams(s.codes, topic, gone)
}

func deleteStreams[V any](m map[streamKey]V, topic string, gone func(stream string) bool) {
	maps.DeleteFunc(m, func(key streamKey, _ V) bool { return key.topic == topic && gone(key.stream) })
}

// Describe implements prometheus.Collector.
func (s *Streams) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{estimateDesc, lowerBoundDesc, itemsDesc, caveatDesc, withCaveatDesc, omittedDesc, costDesc, nodesDesc, savingLowerDesc, savingUpperDesc} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (s *Streams) Collect(out chan<- prometheus.Metric) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for key, bounds := range s.placed {
		if bounds != nil {
			out <- gauge(estimateDesc, bounds.Estimate, key.topic, key.stream)
			out <- gauge(lowerBoundDesc, bounds.LowerBound, key.topic, key.stream)
			out <- gauge(itemsDesc, bounds.Items, key.topic, key.stream)
		}
		if bounds != nil && bounds.Today != nil {
			out <- gauge(costDesc, bounds.Today.Cost, key.topic, key.stream)
			out <- gauge(nodesDesc, float64(bounds.Today.Bins), key.topic, key.stream)
		}
		if bounds != nil && bounds.Saving != nil {
			out <- gauge(savingLowerDesc, bounds.Saving.Lower, key.topic, key.stream)
			out <- gauge(savingUpperDesc, bounds.Saving.Upper, key.topic, key.stream)
		}
		for _, code := range s.codes[key] {
			out <- gauge(caveatDesc, 1, key.topic, key.stream, code)
		}
	}
	totals := map[string]float64{}
	for _, kind := range caveat.Kinds() {
		totals[kind.Code] = 0
	}
	for _, codes := range s.codes {
		for _, code := range codes {
			totals[code]++
		}
	}
	for code, total := range totals {
		out <- gauge(withCaveatDesc, total, code)
	}
	out <- gauge(omittedDesc, float64(len(s.omitted)))
}
