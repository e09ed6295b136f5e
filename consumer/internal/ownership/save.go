package ownership

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"stowage/snapshot"
)

const (
	// restsPerRebuild spaces the saves of a partition with very many distinct sizes, so that making
	// its summaries anew takes at most half of a processor. Its other streams wait as long.
	restsPerRebuild = 1
	// maxRest keeps the wait for a save well under the 30 s after which it would count as a stall.
	maxRest = 10 * time.Second
)

// save brings Redis up to the state. With nothing new it checks that the last save is
// still there, which is how an idle partition learns that Redis was emptied.
//
// Ingest goes on while Redis is away: the summaries do not grow with the records, and
// only one save is held at a time.
func (p *partition) save(ctx context.Context) error {
	if p.claim.Staged() > 0 {
		if err := p.flush(ctx, time.Now()); err != nil {
			return err
		}
	}
	began := time.Now()
	p.stage()
	return p.flush(ctx, began)
}

// stage takes the state's changes, position and rejects at one instant. Ingest goes on while
// they are encoded.
func (p *partition) stage() {
	p.mu.Lock()
	checkpoint := p.state.Checkpoint(p.rewrite)
	p.rewrite, p.unsent = false, append(p.unsent, p.state.TakeRejects()...)
	p.mu.Unlock()

	began := time.Now()
	save := checkpoint.Save()
	p.rest = min(restsPerRebuild*time.Since(began), maxRest)
	if checkpoint.Changes(p.claim.Position()) {
		p.claim.Stage(save)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	p.warnOfOmissions(p.state.Resume(checkpoint))
	p.status.update(p.state, p.stopped != nil)
}

func (p *partition) warnOfOmissions(omitting []string) {
	if len(omitting) > 0 {
		p.member.Metrics.RuleConflicts.WithLabelValues(p.input.Label).Add(float64(len(omitting)))
		p.log.Error("a changed rule refuses items of live ids, so estimates say complete: false; mend the rule, or use worker --rebuild",
			zap.Int("streams", len(omitting)), zap.Strings("such_as", omitting[:min(len(omitting), namedConflicts)]))
	}
}

func (p *partition) flush(ctx context.Context, began time.Time) (err error) {
	// Once the offset is saved nobody reads the rejected records again.
	p.unsent, err = p.member.Rejects.Send(ctx, p.unsent)
	if err != nil {
		return err
	}
	m, bytes := p.member.Metrics, p.claim.Staged()
	switch err := p.claim.Flush(ctx); {
	case err == nil:
		p.status.markSaved(p.claim.Position())
		if bytes > 0 {
			m.Snapshots.WithLabelValues("ok").Inc()
			m.SnapshotBytes.Add(float64(bytes))
			m.SnapshotDuration.Observe(time.Since(began).Seconds())
		}
		return nil
	case errors.Is(err, snapshot.ErrFenced):
		return p.endClaim("fenced", err)
	case errors.Is(err, snapshot.ErrBaseGone):
		return p.endClaim("base_gone", err)
	default:
		m.Snapshots.WithLabelValues("error").Inc()
		return fmt.Errorf("saving %s: %w", p.stored.Key(), err)
	}
}

// endClaim leaves the partition to be claimed again, if it is still this worker's.
func (p *partition) endClaim(result string, cause error) error {
	p.claim = nil
	p.publisher().Resign(p.id)
	p.member.Metrics.Snapshots.WithLabelValues(result).Inc()
	p.log.Warn("the save was refused", zap.String("key", p.stored.Key()), zap.Error(cause))
	return cause
}
