package roster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"stowage/config"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
	"stowage/stream"
)

// Admit fails with [topics.ErrRefused] unless the group can go on under the settings, in the
// cluster that was found. It changes nothing in Kafka, and does not join the group.
func (r Roster) Admit(ctx context.Context, admin topics.Admin, found topics.Description) error {
	if err := r.checkInputs(ctx, admin); err != nil || r.Config.OnMove != config.MoveStop {
		return err
	}
	for _, name := range topics.InputNames(r.Config) {
		heads, err := r.heads(ctx, name, found.Layout[name].Partitions)
		if err != nil {
			return err
		}
		for number, head := range heads {
			if err := r.checkMove(ctx, admin, found, topics.Partition{Topic: name, Number: int32(number)}, head); err != nil {
				return err
			}
		}
	}
	return nil
}

// heads returns one for each partition of a topic, which has had at least so many. That of a
// partition that is not saved is the zero Head.
func (r Roster) heads(ctx context.Context, topic string, partitions int32) (heads []snapshot.Head, err error) {
	for number := int32(0); number < max(partitions, 1); number++ { //nolint:intrange // each head may raise the bound
		head, err := r.Store.Partition(topic, number).Head(ctx)
		if err != nil {
			return nil, err
		}
		heads = append(heads, *cmp.Or(head, new(snapshot.Head)))
		partitions = max(partitions, heads[number].Partitions)
	}
	return heads, nil
}

// checkInputs refuses settings that leave out a topic which holds streams, or give it another kind.
func (r Roster) checkInputs(ctx context.Context, admin topics.Admin) error {
	entries, err := r.read(ctx)
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		return r.checkUnlisted(ctx, admin)
	}
	kinds := map[string]string{}
	for _, input := range topics.Inputs(r.Config) {
		kinds[input.Name] = input.Kind.String()
	}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		was := entries[name]
		if kinds[name] == was.kind || kinds[name] == "" && r.retired(name) {
			continue
		}
		heads, err := r.heads(ctx, name, was.partitions)
		if err != nil {
			return err
		}
		switch {
		case !slices.ContainsFunc(heads, func(h snapshot.Head) bool { return h.Parts() > 0 }):
		case kinds[name] == "":
			return r.leftOut(name)
		default:
			return r.otherKind(name, was.kind, kinds[name])
		}
	}
	return nil
}

// checkUnlisted stands in for a roster that Redis has lost, or that an earlier release never
// wrote. The snapshots tell the inputs' kinds, and the group's offsets tell of a topic that is
// left out. Such offsets are suspect only beside an input that is new.
func (r Roster) checkUnlisted(ctx context.Context, admin topics.Admin) error {
	commits, err := admin.Commits(ctx)
	if err != nil {
		return err
	}
	inputs, committed, former := topics.InputNames(r.Config), map[string]bool{}, ""
	for p, commit := range commits {
		committed[p.Topic] = true
		if commit.Offset > 0 && !slices.Contains(inputs, p.Topic) && !r.retired(p.Topic) {
			former = max(former, p.Topic)
		}
	}
	for _, input := range topics.Inputs(r.Config) {
		heads, err := r.heads(ctx, input.Name, 0)
		if err != nil {
			return err
		}
		if former != "" && !committed[input.Name] && heads[0] == (snapshot.Head{}) {
			return r.leftOut(former)
		}
		if err := r.checkStoredKind(ctx, input, len(heads)); err != nil {
			return err
		}
	}
	return nil
}

// checkStoredKind looks at the first stream that it can read among a topic's snapshots. A restore
// checks the kind too, but by then the wrong one is enrolled and empty partitions publish.
func (r Roster) checkStoredKind(ctx context.Context, input topics.Input, partitions int) error {
	for number := range int32(partitions) {
		contents, err := r.Store.Partition(input.Name, number).Read(ctx)
		if errors.Is(err, snapshot.ErrMoved) || errors.Is(err, snapshot.ErrNewerFormat) {
			continue // a busy owner must not keep this worker from starting
		}
		if err != nil {
			return err
		}
		for name, part := range contents.Parts {
			switch s, err := stream.Decode(part.Summary, r.Config.RuleFor(name).Rule); {
			case err != nil:
			case s.Kind() != input.Kind:
				return r.otherKind(input.Name, s.Kind().String(), input.Kind.String())
			default:
				return nil
			}
		}
	}
	return nil
}

func (r Roster) otherKind(topic, counted, read string) error {
	return fmt.Errorf("%w: group %s has counted the topic %s as %s, and the settings read it as %s; "+
		"mend them, or count it anew under another kafka.group", topics.ErrRefused, r.Config.Kafka.Group, topic, counted, read)
}

func (r Roster) retired(topic string) bool {
	return slices.Contains(r.Config.Kafka.RetiredTopics, topic)
}

func (r Roster) leftOut(topic string) error {
	return fmt.Errorf("%w: group %s has counted the topic %s, and neither kafka.topics nor sources names it; "+
		"mend the settings or, to drop its streams on purpose, list it in kafka.retired_topics", topics.ErrRefused, r.Config.Kafka.Group, topic)
}

// checkMove refuses a topic that may be a copy of the one that was counted. One that is only
// re-created is in the same cluster, and has no record as old as those that were counted.
func (r Roster) checkMove(ctx context.Context, admin topics.Admin, found topics.Description, p topics.Partition, head snapshot.Head) error {
	topic, exists := found.Layout[p.Topic]
	if head.Next == 0 || exists && !topic.Replaces(head.TopicID) {
		return nil
	}
	if head.Cluster != "" && found.Cluster != "" && head.Cluster != found.Cluster {
		return Moved(p.Topic, fmt.Sprintf("was counted in the cluster %s, and this is %s", head.Cluster, found.Cluster))
	}
	if p.Number >= topic.Partitions {
		return nil
	}
	first, hasRecords, err := admin.FirstFrom(ctx, p, 0)
	if err != nil || !hasRecords {
		return err
	}
	newest := head.Newest
	if newest == 0 { // format 1 knows only when records were read
		contents, err := r.Store.Partition(p.Topic, p.Number).Read(ctx)
		if err != nil {
			return err
		}
		for _, part := range contents.Parts {
			newest = max(newest, part.Touched)
		}
	}
	if first.Time > newest {
		return nil
	}
	return Moved(p.Topic, "has another ID than the one that was counted, but records as old")
}

// Moved returns the refusal of a topic that may be a copy.
func Moved(topic, evidence string) error {
	return fmt.Errorf("%w: the topic %s %s, so its records could count twice; mend kafka.brokers, or set on_move to "+
		"rebuild (count this topic from its start), resume (go on from the group's translated offsets) or append (its records are all new)",
		topics.ErrRefused, topic, evidence)
}
