package producer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/twmb/franz-go/pkg/kgo"

	"stowage/cmd/internal/cli"
	"stowage/cmd/internal/files"
	"stowage/stream"
)

// A sender turns rows into records, and remembers where they landed.
type sender struct {
	*link
	options Options
	// interrupted ends the sending of more; what was handed to the client is still seen
	// through, so that the count is right. Only failed gives up on that too.
	interrupted context.Context
	failed      context.Context
	fail        context.CancelCauseFunc

	names   sizeNames
	streams map[string]*outlet
	byKey   kgo.TopicPartitioner
	turn    int // for --spread
	started time.Time
	queued  int64    // items
	named   []string // the resources that some row had beyond names

	items, records atomic.Int64 // that Kafka has confirmed
}

// An outlet is one stream that is being sent.
type outlet struct {
	key   []byte
	home  int32
	batch batch

	mutex sync.Mutex
	last  map[int32]mark // by partition
}

// A mark is the last record that was sent to a partition.
type mark struct {
	offset int64
	reset  bool
}

func newSender(ctx context.Context, l *link, o Options) *sender {
	s := &sender{link: l, options: o, interrupted: ctx, streams: map[string]*outlet{}, started: time.Now()}
	s.failed, s.fail = context.WithCancelCause(context.WithoutCancel(ctx))
	s.byKey = kgo.StickyKeyPartitioner(nil).ForTopic(l.topic) // murmur2, as in Java's client
	return s
}

func (s *sender) confirmed() (items, records int64) { return s.items.Load(), s.records.Load() }

// run returns once Kafka has confirmed all that was sent, or has failed to.
func (s *sender) run(stderr io.Writer, source *Source) (err error) {
	var monitor sync.WaitGroup
	defer monitor.Wait()
	defer s.fail(nil)
	var bar *progressbar.ProgressBar
	if source != nil && source.follow == nil && cli.IsTerminal(stderr) {
		bar = progressbar.NewOptions64(source.Items, progressbar.OptionSetWriter(stderr), progressbar.OptionSetDescription("sending"),
			progressbar.OptionShowCount(), progressbar.OptionShowIts(), progressbar.OptionSetItsString("items"),
			progressbar.OptionFullWidth(), progressbar.OptionClearOnFinish())
	}
	monitor.Go(func() { s.monitor(bar) })

	if s.options.Stream != "" && s.options.Reset {
		s.outlet([]byte(s.options.Stream))
	}
	if source != nil {
		s.names = newSizeNames(source.Names)
		if source.follow != nil {
			err = source.follow(s)
		} else {
			err = source.Each(s.send)
		}
	}
	for _, o := range s.streams {
		s.flush(o)
	}
	if s.client.Flush(s.failed) != nil || s.failed.Err() != nil {
		return context.Cause(s.failed)
	}
	return err
}

// monitor draws the progress, and gives up on a Kafka that confirms nothing. The client
// itself would try for ever.
func (s *sender) monitor(bar *progressbar.ProgressBar) {
	const tick = 100 * time.Millisecond
	seen, since, told := int64(0), time.Now(), false
	for pause(s.failed, tick) == nil {
		items, records := s.confirmed()
		if bar != nil {
			_ = bar.Set64(items) // a bar that cannot be drawn is no reason to stop
		}
		switch {
		case records != seen || s.client.BufferedProduceRecords() == 0:
			seen, since, told = records, time.Now(), false
		case !told && time.Since(since) > s.options.patience():
			told = true
			s.options.noteWait("Kafka to confirm " + cli.Count(s.client.BufferedProduceRecords(), "record"))
		case time.Since(since) > s.options.Timeout:
			s.fail(fmt.Errorf("nothing was confirmed by Kafka for %v; %s may or may not have arrived",
				s.options.Timeout, cli.Count(s.client.BufferedProduceRecords(), "record")))
		}
	}
	if bar != nil {
		_ = bar.Finish() // likewise
	}
}

// outlet returns a stream's outlet. With --reset, a new one starts by clearing the stream.
func (s *sender) outlet(key []byte) *outlet {
	o := s.streams[string(key)]
	if o == nil {
		o = &outlet{key: append([]byte(nil), key...), last: map[int32]mark{}}
		o.home = int32(s.byKey.Partition(&kgo.Record{Key: o.key}, s.partitions))
		if s.streams[string(key)] = o; s.options.Reset {
			s.reset(o)
		}
	}
	return o
}

func (s *sender) send(row *files.Row) error {
	key := row.Key
	if s.options.Stream != "" {
		key = []byte(s.options.Stream)
	}
	s.noteNames(row)
	o := s.outlet(key)
	form := formOf(row)
	if o.batch.form != form {
		s.flush(o)
	}
	if row.Op == stream.OpReset {
		s.reset(o)
	}
	for sizes := row.Sizes; len(sizes) > 0; sizes = sizes[row.Dims:] {
		if err := s.pace(); err != nil {
			return err
		}
		o.batch.add(form, row, sizes[:row.Dims])
		if o.batch.items >= s.options.Batch || len(o.batch.sizes) >= maxSizesBytes {
			s.flush(o)
		}
	}
	return nil
}

// noteNames tells of each resource that only some pods are sent with.
func (s *sender) noteNames(row *files.Row) {
	for _, name := range row.Extra {
		if !slices.Contains(s.named, name) {
			s.named = append(s.named, name)
			s.options.Notef("pods that ask for %q are sent with it, and a rule without that dimension gives a caveat; --columns cpu,memory ignores it", name)
		}
	}
}

// pace waits until the next item is due, and says if it should not be sent.
func (s *sender) pace() error {
	if rate := s.options.Rate; rate > 0 {
		due := s.started.Add(time.Duration(float64(s.queued) / rate * float64(time.Second)))
		if wait := time.Until(due); wait > time.Millisecond {
			_ = pause(s.interrupted, wait) // looked at below
		}
	}
	s.queued++
	if err := s.interrupted.Err(); err != nil {
		return err
	}
	return s.failed.Err()
}

// reset clears every partition, since other clients may have put the stream on any.
func (s *sender) reset(o *outlet) {
	for partition := range int32(s.partitions) {
		s.produce(o, partition, []byte(resetValue), 0)
	}
}

func (s *sender) flush(o *outlet) {
	if o.batch.items == 0 {
		return
	}
	partition, items := o.home, int64(o.batch.items)*o.batch.count
	if s.options.Spread {
		partition, s.turn = int32(s.turn), (s.turn+1)%s.partitions
	}
	s.produce(o, partition, o.batch.take(s.names), items)
}

// produce sends a record of so many items; one of none is a reset.
func (s *sender) produce(o *outlet, partition int32, value []byte, items int64) {
	s.client.Produce(s.failed, &kgo.Record{Key: o.key, Value: value, Partition: partition}, func(r *kgo.Record, err error) {
		if err != nil {
			if !errors.Is(err, context.Canceled) {
				s.fail(fmt.Errorf("cannot send to %s: %w", s.topic, err))
			}
			return
		}
		o.mutex.Lock()
		o.last[partition] = mark{r.Offset, items == 0} // a partition's records are confirmed in order
		o.mutex.Unlock()
		s.items.Add(items)
		s.records.Add(1)
	})
}
