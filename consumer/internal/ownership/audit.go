package ownership

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/topics"
)

const (
	// refreshesPerAudit makes the topics' settings be read every 16 s or sooner.
	refreshesPerAudit = 8
	// hazardReminder is how often a setting that stays wrong is logged again.
	hazardReminder = 10 * time.Minute
)

// An audit is what a member knows of its topics' settings.
type audit struct {
	settings atomic.Pointer[map[string]topics.Settings]
	begun    chan struct{} // closed once settings is set

	// These belong to Refresh.
	refreshes int
	warned    map[string]time.Time // by topic
	unknown   int                  // the topics whose settings could not be read
}

func (p *partition) settings() topics.Settings { return (*p.member.audit.settings.Load())[p.id.Topic] }

// auditTopics reads the settings now and then, and reports those that can lose records or
// estimates. The worker stays ready: nothing is lost yet, and a loss has signals of its own.
func (m *Member) auditTopics(ctx context.Context) {
	a := &m.audit
	a.refreshes++
	if a.refreshes%refreshesPerAudit != 1 {
		return
	}
	if err := m.Roster.Mend(ctx, m.Layout); err != nil {
		m.Log.Debug("could not check the roster of inputs", zap.Error(err))
	}
	all, err := m.admin.Settings(ctx, m.Layout)
	if err != nil && a.settings.Load() != nil {
		return // an outage, in which the last answer stands
	}
	if a.settings.Swap(&all) == nil {
		close(a.begun)
	}

	var unsafe int
	var unknown []string
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if all[name].Unknown != nil {
			unknown = append(unknown, name)
		}
		hazard := m.admin.Hazard(name, all[name])
		if hazard == nil {
			delete(a.warned, name)
			continue
		}
		unsafe++
		if time.Since(a.warned[name]) >= hazardReminder {
			a.warned[name] = time.Now()
			m.Log.Error("a topic's settings are unsafe", zap.String("name", name), zap.Error(hazard))
		}
	}
	if len(unknown) > a.unknown && ctx.Err() == nil {
		m.Log.Warn("cannot check the cleanup.policy of some topics; grant the worker DescribeConfigs on them",
			zap.Strings("names", unknown), zap.Error(all[unknown[0]].Unknown))
	}
	a.unknown = len(unknown)
	m.Metrics.TopicSettings.WithLabelValues("unsafe").Set(float64(unsafe))
	m.Metrics.TopicSettings.WithLabelValues("unknown").Set(float64(len(unknown)))
}
