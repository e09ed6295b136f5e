package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/retry"
)

// delayCheck is how often the delay is looked at.
const delayCheck = 500 * time.Millisecond

var errSlow = errors.New("no try has failed, so solving or writing is slow; raise solver.cpu_share or add workers")

// A hold is a time in which a change cannot be published, or the follower cannot tell what has changed.
type hold struct {
	since time.Time
	cause error
}

// overdue is the delay at which the worker is no longer ready: the wait for a round, the two
// roundTimes that a round may take, and half an interval to spare. By default that is 17.5 s.
// A record is saved within 5 s and the save is seen within 5 more, which leaves it under 30 s.
func (p *Publisher) overdue() time.Duration { return p.Config.PublishInterval*3/2 + 2*roundTime }

// watchDelay shows whatever keeps a saved change from being published, until ctx ends. It
// looks only at the age of the change, so it needs to know no cause to notice one.
func (p *Publisher) watchDelay(ctx context.Context) {
	topic := p.Kind.String()
	subject := health.Estimates + " of " + topic
	defer p.Readiness.Forget(subject)
	defer p.Metrics.PublishDelay.Set(topic, time.Time{})
	for retry.Sleep(ctx, delayCheck) {
		streams, name, first := p.queue.backlog()
		held := cmp.Or(p.held.Load(), new(hold))
		oldest := earliest(first.since, held.since)
		p.Metrics.PublishQueue.WithLabelValues(topic).Set(float64(streams))
		p.Metrics.PublishDelay.Set(topic, oldest)

		delay := time.Since(oldest).Truncate(time.Second)
		switch {
		case oldest.IsZero() || time.Since(oldest) < p.overdue():
			p.Readiness.Report(subject, nil)
		case held.cause != nil:
			p.Readiness.Report(subject, fmt.Errorf("publishing waits, and has for %v: %w", delay, held.cause))
		default:
			// The stream is named in the log alone: /readyz asks for no token.
			err := fmt.Errorf("a saved change has waited %v to be published (streams waiting: %d): %w", delay, streams, cmp.Or(first.cause, errSlow))
			p.Readiness.Report(subject, err, zap.String("stream", name))
		}
	}
}

// earliest passes over zero times.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if first.IsZero() || !t.IsZero() && t.Before(first) {
			first = t
		}
	}
	return first
}
