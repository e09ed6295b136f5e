package placement

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
)

// A bound takes up to mostRounds, and each after the first adds up to cliquesPerRound. More
// dimensions slow the solver, and the cliques that need most bins mostly cover the others.
const mostRounds, cliquesPerRound = 3, 3

// A proof is the bound of some components, and what it shows of the rules.
type proof struct {
	relaxed
	barred Bounds  // of the relaxation with no cliques
	gains  []Cause // by how much each clique alone raises the bound of that
}

// causes sets the proof's bounds against two costs: without any rules, and with no cliques.
func (p proof) causes(o *outline, free, barred float64) (causes []Cause) {
	blame := func(name string, with, without float64) {
		if with > without && name != "" {
			causes = append(causes, Cause{name, decimal.Difference(with, without, decimal.Down)})
		}
	}
	blame(nameOf(o.restrictions(o.parts), 1), p.barred.Lower, free)
	for _, gain := range p.gains {
		blame(gain.Name, decimal.Sum(p.barred.Lower, gain.AtLeast, decimal.Down), barred)
	}
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Compare(b.AtLeast, a.AtLeast) })
	return causes
}

// nameOf names some rules as one: the first few, and how many more there are.
func nameOf(rules []string, mostNamed int) string {
	if len(rules) > mostNamed+1 {
		rules = append(rules[:mostNamed:mostNamed], fmt.Sprintf("%d other rules", len(rules)-mostNamed))
	}
	if len(rules) < 2 {
		return strings.Join(rules, "")
	}
	return strings.Join(rules[:len(rules)-1], ", ") + " together with " + rules[len(rules)-1]
}

// bound adds up the bounds of some components. The error is a [*NoFleetError].
func (s *solver) bound(m work.Meter, o *outline, components []component, explain bool) (all proof, err error) {
	forced, parts := o.forced(m), 0
	for _, c := range components {
		parts += len(c.items)
	}
	for _, c := range components {
		// A small component needs more than its share, and leaves what it does not need.
		share := math.Sqrt(float64(len(c.items)) / float64(max(parts, 1)) / float64(len(components)))
		if parts -= len(c.items); parts == 0 {
			share = 1
		}
		own, err := s.tighten(m.Part(int64(share*float64(m.Left()))), relaxation{o, c, forced, o.barsOf(c), nil}, explain)
		if err != nil {
			return all, err
		}
		all.add(own.relaxed)
		all.barred.add(own.barred)
		all.gains = append(all.gains, own.gains...)
	}
	return all, nil
}

// tighten solves ever tighter relaxations. The first says only where the items may go, and each later
// one adds the cliques for which the last fleet had too few bins. It returns the last fleet with the best bound.
func (s *solver) tighten(m work.Meter, r relaxation, explain bool) (best proof, err error) {
	hasCliques := slices.ContainsFunc(r.demands, func(d demand) bool { return d.clique != nil && r.covers(d) })
	barred, err := s.relax(r, m.Left()/(1+2*oneIf[int64](hasCliques)))
	best = proof{relaxed: barred, barred: barred.Bounds}
	for round := 1; round < mostRounds && err == nil && !m.Done() && best.patterns != nil; round++ {
		more := r.shortCliques(best.patterns)
		if more == nil {
			break
		}
		r.cliques = append(r.cliques, more...)
		var next relaxed
		next, err = s.relax(r, m.Left()/int64(mostRounds-round+oneIf[int](explain)))
		if next.Lower = max(next.Lower, best.Lower); next.patterns != nil {
			best.relaxed = next
		}
		best.Lower = next.Lower
	}
	for i := 0; explain && err == nil && best.Lower > barred.Cost && i < len(r.cliques) && !m.Done(); i++ {
		alone, one := best.relaxed, r
		if one.cliques = r.cliques[i : i+1]; len(r.cliques) > 1 {
			alone, err = s.relax(one, m.Left()/int64(len(r.cliques)-i))
		}
		if alone.Lower > barred.Lower {
			best.gains = append(best.gains, Cause{nameOf(r.cliques[i].names, 1), decimal.Difference(alone.Lower, barred.Lower, decimal.Down)})
		}
	}
	return best, err
}

// shortCliques returns some cliques for which a fleet has too few bins, of different pools if it can.
func (r relaxation) shortCliques(patterns []Pattern) (cliques []*clique) {
	o := r.outline
	supply := make([]float64, len(o.demands))
	for _, p := range patterns {
		for _, i := range o.byPool[o.types[p.Type].pool] {
			supply[i] += float64(p.Count) * o.demands[i].supply(&o.types[p.Type])
		}
	}
	var short []int
	for i, d := range o.demands {
		if d.clique != nil && supply[i] < d.amount && !slices.Contains(r.cliques, d.clique) && d.clique.room <= mostExact && r.covers(d) {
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
		note := func(name string) {
			if _, known := items[name]; !known && name != "" {
				names = append(names, name)
			}
			items[name] += p.count
		}
		if p.cause != nil {
			note(p.cause.Name)
		}
		if given := o.problem.Classes[p.class].Allowed; given != nil && len(o.classes[p.class].allowed.list) < len(o.pools) {
			note(given.Name)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(items[b], items[a]) })
	return names
}
