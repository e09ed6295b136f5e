package ownership

import (
	"context"
	"errors"
	"slices"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/consumer/internal/saved"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
)

// expiryBatch is the number of idle streams that are looked up at once.
const expiryBatch = 128

// expire drops this partition's parts of the streams that have had no record on any
// partition for their idle_expiry, and moves the windows that follow the clock.
//
// A stream is not quiet while its records wait unread, as after an outage. So both are
// judged as of the time of some end offsets, once every partition is saved up to them.
func (p *partition) expire(ctx context.Context) error {
	m := p.member
	latest := m.ends.Load()
	if latest == nil || !slices.ContainsFunc(m.Config.Streams, func(r config.Rule) bool { return r.IdleExpiry > 0 || r.WindowGrace > 0 }) {
		return nil
	}
	// The ends are kept until they are reached: a busy topic is never saved up to its latest.
	if p.expiryEnds == nil || len(p.expiryEnds.Unknown) > 0 {
		p.expiryEnds = latest
	}
	now := p.expiryEnds.Time.UnixMilli()
	p.mu.Lock()
	batches := slices.Collect(slices.Chunk(p.state.Idle(now), expiryBatch))
	if len(batches) == 0 && p.state.WindowsDue(now) {
		batches = [][]string{nil} // the heads alone
	}
	p.mu.Unlock()

	for batch, names := range batches {
		views, err := m.Saved[p.input.Kind].Read(ctx, names)
		if errors.Is(err, snapshot.ErrUnsettled) || err == nil && !savedUpTo(views, p.expiryEnds, latest) {
			return nil
		}
		if err != nil {
			return err
		}
		p.mu.Lock()
		if batch == 0 {
			var marks []account.Mark
			for _, view := range views {
				marks = append(marks, saved.PartitionMarks(view.Head)...)
			}
			p.state.AdvanceWindows(now, marks)
		}
		for i, name := range names {
			p.state.Expire(name, saved.PartsElsewhere(views, i, p.id), now)
		}
		p.mu.Unlock()
	}
	p.expiryEnds = nil
	return nil
}

// savedUpTo reports whether every partition is saved up to ends, or to its latest end if
// its log has since been cut.
func savedUpTo(views []saved.View, ends, latest *topics.EndOffsets) bool {
	for _, view := range views {
		end, listed := ends.Of(view.Partition)
		if now, listed := latest.Of(view.Partition); listed {
			end = min(end, now)
		}
		// A partition that was added since the topic was saved has no view.
		_, grown := ends.Of(topics.Partition{Topic: view.Partition.Topic, Number: view.Head.Partitions})
		if !listed || grown || view.Head.Next < end {
			return false
		}
	}
	return true
}
