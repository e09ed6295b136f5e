package pack

import (
	"stowage/internal/base/work"
	"stowage/solve/internal/search"
)

// How much more work a search does once its gap is good enough to publish. See [search.Patience].
const (
	closingWork   = 8e6   // the summary is exact, so the bounds may meet
	lastBinWork   = 100e6 // the gap is the wanted one but for one bin
	fewShapesWork = 600e6 // few exact shapes, which can mostly be brought within a tenth of epsilon
	fewShapes     = 256   // scalar sizes; twice as many vectors
)

// patience returns the most work that the search should still do, given its gap.
func (s *solver) patience() int64 {
	lower, upper := s.lower(), s.upper()
	switch {
	case s.goal.Bins > 0 && !s.satisfied():
		return work.Unlimited
	case s.goal.Bins > 0 || upper <= lower || s.satisfied() && (!s.exact || s.warm):
		return 0
	case s.satisfied():
		return search.Patience(closingWork, s.goal.Epsilon)
	case upper <= within(lower, s.wantedGap())+1:
		return search.Patience(lastBinWork, s.goal.Epsilon)
	case upper <= within(lower, s.goal.Epsilon):
		return fewShapesWork
	}
	return work.Unlimited
}

// satisfied reports whether the goal is met.
func (s *solver) satisfied() bool {
	if s.goal.Bins > 0 {
		return s.upper() <= s.goal.Bins || s.lower() > s.goal.Bins
	}
	return s.upper() <= within(s.lower(), s.wantedGap())
}

// wantedGap is epsilon or, for few shapes, a tenth of it, unless an earlier solve with this
// Warm fell short of that.
func (s *solver) wantedGap() float64 {
	const leeway = 1.25 // over the last solve's gap, which the next may miss by chance
	if in := s.hard[0][0].in; s.exact && len(in.Counts) <= fewShapes*min(in.Dims(), 2) {
		return min(max(s.goal.Epsilon/10, leeway*s.goal.Warm.reached), s.goal.Epsilon)
	}
	return s.goal.Epsilon
}

func within(bins int64, gap float64) int64 { return bins + int64(float64(bins)*gap) }

// aim returns the gap that the tactics work towards now.
func (s *solver) aim() float64 {
	if s.goal.Bins > 0 {
		return s.goal.Epsilon
	}
	lower, upper := s.lower(), s.upper()
	return search.Aim(s.goal.Epsilon, func(gap float64) bool { return upper <= within(lower, gap) })
}

// aimedBins returns the estimate that would meet the aim.
func (s *solver) aimedBins() int64 {
	if s.goal.Bins > 0 {
		return s.goal.Bins
	}
	return within(s.lower(), s.aim())
}

// aimedBound returns the lower bound that would meet the aim.
func (s *solver) aimedBound() int64 {
	if s.goal.Bins > 0 {
		return s.goal.Bins + 1
	}
	return min(s.upper(), int64(float64(s.upper())/(1+s.aim()))+1)
}

// tolerance returns how near to its own optimum an instance or a linear program must be
// solved, for the gap to lie elsewhere.
func (s *solver) tolerance() float64 { return s.aim() / 8 }

// target returns the bins at which work on a hard subproblem should pause.
func (sub *subproblem) target() int64 {
	others := sub.groups.bins() - sub.bins
	return max(sub.solver.aimedBins()-others, sub.goodEnough())
}

func (sub *subproblem) goodEnough() int64 {
	if s := sub.solver; s.exact || s.goal.Bins > 0 {
		return sub.floor
	}
	return within(sub.floor, sub.solver.tolerance())
}

// hopeful reports whether a better packing of a hard subproblem could lower the estimate.
func (sub *subproblem) hopeful() bool {
	s, floor := sub.solver, sub.groups.floor()
	return sub.bins > sub.goodEnough() && floor < s.upper() && (s.goal.Bins == 0 || floor <= s.goal.Bins)
}
