package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/snapshot"
	"stowage/stream"
)

// A partition is one owned partition. Its goroutine claims, restores and saves it; the
// reader's goroutines feed it.
type partition struct {
	session *session
	id      partitionID
	kind    stream.Kind
	stored  snapshot.Partition
	log     *zap.Logger
	status  status

	ctx    context.Context // ends with the ownership
	cancel context.CancelFunc
	done   chan struct{}

	// These belong to the partition's goroutine.
	lease   *snapshot.Lease // nil until claimed, and again once fenced
	rewrite bool            // Redis does not hold what the ledger's changes start from
	unsent  []*kgo.Record   // rejects that the staged save passes
	horizon *horizon        // as of which idle streams are about to expire

	mu     sync.Mutex
	ledger *ledger // nil until restored
	cursor cursorState
	halt   error // the data loss at which the partition has stopped
	// fetchErr is the last error of a fetch. An idle partition reports no success, so it
	// counts only while it is fresh.
	fetchErr     error
	fetchErrTime time.Time
}

// A cursorState says how the reader's cursor stands to the ledger's position.
type cursorState uint8

const (
	detached   cursorState = iota // not to be read
	moving                        // to be read, once the reader has moved the cursor
	attached                      // what the reader delivers follows on from the ledger
	outOfRange                    // the log no longer holds the position
	paused                        // for want of memory
)

func startPartition(s *session, id partitionID) *partition {
	kind := s.kindOf(id.topic)
	p := &partition{
		session: s, id: id, kind: kind,
		stored: s.Store.Partition(id.topic, id.number),
		log:    s.Log.With(zap.String("topic", id.topic), zap.Int32("partition", id.number)),
		done:   make(chan struct{}),
	}
	p.status.start(kind, id.number)
	p.ctx, p.cancel = context.WithCancel(s.clients)
	s.Health.Await(p.subject(), "restoring")
	go p.run()
	return p
}

func (p *partition) subject() string { return fmt.Sprintf("partition %s/%d", p.id.topic, p.id.number) }

func (p *partition) run() {
	defer close(p.done)
	interval := p.session.Config.SnapshotInterval
	for failures := 0; ; {
		err := p.step(p.ctx)
		if p.ctx.Err() != nil {
			return
		}
		pause := interval - time.Since(p.session.began)%interval
		if err == nil {
			failures = 0
			p.session.Health.Report(p.subject(), p.trouble())
		} else {
			// A rebalance or a failover often costs one try, and needs nobody's attention.
			if pause, failures = backoff(failures), failures+1; failures > 2 || errors.Is(err, snapshot.ErrNewer) {
				p.session.Health.Report(p.subject(), err)
			}
		}
		if !sleep(p.ctx, pause) {
			return
		}
	}
}

// step does whatever is due, up to and including one save.
func (p *partition) step(ctx context.Context) error {
	if p.lease == nil {
		if err := p.restore(ctx); err != nil {
			return err
		}
	}
	p.resume()
	// A failure to find the position or to expire streams must not hold up the save.
	err := errors.Join(p.relocate(ctx), p.expire(ctx))
	return errors.Join(p.save(ctx), err)
}

// trouble returns what keeps a partition that saves well from being read.
func (p *partition) trouble() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.halt != nil:
		return p.halt
	case p.cursor == paused:
		return errExhausted
	case time.Since(p.fetchErrTime) < 2*requestTimeout:
		return p.fetchErr
	}
	return nil
}

// stop ends the ownership, after one last save if asked.
func (p *partition) stop(ctx context.Context, save bool) {
	p.cancel()
	p.mu.Lock()
	p.setCursor(detached)
	p.mu.Unlock()
	<-p.done
	p.session.publishers[p.kind].Resign(p.id.number)

	if save && p.lease != nil {
		if err := p.save(ctx); err != nil {
			p.log.Warn("the last save failed; the next owner reads from the one before", zap.Error(err))
		}
	}
	p.session.Health.Forget(p.subject())
	p.mu.Lock()
	defer p.mu.Unlock()
	p.setLedger(nil)
}

// setLedger replaces the state in memory. p.mu must be held.
func (p *partition) setLedger(l *ledger) {
	if p.ledger != nil {
		p.ledger.close()
	}
	p.ledger, p.halt = l, nil
}

// setCursor tells the reader of a change. p.mu must be held.
func (p *partition) setCursor(state cursorState) {
	p.cursor = state
	p.session.reader.move(p)
}

// attach returns where the reader is to read, if at all.
func (p *partition) attach() (start kgo.Offset, wanted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cursor != moving && p.cursor != attached || p.ctx.Err() != nil {
		return start, false
	}
	p.cursor = attached
	// With the epoch, the client asks the broker whether the log was cut below the offset.
	return kgo.NewOffset().At(p.ledger.at.Next).WithEpoch(p.ledger.at.Epoch), true
}
