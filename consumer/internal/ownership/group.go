package ownership

import (
	"context"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
)

const commitsSubject = "commits"

// CheckLayout fails with [topics.ErrChanged] or [topics.ErrMissing] unless the topics are
// still those that the member joined for.
func (m *Member) CheckLayout(ctx context.Context) error { return m.admin.Check(ctx, m.Layout) }

// Refresh does the member's periodic business with Kafka: it checks the topics' settings,
// reports on the membership, lists the ends of the inputs, and commits the saved offsets.
// Calls must not overlap.
func (m *Member) Refresh(ctx context.Context) {
	if m.refreshes++; m.refreshes%refreshesPerAudit == 1 {
		m.audit(ctx)
	}
	m.reportGroupError(ctx)
	m.watchEnds(ctx)
	failing := health.Signal{Effect: health.Impaired, Gauge: m.Metrics.Faults.WithLabelValues(metrics.Commits), After: health.Patience}
	m.Readiness.Show(commitsSubject, failing, m.commit(ctx, topics.RequestTimeout, m.owned()))
}

// Run collects the errors of the group until ctx ends. The client's topics are paused, so
// a poll returns nothing else.
func (m *Member) Run(ctx context.Context) {
	for ctx.Err() == nil {
		m.client.PollFetches(ctx).EachError(func(_ string, _ int32, err error) {
			if expelled, ok := errors.AsType[*kgo.ErrGroupSession](err); ok {
				m.groupErr.Store(expelled)
			}
		})
	}
}

// reportGroupError shows the last error of the group until the worker is a member again. Outside
// the group it owns no partition, so no figure of one would show that nothing is read.
func (m *Member) reportGroupError(ctx context.Context) {
	switch err := m.groupErr.Load(); {
	case err == nil:
	case m.confirmMembership(ctx) == nil:
		m.groupErr.CompareAndSwap(err, nil)
		m.Readiness.Report(health.Group, nil)
	case ctx.Err() == nil:
		m.Readiness.Show(health.Group, health.Signal{Gauge: m.Metrics.InputStalled.WithLabelValues(metrics.NoGroup)}, err)
	}
}

// confirmMembership asks the coordinator whether this worker is still in the group. One
// that wakes from a freeze does not know yet that it is not, and must claim nothing.
func (m *Member) confirmMembership(ctx context.Context) error {
	request := kmsg.NewPtrHeartbeatRequest()
	request.Group = m.Config.Kafka.Group
	request.MemberID, request.Generation = m.client.GroupMetadata()
	if id := m.Config.Kafka.InstanceID; id != "" {
		request.InstanceID = &id
	}
	response, err := request.RequestWith(ctx, m.admin)
	if err == nil && response.ErrorCode != kerr.RebalanceInProgress.Code {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil {
		return fmt.Errorf("confirming the membership of group %s: %w", request.Group, err)
	}
	return nil
}
