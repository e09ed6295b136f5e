package placement

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"stowage/internal/base/work"
	"stowage/solve"
)

// Options say how hard to try. Work is counted in place of time, so a solve is repeatable.
type Options struct {
	// Epsilon is the gap aimed for; 0 means 0.01.
	Epsilon float64
	// Effort limits the search to the work that fits in this time, with room to spare; 0 means 2 s.
	Effort time.Duration
	// Easy, if not nil, is the problem that is bounded. It must be no harder than the user's, and
	// the one that is solved no easier.
	Easy *Problem
	// Start, if not nil, is a placement to go on from, such as today's or the last solve's. It may lack items, have
	// too many, or break rules. If it is valid and no better fleet is found, it is the result.
	Start []Pattern
	// Explain asks for the result's Causes.
	Explain bool
}

// Bounds enclose a least cost. They are rounded outward, so they hold as they are printed.
type Bounds struct{ Lower, Cost float64 }

// A Result is an interval that holds the cost of the cheapest valid fleet, and a fleet that reaches its upper end.
type Result struct {
	Bounds
	Patterns []Pattern
	// WithoutRules is for the same items and types, if any item may go anywhere.
	WithoutRules Bounds
	// Causes are the few rules that are proven to cost most, the most expensive first.
	Causes []Cause
	solve.Outcome
}

// A Cause is some rules that add at least so much to the cost. Those that keep items to some types
// or domains are one cause, measured against no rules. A cap is measured against those.
type Cause struct {
	Name    string
	AtLeast float64
}

// An UnplaceableError says that none of the types that a class may use holds one of its items.
type UnplaceableError struct {
	Class int
	Name  string
}

func (e *UnplaceableError) Error() string { return "no type that " + e.Name + " may use holds it" }

// A NoFleetError says that there is no estimate. If Proven, it wraps [solve.ErrNoFleet], and
// Rules name those that cannot all be met within the types' limits; with none, the limits alone are too low.
// If not, it wraps [solve.ErrNoFleetFound], and Rules name those that the search left broken.
type NoFleetError struct {
	Proven bool
	Rules  []string
}

func (e *NoFleetError) Error() string {
	rules := nameOf(e.Rules, 6)
	switch {
	case rules == "":
		return e.Unwrap().Error()
	case e.Proven:
		return "no fleet of these types meets " + rules
	}
	return "no fleet was found in time that meets " + rules
}

func (e *NoFleetError) Unwrap() error {
	if e.Proven {
		return solve.ErrNoFleet
	}
	return solve.ErrNoFleetFound
}

// Solve bounds the least cost of a fleet that holds every item and breaks no rule. The error is an
// [*UnplaceableError], a [*NoFleetError], or else a bug.
func Solve(ctx context.Context, p *Problem, o Options) (Result, error) {
	o.Epsilon, o.Effort = cmp.Or(o.Epsilon, 0.01), cmp.Or(o.Effort, 2*time.Second)
	s := &solver{ctx: ctx, meter: work.NewMeter(ctx, work.Within(o.Effort)), Options: o, random: rand.New(rand.NewPCG(1, 2))}
	result, err := s.solve(p)
	result.Outcome = solve.Outcome{Spent: work.Time(s.meter.Spent()), CutShort: s.meter.CutShort() || s.cutShort, Exhausted: result.Exhausted, Discarded: s.discarded}
	return result, err
}
