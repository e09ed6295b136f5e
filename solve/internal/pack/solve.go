// Package pack finds the cheapest bins for high-multiplicity pieces, scalar and vector, in
// integers. A fleet has several types of bin, and plain packing has one, at a price of 1. Floats
// guide the tactics; every packing and every bound is settled exactly.
package pack

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A Problem is a bracket in integers.
type Problem struct {
	// Hard holds the alternatives to pack, the most promising first. Each is one or more groups
	// with bins of their own.
	Hard [][]*model.Instance
	// Easy is called only if Lower proves too weak. It may be nil.
	Easy func() []*model.Instance
	// Exact says that the only hard instance is the stream itself; Easy is then not needed.
	Exact bool
	Lower *big.Int // a lower bound that is already known, or nil
}

// A Goal says when to stop.
type Goal struct {
	// Epsilon is the gap aimed for.
	Epsilon float64
	// Cost, if positive, asks only whether so much is enough.
	Cost float64
	// BoundsOnly lets the packing be left out of the result.
	BoundsOnly bool
	Warm       *Warm // may be nil
}

// A Result is a packing of one alternative, and a lower bound on the cost of any for the stream.
type Result struct {
	Lower       *big.Int
	Bins        int64
	Alternative int
	Groups      [][]model.Pattern
	// Exhausted says that the goal was not met, and that no tactic had a use for more work.
	Exhausted bool
}

// The causes for which there is no packing. With ErrNotFound the result's Lower holds.
var (
	ErrNone     = errors.New("the types' limits cannot hold the items")
	ErrNotFound = errors.New("no fleet within the types' limits was found in time, though one may exist")
)

// A solver is the state that the tactics of one solve share.
type solver struct {
	// meter ends with the search. It is for steps that are lost if their turn cuts them short.
	meter     work.Meter
	goal      Goal
	random    *rand.Rand
	scheduler search.Scheduler

	hard      []alternative
	easy      []*subproblem
	unread    func() []*model.Instance // the easy instances, until they are needed
	bound     *big.Int                 // on the stream's cost; nil once it is proven that no packing exists
	lower     float64                  // about bound, or +Inf
	exact     bool
	wasteless bool // the last linear program filled its bins, so prices are unlikely to prove more than volume
	warm      bool // it started from an earlier solve
}

// Solve narrows the bounds until the goal is met, nothing is left to try, or m is done. Unless
// limits stand in the way, it finds a packing even if m is done already.
func Solve(m work.Meter, p Problem, goal Goal) (Result, error) {
	s := newSolver(m, p, goal)
	if goal.BoundsOnly {
		if result, ok := s.carry(); ok {
			return result, nil
		}
	}
	s.packFirst()
	s.boundQuickly(s.satisfied)
	exhausted := s.search()

	result := Result{Lower: s.bound, Alternative: s.leader(), Exhausted: exhausted && s.upper() > within(s.lower, goal.Epsilon)}
	switch found := !math.IsInf(s.upper(), 1); {
	case found && s.bound == nil:
		return Result{}, errors.New("a packing was found where none was said to exist")
	case s.bound == nil:
		return Result{}, ErrNone
	case !found:
		return result, ErrNotFound
	}
	for _, sub := range s.hard[result.Alternative] {
		in, patterns := sub.in, sub.best
		if !goal.BoundsOnly {
			in, patterns = sub.raw, sub.raw.Restore(sub.canonical, sub.best)
			result.Groups = append(result.Groups, patterns)
		}
		if err := in.Check(patterns); err != nil {
			return Result{}, fmt.Errorf("the packing failed its check: %w", err)
		}
		result.Bins += max(model.CountBins(sub.best)+sub.in.SandBins(sub.best), min(sub.raw.Pieces(), 1))
	}
	s.remember()
	return result, nil
}

// Bound returns a lower bound from the easy instances alone, without a search.
func Bound(m work.Meter, p Problem) *big.Int {
	s := newSolver(m, Problem{Easy: p.Easy, Lower: p.Lower}, Goal{})
	s.boundQuickly(m.Done)
	return s.bound
}

func newSolver(m work.Meter, p Problem, goal Goal) *solver {
	if goal.Warm == nil {
		goal.Warm = new(Warm)
	}
	s := &solver{meter: m, goal: goal, exact: p.Exact, bound: new(big.Int), unread: p.Easy, random: rand.New(rand.NewPCG(1, 2))}
	if p.Lower != nil {
		s.bound, s.lower = p.Lower, approximately(p.Lower)
	}
	for _, instances := range p.Hard {
		groups := make(alternative, len(instances))
		for i, in := range instances {
			groups[i] = s.newSubproblem(in, groups)
		}
		s.hard = append(s.hard, groups)
	}
	if p.Exact {
		s.easy, s.unread = s.hard[0], nil
		s.easy[0].prepared()
	}
	return s
}

// packFirst packs the alternative that was best in the last solve, or else the one of least volume.
func (s *solver) packFirst() {
	if sub := s.lastLeader(); sub != nil {
		s.warm = sub.restart(s.goal.Warm)
	}
	first := 0
	for i, groups := range s.hard {
		if groups.floor() < s.hard[first].floor() {
			first = i
		}
	}
	for _, sub := range s.hard[first] {
		if !s.warm {
			sub.packGreedily()
		}
	}
}

// boundQuickly takes the cheap steps to a lower bound, each only if those before it fell short.
func (s *solver) boundQuickly(enough func() bool) {
	if s.unread != nil && !enough() {
		for _, in := range s.unread() {
			s.easy = append(s.easy, s.newSubproblem(in, nil).prepared())
		}
		s.unread = nil
	}
	for _, sub := range s.easy {
		sub.reuse(s.goal.Warm)
		switch {
		case enough() || len(sub.in.Counts) == 0:
		case sub.in.Types == nil:
			sub.raise(big.NewInt(sub.in.QuickBound(s.meter)))
		case sub.quoted == nil && !s.meter.Done():
			rateFitting{sub}.Turn(s.meter)
		}
	}
}

// search gives the tactics turns until the work or the patience ends, or until none wants
// another, which it reports.
func (s *solver) search() (exhausted bool) {
	for scheduled := false; ; scheduled = true {
		s.meter = s.meter.Part(s.patience())
		if s.meter.Done() {
			return false
		}
		if !scheduled {
			s.schedule()
		}
		if !s.scheduler.Turn(s.meter) {
			return true
		}
	}
}

func (s *solver) upper() float64 { return s.hard[s.leader()].cost() }

// leader returns the alternative with the best packing.
func (s *solver) leader() (best int) {
	for i, groups := range s.hard {
		if groups.cost() < s.hard[best].cost() {
			best = i
		}
	}
	return best
}
