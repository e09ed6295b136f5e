package roster

import (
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
	if err := r.checkInputs(ctx, admin); err != nil {
		return err
	}
	if r.Config.OnMove != config.MoveStop {
		return nil
	}
	for _, name := range topics.InputNames(r.Config) {
		heads, err := r.heads(ctx, name, found.Layout[name].Partitions)
		if err != nil {
			return err
		}
		for number, head := range heads {
			if err := r.checkMove(ctx, admin, found, topics.Partition{Topic: name, Number: number}, head); err != nil {
				return err
			}
		}
	}
	return nil
}

// heads returns those that are saved of a topic, which has had at least so many partitions.
func (r Roster) heads(ctx context.Context, topic string, partitions int32) (map[int32]*snapshot.Head, error) {
	heads := map[int32]*snapshot.Head{}
	for number := int32(0); number < max(partitions, 1); number++ { //nolint:intrange // each head may raise the bound
		head, err := r.Store.Partition(topic, number).Head(ctx)
		if err != nil {
			return nil, err
		}
		if head != nil {
			heads[number], partitions = head, max(partitions, head.Partitions)
		}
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
		if err := r.checkStoredKinds(ctx); err != nil {
			return err
		}
		return r.checkCommits(ctx, admin)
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
		switch holds := slices.ContainsFunc(slices.Collect(maps.Values(heads)), func(h *snapshot.Head) bool { return h.Parts() > 0 }); {
		case !holds:
		case kinds[name] == "":
			return r.leftOut(name)
		default:
			return r.otherKind(name, was.kind, kinds[name])
		}
	}
	return nil
}

// checkStoredKinds asks the snapshots what a missing roster would say of the inputs' kinds. A
// restore checks that too, but by then the wrong kinds are enrolled and empty partitions publish.
func (r Roster) checkStoredKinds(ctx context.Context) error {
	for _, input := range topics.Inputs(r.Config) {
		kind, found, err := r.storedKind(ctx, input.Name)
		if err != nil {
			return err
		}
		if found && kind != input.Kind {
			return r.otherKind(input.Name, kind.String(), input.Kind.String())
		}
	}
	return nil
}

// storedKind returns the kind of the first stream that it can read among a topic's snapshots.
func (r Roster) storedKind(ctx context.Context, topic string) (kind stream.Kind, found bool, err error) {
	heads, err := r.heads(ctx, topic, 0)
	if err != nil {
		return kind, false, err
	}
	for number := range heads {
		contents, err := r.Store.Partition(topic, number).Read(ctx)
		if errors.Is(err, snapshot.ErrMoved) || errors.Is(err, snapshot.ErrNewerFormat) {
			continue // a busy owner must not keep this worker from starting
		}
		if err != nil {
			return kind, false, err
		}
		for name, part := range contents.Parts {
			if s, err := stream.Decode(part.Summary, r.Config.RuleFor(name).Rule); err == nil {
				return s.Kind(), true, nil
			}
		}
	}
	return kind, false, nil
}

func (r Roster) otherKind(topic, counted, read string) error {
	return fmt.Errorf("%w: group %s has counted the topic %s as %s, and the settings read it as %s; "+
		"mend them, or count it anew under another kafka.group", topics.ErrRefused, r.Config.Kafka.Group, topic, counted, read)
}

// checkCommits stands in for a roster that Redis has lost, or that an earlier release never
// wrote. Offsets of a topic that is left out are suspect only beside an input that is new.
func (r Roster) checkCommits(ctx context.Context, admin topics.Admin) error {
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
	for _, name := range inputs {
		if former == "" || committed[name] {
			continue
		}
		heads, err := r.heads(ctx, name, 0)
		if err != nil {
			return err
		}
		if len(heads) == 0 {
			return r.leftOut(former)
		}
	}
	return nil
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
func (r Roster) checkMove(ctx context.Context, admin topics.Admin, found topics.Description, p topics.Partition, head *snapshot.Head) error {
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
