package metrics

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// A label comes with its known values. Their series start at 0, because increase() cannot
// see the first event of a series that starts at 1.
type label struct {
	name   string
	values []string
}

func names(labels []label) (names []string) {
	for _, l := range labels {
		names = append(names, l.name)
	}
	return names
}

// start makes a series for each combination of the labels' values, after those that are given.
func start[Series any](series func(values ...string) Series, labels []label, given ...string) {
	if len(labels) == 0 {
		series(given...)
		return
	}
	for _, value := range labels[0].values {
		start(series, labels[1:], append(slices.Clip(given), value)...)
	}
}

// A factory makes instruments, and registers them.
type factory struct{ promauto.Factory }

func (f factory) counter(name, help string) prometheus.Counter {
	return f.counters(name, help).WithLabelValues()
}

func (f factory) counters(name, help string, labels ...label) *prometheus.CounterVec {
	vector := f.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, names(labels))
	start(vector.WithLabelValues, labels)
	return vector
}

func (f factory) gauges(name, help string, labels ...label) *prometheus.GaugeVec {
	vector := f.NewGaugeVec(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, names(labels))
	start(vector.WithLabelValues, labels)
	return vector
}

func (f factory) histogram(name, help string, buckets []float64) prometheus.Histogram {
	return f.NewHistogram(prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets})
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

func gauge(desc *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}
