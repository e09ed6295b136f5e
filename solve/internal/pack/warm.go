package pack

import (
	"slices"

	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
)

// Warm is what one solve leaves for the next: a packing to add to, patterns to pack by, and
// prices to bound by. Each is checked against the new instance, so a stale Warm makes no bound false.
// The zero value is ready for use.
type Warm struct {
	alternative int // that places and relaxed are of
	places      places
	relaxed     relaxed
	fleet       []model.Pattern // over places.in, if that has types
	proof       colgen.Certificate
	rated       []rated
	reached     float64 // a gap within epsilon that searching did not narrow
}

// rated is what an instance knew of the prices of some types.
type rated struct {
	types           []model.BinType
	rates           colgen.Rates
	bought          []int
	sampled, thrift int
}

// relaxed is a fractional packing of some rows.
type relaxed struct {
	rows      *model.Instance
	fractions []colgen.Fraction
	volume    float64 // of the instance that it was made for
}

// drift is the part of the wanted gap by which carrying may widen the interval, before a full solve.
const drift = 0.25

// lastLeader returns the subproblem whose like had the best packing in the last solve, or nil.
func (s *solver) lastLeader() *subproblem {
	if warm := s.goal.Warm; warm.places.in != nil && warm.alternative < len(s.hard) && len(s.hard[warm.alternative]) == 1 {
		return s.hard[warm.alternative][0].prepared()
	}
	return nil
}

// carry tries to answer from the last packing.
func (s *solver) carry() (Result, bool) {
	sub, last := s.lastLeader(), s.goal.Warm.places
	if sub == nil {
		return Result{}, false
	}
	bins, ok := last.carry(s.meter, sub.in)
	if !ok {
		return Result{}, false
	}
	allowed := min(last.gap+drift*s.wantedGap(), s.wantedGap())
	enough := func() bool { return float64(bins) <= within(s.lower, allowed) }
	s.boundQuickly(enough)
	return Result{Lower: s.bound, Bins: bins}, enough()
}

func (s *solver) remember() {
	leader := s.hard[s.leader()][0]
	gap := s.upper()/max(s.lower, 1) - 1
	warm := Warm{alternative: s.leader(), places: leader.places(gap), relaxed: leader.relaxed, reached: s.goal.Warm.reached}
	// A cold fleet stops just inside its target, where gains are slow, so its gap counts as reached too.
	// A warm one stops early, so its gap does not.
	if fleet := leader.in.Types != nil; (fleet && !s.warm || !fleet && !s.satisfied()) && gap <= s.goal.Epsilon {
		warm.reached = gap
	}
	if leader.in.Types != nil {
		warm.fleet = leader.best
	}
	for _, sub := range append(slices.Clip(s.easy), leader) {
		if sub.proof.Rows != nil && sub.floor == s.lower {
			warm.proof = sub.proof
		}
		if sub.quoted != nil {
			warm.rated = append(warm.rated, rated{sub.in.Types, sub.quoted.rates, sub.quoted.bought, sub.sampled, sub.thrift})
		}
	}
	*s.goal.Warm = warm
}

func sameBins(a, b *model.Instance) bool {
	return slices.Equal(a.Capacity, b.Capacity) && sameTypes(a.Types, b.Types)
}

func sameTypes(a, b []model.BinType) bool {
	return slices.EqualFunc(a, b, func(a, b model.BinType) bool {
		return a.Price == b.Price && a.Limit == b.Limit && slices.Equal(a.Capacity, b.Capacity) && slices.Equal(a.Takes, b.Takes)
	})
}

// restart packs as an earlier solve did. A fleet keeps its bins, with the pieces that are still there.
// Plain packing follows its fractional packing, scaled by how much the instance has grown.
func (sub *subproblem) restart(warm *Warm) bool {
	switch old, r := warm.places.in, warm.relaxed; {
	case !sameBins(old, sub.in):
	case old.Types != nil:
		left := slices.Clone(sub.in.Counts)
		sub.solver.meter.Spend(realiseCost * (len(warm.fleet) + len(old.Counts)))
		fleet := sub.in.SlotsFor(old).Realise(warm.fleet, left)
		if sub.reuse(warm); sub.quoted != nil {
			fleet = sub.quoted.search.Mend(sub.solver.meter, thrifts[sub.thrift], fleet, left)
		}
		_, sub.packed = sub.complete(fleet, left)
	case r.rows != nil:
		fractions := slices.Clone(r.fractions)
		growth := sub.in.Volume(0).Float64() / r.volume
		for i := range fractions {
			fractions[i].Bins *= growth
		}
		_, sub.packed = sub.follow(sub.in.SlotsFor(r.rows), fractions)
		sub.relaxed = r
	}
	return sub.packed
}

// reuse bounds the subproblem by earlier prices for the same bins.
func (sub *subproblem) reuse(warm *Warm) {
	i := slices.IndexFunc(warm.rated, func(r rated) bool { return sameTypes(r.types, sub.in.Types) })
	if i >= 0 && sub.quoted == nil {
		r := warm.rated[i]
		sub.sampled, sub.thrift = (r.sampled+sampleGrowth-1)/sampleGrowth, r.thrift // if the old rates fall short, the last sample is drawn again
		sub.requote(r.rates, r.bought)
	}
	sub.reprove(warm.proof)
}

// reprove bounds the subproblem by a certificate for other sizes. A piece counts as a row that is
// no larger, and otherwise not at all, so the pieces dominate what is counted.
func (sub *subproblem) reprove(c colgen.Certificate) {
	if c.Rows == nil || !sameBins(c.Rows, sub.in) {
		return
	}
	counts, worths, next := make([]int64, len(c.Rows.Counts)), make([]float64, len(sub.in.Counts)), 0
	for class, count := range sub.in.Counts {
		size, best := sub.in.Size(class), -1
		for next < len(counts) && slices.Compare(c.Rows.Size(next), size) > 0 {
			next++
		}
		for row := next; row < len(counts); row++ {
			if sub.in.StandsFor(c.Rows.Size(row), size) && (best < 0 || c.Price(row) > c.Price(best)) {
				best = row
			}
			if sub.solver.meter.Spend(len(size)); c.Unit == 0 || slices.Equal(c.Rows.Size(row), size) || sub.solver.meter.Left() == 0 {
				break
			}
		}
		if best >= 0 {
			counts[best], worths[class] = counts[best]+count, c.Unit*float64(c.Price(best))
		}
	}
	if sub.prove(c, counts); c.Unit > 0 {
		sub.worths = worths
	}
}
