// Package metrics declares what a worker exports to Prometheus. docs/reference/metrics.md
// describes each metric; the label topic is "items" or "jobs", whatever the topic's name,
// or else the name of a source.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"stowage/internal/base/version"
)

const namespace = "stowage"

// The causes of InputStalled.
const (
	NoLeader        = "no_leader"
	OpenTransaction = "open_transaction"
	NoProgress      = "no_progress"
	MissingSource   = "missing_source"
	NoGroup         = "no_group"
	Refused         = "refused"
)

// The causes of Faults, and the states of TopicSettings.
const (
	PartitionFault = "partition"
	Commits        = "commits"
	EstimatesTopic = "estimates_topic"
	SilentOwner    = "silent_owner"

	Unsafe  = "unsafe"
	Unknown = "unknown"
)

var (
	reasons = label{"reason", []string{"malformed", "no_key", "negative", "oversize", "dimensions", "late", "future", "limit", "removal"}}
	losses  = label{"cause", []string{"retention", "truncation", "recreated", "batch_too_large", "compaction", "repartitioned"}}
)

// Metrics holds the instruments that events move. What can be read off the worker's state
// at any time is in Partitions. It is one collector, so it is registered whole or not at all.
type Metrics struct {
	prometheus.Collector

	Records        *prometheus.CounterVec
	Rejected       *prometheus.CounterVec
	Skipped        *prometheus.CounterVec
	RejectsCut     prometheus.Counter
	RejectsDropped prometheus.Counter
	DataLoss       *prometheus.CounterVec
	RuleConflicts  *prometheus.CounterVec
	InputStalled   *prometheus.GaugeVec
	TopicSettings  *prometheus.GaugeVec

	Snapshots        *prometheus.CounterVec
	SnapshotDuration prometheus.Histogram
	SnapshotBytes    prometheus.Counter
	Restores         *prometheus.CounterVec
	SummaryBudget    prometheus.Gauge

	Solves        *prometheus.CounterVec
	SolvesSkipped prometheus.Counter
	SolveDuration prometheus.Histogram
	Gap           prometheus.Histogram
	Estimates     *prometheus.CounterVec
	Tombstones    *prometheus.CounterVec
	PublishErrors prometheus.Counter
	PublishQueue  *prometheus.GaugeVec
	PublishHeld   *prometheus.GaugeVec
	PublishDelay  *Delay

	DependencyUp *prometheus.GaugeVec
	Faults       *prometheus.GaugeVec

	Partitions *Partitions
	Streams    *Streams
}

// New returns the metrics, not yet registered. The bounds of up to streamGauges streams are exported.
func New(streamGauges int) *Metrics {
	var (
		all     = prometheus.NewRegistry()
		f       = factory{promauto.With(all)}
		topic   = label{"topic", []string{"items", "jobs"}}
		seconds = prometheus.ExponentialBuckets(0.0005, 4, 9)
	)
	m := &Metrics{
		Collector: all,

		Records:        f.counters("records_total", "Records read, rejected ones included.", topic),
		Rejected:       f.counters("rejected_records_total", "Records that could not be taken.", topic, reasons),
		Skipped:        f.counters("skipped_objects_total", "Kubernetes objects of kinds that bear on no estimate.", label{name: "topic"}),
		RejectsCut:     f.counter("rejects_truncated_total", "Rejected records that the rejects topic did not take whole."),
		RejectsDropped: f.counter("rejects_dropped_total", "Rejected records that the rejects topic took at no size."),
		DataLoss:       f.counters("data_loss_total", "Times that records were gone before they could be read.", topic, losses),
		RuleConflicts:  f.counters("rule_conflicts_total", "Restored streams that cannot follow their rule until a reset.", topic),
		InputStalled: f.gauges("input_stalled", "Partitions or sources whose records are kept from this worker.",
			label{"cause", []string{NoLeader, OpenTransaction, NoProgress, MissingSource, NoGroup, Refused}}),
		TopicSettings: f.gauges("topic_settings", "Topics whose cleanup.policy can lose records, or cannot be read.",
			label{"state", []string{Unsafe, Unknown}}),

		Snapshots: f.counters("snapshots_total", "Attempts to save a partition.",
			label{"result", []string{"ok", "error", "fenced", "base_gone"}}),
		SnapshotDuration: f.histogram("snapshot_duration_seconds", "Time to encode and save a partition's changes.", seconds),
		SnapshotBytes:    f.counter("snapshot_bytes_total", "Bytes saved to Redis."),
		Restores: f.counters("restores_total", "Attempts to claim and restore a partition.",
			label{"result", []string{"ok", "empty", "kept", "corrupt", "newer", "error"}}),
		SummaryBudget: f.gauges("summary_budget_bytes", "The setting limits.memory.").WithLabelValues(),

		Solves:        f.counters("solves_total", "Solves for published estimates.", label{"result", []string{"ok", "error", "panic"}}),
		SolvesSkipped: f.counter("solves_skipped_total", "Unchanged streams that were published again without a solve."),
		SolveDuration: f.histogram("solve_duration_seconds", "Time to decode and solve one stream.", seconds),
		Gap:           f.histogram("estimate_gap", "The gap of published estimates.", []float64{0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.25, 1}),
		Estimates:     f.counters("estimates_total", "Estimates that Kafka has acknowledged.", topic),
		Tombstones:    f.counters("tombstones_total", "Tombstones that Kafka has acknowledged.", topic),
		PublishErrors: f.counter("publish_errors_total", "Failures to read streams from Redis or to write their estimates."),
		PublishQueue:  f.gauges("publish_queue", "Changed streams that wait for their estimate.", topic),
		PublishHeld:   f.gauges("publish_held", "1 while publishing waits for a partition to be saved or rebuilt.", topic),
		PublishDelay:  new(Delay),

		DependencyUp: f.gauges("dependency_up", "1 if the last request was answered.", label{"dependency", []string{"kafka", "redis"}}),
		Faults: f.gauges("faults", "Lasting faults, each of which the log names.",
			label{"cause", []string{PartitionFault, Commits, EstimatesTopic, SilentOwner}}),

		Partitions: new(Partitions),
		Streams:    newStreams(streamGauges),
	}
	f.gauges("build_info", "Always 1.", label{name: "version"}).WithLabelValues(version.String()).Set(1)
	f.NewGaugeFunc(prometheus.GaugeOpts{
		Namespace: namespace, Name: "publish_delay_seconds", Help: "The age of the oldest saved change that this worker has not published, or 0.",
	}, m.PublishDelay.seconds)
	all.MustRegister(m.Partitions, m.Streams)
	return m
}

// AddInput starts an input's counters at 0, so that increase() sees their first event.
func (m *Metrics) AddInput(topic string) {
	m.Records.WithLabelValues(topic)
	m.RuleConflicts.WithLabelValues(topic)
	start(m.Rejected.WithLabelValues, []label{reasons}, topic)
	start(m.DataLoss.WithLabelValues, []label{losses}, topic)
}

// SetBool sets a gauge to 1 or 0.
func SetBool(gauge prometheus.Gauge, on bool) {
	if on {
		gauge.Set(1)
	} else {
		gauge.Set(0)
	}
}
