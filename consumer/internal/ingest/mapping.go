package ingest

import (
	"stowage/consumer/internal/account"
	"stowage/internal/base/caveat"
)

// A mapping is the settings by which a record becomes items: a source's `stream` and `jq`, and a
// rule's `fields`. The records are gone, so what was counted under one cannot follow another.
// Until the partition takes a record, the settings can be changed back at no cost.

const (
	sourceChanged = "the source's stream or jq has changed"
	fieldsChanged = "the rule's fields have changed"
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
	compare(&s.account, s.mapping, s.IDs() > 0 || s.live == nil && s.At.Next > s.At.Origin.Offset, sourceChanged)
	for name, e := range s.streams {
		if compare(&e.account, s.cached(e.rule).mapping, e.summary != nil && !e.summary.Empty() || e.Omitted > 0, fieldsChanged) {
			s.markChanged(e, name)
		}
	}
}

// mixMappings goes on under the worker's settings. With ids, each is in doubt until it comes again.
func (s *State) mixMappings() {
	if !s.remapped {
		return
	}
	s.remapped = false
	mix := func(a *account.Account, mapping uint32) bool {
		old, found := a.Find(caveat.OldMapping)
		if found {
			a.Charge(caveat.MixedMapping, old)
			a.Clear(caveat.OldMapping)
			a.Mapping = mapping
		}
		return found
	}
	ofSource, ofFields := mix(&s.account, s.mapping), map[string]bool{}
	for name, e := range s.streams {
		if mix(&e.account, s.cached(e.rule).mapping) {
			ofFields[name] = true
			s.markChanged(e, name)
		}
	}
	if s.live != nil {
		s.doubtAll(func(name []byte) (doubt, bool) {
			if ofSource {
				return oldSource, true
			}
			return oldFields, ofFields[string(name)]
		})
	}
}
