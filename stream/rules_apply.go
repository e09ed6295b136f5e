package stream

import (
	"errors"
	"fmt"

	"stowage/internal/placement"
	"stowage/internal/placement/itemrules"
)

// With [Rule.Placement], each item goes to its pane's summary, which knows only sizes, and to its
// pane's table of rules, which alone states the problem.

// An intake is what one stream needs to take rules. It is made for the first record.
type intake struct {
	signature itemrules.Signature // of the present record
	finder    itemrules.Finder
	log       *itemrules.Log // set by Track
}

var noRules itemrules.Rules

// signRules tests a record's rules, and leaves their signature in s.intake.
func (s *Stream) signRules(r *Record) (*itemrules.Rules, error) {
	rules := (*itemrules.Rules)(r.Placement)
	if rules == nil {
		rules = &noRules
	} else if err := rules.Check(); errors.Is(err, itemrules.ErrLimit) {
		return nil, reject(ReasonLimit, "%v", err)
	} else if err != nil {
		return nil, reject(ReasonMalformed, "%v", err)
	}
	if s.intake == nil {
		s.intake = new(intake)
	}
	s.intake.signature.Set(rules)
	return rules, nil
}

// checkRules tests the rules of a record whose sizes and time have passed. Like checkSizes, it
// leaves the last item in s.scratch.
func (s *Stream) checkRules(r *Record) error {
	rules, err := s.signRules(r)
	switch {
	case err != nil:
		return err
	case s.kind == Jobs && !s.intake.signature.IsZero():
		return reject(ReasonMalformed, "placement is for items, and a job takes none; leave it out, or give the jobs a rule without placement")
	case s.kind == Jobs:
		return nil
	}
	if p := s.paneAt(r.Time); p != nil {
		if err := p.rules.Admit(&s.intake.signature); err != nil {
			return reject(ReasonLimit, "%v", err)
		}
	}
	for sizes, dims := r.Sizes, len(s.axes); len(sizes) > 0 && r.Op == OpAdd; sizes = sizes[dims:] {
		for d := 0; d < dims && len(r.Sizes) > dims; d++ {
			s.scratch[s.order[d]] = sizes[d].Truncate(s.axes[d].unitOf(sizes[d])).Float64()
		}
		if err := s.intake.finder.Find(s.bins, rules, &s.intake.signature, s.scratch); err != nil {
			return reject(ReasonOversize, "%s", s.describeUnplaceable(err))
		}
	}
	return nil
}

// addRuled counts the item in s.scratch under the rules that checkRules has passed.
func (s *Stream) addRuled(p *pane, count int64) {
	p.rules.Add(&s.intake.signature, s.scratch, count)
	if log := s.intake.log; log != nil {
		log.Add(&s.intake.signature, s.scratch, count)
	}
}

// keepsRules reports whether the panes of s have tables of rules.
func (s *Stream) keepsRules() bool { return s.placing && s.kind == Items }

// describeUnplaceable words an [*itemrules.UnplaceableError].
func (s *Stream) describeUnplaceable(err error) string {
	item, _ := errors.AsType[*itemrules.UnplaceableError](err)
	what := s.describeSize(item.Size)
	if item.Group != "" {
		what += fmt.Sprintf(" of the group %.100q", item.Group)
	}
	return fmt.Sprintf("no bin takes %s: %s", what, item.Why)
}

// labelledBins returns the types that a question may use, as rules see them: those of its fleet, or else one at a price of 1.
func (q *question) labelledBins(o order) []itemrules.Type {
	types := q.types
	if types == nil {
		types = []Candidate{{Name: q.only.Name, Labels: q.only.Labels, Capacity: q.capacity, Price: 1, MaxItems: q.options.MaxItems}}
	}
	bins := make([]itemrules.Type, len(types))
	for i, t := range types {
		bins[i] = itemrules.NewType(t.Name, t.Labels, placement.Type{Capacity: toStored(o, t.Capacity), Price: exactly(t.Price), MaxItems: t.MaxItems, Limit: t.limit()})
	}
	return bins
}
