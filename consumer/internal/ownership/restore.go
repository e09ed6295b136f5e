package ownership

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"stowage/consumer/internal/ingest"
	"stowage/snapshot"
)

// restore claims the partition, and settles on the state to go on from.
func (p *partition) restore(ctx context.Context) error {
	result, err := p.readAndClaim(ctx)
	switch {
	case errors.Is(err, snapshot.ErrNewerFormat):
		result, err = "newer", fmt.Errorf("%s is left untouched: %w; upgrade this worker", p.stored.Key(), err)
	case err != nil:
		result, err = "error", fmt.Errorf("restoring %s: %w", p.stored.Key(), err)
	}
	if ctx.Err() == nil {
		p.member.Metrics.Restores.WithLabelValues(result).Inc()
	}
	return err
}

// readAndClaim writes nothing until it has read and understood everything. Its result is the
// label of the metric.
func (p *partition) readAndClaim(ctx context.Context) (result string, err error) {
	contents, err := p.stored.Read(ctx)
	if err != nil {
		return "", err
	}
	var next *ingest.State // nil to keep the one in memory
	var offsets kafkaOffsets
	var empty bool
	if p.orders.rebuild || !p.memoryIsCurrent(contents.Head) {
		stored, err := p.decode(contents)
		if err != nil {
			return "", err
		}
		if offsets, err = p.offsets(ctx); err != nil {
			return "", err
		}
		if next, empty, err = p.place(ctx, stored, contents, offsets); err != nil {
			return "", err
		}
	}
	// Asked after the read: a session that is behind must not take a snapshot of the new
	// topic for one of an old topic, nor a worker that is out of the group take any.
	if err := p.member.CheckLayout(ctx); err != nil {
		return "", err
	}
	if err := p.member.confirmMembership(ctx); err != nil {
		return "", err
	}
	if p.claim, err = p.stored.Claim(ctx, contents); err != nil {
		return "", err
	}

	p.rewrite = next == nil || empty
	switch {
	case contents.Corrupt != nil:
		result = "corrupt"
		p.log.Error("a corrupt snapshot is kept aside", zap.String("key", p.stored.Key()),
			zap.String("kept_as", p.stored.CorruptKey()), zap.Bool("rebuilt_from_memory", next == nil), zap.Error(contents.Corrupt))
	case next == nil:
		result = "kept"
	case contents.Head == nil:
		result = "empty"
	default:
		result = "ok"
	}
	if next != nil {
		p.adopt(next, offsets, empty)
		p.orders.adopted()
	}
	p.publisher().Lead(p.id, p.claim.Token())
	return result, nil
}

// memoryIsCurrent reports whether the state in memory is as good as a stored head, which may be
// nil. Either is right for its own offset; but Redis may have lost what Kafka has too.
func (p *partition) memoryIsCurrent(head *snapshot.Head) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state == nil {
		return false
	}
	at := p.state.At
	if head == nil {
		return true
	}
	if head.TopicID != at.TopicID {
		return p.stopped == nil // at is of the session's topic, unless the partition stopped before it
	}
	return head.Next <= at.Next
}

// decode returns the state that contents hold: nil if there is none, or they are corrupt.
func (p *partition) decode(contents *snapshot.Contents) (*ingest.State, error) {
	if contents.Head == nil || p.orders.rebuild {
		return nil, nil
	}
	state := p.emptyState(snapshot.Origin{})
	ids := state.At.IDs
	if ids != contents.Head.IDs && len(contents.Parts) > 0 {
		return nil, fmt.Errorf("it was counted under another `id` than the source has; mend the settings, or count anew with worker --rebuild %s", p.id.Topic)
	}
	state.At = contents.Head.Position
	state.At.IDs = ids
	err := state.Load(contents.Parts, contents.Pages, time.Now())
	if errors.Is(err, snapshot.ErrCorrupt) {
		contents.MarkCorrupt(err)
		return nil, nil
	}
	return state, err
}

// adopt makes a restored state the partition's, and has it read from where it stands.
func (p *partition) adopt(state *ingest.State, offsets kafkaOffsets, noSnapshot bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.setCursor(detached) // what is on its way was fetched for the state before
	p.setState(state)
	p.warnOfOmissions(state.Refresh())
	state.Charge()
	p.unsent = nil // they lie before the snapshot's offset, so its writer has sent them
	p.warnOfConflicts(state)

	topic := p.topic()
	grown := state.At.Partitions > 0 && state.At.Partitions < topic.Partitions
	state.At.Partitions, p.due = topic.Partitions, offsets.end
	if p.input.HasIDs() && state.IDs() == 0 {
		state.At.CaughtUp, p.scanEnd = time.Now().UnixMilli(), offsets.end // no earlier tombstone can matter
	}
	// An earlier owner may have passed a hole, and not yet read the record that shows the harm.
	p.passedHole = !noSnapshot && p.settings().Compacts && state.At.Next < offsets.end && !state.SharesKeys()
	if grown && p.input.HasIDs() && !state.IsWatched() && (state.IDs() > 0 || state.At.Next < offsets.end) {
		p.recordLoss("repartitioned", errors.New("the topic has gained partitions, so an id's later records may go elsewhere and leave it live here; "+
			"reset its streams with worker --reset, and have the live ids sent again"))
	}
	if topic.Replaces(state.At.TopicID) {
		p.lose("recreated", 0, errors.New("the topic was deleted and created again"))
		state.At.Origin = snapshot.Origin{Since: state.At.Origin.Since, Partitions: topic.Partitions}
	}
	if p.stopped == nil {
		state.At.TopicID, state.At.Cluster = topic.ID, topic.Cluster
		// Offsets are committed only once saved, so a commit past the snapshot shows that
		// Redis has gone back. With no snapshot there is no telling how far it had come.
		state.At.Replay = min(max(state.At.Replay, offsets.commit.Offset), offsets.end)
		if noSnapshot {
			state.At.Replay = offsets.end
		}
		if state.At.Next < offsets.start {
			p.skipToStart(offsets.start)
		}
	}
	if p.stopped == nil {
		p.setCursor(moving)
	}
	p.status.update(state, p.stopped != nil)

	level := zap.InfoLevel
	if noSnapshot && offsets.end == 0 {
		level = zap.DebugLevel
	}
	p.log.Log(level, "partition restored", zap.Int("streams", state.Len()),
		zap.Int64("offset", state.At.Next), zap.Int64("to_replay", max(0, state.At.Replay-state.At.Next)))
}

// namedConflicts is how many streams are named in the log. One changed rule may touch thousands.
const namedConflicts = 5

// warnOfConflicts names the first few streams that cannot follow their changed rule.
func (p *partition) warnOfConflicts(state *ingest.State) {
	conflicts := 0
	for name, warnings := range state.Conflicts {
		conflicts++
		if conflicts > namedConflicts {
			continue
		}
		for _, warning := range warnings {
			p.log.Warn("the rule has changed, and the stream stays as stored until it is reset",
				zap.String("stream", name), zap.Error(&warning))
		}
	}
	if conflicts > namedConflicts {
		p.log.Warn("more streams stay as stored until they are reset", zap.Int("streams", conflicts-namedConflicts))
	}
	p.member.Metrics.RuleConflicts.WithLabelValues(p.input.Label).Add(float64(conflicts))
}
