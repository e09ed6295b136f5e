package ownership

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/roster"
	"stowage/consumer/internal/topics"
)

// orders is how far a partition has come with what operators have asked of it.
type orders struct {
	// ends holds, for each reset, the end of the log when the order was first seen. The stream
	// is forgotten once that is read, so that all that was sent before the order is.
	ends    map[roster.Order]int64
	applied []roster.Order // in memory, and to be saved
	rebuild bool           // the next restore drops what is stored
}

// obey ends the orders whose effect has been saved, if saved says that all has been, and
// starts on the others.
func (p *partition) obey(ctx context.Context, saved bool) error {
	o, r := &p.orders, p.member.Roster
	for saved && len(o.applied) > 0 {
		if err := r.Done(ctx, p.id, o.applied[0]); err != nil {
			return err
		}
		o.applied = o.applied[1:]
	}
	standing, err := r.Orders(ctx, p.id)
	if err != nil {
		return err
	}
	if slices.Contains(standing, roster.Rebuild) && !slices.Contains(o.applied, roster.Rebuild) {
		o.rebuild, p.claim = true, nil
		p.publisher().Resign(p.id)
		return nil
	}
	for _, order := range standing {
		stream, ok := order.Resets()
		if !ok || !saved {
			continue
		}
		if _, seen := o.ends[order]; !seen {
			// Records that were sent before the order may wait behind an open transaction.
			listed := p.member.admin.EndOffsets(ctx, topics.Uncommitted, p.id)
			if err := listed.Unknown[p.id]; err != nil {
				return err
			}
			o.ends[order] = listed.Offsets[p.id]
			p.log.Info("a reset waits until the partition has been read to its end", zap.String("stream", stream), zap.Int64("offset", o.ends[order]))
		}
		if p.resetAt(stream, o.ends[order]) {
			o.applied = append(o.applied, order)
			delete(o.ends, order)
		}
	}
	return nil
}

// resetAt forgets a stream, unless the partition has yet to be read up to an offset.
func (p *partition) resetAt(stream string, offset int64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state.At.Next < offset {
		return false
	}
	p.state.Reset(stream, time.Now())
	p.log.Info("a stream is reset by order", zap.String("stream", stream), zap.Int64("offset", p.state.At.Next))
	return true
}

// adopted starts afresh for a new state in memory, which has none of the resets that were applied.
func (o *orders) adopted() {
	o.applied = nil
	if o.rebuild {
		o.applied, o.rebuild = []roster.Order{roster.Rebuild}, false
	}
}
