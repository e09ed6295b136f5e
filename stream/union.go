package stream

import (
	"errors"
	"fmt"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/summaries"
)

// A union is what one estimate covers: the panes of one or more streams.
type union struct {
	// lead is the part whose rule is asked.
	lead *Stream
	// streams keeps each stream's panes apart, so that a removal cancels only its own items.
	streams  [][]*pane
	window   *Span
	turnover int64
	bytes    int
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
	u := &union{lead: lead, streams: make([][]*pane, 1)}
	window, end := lead.active.Window, int64(0)
	for _, part := range parts {
		end = max(end, part.end)
	}
	if end > 0 {
		u.window = window.span(end)
	}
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
		first, _ := part.findPane(end - window.Size.Milliseconds())
		for i := first; i < len(part.panes); i++ {
			u.streams[0] = append(u.streams[0], &part.panes[i])
		}
	}
	return u, nil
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
	return !slices.ContainsFunc(u.streams, func(panes []*pane) bool { return len(panes) > 0 })
}

// enclose returns the bracket of the union, with its items and totals.
func (u *union) enclose(asked question) (summaries.Result, error) {
	dims := len(u.lead.order)
	ask := summaries.Ask{Capacity: floats(toStored(u.lead.order, asked.capacity)), Machines: asked.machines, MaxItems: asked.options.MaxItems}
	if u.empty() {
		return summaries.Result{Bracket: bracket.Bracket{Dims: dims, Total: make([]quantity.Total, dims)}, Confidence: 1}, nil
	}
	if len(u.streams) == 1 {
		return enclosePanes(u.streams[0], ask)
	}
	all, brackets := summaries.Result{Confidence: 1}, make([]bracket.Bracket, len(u.streams))
	for i, panes := range u.streams {
		one, err := enclosePanes(panes, ask)
		if err != nil {
			return all, err
		}
		brackets[i] = one.Bracket
		all.Confidence = max(0, all.Confidence-(1-one.Confidence))
		all.Unmatched += one.Unmatched
	}
	all.Bracket = bracket.Union(brackets...)
	return all, nil
}

func enclosePanes(panes []*pane, ask summaries.Ask) (summaries.Result, error) {
	parts := make([]summaries.Summary, len(panes))
	for i, p := range panes {
		parts[i] = p.summary
	}
	result, err := summaries.Bracket(parts, ask)
	if err != nil {
		return result, fmt.Errorf("%w: %w", ErrMismatch, err)
	}
	// Unmatched removals were subtracted from the panes, and are not in the bracket.
	result.Items, result.Total = result.Unmatched, make([]quantity.Total, result.Dims)
	copy(result.Total, result.UnmatchedTotal)
	largest := make([]float64, result.Dims)
	for _, p := range panes {
		result.Items += p.items
		for d := range largest {
			result.Total[d].Merge(p.total[d])
			largest[d] = max(largest[d], p.largest[d])
		}
	}
	for d := range result.Largest {
		largest[d] = min(largest[d], result.Largest[d])
	}
	result.Largest = largest
	if parts[0].Spec().Removals && reconcile(result.Bracket) {
		result.Unmatched = max(result.Unmatched, 1)
	}
	return result, nil
}

// reconcile moves the totals of a bracket with removals between the sums of its two
// sides, and reports whether any lay outside. That proves that a removal matched no
// item, and took a neighbour from its cell of the grid.
func reconcile(b bracket.Bracket) (moved bool) {
	most, least := volume(b.Hard[0].Classes, b.Dims), volume(realItems(b), b.Dims)
	for d, total := range b.Total {
		if total.Rat().Cmp(most[d].Rat()) > 0 {
			b.Total[d], moved = most[d], true
		} else if total.Rat().Cmp(least[d].Rat()) < 0 {
			b.Total[d], moved = least[d], true
		}
	}
	return moved
}

func volume(classes []bracket.Class, dims int) []quantity.Total {
	sums := make([]quantity.Total, dims)
	for _, class := range classes {
		addSlot(sums, Slot{class.Size, class.Count})
	}
	return sums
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
		if !p.summary.Spec().Removals {
			raise(p.largest)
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
