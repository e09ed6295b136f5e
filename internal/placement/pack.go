package placement

import (
	"math"
	"slices"

	"stowage/internal/base/decimal"
)

const (
	// aim is the share of epsilon at which the search ends. The last of the gap is mostly the bound's.
	aim = 0.4
	// The shares of the work that is left, for a first fleet, its first improvement, an exhaustive
	// search and the tie-breaks.
	buildShare, beginShare, exhaustShare, polishShare = 4, 4, 3, 12
)

// A packing is the search for a fleet, between its steps.
type packing struct {
	*solver
	hard   *outline
	proves bool    // a bound on the hard instance is one on the user's
	search *search // nil in bulk
	bulk   []Pattern
}

// begin finds a valid fleet, and gives it a first improvement.
func (s *solver) begin(hard, easy *outline, start relaxed, lower float64) (p *packing, err error) {
	p = &packing{solver: s, hard: hard, proves: hard == easy}
	if scale := hard.scaleFor(start); scale > 1 {
		p.bulk, err = s.packInBulk(hard, scale)
		return p, err
	}
	f, err := s.firstFleet(hard, easy, start)
	if err != nil {
		return nil, err
	}
	p.search = newSearch(f)
	p.search.improve(s.share(beginShare), p.target(lower))
	return p, nil
}

// target returns the cost that is near enough to a bound, in the instance's units.
func (p *packing) target(lower float64) float64 {
	return lower / p.hard.priceGrid.Size(1) * (1 + aim*p.Epsilon)
}

func (p *packing) within(lower float64) bool {
	return p.search != nil && p.search.record.cost <= p.target(lower)
}

// finish returns the best fleet that the rest of the work finds, and the lower bound, which it raises
// if it can try all fleets.
func (p *packing) finish(lower float64) ([]Pattern, float64) {
	if p.search == nil {
		return p.bulk, lower
	}
	target := p.target(lower)
	if p.hard.problem.cost(p.search.result(), decimal.Down) > lower {
		found, complete := p.hard.exhaust(p.share(exhaustShare), p.search.record.cost)
		if found != nil {
			p.search = newSearch(p.fleetOf(p.hard, found))
		}
		if complete {
			target = p.search.record.cost
		}
		if complete && p.proves {
			lower = p.hard.problem.cost(p.search.result(), decimal.Down)
		}
	}
	polishing := p.meter.Left() / polishShare
	if p.search.improve(p.meter.Part(p.meter.Left()-polishing), target); p.search.best != nil {
		p.search = newSearch(p.fleetOf(p.hard, p.search.best))
	}
	p.search.polish(p.meter.Part(polishing))
	return p.search.result(), lower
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
			f.done(s.meter) // a failure is charged too, or the tries would never end
		} else if f.shrinkAll(); best == nil || f.merit().compare(best.merit()) < 0 {
			best = f
		}
	}
	if hard.tangled() {
		start = relaxed{}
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

// manyRoles is the rules past which a class can share a bin with few others, as with tenants that all avoid each other.
const manyRoles = 16

// tangled reports whether most classes have that many. A relaxed fleet then has few places that they can take.
func (in *instance) tangled() bool {
	n := 0
	for _, c := range in.classes {
		n += oneIf[int](len(c.roles) > manyRoles)
	}
	return 2*n > len(in.classes)
}

func (f *fleet) brokenRules() (names []string) {
	f.faults()
	for _, rule := range f.breached {
		names = append(names, f.rules[rule].Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
