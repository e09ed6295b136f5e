package metrics

import (
	"slices"

	"github.com/prometheus/client_golang/prometheus"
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

// A factory makes instruments, and keeps a list of them.
type factory struct{ made []prometheus.Collector }

func (f *factory) counter(name, help string) prometheus.Counter {
	return f.counters(name, help).WithLabelValues()
}

func (f *factory) counters(name, help string, labels ...label) *prometheus.CounterVec {
	names, combinations := expand(labels)
	vector := prometheus.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, names)
	for _, values := range combinations {
		vector.WithLabelValues(values...)
	}
	f.made = append(f.made, vector)
	return vector
}

func (f *factory) gauges(name, help string, labels ...label) *prometheus.GaugeVec {
	names, combinations := expand(labels)
	vector := prometheus.NewGaugeVec(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}, names)
	for _, values := range combinations {
		vector.WithLabelValues(values...)
	}
	f.made = append(f.made, vector)
	return vector
}

func (f *factory) histogram(name, help string, buckets []float64) prometheus.Histogram {
	histogram := prometheus.NewHistogram(prometheus.HistogramOpts{Namespace: namespace, Name: name, Help: help, Buckets: buckets})
	f.made = append(f.made, histogram)
	return histogram
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(namespace+"_"+name, help, labels, nil)
}

func gauge(desc *prometheus.Desc, value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}
