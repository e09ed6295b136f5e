package producer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/stream"
)

// A watcher reads the estimates that are published after it was made.
type watcher struct {
	client  *kgo.Client
	options Options
	kinds   []stream.Kind
}

func (l *link) watch(ctx context.Context, o Options) (*watcher, error) {
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	topic := o.Kafka.Topics.Estimates
	defer o.Await("the topic " + topic)()
	from, err := l.endOf(ctx, topic)
	if err != nil {
		return nil, fmt.Errorf("--wait cannot read the topic %q: %w", topic, err)
	}
	client, err := l.newClient(from, kgo.FetchMaxWait(time.Second))
	return &watcher{client, o, kindsOf(l.topic, o.Kafka.Topics)}, err
}

// endOf returns the option that consumes a topic from its present end.
func (l *link) endOf(ctx context.Context, topic string) (kgo.Opt, error) {
	for {
		listed, err := kadm.NewClient(l.client).ListEndOffsets(ctx, topic)
		if err == nil {
			err = listed.Error()
		}
		switch {
		case errors.Is(err, kerr.UnknownTopicOrPartition), err == nil && len(listed[topic]) == 0:
			return kgo.ConsumeTopics(topic), nil // a worker has yet to create it
		case err == nil:
			return kgo.ConsumePartitions(listed.KOffsets()), nil
		case !kerr.IsRetriable(err) || pause(ctx, retryPause) != nil:
			return nil, err
		}
	}
}

// await hands on the first estimate of each stream that covers what was sent to it.
func (w *watcher) await(ctx context.Context, streams map[string]*outlet) error {
	defer w.options.Await("an estimate on " + w.options.Kafka.Topics.Estimates + " that covers what was sent")()
	waiting, leastLag := maps.Clone(streams), map[*outlet]int64{}
	for deadline := time.Now().Add(w.options.Timeout); len(waiting) > 0; {
		poll, cancel := context.WithDeadline(ctx, deadline)
		fetches := w.client.PollFetches(poll)
		cancel()
		for record := range fetches.RecordsAll() {
			name, o := w.find(waiting, string(record.Key))
			if o == nil {
				continue
			}
			var e stream.Published
			if record.Value != nil && json.Unmarshal(record.Value, &e) != nil {
				continue
			}
			// Others may keep a stream's estimates coming, so only a shorter lag is progress.
			lag := o.lag(e.Offsets)
			if least, seen := leastLag[o]; !seen || lag < least {
				leastLag[o], deadline = lag, time.Now().Add(w.options.Timeout)
			}
			if lag > 0 {
				continue
			}
			delete(waiting, name)
			if record.Value == nil {
				w.options.Notef("the workers have forgotten %q", name)
			} else if err := w.options.Wait(record.Value); err != nil {
				return err
			}
			if e.Rejected > 0 {
				w.options.Notef("the workers have rejected %s of %q; the topic %s says why", cli.Count(e.Rejected, "record"), name, w.options.Kafka.Topics.Rejects)
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.fault(fetches, waiting, deadline); err != nil {
			return err
		}
	}
	return nil
}

// fault returns why there is no point in waiting on, or nil.
func (w *watcher) fault(fetches kgo.Fetches, waiting map[string]*outlet, deadline time.Time) error {
	topic := w.options.Kafka.Topics.Estimates
	switch err := fetches.Err(); {
	case len(waiting) == 0:
	case errors.Is(err, kerr.TopicAuthorizationFailed):
		return fmt.Errorf("everything was sent, but --wait cannot read the topic %q: %w", topic, err)
	case !time.Now().Before(deadline):
		return fmt.Errorf("everything was sent, but no estimate of %q on %s has caught up in %v; check that a worker is running, and its log, or raise --timeout",
			slices.Min(slices.Collect(maps.Keys(waiting))), topic, w.options.Timeout)
	}
	return nil
}

func (w *watcher) find(waiting map[string]*outlet, key string) (string, *outlet) {
	for _, kind := range w.kinds {
		if name, ok := strings.CutPrefix(key, kind.String()+"/"); ok {
			return name, waiting[name]
		}
	}
	return "", nil
}

// lag returns how many offsets an estimate with these, or a tombstone with none, is short
// of all that was sent. A partition that was reset last may no longer be listed.
func (o *outlet) lag(offsets map[int32]int64) (lag int64) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for partition, last := range o.last {
		if next, listed := offsets[partition]; listed || !last.reset {
			lag += max(0, last.offset+1-next)
		}
	}
	return lag
}
