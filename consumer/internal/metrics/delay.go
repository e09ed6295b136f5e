package metrics

import (
	"sync"
	"time"
)

// A Delay gives the age of the oldest unpublished change of any topic. The age is taken
// at the scrape, so it grows even if the publisher hangs. It is safe for concurrent use.
type Delay struct{ oldest sync.Map }

// Set notes when a topic's oldest unpublished change was seen. The zero time means none.
func (d *Delay) Set(topic string, oldest time.Time) { d.oldest.Store(topic, oldest) }

func (d *Delay) seconds() (age float64) {
	for _, value := range d.oldest.Range {
		if oldest := value.(time.Time); !oldest.IsZero() {
			age = max(age, time.Since(oldest).Seconds())
		}
	}
	return age
}
