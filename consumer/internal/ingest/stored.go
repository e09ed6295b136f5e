package ingest

import (
	"errors"
	"fmt"

	"stowage/snapshot"
	"stowage/stream"
)

// Load fills an empty state with stored parts, and empties the map. Call Charge once it is to be used.
func (s *State) Load(parts map[string]snapshot.Part) error {
	for name, part := range parts {
		e := &entry{Metadata: part.Metadata, rejections: part.Rejections, rule: s.config.RuleFor(name)}
		s.streams[name] = e
		delete(parts, name) // so that both forms of a large partition are not held at once
		if len(part.Summary) == 0 {
			continue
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
	}
	return nil
}

// LoadIDs fills the ids of a state that Load has filled, and empties the list. Call Refresh
// before the state takes a record.
func (s *State) LoadIDs(pages [][]byte) error {
	if s.live == nil {
		return nil
	}
	return s.live.Load(pages, func(holding []byte) error { return eachInput(holding, func(_, _ []byte) {}) })
}

// Save returns what has changed since MarkSaved, or everything. Call Refresh first, and
// MarkSaved once the save is staged.
func (s *State) Save(all bool) snapshot.Save {
	save := snapshot.Save{Position: s.At, Parts: s.Changes, Replace: all}
	if all {
		save.Parts = s.All
	}
	if s.live != nil {
		save.Pages, save.ReplacePages = s.live.Pages(all)
	}
	return save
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

// Changed reports whether any stream or id has changed since MarkSaved.
func (s *State) Changed() bool { return len(s.changed) > 0 || s.live != nil && s.live.Changed() }

// Changes yields the streams that changed since MarkSaved, with nil for those deleted.
func (s *State) Changes(yield func(string, *snapshot.Part) bool) {
	var part snapshot.Part
	for name := range s.changed {
		if !yield(name, s.encode(name, &part)) {
			return
		}
	}
}

// All yields every stream.
func (s *State) All(yield func(string, *snapshot.Part) bool) {
	var part snapshot.Part
	for name := range s.streams {
		if !yield(name, s.encode(name, &part)) {
			return
		}
	}
}

// encode fills part, whose buffer it reuses.
func (s *State) encode(name string, part *snapshot.Part) *snapshot.Part {
	e := s.streams[name]
	if e == nil {
		return nil
	}
	part.Metadata, part.Summary, part.Rejections = e.Metadata, part.Summary[:0], e.rejections
	if e.summary != nil {
		part.Summary, _ = e.summary.AppendBinary(part.Summary) // it cannot fail
	}
	return part
}

// MarkSaved notes that the changes so far have been handed to a save.
func (s *State) MarkSaved() {
	for name := range s.changed {
		if e := s.streams[name]; e != nil {
			e.changed = false
			s.measure(e, len(name))
		}
	}
	s.chargeIDs()
	s.changed = map[string]struct{}{} // a cleared map would keep the size of its busiest interval
}
