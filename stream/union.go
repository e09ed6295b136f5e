package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"stowage/bracket"
	"stowage/internal/base/caveat"
	"stowage/internal/placement/itemrules"
	"stowage/quantity"
	"stowage/summaries"
)

// A union is what one estimate covers: the panes of one or more streams.
type union struct {
	// lead is the part whose rule is asked.
	lead *Stream
	// streams keeps each stream's panes apart, so that a removal cancels only its own items.
	streams [][]summaries.Part
	// rules has each stream's table of rules. It is nil if the question is to be answered without them.
	rules    []*itemrules.Table
	window   *Span
	turnover int64
	bytes    int
	dropped  dropped
	warnings []SettingError
}

// unite joins the parts of one stream. Its window is the latest of theirs, which holds
// no pane that a part has dropped.
func unite(parts []*Stream, q Query) (*union, error) {
	if len(parts) == 0 {
		return nil, errors.New("no stream to solve")
	}
	lead := parts[max(0, slices.IndexFunc(parts, func(part *Stream) bool { return !part.Empty() }))]
	if lead.axes == nil {
		lead = lead.withDims(max(1, len(q.Capacity)))
	}
	u := &union{lead: lead, streams: make([][]summaries.Part, 1)}
	window, end := lead.active.Window, int64(0)
	for _, part := range parts {
		end = max(end, part.end)
	}
	if end > 0 {
		u.window = window.span(end)
	}
	var tables []*itemrules.Table
	ruled := lead.keepsRules() && !q.IgnoreRules
	for _, part := range parts {
		u.bytes += part.storedBytes()
		if part.Empty() {
			continue
		}
		if err := lead.sameStream(part); err != nil {
			return nil, fmt.Errorf("%w: of the parts of the stream, %w; reset it", ErrMismatch, err)
		}
		if err := u.count(part.turnover); err != nil {
			return nil, err
		}
		for _, warning := range part.warnings {
			if warning.Key != placementKey || !q.IgnoreRules {
				u.warnings = append(u.warnings, warning)
			}
		}
		if part.placing != lead.placing && part.rule.Placement != lead.rule.Placement && !q.IgnoreRules {
			return nil, fmt.Errorf("%w: of the parts of the stream, one has placement and another does not", ErrMismatch)
		}
		ruled = ruled && part.placing
		first, _ := part.findPane(end - window.Size.Milliseconds())
		for i := first; i < len(part.panes); i++ {
			u.streams[0] = append(u.streams[0], part.panes[i].Part)
			u.addDropped(part.panes[i].dropped)
			if ruled {
				tables = append(tables, part.panes[i].rules)
			}
		}
	}
	if ruled {
		u.rules = []*itemrules.Table{itemrules.Sum(len(lead.axes), lead.active.Budget, tables)}
	}
	return u, nil
}

func (u *union) addDropped(more dropped) {
	for place, n := range more {
		u.dropped.raise(len(more), place, n)
	}
}

// caveats lists what the answer to a question leaves out.
func (u *union) caveats(answer solution) (all []Caveat) {
	if err := u.lead.checkPrecision(u.dropped, answer.capacity); err != nil {
		all = append(all, caveat.CoarseSizes.Of(0, err.Error()))
	}
	if small := answer.tooSmall; small != nil {
		all = append(all, caveat.SmallTypes.Of(int64(len(small)), strconv.Quote(small[0])+" is one"))
	}
	if answer.Unmatched > 0 {
		all = append(all, caveat.UnmatchedRemovals.Of(answer.Unmatched, ""))
	}
	if answer.ruled != nil && answer.ruled.Coarse > 0 {
		all = append(all, caveat.CoarseRules.Of(answer.ruled.Coarse, ""))
	}
	for _, warning := range u.warnings {
		if warning.Key == "capacity" || warning.Key == "window" || warning.Key == placementKey { // another method answers the same question
			all = append(all, caveat.RuleNotApplied.Of(0, warning.Err.Error()))
		}
	}
	return all
}

func (u *union) count(turnover int64) error {
	if u.turnover += turnover; u.turnover > 2*maxTurnover {
		return fmt.Errorf("%w: %w", ErrMismatch, reject(ReasonLimit, "one estimate counts at most 2e18 items"))
	}
	return nil
}

// sameSpace tests that the summaries of s and t measure the same things in the same order.
func (s *Stream) sameSpace(t *Stream) error {
	a, b := s.active, t.active
	switch {
	case s.kind != t.kind:
		return fmt.Errorf("one holds %v and another %v", s.kind, t.kind)
	case len(s.order) != len(t.order) || !sameNames(a.Dimensions, b.Dimensions):
		return fmt.Errorf("one has %s and another %s", describe(a.Dimensions, len(s.order)), describe(b.Dimensions, len(t.order)))
	case !slices.Equal(toStored(s.order, a.Dimensions), toStored(t.order, b.Dimensions)),
		len(a.Dimensions) == 0 && !slices.Equal(s.order, t.order):
		return errors.New("one was stored before the dimensions gained or lost their names, and has them in another order")
	}
	return nil
}

// sameStream tests that s and t can be parts of one stream.
func (s *Stream) sameStream(t *Stream) error {
	a, b := s.active, t.active
	switch {
	case !a.Window.sameSpan(b.Window):
		return fmt.Errorf("one has %s and another %s", a.Window.describe(), b.Window.describe())
	case a.Removals != b.Removals:
		return errors.New("one takes removals and another does not")
	}
	return s.sameSpace(t)
}

// empty reports whether the union has no summary.
func (u *union) empty() bool {
	return !slices.ContainsFunc(u.streams, func(panes []summaries.Part) bool { return len(panes) > 0 })
}

// enclose returns one bracket for a question and some candidates, which is tightest for the
// question. It takes about the given effort at the most, unless rounding the panes alone takes more.
func (u *union) enclose(ctx context.Context, effort time.Duration, asked question, candidates []Candidate) (summaries.Result, error) {
	stored := func(capacity []quantity.Quantity) []float64 { return floats(toStored(u.lead.order, capacity)) }
	q := summaries.Question{Capacity: stored(asked.capacity), MaxItems: asked.options.MaxItems, Machines: asked.machines, Effort: effort}
	for _, c := range candidates {
		if !c.unusable() {
			q.Others = append(q.Others, summaries.Bin{Capacity: stored(c.Capacity), MaxItems: c.MaxItems})
		}
	}
	if asked.types != nil {
		// A limit on items, however high, keeps small ones from being summed up as sand.
		q.Capacity = stored(typical(asked.types, asked.capacity))
		q.Others = []summaries.Bin{{Capacity: q.Capacity, MaxItems: math.MaxInt64}}
	}
	streams := u.streams
	if u.empty() {
		nothing, err := u.lead.emptyPart()
		if err != nil {
			return summaries.Result{}, err
		}
		streams = [][]summaries.Part{{nothing}}
	}
	result, err := summaries.Enclose(ctx, q, streams...)
	if err != nil {
		return result, fmt.Errorf("%w: %w", ErrMismatch, err)
	}
	return result, nil
}

// emptyPart returns a part of no items. Its method may not suit dimensions that only a
// query gave, and then Auto stands in.
func (s *Stream) emptyPart() (summaries.Part, error) {
	spec := s.spec()
	if spec.Validate() != nil {
		spec.Method = summaries.Auto
	}
	summary, err := summaries.New(spec)
	return partOf(summary, spec.Dims), err
}

func partOf(empty *summaries.Summary, dims int) summaries.Part {
	return summaries.Part{Summary: empty, Total: make([]quantity.Total, dims), Largest: make([]float64, dims)}
}

// present returns, in each dimension, a size that some item of b is known to reach.
func (u *union) present(b bracket.Bracket) []float64 {
	sizes := make([]float64, b.Dims)
	raise := func(size []float64) {
		for d := range sizes {
			sizes[d] = max(sizes[d], size[d])
		}
	}
	for _, p := range slices.Concat(u.streams...) {
		if !p.Summary.Spec().Removals {
			raise(p.Largest)
		}
	}
	for _, class := range realItems(b) {
		raise(class.Size)
	}
	return sizes
}

// realItems returns the fullest list of sizes that items of b are known to reach.
func realItems(b bracket.Bracket) []bracket.Class {
	if b.Exact {
		return b.Hard[0].Classes
	}
	var best []bracket.Class
	var most int64
	for _, easy := range b.Easy {
		var items int64
		for _, class := range easy.Classes {
			items += class.Count
		}
		if easy.Scale == 0 && items > most {
			best, most = easy.Classes, items
		}
	}
	return best
}
