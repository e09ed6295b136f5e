package placement

import (
	"math"
	"slices"

	"stowage/internal/base/decimal"
)

const (
	// aim is the share of epsilon at which the search ends. The last of the gap is mostly the bound's.
	aim = 0.4
	// The shares of the work that is left, for a first fleet, an exhaustive search and the tie-breaks.
	buildShare, exhaustShare, polishShare = 4, 4, 16
)

// pack returns the best fleet that it finds, and a lower bound, which it raises if it can try all fleets.
func (s *solver) pack(hard, easy *outline, start relaxed, lower float64) ([]Pattern, float64, error) {
	if scale := hard.scaleFor(start); scale > 1 {
		patterns, err := s.packInBulk(hard, scale)
		return patterns, lower, err
	}
	f, err := s.firstFleet(hard, easy, start)
	if err != nil {
		return nil, lower, err
	}
	bound := lower / hard.priceGrid.Size(1)
	search, target := newSearch(f), bound*(1+aim*s.Epsilon)
	search.improve(s.share(4*exhaustShare), target)
	if search.record.cost > bound*(1+1e-12) {
		found, complete := hard.exhaust(s.share(exhaustShare), search.record.cost)
		if found != nil {
			search = newSearch(s.fleetOf(hard, found))
		}
		if complete {
			target = search.record.cost
		}
		if complete && hard == easy {
			lower = hard.problem.cost(search.result(), decimal.Down)
		}
	}
	search.improve(s.meter.Part(s.meter.Left()-s.meter.Left()/polishShare), target)
	if search.best != nil {
		search = newSearch(s.fleetOf(hard, search.best))
	}
	search.polish(s.share(polishShare / 4))
	return search.result(), lower, nil
}

// fleetOf returns the fleet of some valid patterns.
func (s *solver) fleetOf(o *outline, patterns []Pattern) *fleet {
	f := newFleet(o, s.random)
	f.adopt(patterns)
	return f
}

// firstFleet returns the better of two valid fleets: one from a relaxed fleet, and one from the
// caller's start. If both fail, it looks for a proof that there is none before it tries again.
func (s *solver) firstFleet(hard, easy *outline, start relaxed) (*fleet, error) {
	var best, failed *fleet
	build := func(fill func(*fleet) []int64) {
		f := newFleet(hard, s.random)
		if !f.complete(s.share(buildShare), fill(f)) {
			failed = f
		} else if f.shrinkAll(); best == nil || f.merit().compare(best.merit()) < 0 {
			best = f
		}
	}
	build(func(f *fleet) []int64 { return f.deal(start) })
	if s.Start != nil {
		build(func(f *fleet) []int64 { return f.adopt(s.Start) })
	}
	if best != nil {
		return best, nil
	}
	found, complete := hard.exhaust(s.share(exhaustShare), math.Inf(1))
	if found != nil {
		return s.fleetOf(hard, found), nil
	} else if err := s.refute(easy, failed.brokenRules()); err != nil {
		return nil, err
	}
	for best == nil && !complete && !s.meter.Done() {
		build(func(f *fleet) []int64 { return f.counts() })
	}
	if best == nil {
		return nil, &NoFleetError{Rules: failed.brokenRules()}
	}
	return best, nil
}

func (f *fleet) brokenRules() (names []string) {
	f.faults()
	for _, rule := range f.breached {
		names = append(names, f.rules[rule].Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
