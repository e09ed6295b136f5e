package watcher

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/zap"

	"stowage/internal/input/kube"
)

// Of two watchers on one topic, the one that started first gives way, as an upgrade needs.
var errSuperseded = problem{causeSecondWatcher, "a second watcher, started later, writes to the topic; this one waits until that stops. Give each cluster one watcher and its own topic"}

// A place is what a record replaces in a compacted topic.
type place struct {
	partition int32
	key       string
}

// writer returns the name of the session that wrote a record, or "" if no watcher did.
func writer(record *kgo.Record) string {
	for _, h := range record.Headers {
		if h.Key == statusKey {
			return string(h.Value)
		}
	}
	return ""
}

// read hands on the topic's records, until there is an error or isDone says so.
func (s *session) read(ctx context.Context, each func(*kgo.Record) error, isDone func() bool) error {
	for !isDone() {
		fetches := s.client.PollFetches(ctx)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		} else if err := fetches.Err(); err != nil {
			return s.topicProblem("read", err)
		}
		for record := range fetches.RecordsAll() {
			if err := each(record); err != nil {
				return err
			}
		}
	}
	return nil
}

// load learns what the topic holds. The session's first status marks the end of each partition.
func (s *session) load(ctx context.Context) error {
	unread := map[int32]kgo.Offset{}
	for partition := range int32(s.partitions) {
		unread[partition] = kgo.NewOffset().AtStart()
	}
	s.client.AddConsumePartitions(map[string]map[int32]kgo.Offset{s.Topic: maps.Clone(unread)})
	var others int
	err := s.read(ctx, func(record *kgo.Record) error {
		if _, isOld := unread[record.Partition]; !isOld {
			return s.check(record)
		} else if writer(record) == s.name {
			delete(unread, record.Partition)
		} else if s.learn(record); writer(record) == "" {
			others++
		}
		return nil
	}, func() bool { return len(unread) == 0 })
	if err == nil && others > 0 {
		s.metrics.errors.WithLabelValues(string(causeForeignRecord)).Inc()
		s.Log.Warn("the topic has records that no watcher wrote", zap.Int("records", others))
	}
	s.reportForeign()
	return err
}

// learn takes over an object that is keyed by its uid, whoever wrote it. It deletes no other record.
func (s *session) learn(record *kgo.Record) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	e, isHeld := s.held[string(record.Key)]
	switch k := ownKind(record); {
	case isHeld && e.partition != record.Partition:
		s.noteForeign(record)
	case k != nil:
		delete(s.foreign, place{record.Partition, string(record.Key)})
		s.hold(k, record)
	case isHeld && record.Value != nil: // it has overwritten an object, which is to be sent again or deleted
		s.hold(e.kind, record)
	default:
		s.forget(string(record.Key))
		s.noteForeign(record)
	}
}

// ownKind returns the kind of a record that is as a watcher would write it, or else nil.
func ownKind(record *kgo.Record) *kind {
	var h header
	if json.Unmarshal(record.Value, &h) != nil || h.Metadata.UID == "" || h.Metadata.UID != string(record.Key) {
		return nil
	}
	return kindNamed(h.Kind)
}

// noteForeign remembers a record if a worker would count it. A worker itself reports those that it skips or rejects.
func (s *session) noteForeign(record *kgo.Record) {
	const most = 100_000
	at := place{record.Partition, string(record.Key)}
	delete(s.foreign, at)
	if record.Value == nil || at.key == statusKey || len(s.foreign) >= most {
		return
	}
	if o, err := kube.Parse(record.Value); err == nil && o.Event != "DELETED" && (kindNamed(o.Kind) != nil || o.Spec.Template != nil) {
		s.foreign[at] = record.Offset
	}
}

func (s *session) reportForeign() {
	if len(s.foreign) == 0 {
		s.health.clear(subjectForeign)
		return
	}
	first := slices.MinFunc(slices.Collect(maps.Keys(s.foreign)), func(a, b place) int {
		return cmp.Or(cmp.Compare(a.partition, b.partition), cmp.Compare(s.foreign[a], s.foreign[b]))
	})
	s.health.set(subjectForeign, problemf(causeForeignRecord, "the topic %s has objects of another writer (%d, the first in partition %d at offset %d); send their tombstones, or delete the topic",
		s.Topic, len(s.foreign), first.partition, s.foreign[first]))
}

// guard reads on, until a record of another writer puts the session in doubt.
func (s *session) guard(ctx context.Context) error {
	known := len(s.foreign)
	return s.read(ctx, s.check, func() bool {
		if len(s.foreign) != known {
			known = len(s.foreign)
			s.reportForeign()
		}
		return false
	})
}

// check looks at a record that came after the session's first.
func (s *session) check(record *kgo.Record) error {
	switch name := writer(record); {
	case name == s.name:
		delete(s.foreign, place{record.Partition, string(record.Key)})
		return nil
	case name > s.name:
		return errSuperseded
	case name != "":
		return problemf(causeSecondWatcher, "a second watcher, started earlier, has written to the topic %s; reading it again", s.Topic)
	}
	s.mutex.Lock()
	_, isHeld := s.held[string(record.Key)]
	s.mutex.Unlock()
	p := problemf(causeForeignRecord, "a record that no watcher wrote has come to the topic %s, in partition %d at offset %d", s.Topic, record.Partition, record.Offset)
	if isHeld || ownKind(record) != nil {
		return p
	}
	s.metrics.errors.WithLabelValues(string(p.cause)).Inc()
	s.Log.Warn("a record that no watcher wrote has come to the topic", zap.Int32("partition", record.Partition), zap.Int64("offset", record.Offset))
	s.noteForeign(record)
	return nil
}

// awaitQuiet returns once the later watcher has missed as many statuses as a worker allows it.
func (s *session) awaitQuiet(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	quiet := time.AfterFunc(quietStatuses*s.Every, cancel)
	defer quiet.Stop()
	_ = s.read(ctx, func(record *kgo.Record) error { // after an error too, the next session finds out how things stand
		if writer(record) > s.name {
			quiet.Reset(quietStatuses * s.Every)
		}
		return nil
	}, func() bool { return false })
}
