package consumer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"stowage/snapshot"
)

// save brings Redis up to the ledger. With nothing new it checks that the last save is
// still there, which is how an idle partition learns that Redis was emptied.
//
// Ingest goes on while Redis is away: the summaries do not grow with the records, and
// only one save is held at a time.
func (p *partition) save(ctx context.Context) error {
	if p.lease.Staged() > 0 {
		if err := p.flush(ctx, time.Now()); err != nil {
			return err
		}
	}
	began := time.Now()
	p.stage()
	return p.flush(ctx, began)
}

// stage takes the ledger's changes, position and rejects at one instant.
func (p *partition) stage() {
	p.mu.Lock()
	defer p.mu.Unlock()
	l := p.ledger
	switch {
	case p.rewrite:
		p.lease.StageAll(l.at, l.all)
	case len(l.changed) > 0 || l.at != p.lease.Position():
		p.lease.StageChanges(l.at, l.changes)
	}
	p.rewrite, p.unsent = false, append(p.unsent, l.takeRejects()...)
	l.markSaved()
	p.status.follow(l, p.halt != nil)
}

func (p *partition) flush(ctx context.Context, began time.Time) (err error) {
	// Once the offset is saved nobody reads the rejected records again.
	if p.unsent, err = p.session.rejects.Send(ctx, p.unsent); err != nil {
		return err
	}
	m, bytes := p.session.Metrics, p.lease.Staged()
	switch err := p.lease.Flush(ctx); {
	case err == nil:
		p.status.markSaved(p.lease.Position().Next)
		if bytes > 0 {
			m.Snapshots.WithLabelValues("ok").Inc()
			m.SnapshotBytes.Add(float64(bytes))
			m.SnapshotDuration.Observe(time.Since(began).Seconds())
		}
		return nil
	case errors.Is(err, snapshot.ErrFenced):
		return p.endLease("fenced", err)
	case errors.Is(err, snapshot.ErrBaseGone):
		return p.endLease("base_gone", err)
	default:
		m.Snapshots.WithLabelValues("error").Inc()
		return fmt.Errorf("saving %s: %w", p.stored.Key(), err)
	}
}

// endLease leaves the partition to be claimed again, if it is still this worker's.
func (p *partition) endLease(result string, cause error) error {
	p.lease = nil
	p.session.publishers[p.kind].Resign(p.id.number)
	p.session.Metrics.Snapshots.WithLabelValues(result).Inc()
	p.log.Warn("the save was refused", zap.String("key", p.stored.Key()), zap.Error(cause))
	return cause
}
