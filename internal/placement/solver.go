package placement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
)

// A solver is the state of one solve.
type solver struct {
	Options
	ctx    context.Context
	meter  work.Meter
	random *rand.Rand
	// These are of the calls of the package solve.
	cutShort  bool
	discarded int64
	starved   bool // one could have used more of a longer time limit
}

// The shares of the work that is left, for the fleet without rules and for the bound. The search gains
// more from work than they do, once they have their first rates.
const freeShare, boundShare = 8, 3

// share returns a meter for one part in so many of the work that is left.
func (s *solver) share(parts int64) work.Meter { return s.meter.Part(s.meter.Left() / parts) }

func (s *solver) solve(p *Problem) (r Result, err error) {
	hard, easy, err := s.outlines(p)
	if err != nil || len(hard.parts) == 0 {
		return emptyFleet(p, hard), err
	}
	// The fleet comes before all that it does not need, in case the clock ends the solve.
	start, bound, err := s.firstBounds(hard, easy)
	if err != nil {
		return r, err
	}
	packing, err := s.begin(hard, easy, start.relaxed, bound.Lower)
	if err != nil {
		return r, err
	}
	free := bound.Bounds
	if hard.hasRules() {
		if free, err = s.withoutRules(hard, easy); err != nil {
			return r, err
		}
	}
	if apart := easy.withoutBridges(); apart != nil && !packing.within(bound.Lower) {
		other, err := s.bound(s.share(boundShare), easy, apart, s.Explain)
		if err != nil {
			return r, err
		} else if other.Lower > bound.Lower {
			bound = other
		}
	}
	if s.Explain && start.patterns != nil {
		r.Causes = bound.causes(easy, free.Cost, start.barred.Cost)
	}
	r.Patterns, r.Lower = packing.finish(max(bound.Lower, free.Lower))
	if s.Start != nil && p.merit(s.Start).compare(p.merit(r.Patterns)) <= 0 && p.Faults(s.Start) == nil {
		r.Patterns = s.Start // no item moves for nothing
	}
	if faults := p.Faults(r.Patterns); faults != nil {
		return Result{}, fmt.Errorf("internal error: the fleet failed its check: %s", faults[0])
	}
	if r.Cost = p.cost(r.Patterns, decimal.Up); r.Lower > r.Cost {
		return Result{}, errors.New("internal error: the lower bound exceeds the estimate")
	}
	r.WithoutRules = Bounds{free.Lower, min(free.Cost, r.Cost)}
	if !hard.hasRules() {
		r.WithoutRules = r.Bounds
	}
	r.Exhausted = r.Cost > r.Lower*(1+s.Epsilon) && s.meter.Left() > s.meter.Spent()/4 && !s.starved && !s.meter.CutShort()
	return r, nil
}

// outlines returns the instance to pack and the one to bound, which are the same if nothing is rounded.
func (s *solver) outlines(p *Problem) (hard, easy *outline, err error) {
	if len(p.Types) == 0 {
		return nil, nil, &NoFleetError{Proven: true}
	}
	up := newInstance(s.meter, p, decimal.Up)
	for c, class := range up.classes {
		if class.count > 0 && !up.holds(class.allowed, class.size) {
			return nil, nil, &UnplaceableError{c, p.Classes[c].Name}
		}
	}
	if up.exact && s.Easy == nil {
		hard, err = up.outline(s.meter)
		return hard, hard, err
	}
	if easy, err = newInstance(s.meter, cmp.Or(s.Easy, p), decimal.Down).outline(s.meter); err != nil {
		return nil, nil, err
	}
	hard, err = up.outline(s.meter)
	return hard, easy, unproven(err)
}

// unproven is for the error of an instance that is harder than the user's.
func unproven(err error) error {
	if none, ok := errors.AsType[*NoFleetError](err); ok {
		none.Proven = false
	}
	return err
}

// emptyFleet returns the result for no items, which is the fixed bins.
func emptyFleet(p *Problem, o *outline) (r Result) {
	if o != nil {
		r.Patterns = newFleet(o, nil).patterns()
		r.Bounds = Bounds{p.cost(r.Patterns, decimal.Down), p.cost(r.Patterns, decimal.Up)}
	}
	r.WithoutRules = r.Bounds
	return r
}

func (o *outline) hasRules() bool {
	return len(o.rules) > 0 || slices.ContainsFunc(o.parts, func(p part) bool { return len(p.pools.list) < len(o.pools) })
}

func (p *Problem) cost(patterns []Pattern, r decimal.Rounding) float64 {
	var total quantity.Total
	for _, pattern := range patterns {
		total.Add(p.Types[pattern.Type].Price, pattern.Count)
	}
	return decimal.Outward(total.Rat(), r)
}

// firstBounds returns the relaxed fleet of the hard instance, and the bound of the easy one.
func (s *solver) firstBounds(hard, easy *outline) (start, bound proof, err error) {
	share := int64(boundShare)
	if hard != easy {
		share++
	}
	bound, err = s.bound(s.share(share), easy, easy.components(easy.parts), s.Explain)
	if err != nil || hard == easy {
		return bound, bound, err
	}
	if start, err = s.bound(s.share(share), hard, hard.components(hard.parts), false); err != nil {
		start = proof{} // the search builds its own
	}
	return start, bound, nil
}

// withoutRules bounds the easy instance and packs the hard one, as if any item may go anywhere.
func (s *solver) withoutRules(hard, easy *outline) (Bounds, error) {
	relax := func(o *outline) (relaxed, error) {
		return s.relax(relaxation{outline: o, component: o.whole(), forced: o.fixed()}, s.meter.Left()/freeShare)
	}
	free, err := relax(easy)
	if err == nil && hard != easy {
		packed, _ := relax(hard) // with no fleet, its cost is +Inf
		free.Cost = packed.Cost
	}
	return free.Bounds, err
}
