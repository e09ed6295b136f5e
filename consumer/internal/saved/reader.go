// Package saved reads streams back from the snapshots of all partitions, whichever worker
// owns them. Publishing, expiry and the read side all see a stream through it.
package saved

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"stowage/config"
	"stowage/consumer/internal/account"
	"stowage/consumer/internal/objects"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
	"stowage/stream"
)

// A Reader reads the streams of one kind, from every topic that feeds them. It is safe
// for concurrent use.
type Reader struct {
	store  *snapshot.Store
	names  []string
	own    string // the items or jobs topic, if it is read
	topics map[string]*snapshot.Topic
	// mirrors has one for each cluster, which stays empty until the stream is solved.
	mirrors map[string]*objects.Mirror
	slack   time.Duration // in which a record that is read is also saved
	// awaited are the sources that Kafka did not have when the worker last asked.
	awaited atomic.Pointer[[]string]
}

// NewReaders returns a reader for each kind that has an input.
func NewReaders(c *config.Config, store *snapshot.Store) map[stream.Kind]*Reader {
	readers := map[stream.Kind]*Reader{}
	for _, input := range topics.Inputs(c) {
		if readers[input.Kind] == nil {
			readers[input.Kind] = &Reader{store: store, topics: map[string]*snapshot.Topic{}, mirrors: map[string]*objects.Mirror{}, slack: 2 * c.SnapshotInterval}
			readers[input.Kind].awaited.Store(new([]string))
		}
		r := readers[input.Kind]
		r.names = append(r.names, input.Name)
		if input.Source == nil {
			r.own = input.Name
		}
		if input.IsCluster() {
			r.mirrors[input.Source.Stream.Name] = objects.NewMirror()
		}
		r.topics[input.Name] = store.Topic(input.Name)
	}
	return readers
}

// Follow tells the reader which topics exist.
func (r *Reader) Follow(layout topics.Layout) {
	awaited := slices.DeleteFunc(slices.Clone(r.names), func(name string) bool { return layout[name].Partitions > 0 })
	r.awaited.Store(&awaited)
}

// Topics returns the names of the topics that exist, in the order of [topics.Inputs].
func (r *Reader) Topics() []string { return r.without(*r.awaited.Load()) }

func (r *Reader) without(awaited []string) []string {
	return slices.DeleteFunc(slices.Clone(r.names), func(name string) bool { return slices.Contains(awaited, name) })
}

// A View is one partition at one moment.
type View struct {
	Partition topics.Partition
	OfSource  bool
	snapshot.View
	marks  []account.Mark // of the partition, once they are decoded
	stored snapshot.Partition
	due    time.Time // what was written by then should be in it
}

// Read returns a view of every partition, by topic and then by number, or fails with
// [snapshot.ErrUnsettled]. With no names it reads only the heads.
func (r *Reader) Read(ctx context.Context, names []string) ([]View, error) {
	awaited := *r.awaited.Load()
	counted := r.without(awaited)
	// A source that does not exist adds nothing to any stream, unless it once did.
	for _, name := range awaited {
		head, err := r.store.Partition(name, 0).Head(ctx)
		if err != nil {
			return nil, err
		}
		if head != nil {
			counted = append(counted, name)
		}
	}
	var all []View
	due := time.Now().Add(-r.slack)
	for _, name := range counted {
		views, err := r.topics[name].Read(ctx, names)
		if err != nil {
			return nil, err
		}
		for number, view := range views {
			v := View{Partition: topics.Partition{Topic: name, Number: int32(number)}, OfSource: name != r.own, View: view}
			if view.Head.IDs == objects.IDs {
				v.stored, v.due = r.store.Partition(name, int32(number)), due
			}
			all = append(all, v)
		}
	}
	return all, nil
}
