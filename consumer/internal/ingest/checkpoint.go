package ingest

import (
	"iter"
	"math"
	"slices"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
	"stowage/quantity"
	"stowage/snapshot"
	"stowage/stream"
)

// A Checkpoint is a state's changes at one instant. Summaries from which ids have departed must be
// made anew, which takes a pass over the partition's distinct holdings. So a save has three steps,
// and the state can take records during the second:
//
//	c := state.Checkpoint(all)
//	save := c.Save()
//	state.Resume(c)
type Checkpoint struct {
	save     snapshot.Save
	parts    map[string]*snapshot.Part // nil for a stream that is deleted
	rebuilds map[string]*rebuild
	holdings iter.Seq2[[]byte, int64]
}

// A rebuild is a stale entry as it was at a checkpoint, with a summary of its own.
type rebuild struct {
	entry
	of *entry
}

// Checkpoint takes what has changed since the last one, or everything.
func (s *State) Checkpoint(all bool) *Checkpoint {
	c := s.beginRebuilds()
	s.account.Note(account.NamesStreams, s.reader.Named)
	s.account.Note(account.LeavesUnnamed, s.reader.Unnamed)
	s.account.Note(account.SharesKeys, s.SharesKeys())
	s.At.Account = string(s.account.Append(nil))
	c.save = snapshot.Save{Position: s.At, Replace: all}
	if s.live != nil {
		c.save.Pages, c.save.ReplacePages = s.live.pages(all)
	}
	if all {
		for name := range s.streams {
			s.changed[name] = struct{}{}
		}
	}
	for name := range s.changed {
		c.parts[name] = nil
		if e := s.streams[name]; e != nil {
			e.changed = false
			s.measure(e, len(name))
			if c.rebuilds[name] == nil {
				c.parts[name] = e.encode()
			}
			if s.cluster != nil && e.summary != nil {
				c.parts[name].Summary = s.cluster.digest.Summary()
			}
		}
	}
	s.chargeIDs()
	s.changed = map[string]struct{}{} // a cleared map would keep the size of its busiest interval
	return c
}

func (s *State) beginRebuilds() *Checkpoint {
	c, l := &Checkpoint{parts: map[string]*snapshot.Part{}, rebuilds: map[string]*rebuild{}}, s.live
	if l == nil {
		return c
	}
	s.sweep()
	s.dropOutdated()
	s.recountDoubts()
	l.Tidy()
	l.doubts.Tidy()
	for e, name := range l.stale {
		r := &rebuild{*e, e}
		r.Omitted, r.stale, r.account.Marks = 0, false, slices.Clone(e.account.Marks)
		_ = s.startSummary(&r.entry) // it has had a summary under this rule
		e.stale, e.rebuilding, c.rebuilds[name] = false, true, r
		s.markChanged(e, name)
	}
	if clear(l.stale); len(c.rebuilds) > 0 {
		c.holdings = l.Holdings()
	}
	return c
}

// Changes reports whether the checkpoint holds anything beyond a position.
func (c *Checkpoint) Changes(since snapshot.Position) bool {
	return c.save.Replace || c.save.ReplacePages || len(c.parts)+len(c.save.Pages) > 0 || c.save.Position != since
}

// Save makes the stale summaries anew, and returns what is to be stored. It does not touch the state.
func (c *Checkpoint) Save() snapshot.Save {
	c.rebuild()
	for name, r := range c.rebuilds {
		c.parts[name] = r.encode()
	}
	c.save.Parts = func(yield func(string, *snapshot.Part) bool) {
		for name, part := range c.parts {
			if c.parts[name] = nil; !yield(name, part) { // so that both forms of a large save are not held at once
				return
			}
		}
	}
	return c.save
}

func (c *Checkpoint) rebuild() {
	if c.holdings == nil {
		return
	}
	var record stream.Record
	var scratch []quantity.Quantity
	for holding, ids := range c.holdings {
		_ = eachInput(holding, func(name, body []byte) {
			r := c.rebuilds[string(name)]
			if r == nil {
				return
			}
			if !r.form.decodeBody(body, &record, &scratch) || record.Count > math.MaxInt64/ids {
				r.Omitted += ids
				return
			}
			record.Count *= ids
			if err := r.summary.Apply(record); err != nil && stream.ReasonOf(err) != stream.ReasonLate {
				r.Omitted += ids
			}
		})
	}
}

// Resume gives the state the summaries that Save has made, with what has arrived since. It returns
// the streams that have come to omit items, because their rule has changed.
func (s *State) Resume(c *Checkpoint) (omitting []string) {
	for name, r := range c.rebuilds {
		e := r.of
		if s.streams[name] != e {
			continue
		}
		if r.Omitted > 0 && e.Omitted == 0 {
			omitting = append(omitting, name)
		}
		arrivals := e.arrivals
		e.Omitted, e.rebuilding, e.arrivals = r.Omitted, false, nil
		_ = s.setSummary(e, r.summary)
		for _, record := range arrivals {
			s.arrive(e, []byte(name), record)
		}
		s.measure(e, len(name))
	}
	return omitting
}

// Refresh makes the stale summaries anew at once, as a loaded state needs before it takes a record.
// It returns what Resume does.
func (s *State) Refresh() (omitting []string) {
	c := s.beginRebuilds()
	c.rebuild()
	return s.Resume(c)
}

func (e *entry) encode() *snapshot.Part {
	e.account.Facts = 0
	e.account.Note(account.Live, e.holdsIDs())
	if start := e.windowStart(); start > 0 && !e.withIDs && e.summary.Empty() {
		// An empty summary is stored without its window, and so would follow a wider one.
		e.account.Charge(caveat.WindowWidened, account.Mark{Dated: start - 1})
	}
	part := &snapshot.Part{Metadata: e.Metadata, Rejections: slices.Clone(e.rejections), Account: e.account.Append(nil)}
	if e.summary != nil {
		part.Summary, _ = e.summary.AppendBinary(nil) // it cannot fail
	}
	return part
}
