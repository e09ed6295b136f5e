package pack

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// A Problem is a bracket in integers.
type Problem struct {
	// Hard holds the alternatives to pack. Each is one or more groups with bins of their own.
	Hard [][]*Instance
	// Easy is called only if Lower proves too weak. It may be nil.
	Easy func() []*Instance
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
	Groups      [][]Pattern
}

// How long a search goes on once its gap is good enough to publish.
const (
	fewShapesPatience = 600 * time.Millisecond // few exact shapes, until a tenth of epsilon
	lastBinPatience   = 100 * time.Millisecond // within epsilon but for one bin
	closingPatience   = 8 * time.Millisecond   // exact, until the bounds meet
	fewShapes         = 256                    // scalar sizes; twice as many vectors
)

type search struct {
	// whole ends with the search, for steps that are lost if their turn cuts them short.
	whole  context.Context
	goal   Goal
	exact  bool
	known  int64
	hard   [][]*side
	easy   []*side
	unread func() []*Instance // the easy instances, until they are needed
	warm   bool               // it started from an earlier solve
	random *rand.Rand
}

// Solve narrows the bounds until the goal is met, nothing is left to try, or ctx ends.
// It finds a packing even if ctx has ended already, and fails only if that is false.
func Solve(ctx context.Context, p Problem, goal Goal) (Result, error) {
	if goal.Warm == nil {
		goal.Warm = new(Warm)
	}
	s := &search{goal: goal, exact: p.Exact, known: p.Lower, unread: p.Easy, random: rand.New(rand.NewPCG(1, 2))}
	for _, groups := range p.Hard {
		var sides []*side
		for _, in := range groups {
			sides = append(sides, newSide(in))
		}
		s.hard = append(s.hard, sides)
	}
	if p.Exact {
		s.easy, s.unread = s.hard[0], nil
	}
	if goal.BoundsOnly {
		if result, ok := s.carry(ctx); ok {
			return result, nil
		}
	}
	s.start(ctx)
	s.bound(ctx, s.met)
	s.run(ctx)

	result := Result{Lower: s.lower(), Bins: s.upper(), Alternative: s.leader()}
	for _, side := range s.hard[result.Alternative] {
		in, patterns := side.in, side.best
		if !goal.BoundsOnly {
			in, patterns = side.raw, side.packing()
			result.Groups = append(result.Groups, patterns)
		}
		if err := in.Check(patterns); err != nil {
			return Result{}, fmt.Errorf("the packing failed its check: %w", err)
		}
	}
	s.remember()
	return result, nil
}

// start finds a first packing of each alternative that could be the best, the most
// promising first.
func (s *search) start(ctx context.Context) {
	order := indices(len(s.hard))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(sumFloors(s.hard[i]), sumFloors(s.hard[j])) })
	for _, i := range order {
		if upper := s.upper(); upper != unpacked && (sumFloors(s.hard[i]) >= upper || s.met()) {
			return
		}
		for _, side := range s.hard[i] {
			if i == s.goal.Warm.kind && side.restart(ctx, s.goal.Warm.template) {
				s.warm = true
			} else {
				side.offer(side.in.complete(ctx, nil, slices.Clone(side.in.Counts)))
			}
		}
	}
}

// bound takes the cheap steps to a lower bound, each only if those before it fell short.
func (s *search) bound(ctx context.Context, enough func() bool) {
	if s.unread != nil && !enough() {
		for _, in := range s.unread() {
			s.easy = append(s.easy, newSide(in))
		}
		s.unread = nil
	}
	for _, side := range s.easy {
		if side.rebound(s.goal.Warm.proof); !enough() && len(side.in.Counts) > 0 {
			side.floor = max(side.floor, side.in.quickBound(ctx))
		}
	}
}

// A tactic is one way to move a bound. It works until its context ends or it comes to a
// natural pause, and reports whether another turn could help.
type tactic struct {
	turn  func(ctx context.Context) (again bool)
	share float64 // of the time, relative to other tactics
	hard  []*side // the alternative that it improves; nil for a lower bound
	spent time.Duration
}

// run gives each turn to the tactic that has had least of its share. Which one will
// succeed cannot be told beforehand; this way, the others cost a constant factor.
func (s *search) run(ctx context.Context) {
	const firstTurn = 10 * time.Millisecond
	var tactics []*tactic
	s.whole = ctx
	for planned, shortest := false, time.Duration(math.MaxInt64); ; planned = true {
		if patience, limited := s.patience(); limited && patience < shortest {
			var cancel context.CancelFunc
			s.whole, cancel = context.WithTimeout(s.whole, patience)
			defer cancel() // at most once for each kind of patience
			shortest = patience
		}
		if s.whole.Err() != nil {
			return
		}
		if !planned {
			tactics = s.tactics()
		}
		if len(tactics) == 0 {
			return
		}
		now := time.Now()
		next := s.neediest(tactics)
		t := tactics[next]
		end := now.Add(max(time.Duration(t.share*float64(firstTurn)), t.spent/2))
		turn, cancel := context.WithDeadline(s.whole, end)
		if !t.turn(turn) {
			tactics = slices.Delete(tactics, next, next+1)
		}
		cancel()
		t.spent += time.Since(now)
	}
}

func (s *search) neediest(tactics []*tactic) (next int) {
	upper, least := s.upper(), 0.0
	for i, t := range tactics {
		had := float64(t.spent) / t.share
		if t.hard != nil && sumBins(t.hard) > upper {
			had *= 4
		}
		if i == 0 || had < least {
			next, least = i, had
		}
	}
	return next
}

// patience returns how much longer the search should run, if the gap limits that.
func (s *search) patience() (_ time.Duration, limited bool) {
	lower, upper := s.lower(), s.upper()
	switch {
	case s.goal.Bins > 0:
		return 0, s.met()
	case upper <= lower || s.met() && (!s.exact || s.warm):
		return 0, true
	case s.met():
		return closingPatience, true
	case upper <= s.enough()+1:
		return lastBinPatience, true
	default:
		return fewShapesPatience, upper <= within(lower, s.goal.Epsilon)
	}
}

// aim is the gap that the search works towards.
func (s *search) aim() float64 {
	if in := s.hard[0][0].in; s.exact && len(in.Counts) <= fewShapes*min(in.Dims(), 2) {
		return min(max(s.goal.Epsilon/10, 1.25*s.goal.Warm.reached), s.goal.Epsilon)
	}
	return s.goal.Epsilon
}

func within(bins int64, gap float64) int64 { return bins + int64(float64(bins)*gap) }

// enough returns the bins that would meet the aim.
func (s *search) enough() int64 {
	if s.goal.Bins > 0 {
		return s.goal.Bins
	}
	return within(s.lower(), s.aim())
}

// wanted returns the lower bound at which work on it should pause.
func (s *search) wanted() int64 {
	switch {
	case s.goal.Bins > 0:
		return s.goal.Bins + 1
	case s.met():
		return s.upper()
	default:
		return min(s.upper(), int64(float64(s.upper())/(1+s.aim()))+1)
	}
}

func (s *search) met() bool {
	return s.upper() <= s.enough() || s.goal.Bins > 0 && s.lower() > s.goal.Bins
}

func (s *search) lower() int64 {
	lower := s.known
	for _, side := range s.easy {
		lower = max(lower, side.floor)
	}
	return lower
}

func (s *search) upper() int64 { return sumBins(s.hard[s.leader()]) }

func (s *search) leader() (best int) {
	for i, groups := range s.hard {
		if sumBins(groups) < sumBins(s.hard[best]) {
			best = i
		}
	}
	return best
}

func sumBins(groups []*side) (bins int64) {
	for _, side := range groups {
		if side.bins == unpacked {
			return unpacked
		}
		bins += side.bins
	}
	return bins
}

func sumFloors(groups []*side) (bins int64) {
	for _, side := range groups {
		bins += side.floor
	}
	return bins
}
