package ownership

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"stowage/config"
	"stowage/consumer/internal/ingest"
	"stowage/consumer/internal/roster"
	"stowage/consumer/internal/topics"
	"stowage/internal/remote/source"
	"stowage/snapshot"
)

// kafkaOffsets are what Kafka knows of a partition.
type kafkaOffsets struct {
	start, end int64
	commit     topics.Commit // by the group; its offset is -1 if there is none
}

func (p *partition) offsets(ctx context.Context) (kafkaOffsets, error) {
	start, end, err := p.member.admin.Range(ctx, p.id)
	if err != nil {
		return kafkaOffsets{}, err
	}
	commits, err := p.member.admin.Commits(ctx, p.id)
	return kafkaOffsets{start, end, commits[p.id]}, err
}

// emptyState returns a state that counts the session's topic from an origin.
func (p *partition) emptyState(origin snapshot.Origin) *ingest.State {
	from := cmp.Or(p.member.Sources[p.id.Topic], source.Default(p.member.Config, p.input.Kind))
	state := ingest.New(p.member.Config, from, p.member.Memory)
	state.At.Partitions = origin.Partitions
	state.At.TopicID, state.At.Epoch = p.topic().ID, -1
	state.At.Origin, state.At.Next = origin, origin.Offset
	return state
}

// place returns the state to go on from, given the stored one, which may be nil. An empty
// state replaces whatever is stored.
func (p *partition) place(ctx context.Context, stored *ingest.State, contents *snapshot.Contents, offsets kafkaOffsets) (state *ingest.State, empty bool, err error) {
	topic, policy := p.topic(), p.member.Config.OnMove
	var origin snapshot.Origin
	switch {
	case p.orders.rebuild && contents.Head != nil:
		origin, err = p.rebuiltOrigin(ctx, contents.Head.Position, offsets)
	case stored == nil && (contents.Corrupt != nil || offsets.commit.Offset >= 0):
		origin = originOf(offsets.commit, topic.ID)
	case stored == nil:
		origin, err = p.firstOrigin(ctx, offsets)
	case !topic.Replaces(stored.At.TopicID):
		return stored, false, nil
	case policy == config.MoveRebuild:
		p.log.Warn("the topic has moved; counting it anew, as on_move says")
		// The copy may lack the oldest records of the original, whatever its first offset.
		origin, err = p.originAt(ctx, offsets, stored.At.Origin.Since, stored.At.Next > 0)
	case policy == config.MoveResume:
		return stored, false, p.translate(ctx, &stored.At, offsets)
	case policy == config.MoveStop && stored.At.Next > 0 && stored.At.Cluster != "" && stored.At.Cluster != topic.Cluster:
		return nil, false, roster.Moved(p.id.Topic, "was counted in another cluster")
	case stored.IsWatched():
		p.log.Warn("the watcher's topic was deleted and created again; counting it anew")
		origin = snapshot.Origin{Partitions: topic.Partitions}
	default:
		return stored, false, nil // re-created
	}
	return p.emptyState(origin), true, err
}

// firstOrigin returns where to begin in a partition that the group has never counted.
func (p *partition) firstOrigin(ctx context.Context, offsets kafkaOffsets) (snapshot.Origin, error) {
	var start config.Start
	if p.input.Source != nil {
		start = p.input.Source.Start
	}
	whole := snapshot.Origin{Partitions: p.topic().Partitions}
	switch {
	case p.id.Number >= p.member.FirstPartitions[p.id.Topic]:
		return whole, nil // it was added since the group began, so all its records count
	case start.Latest:
		return snapshot.Origin{Offset: offsets.end, Since: time.Now().UnixMilli(), Partitions: whole.Partitions}, nil
	case !start.Time.IsZero():
		return p.originAt(ctx, offsets, start.Time.UnixMilli(), offsets.start > 0)
	case offsets.start == 0, p.settings().OnlyCompacts():
		return whole, nil // what compaction took was not trimmed by age, so no time describes it
	}
	return p.originAt(ctx, offsets, 0, true)
}

// rebuiltOrigin returns where to count a partition anew. What retention has taken since the
// first count is then no loss, and moves `since` instead.
func (p *partition) rebuiltOrigin(ctx context.Context, was snapshot.Position, offsets kafkaOffsets) (snapshot.Origin, error) {
	p.log.Warn("counting the partition anew, by order")
	if p.topic().Replaces(was.TopicID) {
		return p.originAt(ctx, offsets, was.Origin.Since, was.Next > 0)
	}
	if offsets.start <= was.Origin.Offset || p.settings().OnlyCompacts() {
		return was.Origin, nil
	}
	origin, err := p.originAt(ctx, offsets, 0, true)
	origin.Partitions = was.Origin.Partitions
	return origin, err
}

// originAt returns the origin of the records from a time on; 0 is the start of the log.
// trimmed says that the log may have lost its oldest records.
func (p *partition) originAt(ctx context.Context, offsets kafkaOffsets, from int64, trimmed bool) (snapshot.Origin, error) {
	now := time.Now().UnixMilli()
	first, found, err := p.member.admin.FirstFrom(ctx, p.id, from)
	if !found {
		first = topics.Mark{Offset: offsets.end, Time: now}
	}
	origin := snapshot.Origin{Offset: first.Offset, Since: min(from, now), Partitions: p.topic().Partitions}
	if from == 0 {
		origin.Offset = offsets.start
	}
	if trimmed && origin.Offset == offsets.start {
		origin.Since = min(first.Time, now)
	}
	return origin, err
}

// translate moves a position into a copy of its topic, at the offset that the group has there.
func (p *partition) translate(ctx context.Context, at *snapshot.Position, offsets kafkaOffsets) error {
	next := offsets.commit.Offset
	switch {
	case at.Next == 0:
		next = offsets.start // nothing was read, so there is nothing to translate
	case next < 0:
		return errors.New("on_move is resume, and the group has no offset for this partition; stop the workers and commit the translated one")
	case next > offsets.end:
		return fmt.Errorf("the translated offset is %d, and the copy ends at %d; let the mirror catch up", next, offsets.end)
	case at.Newest > 0 && offsets.start < offsets.end:
		if err := p.checkTranslation(ctx, next, at.Newest, offsets); err != nil {
			return err
		}
	}
	origin, err := p.originAt(ctx, offsets, at.Origin.Since, false)
	if err != nil {
		return err
	}
	p.log.Warn("the topic has moved; going on from the translated offset, as on_move says", zap.Int64("from", at.Next), zap.Int64("to", next))
	at.TopicID, at.Origin = p.topic().ID, origin
	at.Next, at.Epoch, at.Replay = next, -1, 0
	return nil
}

// checkTranslation holds an offset to the newest timestamp that was counted. The first record
// of that time was counted, and the first of a later time was not. MirrorMaker's own
// translation errs on the early side, and would count the records between twice.
func (p *partition) checkTranslation(ctx context.Context, next, newest int64, offsets kafkaOffsets) error {
	counted, found, err := p.member.admin.FirstFrom(ctx, p.id, newest)
	switch {
	case err != nil:
		return err
	case !found:
		return errors.New("the copy lacks the last records that were counted; let the mirror catch up")
	case counted.Time != newest:
		p.log.Warn("the translated offset cannot be checked, since no record of the copy has the last timestamp that was counted")
		return nil
	}
	uncounted, found, err := p.member.admin.FirstFrom(ctx, p.id, newest+1)
	if !found {
		uncounted.Offset = offsets.end
	}
	if err == nil && (next <= counted.Offset || next > uncounted.Offset) {
		err = fmt.Errorf("the translated offset is %d, but by the records' timestamps the right one is from %d to %d; "+
			"stop the workers and commit it, or set on_move: rebuild", next, counted.Offset+1, uncounted.Offset)
	}
	return err
}
