// Package saved reads streams back from the snapshots of all partitions, whichever worker
// owns them. Publishing, expiry and the read side all see a stream through it.
package saved

import (
	"context"

	"stowage/config"
	"stowage/consumer/internal/topics"
	"stowage/snapshot"
	"stowage/stream"
)

// A Reader reads the streams of one kind, from every topic that feeds them. It is safe
// for concurrent use.
type Reader struct {
	names  []string
	topics []*snapshot.Topic
}

// NewReaders returns a reader for each kind that has an input.
func NewReaders(c *config.Config, store *snapshot.Store) map[stream.Kind]*Reader {
	readers := map[stream.Kind]*Reader{}
	for _, input := range topics.Inputs(c) {
		if readers[input.Kind] == nil {
			readers[input.Kind] = new(Reader)
		}
		r := readers[input.Kind]
		r.names = append(r.names, input.Name)
		r.topics = append(r.topics, store.Topic(input.Name))
	}
	return readers
}

// Topics returns the names of the topics, in the order of [topics.Inputs].
func (r *Reader) Topics() []string { return r.names }

// A View is one partition at one moment.
type View struct {
	Partition topics.Partition
	snapshot.View
}

// Read returns a view of every partition, by topic and then by number, or fails with
// [snapshot.ErrUnsettled]. With no names it reads only the heads.
func (r *Reader) Read(ctx context.Context, names []string) ([]View, error) {
	var all []View
	for i, topic := range r.topics {
		views, err := topic.Read(ctx, names)
		if err != nil {
			return nil, err
		}
		for number, view := range views {
			all = append(all, View{topics.Partition{Topic: r.names[i], Number: int32(number)}, view})
		}
	}
	return all, nil
}
