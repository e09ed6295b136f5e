// Package producer sends the items of a file or a workload to Kafka, and can wait for
// the estimate that covers them.
package producer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/files"
	"stowage/config"
	"stowage/stream"
)

// Options say where and how to send.
type Options struct {
	Kafka config.Kafka
	// Topic is items, jobs or a topic's full name.
	Topic string
	// Stream is the key of every record, unless the rows have their own.
	Stream      string
	Spread      bool
	Reset       bool
	Batch       int     // the most items in one record
	Rate        float64 // items a second; 0 is no limit
	Compression kgo.CompressionCodec
	// State is the file in which a watch remembers its streams for the next run, unless there is a Stream.
	State string
	// Timeout is how long Kafka, or the workers, may make no progress.
	Timeout time.Duration
	// Wait, if not nil, is called with the first estimate of each stream that covers what was sent.
	Wait func(record []byte) error
	// Notef writes a line to standard error.
	Notef func(format string, args ...any)
}

// patience is how long a wait may go on with no word.
func (o *Options) patience() time.Duration { return min(15*time.Second, o.Timeout/4) }

func (o *Options) noteWait(what string) { o.Notef("waiting for %s, after %v", what, o.patience()) }

// Await tells of a wait, unless done is called soon.
func (o *Options) Await(what string) (done func()) {
	timer := time.AfterFunc(o.patience(), func() { o.noteWait(what) })
	return func() { timer.Stop() }
}

// A Source is the rows to send.
type Source struct {
	Names []string // of the dimensions, or nil
	Items int64    // that Each yields, or -1 if unknown
	// Each calls send for every row, and stops at its first error.
	Each func(send func(*files.Row) error) error
	// follow, in place of Each, keeps streams current.
	follow func(*sender) error
}

// Run sends a source, which may be nil if there is only a stream to reset.
func Run(ctx context.Context, c *cli.Command, o Options, source *Source) error {
	following := source != nil && source.follow != nil
	var options []kgo.Opt
	if following && (o.Spread || o.Rate > 0) {
		return cli.Usagef("a watch of pods takes neither --spread nor --rate, since each stream is replaced at once")
	} else if following {
		// Records wait for the follower's flush, so a reset and what replaces it share a batch.
		o.Reset, options = false, []kgo.Opt{kgo.ProducerLinger(time.Minute)}
	}
	done := o.Await("Kafka and its topic")
	link, err := dial(ctx, o, options...)
	done()
	if err != nil {
		return err
	}
	defer link.client.Close()
	var watch *watcher
	if o.Wait != nil {
		// Estimates from before now cannot cover what is about to be sent.
		if watch, err = link.watch(ctx, o); err != nil {
			return err
		}
		defer watch.client.Close()
	}

	s := newSender(ctx, link, o)
	err = s.run(c.Err, source)
	items, records := s.confirmed()
	if err != nil && records > 0 && !following {
		return fmt.Errorf("%w\nKafka has confirmed %s, which count; to start over, send again with --reset", err, cli.Count(items, "item"))
	} else if err != nil {
		return err
	}
	switch {
	case following:
		c.Notef("the watch has ended, and the estimates stay as they are; start the pipe again")
	case source == nil:
		c.Notef("reset %q on %s of %s", o.Stream, cli.Count(int64(link.partitions), "partition"), link.topic)
	default:
		c.Notef("sent %s in %s to %s", cli.Count(items, "item"), cli.Count(records, "record"), link.topic)
	}
	if watch == nil {
		return nil
	}
	if err = watch.await(ctx, s.streams); errors.Is(err, context.Canceled) {
		return fmt.Errorf("everything was sent, but the wait was %w", err)
	}
	return err
}

// kindsOf returns the kinds of stream that a topic may hold: one, if the settings or its name tell.
func kindsOf(topic string, topics config.Topics) []stream.Kind {
	items, jobs := strings.Contains(topic, "item"), strings.Contains(topic, "job")
	switch {
	case topic == topics.Items, topic != topics.Jobs && items && !jobs:
		return []stream.Kind{stream.Items}
	case topic == topics.Jobs, jobs && !items:
		return []stream.Kind{stream.Jobs}
	}
	return []stream.Kind{stream.Items, stream.Jobs}
}
