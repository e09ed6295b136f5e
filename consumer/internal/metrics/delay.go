package metrics

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// A Delay exports the age of the oldest unpublished change of any topic. The age is taken
// at the scrape, so it grows even if the publisher hangs. It is safe for concurrent use.
type Delay struct {
	mu     sync.Mutex
	oldest map[string]time.Time
}

var delayDesc = describe("publish_delay_seconds", "The age of the oldest saved change that this worker has not published, or 0.")

// Set notes when a topic's oldest unpublished change was seen. The zero time means none.
func (d *Delay) Set(topic string, oldest time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if oldest.IsZero() {
		delete(d.oldest, topic)
	} else {
		d.oldest[topic] = oldest
	}
}

// Describe implements prometheus.Collector.
func (d *Delay) Describe(out chan<- *prometheus.Desc) { out <- delayDesc }

// Collect implements prometheus.Collector.
func (d *Delay) Collect(out chan<- prometheus.Metric) {
	d.mu.Lock()
	defer d.mu.Unlock()
	var age time.Duration
	for _, oldest := range d.oldest {
		age = max(age, time.Since(oldest))
	}
	out <- gauge(delayDesc, age.Seconds())
}
