package pack

import (
	"math"

	"stowage/internal/base/work"
	"stowage/solve/internal/search"
)

// How much more work a search does once its gap is good enough to publish. See [search.Patience].
const (
	closingWork   = 8e6   // the summary is exact, so the bounds may meet
	lastBinWork   = 100e6 // the gap is the wanted one but for one bin
	fewShapesWork = 600e6 // a fleet or few shapes, exact, which aim for a share of epsilon
	shapeWork     = 30e3  // the most of that for each pair of shapes of a fleet; a small one soon has its best
	warmHaste     = 40    // divides that for a warm fleet, which the next solve will go on with
	fewShapes     = 256   // scalar sizes; twice as many vectors
)

// The share of epsilon that an exact problem aims for. Most get there in a fraction of the time limit.
const fewShapesShare, fleetShare = 0.1, 0.4

// patience returns the most work that the search should still do, given its gap.
func (s *solver) patience() int64 {
	lower, upper := s.lower, s.upper()
	switch {
	case s.goal.Cost > 0 && !s.satisfied():
		return work.Unlimited
	case s.goal.Cost > 0 || upper <= lower || s.satisfied() && (!s.exact || s.warm):
		return 0
	case s.satisfied():
		return search.Patience(closingWork, s.goal.Epsilon)
	case upper <= within(lower, s.wantedGap())+1:
		return search.Patience(lastBinWork, s.goal.Epsilon)
	case upper <= within(lower, s.goal.Epsilon) && s.hard[0][0].raw.Types != nil:
		shapes := float64(len(s.hard[0][0].raw.Counts))
		patience := min(fewShapesWork, search.Patience(min(fewShapesWork, shapeWork*shapes*shapes), s.goal.Epsilon))
		if s.warm {
			return patience / warmHaste
		}
		return patience
	case upper <= within(lower, s.goal.Epsilon):
		return fewShapesWork
	}
	return work.Unlimited
}

// satisfied reports whether the goal is met.
func (s *solver) satisfied() bool {
	if s.goal.Cost > 0 {
		return s.upper() <= s.goal.Cost || s.lower > s.goal.Cost
	}
	return s.upper() <= within(s.lower, s.wantedGap())
}

// wantedGap is epsilon, or less where an exact problem can mostly be brought nearer, unless an
// earlier solve with this Warm fell short of that.
func (s *solver) wantedGap() float64 {
	const leeway = 1.25 // over the last solve's gap, which the next may miss by chance
	share := 1.0
	switch in := s.hard[0][0].in; {
	case !s.exact:
	case in.Types != nil:
		share = fleetShare
	case len(in.Counts) <= fewShapes*min(in.Dims(), 2):
		share = fewShapesShare
	}
	return min(max(share*s.goal.Epsilon, leeway*s.goal.Warm.reached), s.goal.Epsilon)
}

// within returns the highest whole cost that is within a gap of another.
func within(cost, gap float64) float64 { return cost + math.Floor(cost*gap) }

// aim returns the gap that the tactics work towards now.
func (s *solver) aim() float64 {
	if s.goal.Cost > 0 {
		return s.goal.Epsilon
	}
	lower, upper := s.lower, s.upper()
	return search.Aim(s.goal.Epsilon, func(gap float64) bool { return upper <= within(lower, gap) })
}

// aimedCost returns the estimate that would meet the aim.
func (s *solver) aimedCost() float64 {
	if s.goal.Cost > 0 {
		return s.goal.Cost
	}
	if s.warm && s.hard[0][0].raw.Types != nil { // it will end there
		return within(s.lower, s.wantedGap())
	}
	return within(s.lower, s.aim())
}

// aimedBound returns the lower bound that would meet the aim.
func (s *solver) aimedBound() float64 {
	if s.goal.Cost > 0 {
		return s.goal.Cost + 1
	}
	return min(s.upper(), math.Floor(s.upper()/(1+s.aim()))+1)
}

// tolerance returns how near to its own optimum an instance or a linear program must be
// solved, for the gap to lie elsewhere.
func (s *solver) tolerance() float64 { return s.aim() / 8 }

// target returns the cost at which work on a hard subproblem should pause.
func (sub *subproblem) target() float64 {
	others := sub.groups.cost() - sub.cost
	return max(sub.solver.aimedCost()-others, sub.goodEnough())
}

func (sub *subproblem) goodEnough() float64 {
	if s := sub.solver; s.exact || s.goal.Cost > 0 {
		return sub.floor
	}
	return within(sub.floor, sub.solver.tolerance())
}

// hopeful reports whether a better packing of a hard subproblem could lower the estimate.
func (sub *subproblem) hopeful() bool {
	s, floor := sub.solver, sub.groups.floor()
	return sub.cost > sub.goodEnough() && floor < s.upper() && (s.goal.Cost == 0 || floor <= s.goal.Cost)
}

// patient reports whether a local search should go on after so much work without a gain. By a
// thousand for each triple of pieces, it has been through the moves of a small instance many times.
func (sub *subproblem) patient(idle int64) bool {
	pieces := float64(sub.in.Pieces())
	return float64(idle) < 1000*pieces*pieces*pieces
}
