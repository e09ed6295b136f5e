package producer

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"stowage/cmd/internal/files"
	"stowage/internal/base/caveat"
	"stowage/internal/input/table"
	"stowage/internal/input/wire"
)

const (
	// A watch starts with a list of every pod, and marks no end of it. The list counts as whole
	// at the first event of another type, after listPause with no event, or after listLimit.
	// Sending it sooner would show a cluster that is too small.
	listPause, listLimit = 2 * time.Second, time.Minute
	// followInterval is the least time between two sendings, and followRate the most records a
	// second on average, which makes the time longer for a cluster of very many shapes.
	followInterval = time.Second
	followRate     = 2000
)

// A follower keeps streams equal to the pods of a watch. It sends a changed stream whole: a
// reset, and then each shape with its count. So the rule needs no removals, and whatever an
// earlier run sent or missed is replaced.
type follower struct {
	*sender
	account *table.Account
	fed     *streamList                // nil if there is one fixed stream
	pods    map[string]pod             // the live ones, by name
	shapes  map[string]map[shape]int64 // how many pods of each stream have each
	changed map[string]bool            // the streams, since they were last sent
}

type pod struct {
	stream string
	shape
}

// A shape is a size as it is sent.
type shape struct {
	form
	size string
}

// follow goes on until the watch ends.
func follow(s *sender, watch *files.Reader, account *table.Account) (err error) {
	f := &follower{sender: s, account: account, pods: map[string]pod{}, shapes: map[string]map[shape]int64{}, changed: map[string]bool{}}
	if s.options.Stream != "" {
		f.changed[s.options.Stream] = true
		return f.run(watch)
	}
	if f.fed, err = openStreamList(s.options.State); err != nil {
		return err
	}
	for _, name := range f.fed.names {
		f.changed[name] = true
	}
	return f.run(watch)
}

func (f *follower) run(watch *files.Reader) error {
	// The reader waits until its row has been taken, since it reuses that, and shares the account.
	events, taken, ended := make(chan *files.Row), make(chan struct{}), make(chan error, 1)
	go func() {
		for {
			event, err := watch.Next()
			if err != nil { // also a bad row, whose pod would keep a state that it does not have
				ended <- err
				return
			}
			select {
			case events <- event:
				<-taken
			case <-f.failed.Done():
				return
			}
		}
	}()

	listed := f.options.Await("the end of the list of pods")
	defer listed()
	listing, began := true, time.Now()
	due := time.NewTimer(listPause)
	defer due.Stop()
	for {
		select {
		case event := <-events:
			f.take(event)
			listing = listing && event.Added && time.Since(began) < listLimit
			taken <- struct{}{}
			if listing {
				due.Reset(listPause)
			}
		case <-due.C:
			listing = false
			listed()
			records, err := f.sendChanged()
			if err != nil {
				return err
			}
			due.Reset(max(followInterval, time.Duration(records)*time.Second/followRate))
		case err := <-ended:
			if errors.Is(err, io.EOF) {
				err = nil
			} else if listing {
				return err // the streams stay as the last run left them
			}
			_, sendErr := f.sendChanged()
			return errors.Join(err, sendErr)
		case <-f.failed.Done():
			return f.failed.Err()
		}
	}
}

func (f *follower) take(event *files.Row) {
	before, known := f.pods[event.Pod]
	if known && event.Added {
		f.account.Report(caveat.WatchRestarted.At(event.File, event.Line))
	}
	now := pod{cmp.Or(f.options.Stream, string(event.Key)), shape{formOf(event), string(appendSize(nil, event, event.Sizes))}}
	if now == before {
		return
	}
	if known {
		delete(f.pods, event.Pod)
		f.count(before, -1)
	}
	if len(event.Sizes) > 0 && wire.CheckKey([]byte(now.stream)) != nil {
		f.account.Report(caveat.NoStream.At(event.File, event.Line, table.Show(event.Pod)))
	} else if len(event.Sizes) > 0 {
		f.noteNames(event)
		f.pods[event.Pod] = now
		f.count(now, 1)
	}
}

func (f *follower) count(p pod, change int64) {
	if f.shapes[p.stream] == nil {
		f.shapes[p.stream] = map[shape]int64{}
	}
	shapes := f.shapes[p.stream]
	if shapes[p.shape] += change; shapes[p.shape] == 0 {
		delete(shapes, p.shape)
	}
	if f.changed[p.stream] = true; len(shapes) == 0 {
		delete(f.shapes, p.stream)
	}
}

// sendChanged returns once Kafka has confirmed the changed streams.
func (f *follower) sendChanged() (records int, err error) {
	if len(f.changed) == 0 {
		return 0, nil
	}
	changed := slices.Sorted(maps.Keys(f.changed))
	// A stream is on the list from before its first record until its last reset is confirmed.
	live := slices.Collect(maps.Keys(f.shapes))
	if err := f.fed.write(slices.Concat(live, changed)); err != nil {
		return 0, err
	}
	for _, name := range changed {
		records += f.replace(name, f.shapes[name])
	}
	if err := f.client.Flush(f.failed); err != nil || f.failed.Err() != nil {
		return 0, fmt.Errorf("sending the pods: %w", f.failed.Err())
	}
	clear(f.changed)
	return records, f.fed.write(live)
}

// replace sends a stream whole to its home partition. Its first sending clears the others too.
// It is not interrupted, which would leave a part of the stream.
func (s *sender) replace(name string, shapes map[shape]int64) (records int) {
	first := s.streams[name] == nil
	o := s.outlet([]byte(name))
	if first {
		s.reset(o)
	} else {
		s.produce(o, o.home, []byte(resetValue), 0)
	}
	for _, shape := range slices.SortedFunc(maps.Keys(shapes), func(a, b shape) int { return cmp.Compare(a.size+a.extra, b.size+b.extra) }) {
		o.batch = batch{form{count: shapes[shape], dims: shape.dims, extra: shape.extra}, 1, []byte(shape.size)}
		s.flush(o)
	}
	return 1 + len(shapes)
}
