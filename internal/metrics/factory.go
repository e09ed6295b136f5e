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

// expand returns the names of the labels, and every combination of their values.
func expand(labels []label) (names []string, combinations [][]string) {
	combinations = [][]string{nil}
	for _, l := range labels {
		var longer [][]string
		for _, start := range combinations {
			for _, value := range l.values {
				longer = append(longer, append(slices.Clone(start), value))
			}
		}
		names, combinations = append(names, l.name), longer
	}
	return names, combinations
}

type factory struct{ promauto.Factory }

func (f factory) counter(name, help string) prometheus.Counter {
	return f.counters(name, help).WithLabelValues()
}

func (f factory) counters(name, help string, labels ...label) *prometheus.CounterVec {
	names, combinations := expand(labels)
	vector := f.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, names)
	for _, values := range combinations {
		vector.WithLabelValues(values...)
	}
	return vector
}

func (f factory) gauges(name, help string, labels ...label) *prometheus.GaugeVec {
	names, combinations := expand(labels)
	vector := f.NewGaugeVec(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, names)
	for _, values := range combinations {
		vector.WithLabelValues(values...)
	}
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
