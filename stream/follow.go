package stream

import (
	"cmp"
	"fmt"
	"slices"

	"stowage/quantity"
)

const placementKey = "placement"

// A form is what a stored stream records of the rule that it was made under.
type form struct {
	version  uint64
	jobs     bool
	names    []string
	capacity []quantity.Quantity
	order    order
	axes     []axis // without limits
	method   string
	removals bool
	rules    bool   // the panes have tables of rules
	window   Window // without MaxAhead
}

// Warnings lists the settings of the rule that a decoded stream could not follow, and
// that stay as they were stored until a reset. It also reports a capacity that is now
// smaller than a stored item, for which [Solve] fails with [ErrOversize], and one so much smaller
// that the stored sizes are too coarse for it.
func (s *Stream) Warnings() []SettingError {
	warnings := slices.Clone(s.warnings)
	if s.kind == Jobs || s.active.Removals {
		return warnings
	}
	for i := range s.panes {
		p, capacity := &s.panes[i], s.active.Capacity
		if err := cmp.Or(s.checkFit(p.Largest, capacity), s.checkPrecision(p.dropped, capacity)); err != nil {
			return append(warnings, SettingError{"capacity", err})
		}
	}
	return warnings
}

// checkFit returns ErrOversize if sizes that some items have, in the summary's order, exceed a capacity.
func (s *Stream) checkFit(sizes []float64, capacity []quantity.Quantity) error {
	for d, place := range s.order {
		if sizes[place] > capacity[d].Float64() {
			return fmt.Errorf("%w: %s exceeds the capacity %v", ErrOversize, labelled(s.active.Dimensions, len(s.order), d, exactly(sizes[place])), capacity[d])
		}
	}
	return nil
}

// follow sets up s, which is empty, to hold summaries of an earlier form under its own rule.
func (s *Stream) follow(stored form) {
	active := *s.rule
	s.active = &active
	if s.keepsRules() && !stored.rules {
		s.warn(placementKey, "no rules of placement", "them")
		active.Placement, s.placing = false, false
	}
	s.arrangeAxes(s.followDimensions(stored))
	for d, place := range s.order {
		was, is := stored.axes[slices.Index(stored.order, place)], &s.axes[d]
		if stored.removals {
			// An item must leave as it arrived, whatever the capacity has become.
			is.unit, is.ownDigits = was.unit, true
			if was.ceiling.Cmp(is.ceiling) > 0 {
				is.ceiling = was.ceiling
			}
		}
	}
	if method := active.method(s.kind); method != stored.method {
		s.warn(s.kind.methodKey(), stored.method, method)
		active.PackMethod, active.ScheduleMethod = stored.method, stored.method
	}
	if active.Removals != stored.removals {
		s.warn("removals", fmt.Sprint(stored.removals), fmt.Sprint(active.Removals))
		active.Removals = stored.removals
	}
	if !active.Window.sameSpan(stored.window) {
		s.warn("window", stored.window.describe(), active.Window.describe())
		active.Window = Rule{Window: Window{stored.window.Size, stored.window.Slide, active.Window.MaxAhead}}.WithDefaults().Window
	}
	if s.warnings == nil && len(s.rule.Capacity) > 0 {
		s.active = s.rule
	}
}

// followDimensions returns where the stored summaries hold each dimension of the rule.
// Names are matched by name and anything else by position.
func (s *Stream) followDimensions(stored form) order {
	active, dims := s.active, len(stored.order)
	named := len(stored.names) > 0 && len(active.Dimensions) > 0
	switch {
	case len(active.Capacity) == 0:
		active.Capacity = ones(dims)
	case len(active.Capacity) != dims || named && !sameNames(stored.names, active.Dimensions):
		s.warn("capacity", describe(stored.names, dims), describe(active.Dimensions, len(active.Capacity)))
		active.Dimensions, active.Capacity = stored.names, stored.capacity
		active.forgetBins()
	case named:
		places := make(order, dims)
		for d, name := range active.Dimensions {
			places[d] = stored.order[slices.Index(stored.names, name)]
		}
		return places
	}
	return stored.order
}

func (s *Stream) warn(key, stored, wanted string) {
	s.warnings = append(s.warnings, SettingError{key, fmt.Errorf("the stream was stored with %s and keeps that; reset it to get %s", stored, wanted)})
}

func (w Window) sameSpan(v Window) bool { return w.Size == v.Size && w.Slide == v.Slide }

func (w Window) describe() string {
	if w.Size == 0 {
		return "no window"
	}
	return fmt.Sprintf("a window of %v that slides by %v", w.Size, w.Slide)
}
