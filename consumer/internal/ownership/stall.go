package ownership

import (
	"context"
	"fmt"
	"sync"
	"time"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
)

// An observation is one look at a partition. Two of them tell a partition that is stalled from
// one that is idle. A fetch does not: it gives no error where there is no leader, nor behind an
// open transaction.
type observation struct {
	time         time.Time
	next         int64
	reading      bool  // it is neither being restored nor stopped, which have signals of their own
	stable, high int64 // the ends of the committed records, and of all
	unknown      error // why the ends are not known
}

// stall returns the label of what has kept records from the partition since the look before, or "".
func (o observation) stall(before observation) (cause string, err error) {
	switch {
	case o.unknown != nil:
		return metrics.NoLeader, fmt.Errorf("it has no leader that answers, so its lag is not known: %w", o.unknown)
	case o.reading && o.next == before.next && o.next < o.stable:
		return metrics.NoProgress, fmt.Errorf("nothing is read past offset %d, and the log ends at %d", o.next, o.stable)
	case o.stable == before.stable && o.stable < o.high:
		return metrics.OpenTransaction, fmt.Errorf("%d offsets wait behind a transaction that is open at offset %d; "+
			"end it, or find its producer with kafka-transactions.sh", o.high-o.stable, o.stable)
	}
	return "", nil
}

// watchEnds lists the ends of the inputs, and reports the lag and the stalls of the owned partitions.
func (m *Member) watchEnds(ctx context.Context) {
	var high *topics.EndOffsets
	var listing sync.WaitGroup
	listing.Go(func() { high = m.admin.EndOffsets(ctx, topics.Uncommitted, m.all...) })
	stable := m.admin.EndOffsets(ctx, topics.Committed, m.all...)
	listing.Wait()
	if ctx.Err() != nil {
		return
	}
	m.ends.Store(high)

	m.mu.Lock() // so that no report follows the release of its partition
	defer m.mu.Unlock()
	for id, p := range m.partitions {
		o := observation{time: time.Now(), stable: stable.Offsets[id], unknown: stable.Unknown[id]}
		o.high = max(o.stable, high.Offsets[id])
		before := p.status.observe(&o)
		signal := health.Signal{After: health.Patience - o.time.Sub(before.time)}
		cause, err := o.stall(before)
		if err != nil {
			signal.Gauge = m.Metrics.InputStalled.WithLabelValues(cause)
		}
		m.Readiness.Show(p.subject("input"), signal, err)
	}
}
