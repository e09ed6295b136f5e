package ownership

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/topics"
)

// stallAfter is how long records may be kept from a worker before it says so. Elections and
// most transactions take less, and with the time to ask it stays under 30 s.
const stallAfter = 20 * time.Second

// A progress tells a partition that is stalled from one that is idle. A fetch does not: it
// gives no error where there is no leader, nor behind an open transaction.
type progress struct {
	next, stable int64
	answered     time.Time // when the leader last gave the ends
	read         time.Time // when next last moved, or stood at stable
	committed    time.Time // when stable last moved, or stood at the end of the log
}

// An observation is one look at a partition.
type observation struct {
	time         time.Time
	next         int64
	reading      bool  // it is neither being restored nor stopped, which have signals of their own
	stable, high int64 // the ends of the committed records, and of all
	unknown      error // why the ends are not known
}

// observe returns the label of the cause for which the partition is stalled, or "".
func (p *progress) observe(o observation) (cause string, err error) {
	if p.answered.IsZero() {
		p.answered, p.read, p.committed = o.time, o.time, o.time
	}
	if o.next != p.next || !o.reading || o.unknown != nil || o.next >= o.stable {
		p.next, p.read = o.next, o.time
	}
	if o.unknown == nil {
		p.answered = o.time
	}
	if o.unknown == nil && (o.stable != p.stable || o.stable >= o.high) {
		p.stable, p.committed = o.stable, o.time
	}
	switch {
	case o.time.Sub(p.answered) >= stallAfter:
		return metrics.NoLeader, fmt.Errorf("it has no leader that answers, so its lag is not known: %w", o.unknown)
	case o.time.Sub(p.read) >= stallAfter:
		return metrics.NoProgress, fmt.Errorf("nothing is read past offset %d, and the log ends at %d", o.next, o.stable)
	case o.time.Sub(p.committed) >= stallAfter && o.unknown == nil:
		return metrics.OpenTransaction, fmt.Errorf("%d offsets wait behind a transaction that is open at offset %d; "+
			"end it, or find its producer with kafka-transactions.sh", o.high-o.stable, o.stable)
	}
	return "", nil
}

func stallSubject(id topics.Partition) string { return "input " + id.String() }

// watchEnds lists the ends of the inputs, and reports the lag and the stalls of the owned partitions.
func (m *Member) watchEnds(ctx context.Context) {
	all := m.Layout.Partitions(slices.Collect(maps.Keys(m.inputs))...)
	var high *topics.EndOffsets
	var listing sync.WaitGroup
	listing.Go(func() { high = m.admin.EndOffsets(ctx, topics.Uncommitted, all...) })
	stable := m.admin.EndOffsets(ctx, topics.Committed, all...)
	listing.Wait()
	if ctx.Err() != nil {
		return
	}
	m.ends.Store(high)

	owned, stalled := map[topics.Partition]*progress{}, map[string]int{}
	for _, p := range m.owned() {
		o := observation{time: time.Now(), stable: stable.Offsets[p.id], unknown: stable.Unknown[p.id]}
		o.high = max(o.stable, high.Offsets[p.id])
		o.next, o.reading = p.status.noteEnd(o.high, o.unknown == nil)
		if owned[p.id] = m.progress[p.id]; owned[p.id] == nil {
			owned[p.id] = new(progress)
		}
		cause, err := owned[p.id].observe(o)
		stalled[cause]++
		m.Readiness.Report(stallSubject(p.id), err)
	}
	m.setProgress(owned, stalled)
}

// setProgress forgets the partitions that are no longer owned.
func (m *Member) setProgress(owned map[topics.Partition]*progress, stalled map[string]int) {
	for id := range m.progress {
		if owned[id] == nil {
			m.Readiness.Forget(stallSubject(id))
		}
	}
	m.progress = owned
	for _, cause := range []string{metrics.NoLeader, metrics.NoProgress, metrics.OpenTransaction} {
		m.Metrics.InputStalled.WithLabelValues(cause).Set(float64(stalled[cause]))
	}
}
