package consumer

import (
	"context"
	"errors"
	"fmt"

	"go.uber.org/zap"

	"stowage/snapshot"
)

// restore claims the partition, and settles on the state to go on from.
func (p *partition) restore(ctx context.Context) error {
	result, err := p.claim(ctx)
	switch {
	case errors.Is(err, snapshot.ErrNewer):
		result, err = "newer", fmt.Errorf("%s is left untouched: %w; upgrade this worker", p.stored.Key(), err)
	case err != nil:
		result, err = "error", fmt.Errorf("restoring %s: %w", p.stored.Key(), err)
	}
	if ctx.Err() == nil {
		p.session.Metrics.Restores.WithLabelValues(result).Inc()
	}
	return err
}

// claim writes nothing until it has read and understood everything. Its result is the
// label of the metric.
func (p *partition) claim(ctx context.Context) (result string, err error) {
	contents, err := p.stored.Read(ctx)
	if err != nil {
		return "", err
	}
	var next *ledger // nil to keep the one in memory
	var log extent
	if !p.memoryWins(contents.Head) {
		if next, err = p.decode(contents); err != nil {
			return "", err
		}
		if log, err = p.extent(ctx); err != nil {
			return "", err
		}
	}
	// Asked after the read: a session that is behind must not take a snapshot of the new
	// topic for one of an old topic, nor a worker that is out of the group take any.
	if err := p.session.checkLayout(ctx); err != nil {
		return "", err
	}
	if err := p.session.confirmMembership(ctx); err != nil {
		return "", err
	}
	if p.lease, err = p.stored.Claim(ctx, contents); err != nil {
		return "", err
	}

	p.rewrite = next == nil || contents.Head == nil
	switch {
	case contents.Corrupt != nil:
		result = "corrupt"
		p.log.Error("a corrupt snapshot is kept aside", zap.String("key", p.stored.Key()),
			zap.String("kept_as", p.stored.AsideKey()), zap.Bool("rebuilt_from_memory", next == nil), zap.Error(contents.Corrupt))
	case next == nil:
		result = "kept"
	case contents.Head == nil:
		result = "empty"
	default:
		result = "ok"
	}
	if next != nil {
		p.adopt(next, log, contents.Head == nil)
	}
	p.session.publishers[p.kind].Lead(p.id.number, p.lease.Token())
	return result, nil
}

// memoryWins reports whether the ledger in memory is as good as a stored head, which may be
// nil. Either is right for its own offset; but Redis may have lost what Kafka has too.
func (p *partition) memoryWins(head *snapshot.Head) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ledger == nil {
		return false
	}
	at := p.ledger.at
	if head == nil {
		return true
	}
	if head.TopicID != at.TopicID {
		return p.halt == nil // at is of the session's topic, unless the partition stopped before it
	}
	return head.Next <= at.Next
}

// decode returns the ledger that contents hold: an empty one if they are corrupt.
func (p *partition) decode(contents *snapshot.Contents) (*ledger, error) {
	s := p.session
	l := newLedger(s.Config, p.kind, s.budget)
	if contents.Head == nil {
		l.at = snapshot.Position{TopicID: s.layout[p.id.topic].id, Epoch: -1}
		return l, nil
	}
	l.at = contents.Head.Position
	err := l.load(contents.Parts)
	if errors.Is(err, snapshot.ErrCorrupt) {
		contents.Condemn(err)
		return p.decode(contents)
	}
	return l, err
}

// An extent is what Kafka knows of a partition.
type extent struct {
	start, end int64
	committed  int64 // by the group, or -1
}

func (p *partition) extent(ctx context.Context) (extent, error) {
	start, err := listOffsets(ctx, p.session.member, logStart, p.id.topic, p.id.number)
	if err != nil {
		return extent{}, err
	}
	end, err := listOffsets(ctx, p.session.member, logEnd, p.id.topic, p.id.number)
	if err != nil {
		return extent{}, err
	}
	committed, err := p.session.committed(ctx, p.id)
	return extent{start[0], end[0], committed}, err
}

// adopt makes a restored ledger the partition's, and has it read from where it stands.
func (p *partition) adopt(l *ledger, log extent, blank bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.setLedger(l)
	l.open()
	p.unsent = nil // they lie before the snapshot's offset, so its writer has sent them
	p.warnOfConflicts(l)

	topic, none := p.session.layout[p.id.topic], [16]byte{}
	l.at.Partitions = topic.partitions
	recreated := l.at.TopicID != topic.id && l.at.TopicID != none && topic.id != none
	if recreated {
		p.lose("recreated", 0, errors.New("the topic was deleted and created again"))
	}
	if p.halt == nil {
		l.at.TopicID = topic.id
		// Offsets are committed only once saved, so a commit past the snapshot shows that
		// Redis has gone back. With no snapshot there is no telling how far it had come.
		l.at.Replay = min(max(l.at.Replay, log.committed), log.end)
		if blank {
			l.at.Replay = log.end
		}
		if l.at.Next < log.start {
			p.loseToRetention(log.start)
		}
	}
	if p.halt == nil {
		p.setCursor(moving)
	}
	p.status.follow(l, p.halt != nil)

	level := zap.InfoLevel
	if blank && log.end == 0 {
		level = zap.DebugLevel
	}
	p.log.Log(level, "partition restored", zap.Int("streams", len(l.streams)),
		zap.Int64("offset", l.at.Next), zap.Int64("to_replay", max(0, l.at.Replay-l.at.Next)))
}

// warnOfConflicts names the first few streams that cannot follow their changed rule.
func (p *partition) warnOfConflicts(l *ledger) {
	const named = 5
	conflicts := 0
	for name, e := range l.streams {
		if e.summary == nil {
			continue
		}
		warnings := e.summary.Warnings()
		if len(warnings) == 0 {
			continue
		}
		if conflicts++; conflicts <= named {
			for _, warning := range warnings {
				p.log.Warn("the rule has changed, and the stream stays as stored until it is reset",
					zap.String("stream", name), zap.Error(&warning))
			}
		}
	}
	if conflicts > named {
		p.log.Warn("more streams stay as stored until they are reset", zap.Int("streams", conflicts-named))
	}
	p.session.Metrics.RuleConflicts.WithLabelValues(p.kind.String()).Add(float64(conflicts))
}
