package ingest

import (
	"errors"
	"fmt"
	"time"

	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
	"stowage/snapshot"
	"stowage/stream"
)

// Load fills an empty state with what was stored at its position, and empties the parts and the
// pages. Call Refresh and Charge once it is to be used.
func (s *State) Load(parts map[string]snapshot.Part, pages [][]byte, now time.Time) (err error) {
	s.now = now.UnixMilli()
	if s.account, err = account.OfPartition(s.At); err != nil {
		return err
	}
	s.account.Clear(caveat.StoppedPartition)
	s.account.Note(account.Filters, s.At.Account == "" && s.reader.HasProgram()) // formats 1 and 2 do not say
	s.reader.Named, s.reader.Unnamed = s.account.Is(account.NamesStreams), s.account.Is(account.LeavesUnnamed) && s.account.Mapping == s.mapping
	for name, part := range parts {
		delete(parts, name) // so that both forms of a large partition are not held at once
		if err := s.loadPart(name, &part); err != nil {
			return err
		}
	}
	if s.live != nil {
		if err := s.live.load(pages); err != nil {
			return err
		}
		s.live.moved = true
	}
	if s.cluster != nil {
		s.loadCluster()
	}
	s.compareMappings()
	return nil
}

func (s *State) loadPart(name string, part *snapshot.Part) (err error) {
	e := s.newEntry(name)
	e.Metadata, e.rejections, s.streams[name] = part.Metadata, part.Rejections, e
	if e.account, err = account.OfPart(part); err != nil {
		return fmt.Errorf("stream %q: %w", name, err)
	}
	if len(part.Summary) == 0 {
		s.markers++
		return nil
	}
	if s.cluster != nil {
		return s.startSummary(e)
	}
	summary, err := stream.Decode(part.Summary, e.rule.Rule)
	switch {
	case errors.Is(err, stream.ErrCorrupt):
		return fmt.Errorf("stream %q: %w: %w", name, snapshot.ErrCorrupt, err)
	case errors.Is(err, stream.ErrNewerFormat):
		return fmt.Errorf("stream %q: %w", name, snapshot.ErrNewerFormat)
	case err != nil:
		return fmt.Errorf("stream %q: %w", name, err)
	case summary.Kind() != s.kind:
		return fmt.Errorf("it holds %v, and the settings read its topic as %v; mend them, or count anew under another kafka.group", summary.Kind(), s.kind)
	}
	if err := s.setSummary(e, summary); err != nil {
		return err
	}
	// With ids the items are at hand, so a stream can follow any change of its rule. An empty
	// summary is stored without its window, which may have left out ids that count under this one.
	if s.live != nil && (e.Omitted > 0 || len(summary.Warnings()) > 0 || summary.Empty()) {
		s.markStale(e, []byte(name))
	}
	if e.account.Is(account.Live) != e.holdsIDs() { // its rule has changed
		s.markChanged(e, name)
	}
	return nil
}

// Conflicts yields the streams that cannot follow their changed rule, with the reasons.
func (s *State) Conflicts(yield func(string, []stream.SettingError) bool) {
	for name, e := range s.streams {
		if e.summary == nil {
			continue
		}
		if warnings := e.summary.Warnings(); len(warnings) > 0 && !yield(name, warnings) {
			return
		}
	}
}
