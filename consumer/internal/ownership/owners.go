package ownership

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/topics"
)

// beatInterval is how often a worker leaves a sign of life on its partitions.
const beatInterval = 2 * time.Second

// WatchOwners shows the partitions whose owner has gone silent, until ctx ends. Kafka tells nobody
// of a killed worker until its session times out. So each worker leaves a sign of life in Redis,
// and times the others' signs by its own clock.
func (m *Member) WatchOwners(ctx context.Context) {
	const subject = "other workers"
	defer m.Readiness.Forget(subject)
	var owned []topics.Partition
	var signs map[string]string
	changed := map[topics.Partition]time.Time{}
	for retry.Sleep(ctx, beatInterval) {
		ownedBefore, signsBefore := owned, signs
		owned = slices.Collect(maps.Keys(m.owned()))
		signs = m.Roster.Attend(ctx, owned, ownedBefore)

		var silent []topics.Partition
		for _, id := range m.all {
			if sign := signs[id.String()]; sign == "" || sign != signsBefore[id.String()] {
				changed[id] = time.Now()
			}
			// In the end the partition has moved, if only to an earlier release, which leaves no sign.
			if age := time.Since(changed[id]); age >= health.Patience && age < m.Config.Kafka.SessionTimeout+rebalanceTimeout {
				silent = append(silent, id)
			}
		}
		var err error
		if len(silent) > 0 {
			err = fmt.Errorf("the owners of %d partitions, such as %v, have been silent for %v; a killed worker keeps its partitions "+
				"until kafka.session_timeout, %v, has passed", len(silent), silent[0], health.Patience, m.Config.Kafka.SessionTimeout)
		}
		m.Readiness.Show(subject, health.Signal{Effect: health.Impaired, Gauge: m.Metrics.Faults.WithLabelValues(metrics.SilentOwner)}, err)
	}
}
