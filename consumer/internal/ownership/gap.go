package ownership

import (
	"errors"
	"fmt"
	"time"

	"stowage/consumer/internal/topics"
)

const (
	// shortestScan is how long a read of a whole log may take whatever delete.retention.ms
	// says. To take a tombstone from under it, the cleaner must pass twice in that time.
	shortestScan = time.Minute
	// CaughtUp moves, and so causes a save, in steps of a quarter of a tombstone's life or of a minute.
	caughtUpSteps   = 4
	maxCaughtUpStep = time.Minute
)

// crossGap moves the position to the next record, past offsets that gave none. That is right
// for an aborted transaction, and a loss if compaction took records that matter. The survey
// must be younger than the fetch that found the gap. p.mu must be held.
func (p *partition) crossGap(to int64, survey *topics.Survey) (err error) {
	at := &p.state.At
	loss := p.compactionLoss(to)
	for from := at.Next; from < to && (loss != nil || p.watchesHoles()); from = survey.End() {
		if !survey.Covers(from) {
			if *survey, err = p.member.admin.Survey(p.ctx, p.id, from); err != nil {
				return err
			}
		}
		if !survey.HasHole(from, to) {
			continue
		}
		if loss == nil {
			p.passedHole = true
		} else if !p.recordLoss("compaction", loss) {
			return nil
		}
		break
	}
	at.Next = to
	return nil
}

// watchesHoles reports whether a hole that is harmless so far has yet to be noted in passedHole.
func (p *partition) watchesHoles() bool {
	return !p.passedHole && (p.input.HasIDs() && p.input.Source.ID.Field != "" || p.input.IsCluster())
}

// checkPassedHoles records a loss once a key has two ids after a hole. What compaction took
// may have been the record that removed the first of them. p.mu must be held.
func (p *partition) checkPassedHoles() {
	if p.passedHole && p.state.SharesKeys() {
		p.passedHole = false
		p.recordLoss("compaction", errors.New("a key has several ids, and compaction keeps one record of a key, so an id may have missed its removal; "+
			"key the topic by its ids, or set cleanup.policy=delete"))
	}
}

// compactionLoss says why records that compaction took from the position up to an offset would
// have counted, or returns nil. With ids only a tombstone would, and each stays for delete.retention.ms.
func (p *partition) compactionLoss(to int64) error {
	from, life := p.state.At.Next, p.settings().TombstoneLife()
	if from < p.scanEnd {
		life = max(life, shortestScan)
	}
	switch {
	case !p.input.HasIDs():
		return fmt.Errorf("compaction removed records of offsets %d to %d before they were counted; "+
			"set cleanup.policy=delete, or read the topic as a source with an id", from, to-1)
	case p.state.SharesKeys():
		return fmt.Errorf("offsets %d to %d were compacted, which keeps one record of a key, and some keys have several ids; "+
			"key the topic by its ids, or set cleanup.policy=delete", from, to-1)
	case p.state.IDs() > 0 && time.Since(time.UnixMilli(p.state.At.CaughtUp)) >= life:
		return fmt.Errorf("offsets %d to %d were compacted while the worker was further behind than delete.retention.ms, so tombstones may be gone "+
			"and their ids live for ever; count anew with worker --rebuild %s, and raise delete.retention.ms", from, to-1, p.id.Topic)
	}
	return nil
}

// skipToStart moves a position that lies before the log to its start. p.mu must be held.
func (p *partition) skipToStart(start int64) {
	at := &p.state.At
	switch loss := p.compactionLoss(start); {
	case !p.settings().OnlyCompacts():
		p.lose("retention", start, fmt.Errorf("offsets %d to %d were deleted before they were counted", at.Next, start-1))
	case loss != nil:
		p.lose("compaction", start, loss)
	default:
		p.passedHole = true
		at.Next, at.Epoch = start, -1
		p.setCursor(moving)
	}
}

// noteCatchingUp moves CaughtUp to the time of the latest ends that have been read up to. A
// tombstone that is yet to be read was written after that time.
func (p *partition) noteCatchingUp() {
	if !p.input.HasIDs() {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	at, step := &p.state.At, min(p.settings().TombstoneLife()/caughtUpSteps, maxCaughtUpStep)
	if end, listed := p.chased.Of(p.id); listed {
		if at.Next < end {
			return // a busy partition is never read up to its latest end
		}
		if p.chased.Time.Sub(time.UnixMilli(at.CaughtUp)) >= step {
			at.CaughtUp = p.chased.Time.UnixMilli()
		}
	}
	p.chased = p.member.ends.Load()
}

// noteLag has a cluster's partition say so while it is short of where its log ended a step ago. Then
// it must reach the latest end too, so that a lag which lasts does not come and go.
func (p *partition) noteLag() {
	if !p.input.IsCluster() {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	latest, _ := p.member.ends.Load().Of(p.id)
	next := p.state.At.Next
	p.behind = next < p.due || p.behind && next < latest
	if p.state.SetBehind(p.behind); next >= p.due {
		p.due = latest
	}
}
