package placement

import (
	"cmp"
	"slices"
	"strings"

	"stowage/internal/base/decimal"
)

const (
	// A bound takes up to mostRounds, and each after the first adds up to cliquesPerRound. More
	// dimensions slow the solver, and the cliques that need most bins mostly cover the others.
	mostRounds, cliquesPerRound = 3, 3
	// causeShare is the share of the work that is left for telling what one clique costs.
	causeShare = 32
)

// bound solves ever tighter relaxations. The first says only where the items may go, and each later
// one adds the cliques for which the last fleet had too few bins. It returns the last fleet with the
// best bound. The error is a [*NoFleetError].
func (s *solver) bound(o *outline, free relaxed, explain bool) (best relaxed, causes []Cause, err error) {
	r := relaxation{outline: o, bars: o.bars(), forced: o.forced(s.meter)}
	if best, err = s.relax(r, 2*roundShare); err != nil {
		return best, nil, err
	}
	barred := best
	for round := 1; round < mostRounds && !s.meter.Done(); round++ {
		more := o.shortCliques(best.patterns, r.cliques)
		if more == nil {
			break
		}
		r.cliques = append(r.cliques, more...)
		next, err := s.relax(r, roundShare)
		if err != nil {
			return next, nil, err
		}
		if next.lower = max(next.lower, best.lower); next.patterns != nil {
			best = next
		}
		best.lower = next.lower
	}
	if !explain {
		return best, nil, nil
	}
	blame := func(names []string, lower, without float64) {
		const mostNamed = 3
		if lower > without && names != nil {
			added := decimal.Rat(lower)
			causes = append(causes, Cause{strings.Join(names[:min(len(names), mostNamed)], "; "), decimal.Outward(added.Sub(added, decimal.Rat(without)), decimal.Down)})
		}
	}
	blame(o.restrictions(o.parts), barred.lower, free.cost)
	for _, c := range r.cliques {
		if alone := best; best.lower > barred.cost && !s.meter.Done() {
			if len(r.cliques) > 1 {
				alone, _ = s.relax(relaxation{o, r.bars, []*clique{c}, r.forced}, causeShare) // all of them together had a fleet
			}
			blame(c.names, alone.lower, barred.cost)
		}
	}
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Compare(b.AtLeast, a.AtLeast) })
	return best, causes, nil
}

// shortCliques returns some cliques for which a fleet has too few bins, of different pools if it can.
func (o *outline) shortCliques(patterns []Pattern, kept []*clique) (cliques []*clique) {
	supply := make([]float64, len(o.demands))
	for _, p := range patterns {
		for _, i := range o.byPool[o.types[p.Type].pool] {
			supply[i] += float64(p.Count) * o.demands[i].supply(&o.types[p.Type])
		}
	}
	var short []int
	for i, d := range o.demands {
		if d.clique != nil && supply[i] < d.amount && !slices.Contains(kept, d.clique) && d.clique.room <= mostExact {
			short = append(short, i)
		}
	}
	lack := func(i int) float64 { return o.demands[i].amount - supply[i] }
	slices.SortStableFunc(short, func(a, b int) int { return cmp.Compare(lack(b), lack(a)) })
	var served []*poolSet
	for _, again := range []bool{false, true} {
		for _, i := range short {
			d := &o.demands[i]
			if len(cliques) < cliquesPerRound && !slices.Contains(cliques, d.clique) && (again || !slices.ContainsFunc(served, d.pools.subsetOf)) {
				cliques, served = append(cliques, d.clique), append(served, d.pools)
			}
		}
	}
	return cliques
}

// restrictions names what keeps some parts out of some pools, that which binds most items first.
func (o *outline) restrictions(parts []part) (names []string) {
	items := map[string]int64{}
	for _, p := range parts {
		name := ""
		if given := o.problem.Classes[p.class].Allowed; p.cause != nil {
			name = p.cause.Name
		} else if given != nil && len(p.pools.list) < len(o.pools) {
			name = given.Name
		}
		if _, known := items[name]; !known && name != "" {
			names = append(names, name)
		}
		items[name] += p.count
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(items[b], items[a]) })
	return names
}
