package harness

import (
	"context"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/bench/internal/measure"
)

// NewCluster returns an empty topic of Kubernetes objects, whose stream has a catalogue unless that is nil.
func (s *Servers) NewCluster(catalog []byte) *Topic {
	topic := s.newTopic()
	if topic.source = "format: kubernetes, stream: prod"; catalog != nil {
		path := filepath.Join(s.Dir, "types.csv")
		measure.Check(os.WriteFile(path, catalog, 0o600))
		topic.rule = fmt.Sprintf("{match: prod, catalog: %q}", path)
	}
	return topic
}

// SendObjects sends objects by their uids, and returns once the broker has them. A nil one is deleted.
func (s *Servers) SendObjects(topic *Topic, objects iter.Seq2[string, []byte]) {
	promise := kgo.AbortingFirstErrPromise(s.client)
	for uid, object := range objects {
		s.client.Produce(context.Background(), &kgo.Record{Topic: topic.Name, Key: []byte(uid), Value: object}, promise.Promise())
	}
	measure.Check(promise.Err())
}

// AwaitItems returns once the worker has published its one stream with so many items, and gives the interval.
func (w *Worker) AwaitItems(items int) (lower, estimate float64) {
	measure.Check(w.AwaitWithin(patience, func() error {
		time.Sleep(100 * time.Millisecond)
		published, err := w.Metric("stowage_stream_items")
		if err == nil && int(published) != items {
			err = fmt.Errorf("%.0f of %d items are published", published, items)
		}
		return err
	}))
	return measure.Must(w.Metric("stowage_stream_lower_bound")), measure.Must(w.Metric("stowage_stream_estimate"))
}
