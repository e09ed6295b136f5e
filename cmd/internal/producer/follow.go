package producer

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"stowage/cmd/internal/files"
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
	*cluster
	fed   *streamList // nil if there is one fixed stream
	notef func(string, ...any)
	noted map[string]bool
}

// FromWatch returns the source that follows a watch until it ends. With a column of streams,
// state is the file in which they are remembered for the next run.
func FromWatch(watch *files.Watch, state string, notef func(string, ...any)) *Source {
	return &Source{Names: watch.Dimensions, Items: -1, follow: func(s *sender) (err error) {
		f := &follower{sender: s, cluster: newCluster(), notef: notef, noted: map[string]bool{}}
		if s.options.Stream != "" {
			f.changed[s.options.Stream] = true
			return f.run(watch)
		}
		if f.fed, err = openStreamList(state); err != nil {
			return err
		}
		for _, name := range f.fed.names {
			f.changed[name] = true
		}
		return f.run(watch)
	}}
}

func (f *follower) run(watch *files.Watch) error {
	events, ended := make(chan files.PodEvent), make(chan error, 1)
	go func() {
		for {
			event, err := watch.Next()
			if err != nil {
				ended <- err
				return
			}
			select {
			case events <- event:
			case <-f.failed.Done():
				return
			}
		}
	}()

	listing, began := true, time.Now()
	due := time.NewTimer(listPause)
	defer due.Stop()
	for {
		select {
		case event := <-events:
			f.take(event)
			listing = listing && event.Added && time.Since(began) < listLimit
			if listing {
				due.Reset(listPause)
			}
		case <-due.C:
			listing = false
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

func (f *follower) take(event files.PodEvent) {
	if _, known := f.pods[event.Name]; known && event.Added {
		f.noteOnce("a pod was added twice, so the watch has started again and may have missed deletions; restart the producer together with kubectl")
	}
	name := f.options.Stream
	if name == "" {
		name = event.Key
	}
	if event.Size != nil && wire.CheckKey([]byte(name)) != nil {
		f.noteOnce("a pod is left out for as long as its --stream-column is empty or names no stream")
		event.Size = nil
	}
	f.set(event.Name, name, event.Size)
}

func (f *follower) noteOnce(text string) {
	if !f.noted[text] {
		f.noted[text] = true
		f.notef("%s", text)
	}
}

// sendChanged returns once Kafka has confirmed the changed streams.
func (f *follower) sendChanged() (records int, err error) {
	if len(f.changed) == 0 {
		return 0, nil
	}
	changed := slices.Sorted(maps.Keys(f.changed))
	// A stream is on the list from before its first record until its last reset is confirmed.
	live := slices.Collect(maps.Keys(f.cluster.streams))
	if err := f.fed.write(slices.Concat(live, changed)); err != nil {
		return 0, err
	}
	for _, name := range changed {
		records += f.replace(name, f.rows(name))
	}
	if err := f.client.Flush(f.failed); err != nil || f.failed.Err() != nil {
		return 0, fmt.Errorf("sending the pods: %w", f.failed.Err())
	}
	clear(f.changed)
	return records, f.fed.write(live)
}

// replace sends a stream whole to its home partition. Its first sending clears the others too.
// It is not interrupted, which would leave a part of the stream.
func (s *sender) replace(name string, rows []files.Row) (records int) {
	first := s.streams[name] == nil
	o := s.outlet([]byte(name))
	if first {
		s.reset(o)
	} else {
		s.produce(o, o.home, []byte(resetValue), 0)
	}
	for i := range rows {
		o.batch.add(&rows[i].Record, rows[i].Sizes)
		s.flush(o)
	}
	return 1 + len(rows)
}
