package ownership

import (
	"context"
	"fmt"

	"go.uber.org/zap"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
)

// refreshesPerAudit makes the topics' settings be read every 16 s or sooner.
const refreshesPerAudit = 8

func (p *partition) settings() topics.Settings { return (*p.member.settings.Load())[p.id.Topic] }

// audit reads the topics' settings, and shows those that are unsafe. The worker goes on. But it
// is not ready while an input may lose records, since no worker can then count them all.
func (m *Member) audit(ctx context.Context) {
	if err := m.Roster.Mend(ctx, m.Layout); err != nil {
		m.Log.Debug("could not check the roster of inputs", zap.Error(err))
	}
	all, err := m.admin.Settings(ctx, m.Layout)
	if err != nil && m.settings.Load() != nil || ctx.Err() != nil {
		return // an outage, in which the last answer stands
	}
	for name, settings := range all {
		signal, hazard := health.Signal{Effect: health.Impaired, Gauge: m.Metrics.TopicSettings.WithLabelValues(metrics.Unsafe)}, m.admin.Hazard(name, settings)
		if settings.Unknown != nil {
			signal.Gauge = m.Metrics.TopicSettings.WithLabelValues(metrics.Unknown)
			hazard = fmt.Errorf("cannot check its cleanup.policy; grant the worker DescribeConfigs on it: %w", settings.Unknown)
		} else if _, isInput := m.inputs[name]; isInput {
			signal.Effect = health.Unready
		}
		m.Readiness.Show("topic "+name, signal, hazard)
	}
	if m.settings.Swap(&all) == nil {
		close(m.audited)
	}
}
