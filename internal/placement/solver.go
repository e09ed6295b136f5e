package placement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
)

// A solver is the state of one solve.
type solver struct {
	Options
	ctx      context.Context
	meter    work.Meter
	random   *rand.Rand
	cutShort bool
}

// The shares of the work that is left, for the steps before the search. The search gains more from
// work than they do, once they have their first rates.
const (
	freeShare    = 12 // the fleet without rules
	roundShare   = 6  // each round of the bound
	exhaustShare = 4
)

func (s *solver) solve(p *Problem) (r Result, err error) {
	hard, easy, err := s.outlines(p)
	if err != nil || len(hard.parts) == 0 {
		return emptyFleet(p, hard), err
	}
	free, err := s.withoutRules(hard, easy)
	if err != nil {
		return r, err
	}
	bound := free
	if easy.hasRules() {
		if bound, r.Causes, err = s.bound(easy, free, s.Explain); err != nil {
			return r, err
		}
	}
	start := bound
	if hard != easy && hard.hasRules() {
		start, _, _ = s.bound(hard, relaxed{}, false) // with no start, the search builds its own
	} else if hard != easy {
		start = free
	}
	r.Lower = max(bound.lower, free.lower)
	if r.Patterns, err = s.pack(hard, start, &r.Lower, easy); err != nil {
		return Result{}, err
	}
	if faults := p.Faults(r.Patterns); faults != nil {
		return Result{}, fmt.Errorf("internal error: the fleet failed its check: %s", faults[0])
	}
	if r.Cost = p.cost(r.Patterns, decimal.Up); r.Lower > r.Cost {
		return Result{}, errors.New("internal error: the lower bound exceeds the estimate")
	}
	r.WithoutRules = Bounds{free.lower, min(free.cost, r.Cost)}
	if !hard.hasRules() {
		r.WithoutRules = r.Bounds
	}
	r.Exhausted = r.Cost > r.Lower*(1+s.Epsilon) && s.meter.Left() > 0 && !s.meter.CutShort()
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

// withoutRules bounds the easy instance and packs the hard one, as if any item may go anywhere.
func (s *solver) withoutRules(hard, easy *outline) (free relaxed, err error) {
	share := int64(freeShare)
	if !hard.hasRules() {
		share = 2
	}
	if free, err = s.relax(relaxation{outline: easy, forced: easy.fixed()}, share); err != nil || hard == easy {
		return free, err
	}
	lower := free.lower
	free, _ = s.relax(relaxation{outline: hard, forced: hard.fixed()}, share) // with no fleet, its cost is +Inf
	free.lower = lower
	return free, nil
}

func (in *instance) fixed() []int64 {
	bins := make([]int64, len(in.types))
	for t, bin := range in.types {
		bins[t] = bin.limit * oneIf[int64](bin.fixed)
	}
	return bins
}

// pack returns the best fleet that it finds. Where it can try them all, it raises the lower bound.
func (s *solver) pack(hard *outline, start relaxed, lower *float64, easy *outline) ([]Pattern, error) {
	if scale := hard.scaleFor(start); scale > 1 {
		return s.packInBulk(hard, scale)
	}
	f, valid := s.build(hard, start)
	var best []Pattern
	cost := math.Inf(1)
	unit := hard.priceGrid.Size(1)
	enough := func(cost float64) bool { return cost*unit <= *lower*(1+aim*s.Epsilon) }
	var search *search
	if valid {
		search = newSearch(f)
		search.improve(s.meter.Part(s.meter.Left()/16), enough)
		best, cost = search.result(), search.record.cost
	}
	if cost*unit > *lower*(1+1e-12) {
		found, complete := hard.exhaust(s.meter.Part(s.meter.Left()/exhaustShare), cost)
		if found != nil {
			f = newFleet(hard, s.random)
			f.adopt(found)
			best, search = found, newSearch(f)
		}
		if complete && best == nil {
			return nil, s.refute(easy, f)
		} else if complete {
			enough = func(float64) bool { return true }
		}
		if complete && hard == easy {
			*lower = hard.problem.cost(best, decimal.Down)
		}
	}
	if search == nil {
		return nil, &NoFleetError{Rules: f.brokenRules()}
	}
	search.improve(s.meter, enough)
	search.polish(s.meter.Part(s.meter.Left() / 8))
	return search.result(), nil
}

// aim is the share of epsilon at which the search ends. The last of the gap is mostly the bound's.
const aim = 0.4

// build returns the better of two fleets: one from the caller's start, and one from a relaxed fleet.
func (s *solver) build(o *outline, start relaxed) (best *fleet, valid bool) {
	try := func(fill func(*fleet) []int64) {
		f := newFleet(o, s.random)
		ok := f.complete(s.meter.Part(s.meter.Left()/4), fill(f))
		for _, b := range slices.Clone(f.bins) {
			f.shrink(b)
		}
		if best == nil || ok && (!valid || f.merit().compare(best.merit()) < 0) {
			best, valid = f, ok
		}
	}
	try(func(f *fleet) []int64 { return f.deal(start) })
	if s.Start != nil {
		try(func(f *fleet) []int64 { return f.adopt(s.Start) })
	}
	for tries := 0; !valid && tries < 8 && !s.meter.Done(); tries++ {
		try(func(f *fleet) []int64 { return f.counts() })
	}
	return best, valid
}

func (f *fleet) brokenRules() (names []string) {
	f.faults()
	for _, rule := range f.breached {
		names = append(names, f.rules[rule].Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// refute returns the error for an instance of a few items that no search could pack. If it is proven
// that there is no fleet, the error names rules of which none can be left out of the proof.
func (s *solver) refute(easy *outline, failed *fleet) error {
	impossible := func(rules []rule) bool {
		o, err := easy.with(easy.counts(), easy.limits(), rules).outline(s.meter)
		if err != nil {
			return true
		}
		found, complete := o.exhaust(s.meter.Part(s.meter.Left()/exhaustShare), math.Inf(1))
		return complete && found == nil
	}
	if !impossible(easy.rules) {
		return &NoFleetError{Rules: failed.brokenRules()}
	}
	needed := easy.rules
	for i := len(needed) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(needed), i, i+1); impossible(fewer) {
			needed = fewer
		}
	}
	none := &NoFleetError{Proven: true}
	for _, r := range needed {
		none.Rules = append(none.Rules, r.Name)
	}
	if none.Rules == nil {
		none.Rules = easy.restrictions(easy.parts)
	}
	slices.Sort(none.Rules)
	none.Rules = slices.Compact(none.Rules)
	return none
}
