// Package pack solves high-multiplicity bin packing, scalar and vector, in integers. Floats
// guide its tactics; every packing and every bound is settled exactly.
package pack

import (
	"fmt"
	"math/rand/v2"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A Problem is a bracket in integers.
type Problem struct {
	// Hard holds the alternatives to pack. Each is one or more groups with bins of their own.
	Hard [][]*model.Instance
	// Easy is called only if Lower proves too weak. It may be nil.
	Easy func() []*model.Instance
	// Exact says that the only hard instance is the stream itself; Easy is then not needed.
	Exact bool
	Lower int64 // a lower bound that is already known
}

// A Goal says when to stop.
type Goal struct {
	// Epsilon is the gap aimed for.
	Epsilon float64
	// Bins, if positive, asks only whether so many bins are enough.
	Bins int64
	// BoundsOnly leaves the packing out of the result.
	BoundsOnly bool
	Warm       *Warm // may be nil
}

// A Result is a packing of one alternative, and a lower bound on the stream.
type Result struct {
	Lower, Bins int64
	Alternative int
	Groups      [][]model.Pattern
}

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
	known     int64
	exact     bool
	wasteless bool // the last linear program filled its bins, so prices are unlikely to prove more than volume
	warm      bool // it started from an earlier solve
}

// Solve narrows the bounds until the goal is met, nothing is left to try, or m is done. It
// finds a packing even if m is done already, and fails only if that packing is false.
func Solve(m work.Meter, p Problem, goal Goal) (Result, error) {
	s := newSolver(m, p, goal)
	if goal.BoundsOnly {
		if result, ok := s.carry(); ok {
			return result, nil
		}
	}
	s.packFirst()
	s.boundQuickly(s.satisfied)
	s.search()

	result := Result{Lower: s.lower(), Bins: s.upper(), Alternative: s.leader()}
	for _, sub := range s.hard[result.Alternative] {
		in, patterns := sub.in, sub.best
		if !goal.BoundsOnly {
			in, patterns = sub.raw, sub.rawPacking()
			result.Groups = append(result.Groups, patterns)
		}
		if err := in.Check(in.OneType(), patterns); err != nil {
			return Result{}, fmt.Errorf("the packing failed its check: %w", err)
		}
	}
	s.remember()
	return result, nil
}

// Bound returns a lower bound from the easy instances alone, without a search.
func Bound(m work.Meter, p Problem) int64 {
	s := newSolver(m, Problem{Easy: p.Easy, Lower: p.Lower}, Goal{})
	s.boundQuickly(m.Done)
	return s.lower()
}

func newSolver(m work.Meter, p Problem, goal Goal) *solver {
	if goal.Warm == nil {
		goal.Warm = new(Warm)
	}
	s := &solver{meter: m, goal: goal, exact: p.Exact, known: p.Lower, unread: p.Easy, random: rand.New(rand.NewPCG(1, 2))}
	for _, instances := range p.Hard {
		groups := make(alternative, len(instances))
		for i, in := range instances {
			groups[i] = s.newSubproblem(in)
			groups[i].groups = groups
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
	first := 0
	for i, groups := range s.hard {
		if groups.floor() < s.hard[first].floor() {
			first = i
		}
	}
	if warm := s.goal.Warm; warm.alternative < len(s.hard) && len(s.hard[warm.alternative]) == 1 {
		s.warm = s.hard[warm.alternative][0].prepared().restart(warm.relaxed)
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
			s.easy = append(s.easy, s.newSubproblem(in).prepared())
		}
		s.unread = nil
	}
	for _, sub := range s.easy {
		sub.reuse(s.goal.Warm.proof)
		if !enough() && len(sub.in.Counts) > 0 {
			sub.raise(sub.in.QuickBound(s.meter))
		}
	}
}

// search gives the tactics turns until the work or the patience ends.
func (s *solver) search() {
	for scheduled := false; ; scheduled = true {
		s.meter = s.meter.Part(s.patience())
		if s.meter.Done() {
			return
		}
		if !scheduled {
			s.schedule()
		}
		if !s.scheduler.Turn(s.meter) {
			return
		}
	}
}

func (s *solver) lower() int64 {
	lower := s.known
	for _, sub := range s.easy {
		lower = max(lower, sub.floor)
	}
	return lower
}

func (s *solver) upper() int64 { return s.hard[s.leader()].bins() }

// leader returns the alternative with the best packing.
func (s *solver) leader() (best int) {
	for i, groups := range s.hard {
		if groups.bins() < s.hard[best].bins() {
			best = i
		}
	}
	return best
}
