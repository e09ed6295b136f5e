package ingest

import (
	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
)

// A mapping is the settings by which a record becomes items: a source's `stream` and `jq`, and a
// rule's `fields` and `placement`. The records are gone, so what was counted under one cannot follow another.
// Until a record is taken under the new one, the settings can be changed back at no cost.

const (
	sourceChanged = "the source's stream or jq has changed"
	fieldsChanged = "the rule's fields have changed, or its placement was turned on"
)

// compareMappings marks what a loaded state has counted under other settings than the worker's.
func (s *State) compareMappings() {
	compare := func(a *account.Account, mapping uint32, counted bool, cause string) (changed bool) {
		if a.Mapping == 0 || !counted {
			changed, a.Mapping = a.Mapping != mapping, mapping
		}
		if a.Mapping == mapping {
			return a.Clear(caveat.OldMapping) || changed
		}
		if s.remapped = true; a.Has(caveat.OldMapping) {
			return false
		}
		a.Charge(caveat.OldMapping, account.Mark{Cause: cause, Dated: s.At.Newest, Read: s.now})
		return true
	}
	compare(&s.account, s.mapping, s.IDs() > 0 || (s.live == nil || s.account.Is(account.Filters)) && s.At.Next > s.At.Origin.Offset, sourceChanged)
	for name, e := range s.streams {
		c, counted := s.cached(e.rule), e.summary != nil && !e.summary.Empty() || e.Omitted > 0
		if compare(&e.account, c.mapping, counted && e.account.Mapping != c.placed, fieldsChanged) {
			s.markChanged(e, name)
		}
		e.remapped = e.account.Has(caveat.OldMapping)
	}
}

// mix goes on under a new mapping, and reports whether the account had an old one.
func mix(a *account.Account, mapping uint32) bool {
	old, found := a.Find(caveat.OldMapping)
	if found {
		a.Charge(caveat.MixedMapping, old)
		a.Clear(caveat.OldMapping)
		a.Mapping = mapping
	}
	return found
}

// mixFields is for a stream that takes a record.
func (s *State) mixFields(e *entry) bool {
	e.remapped = false
	return mix(&e.account, s.cached(e.rule).mapping)
}

// mixMappings is for a partition that takes a record. With ids, one pass puts in doubt all that
// were read the old way, until each comes again. That cannot serve for ids that a program has
// filtered out, so then the partition's mark has no count, and stays.
func (s *State) mixMappings() {
	if !s.remapped {
		return
	}
	s.remapped = false
	earlier, mixed := s.account.Find(caveat.MixedMapping)
	ofSource := mix(&s.account, s.mapping)
	if s.live == nil {
		return
	}
	if ofSource && (s.account.Is(account.Filters) || mixed && earlier.Count == 0) {
		m, _ := s.account.Find(caveat.MixedMapping)
		s.account.Clear(caveat.MixedMapping)
		m.Count, ofSource = 0, false
		s.account.Charge(caveat.MixedMapping, m)
	} else if ofSource {
		s.account.Recount(caveat.MixedMapping, int64(s.IDs()))
	}
	ofFields := map[string]bool{}
	for name, e := range s.streams {
		if ofFields[name] = s.mixFields(e); ofFields[name] {
			s.markChanged(e, name)
		}
	}
	s.doubtAll(func(name []byte) (doubt, bool) {
		if ofSource {
			return oldSource, true
		}
		return oldFields, ofFields[string(name)]
	})
}
