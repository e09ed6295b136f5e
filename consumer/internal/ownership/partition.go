package ownership

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/consumer/internal/health"
	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/metrics"
	"stowage/consumer/internal/retry"
	"stowage/consumer/internal/roster"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// quietFailures in a row are not reported. A rebalance or a failover often costs a try
// or two, and needs nobody's attention.
const quietFailures = 2

// A partition is one owned partition. Its goroutine claims, restores and saves it; the
// fetcher's goroutines feed it.
type partition struct {
	member *Member
	id     topics.Partition
	input  topics.Input
	stored snapshot.Partition
	log    *zap.Logger
	status status

	ctx    context.Context // ends with the ownership
	cancel context.CancelFunc
	done   chan struct{}
	// rejectsDue wakes the partition's goroutine to send rejects before the next save.
	rejectsDue chan struct{}

	// These belong to the partition's goroutine.
	claim      *snapshot.Claim // nil until claimed, and again once fenced
	rewrite    bool            // Redis does not hold what the state's changes start from
	unsent     []*kgo.Record   // rejects that the staged save passes
	rest       time.Duration   // the least pause before the next save
	orders     orders
	expiryEnds *topics.EndOffsets // as of which idle streams are about to expire
	chased     *topics.EndOffsets // as of which the partition is about to have caught up

	mu         sync.Mutex
	state      *ingest.State // nil until restored
	cursor     cursorState
	stopped    error // the data loss at which the partition has stopped
	waitErr    error // why the next record cannot be taken
	scanEnd    int64 // the end of the log when this owner began to read it with no ids
	passedHole bool  // compaction may have taken unread records, which is harmless while each key has one id
	due        int64 // the offset that a cluster's partition should have reached by the next step
	behind     bool  // at the last step it had not

	lastLoss       string // its cause
	lastLossLogged time.Time
}

// A cursorState says how the fetcher's cursor stands to the state's position.
type cursorState uint8

const (
	detached   cursorState = iota // not to be read
	moving                        // to be read, once the fetcher has moved the cursor
	attached                      // what the fetcher delivers follows on from the state
	outOfRange                    // the log no longer holds the position
	paused                        // until the next step, for want of memory, or behind its rejects
	waiting                       // until a stall has been waited for
)

func startPartition(m *Member, id topics.Partition) *partition {
	p := &partition{
		member: m, id: id, input: m.inputs[id.Topic],
		stored: m.Store.Partition(id.Topic, id.Number),
		log:    m.Log.With(zap.String("topic", id.Topic), zap.Int32("partition", id.Number)),
		orders: orders{ends: map[roster.Order]int64{}},
		done:   make(chan struct{}), rejectsDue: make(chan struct{}, 1),
	}
	p.status.figures = metrics.Partition{Topic: p.input.Label, Number: id.Number, State: metrics.Restoring, Saved: -1, Confirmed: time.Now()}
	p.status.seen = observation{time: time.Now(), unknown: kerr.OffsetNotAvailable}
	p.ctx, p.cancel = context.WithCancel(m.ctx)
	m.Readiness.Await(p.subject("partition"), "restoring")
	go p.run()
	return p
}

func (p *partition) publisher() Publisher { return p.member.Publishers[p.input.Kind] }

func (p *partition) topic() topics.Topic { return p.member.Layout[p.id.Topic] }

// subject names one side of the partition for its health: "partition", "input" or "fetch".
func (p *partition) subject(side string) string { return side + " " + p.id.String() }

func (p *partition) run() {
	defer close(p.done)
	select {
	case <-p.member.audited:
	case <-p.ctx.Done():
		return
	}
	interval := p.member.Config.SnapshotInterval
	failing := health.Signal{Gauge: p.member.Metrics.Faults.WithLabelValues(metrics.PartitionFault)}
	for failures := 0; p.ctx.Err() == nil; {
		err := p.step(p.ctx)
		if p.ctx.Err() != nil {
			return
		}
		pause := max(interval-time.Since(p.member.began)%interval, p.rest)
		if err == nil {
			failures, err = 0, p.readErr()
		} else {
			failures, pause = failures+1, retry.Backoff(failures)
		}
		if failures == 0 || failures > quietFailures || errors.Is(err, snapshot.ErrNewerFormat) {
			p.member.Readiness.Show(p.subject("partition"), failing, err)
		}
		p.sleep(pause)
	}
}

// sleep waits for the next step, and sends rejects meanwhile.
func (p *partition) sleep(pause time.Duration) {
	for due := time.After(pause); ; {
		select {
		case <-p.rejectsDue:
			p.resume(p.ctx)
		case <-due:
			return
		case <-p.ctx.Done():
			return
		}
	}
}

// step does whatever is due, up to and including one save.
func (p *partition) step(ctx context.Context) error {
	if p.claim == nil {
		if err := p.restore(ctx); err != nil {
			_ = p.obey(ctx, false) // an order to rebuild may be the cure, and a failure here is most often the same one
			return err
		}
	}
	p.resume(ctx)
	p.noteCatchingUp()
	p.noteLag()
	// A failure to find the position or to expire streams must not hold up the save.
	err := errors.Join(p.relocate(ctx), p.expire(ctx))
	if saveErr := p.save(ctx); saveErr != nil {
		return errors.Join(saveErr, err)
	}
	return errors.Join(p.obey(ctx, true), err)
}

// readErr returns what keeps a partition that saves well from being read.
func (p *partition) readErr() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return cmp.Or(p.stopped, p.waitErr)
}

// stop ends the ownership, after one last save if asked.
func (p *partition) stop(ctx context.Context, save bool) {
	p.cancel()
	p.mu.Lock()
	p.setCursor(detached)
	p.mu.Unlock()
	<-p.done
	p.publisher().Resign(p.id)

	if save && p.claim != nil {
		if err := p.save(ctx); err != nil {
			p.log.Warn("the last save failed; the next owner reads from the one before", zap.Error(err))
		}
	}
	p.member.Readiness.Forget(p.subject("partition"), p.subject("input"), p.subject("fetch"))
	p.mu.Lock()
	defer p.mu.Unlock()
	p.setState(nil)
}

// setState replaces the state in memory. p.mu must be held.
func (p *partition) setState(state *ingest.State) {
	if p.state != nil {
		p.state.Release()
	}
	p.state, p.stopped, p.waitErr = state, nil, nil
}

// setCursor tells the fetcher of a change. p.mu must be held.
func (p *partition) setCursor(cursor cursorState) {
	p.cursor = cursor
	p.member.Fetcher.Move(p)
}

// Partition implements fetch.Target.
func (p *partition) Partition() topics.Partition { return p.id }

// Attach implements fetch.Target.
func (p *partition) Attach() (start kgo.Offset, wanted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor != moving && p.cursor != attached || p.ctx.Err() != nil {
		return start, false
	}
	p.cursor = attached
	// With the epoch, the client asks the broker whether the log was cut below the offset.
	return kgo.NewOffset().At(p.state.At.Next).WithEpoch(p.state.At.Epoch), true
}
