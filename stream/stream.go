package stream

import (
	"context"
	"unsafe"

	"stowage/internal/placement/itemrules"
	"stowage/quantity"
	"stowage/summaries"
)

// A Stream is the summary of one stream, or of one part of it, under a rule. Its
// memory does not grow with the number of items. It is not safe for concurrent use,
// solving included: to solve beside ingest, solve a copy made with [Stream.AppendBinary]
// and [Decode].
type Stream struct {
	kind Kind
	// rule is as configured, and active as in force. They differ where the first item
	// set the dimensions, or where a stored stream cannot follow a change.
	rule, active *Rule
	warnings     []SettingError
	tracked      Scratch // set by Track
	made         bool    // the axes follow from the rule alone, and not from an item or a stored form
	placing      bool    // the active rule has Placement
	intake       *intake

	order   order  // nil until the dimensions are known
	axes    []axis // in the rule's order
	scratch []float64
	// With a fleet, frontier says which sizes some type holds, and tuned is the capacity that
	// the summaries are made for, in the rule's order.
	frontier frontier
	tuned    []quantity.Quantity
	bins     []itemrules.Type // those that an item's rules must leave it one of

	panes      []pane // oldest first; without a window, at most one
	end        int64  // of the window, in Unix milliseconds
	paneLength int64  // in milliseconds, once the window has taken a record
	turnover   int64  // items added to the panes, plus items removed

	// decoded is the length of what Decode read, which holds until the turnover moves.
	decoded struct {
		bytes    int
		turnover int64
	}
}

// An axis says how sizes are read in one dimension.
type axis struct {
	unit      int               // digits below 10^unit are dropped
	ownDigits bool              // so are those past a size's own 15th
	limit     float64           // the largest size that may arrive
	ceiling   quantity.Quantity // the largest that may leave: limit, or an earlier rule's
}

// A pane summarizes one stretch of time. Its vectors are in the summary's order.
type pane struct {
	summaries.Part
	start   int64 // in Unix milliseconds
	dropped dropped
	rules   *itemrules.Table // nil unless the stream keeps rules
}

// jobUnit is below every digit that quantity.Parse keeps.
const jobUnit = -120

// New returns an empty stream. The error is a [*SettingError].
func New(kind Kind, rule Rule) (*Stream, error) {
	s, err := unarranged(kind, rule)
	if err == nil {
		s.reset()
	}
	return s, err
}

// Fresh returns an empty stream under the rule of s. If s is as [New] made it, the two share
// the rule's catalogue, which is far quicker and smaller than another call of New.
func (s *Stream) Fresh() *Stream {
	fresh := *s
	if s.made {
		fresh.scratch, fresh.panes, fresh.end, fresh.turnover, fresh.tracked = make([]float64, len(s.axes)), nil, 0, 0, nil
		fresh.intake = nil
	} else {
		fresh.reset()
	}
	return &fresh
}

// unarranged returns a stream that has no axes yet. For a catalogue they take long to arrange.
func unarranged(kind Kind, rule Rule) (*Stream, error) {
	if kind > Jobs {
		return nil, badSetting("kind", "%d is neither Items nor Jobs", kind)
	}
	rule = rule.WithDefaults()
	if err := rule.check(); err != nil {
		return nil, err
	}
	if err := rule.checkMethod(kind); err != nil {
		return nil, err
	}
	if err := rule.settle(kind); err != nil {
		return nil, err
	}
	return &Stream{kind: kind, rule: &rule, active: &rule, placing: rule.Placement}, nil
}

func (s *Stream) reset() {
	*s = Stream{kind: s.kind, rule: s.rule, active: s.rule, made: true, placing: s.rule.Placement}
	if dims := len(s.rule.Capacity); dims > 0 {
		s.arrangeAxes(sortedOrder(s.rule.Dimensions, dims))
	}
}

// withDims returns a copy of s, which has no dimensions yet, with a capacity of 1 in so many.
func (s *Stream) withDims(dims int) *Stream {
	bound, active := *s, *s.rule
	active.Capacity = ones(dims)
	bound.active, bound.made = &active, false
	bound.arrangeAxes(sortedOrder(nil, dims))
	return &bound
}

func (s *Stream) arrangeAxes(o order) {
	s.order, s.axes, s.scratch = o, make([]axis, len(o)), make([]float64, len(o))
	for d, capacity := range s.active.Capacity {
		if s.kind == Jobs {
			s.axes[d] = axis{jobUnit, true, largestSize.Float64(), largestSize}
		} else {
			s.axes[d] = axis{capacity.Unit(), false, capacity.Float64(), capacity}
		}
	}
	s.frontier, s.tuned = nil, s.active.Capacity
	if s.kind == Jobs {
		return
	}
	types, _, _ := s.active.usableTypes(Query{}) // settle has tried it
	for d := range s.axes {
		if a, unit := &s.axes[d], finestUnit(types, d); unit < a.unit {
			a.unit, a.ownDigits = unit, true
		}
	}
	if s.active.Fleet {
		s.frontier, s.tuned = newFrontier(o, types), typical(types, s.tuned)
		for d, place := range o {
			s.axes[d].limit = min(s.axes[d].limit, s.frontier.largest(place))
		}
	} else {
		types = nil
	}
	if s.placing {
		s.bins = (&question{capacity: s.active.Capacity, types: types}).labelledBins(o)
	}
}

// spec describes the summary of a stream under r, whose capacity is in the summary's order.
func (r *Rule) spec(kind Kind, capacity []quantity.Quantity) summaries.Spec {
	spec := summaries.Spec{
		Jobs: kind == Jobs, Method: r.method(kind), Dims: len(capacity), Capacity: floats(capacity),
		Epsilon: r.Epsilon, Budget: r.Budget, Removals: r.Removals,
	}
	if kind == Jobs {
		spec.Machines = r.Machines
	} else {
		spec.MaxItems, _ = r.usableItems(r.MaxItems)
		spec.MaxItems = max(spec.MaxItems, 0) // settle refuses less
	}
	return spec
}

func (s *Stream) spec() summaries.Spec {
	return s.active.spec(s.kind, toStored(s.order, s.tuned))
}

// checkMethod tests that the rule's method applies, as far as the dimensions are known.
func (r *Rule) checkMethod(kind Kind) error {
	if err := r.spec(kind, r.Capacity).Validate(); err != nil {
		return &SettingError{kind.methodKey(), err}
	}
	return nil
}

// Kind returns the kind of s.
func (s *Stream) Kind() Kind { return s.kind }

// Dimensions returns the names of the dimensions, in the order in which records give
// them, or nil if they have none. They are the rule's, unless [Stream.Warnings] says
// otherwise. The caller must not change them.
func (s *Stream) Dimensions() []string { return s.active.Dimensions }

// Empty reports whether s has taken no item since it was made or reset.
func (s *Stream) Empty() bool { return len(s.panes) == 0 }

// MemoryBytes returns about how much heap s holds.
func (s *Stream) MemoryBytes() int {
	const (
		fixed   = int(unsafe.Sizeof(Stream{}) + unsafe.Sizeof(Rule{}))
		perAxis = int(unsafe.Sizeof(axis{})+unsafe.Sizeof(quantity.Quantity{})) + 16
		perSum  = int(unsafe.Sizeof(quantity.Total{})) + 8
	)
	dims := len(s.axes)
	bytes := fixed + dims*perAxis + cap(s.panes)*int(unsafe.Sizeof(pane{}))
	for i := range s.panes {
		bytes += dims*perSum + s.panes[i].Summary.MemoryBytes()
		if rules := s.panes[i].rules; rules != nil {
			bytes += rules.MemoryBytes()
		}
	}
	return bytes
}

// Estimate solves s under its rule. It is [Solve] with the zero [Query].
func (s *Stream) Estimate(ctx context.Context) (Estimate, error) { return Solve(ctx, Query{}, s) }
