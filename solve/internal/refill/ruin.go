package refill

import (
	"math"
	"math/bits"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// placed is some like bins of the fleet.
type placed struct {
	model.Pattern
	waste float64 // of one
	blame float64 // between the waste and its share of the charge, so that small bins are drawn too
}

const (
	// A try empties about 2^level bins, and each level gets the same work. Few bins are soon
	// packed again, and many give each other's pieces a better choice.
	levels = 9
	// A bin to empty is the most wasteful of up to emptiedContest, and one to refill of up to refilledContest.
	// Larger contests find the waste sooner, and keep drawing the bins that cannot be helped.
	emptiedContest, refilledContest = 60, 12
	// refilledBins is the most bins that take from the pool, for each that was emptied into it.
	refilledBins = 8
)

func (s *Search) place(p model.Pattern) placed {
	waste := max(s.charges[p.Type]-model.Worth(p.Slots, s.worths), 0)
	s.steps += 4 + len(p.Slots)
	return placed{p, waste, waste / math.Sqrt(s.charges[p.Type]+1)}
}

// Load starts again from a fleet. Unless worths is nil, a bin's waste is measured by those prices,
// so that it is not blamed for a hole that nothing could fill.
func (s *Search) Load(fleet []model.Pattern, worths []float64) {
	if s.worths = worths; worths == nil {
		s.worths = s.prices
	}
	s.types, s.cost, s.fleet = s.in.TypesLeft(fleet...), s.in.Cost(fleet), s.fleet[:0]
	for _, p := range fleet {
		s.fleet = append(s.fleet, s.place(p))
	}
}

// Improve goes on until m is done or the fleet costs at most a target, and returns the fleet. At
// first a try may add up to heat to the cost, and that falls to 0 when half of the work is done.
func (s *Search) Improve(m work.Meter, thrift, target, heat float64) (fleet []model.Pattern) {
	half := float64(m.Left()/2 + 1)
	for s.cost > target && !m.Done() {
		sizes := s.spent[:min(levels, bits.Len(uint(len(s.fleet))))]
		level, before := slices.Index(sizes, slices.Min(sizes)), m.Spent()
		s.thrift = thrift * float64(int(1)<<s.random.IntN(5)) / 4
		s.try(m, 1<<level+s.random.IntN(1<<level), heat*max(0, float64(m.Left())/half-1)*s.random.Float64())
		s.charge(m)
		s.spent[level] += m.Spent() - before
	}
	for _, b := range s.fleet {
		fleet = append(fleet, b.Pattern)
	}
	m.Spend(20 * len(fleet))
	return fleet
}

// try empties some bins into the pool, lets others take from it and trade with it, and packs what
// is left into new bins. It keeps the result if that is cheaper, within a slack, or as cheap with its waste in fewer bins.
func (s *Search) try(m work.Meter, emptied int, slack float64) {
	var old, fresh []placed
	for len(old) < emptied && len(s.fleet) > 0 {
		b := s.draw(emptiedContest)
		old = append(old, b)
		s.addBins(b.Slots, 1)
		s.types[b.Type].Take(-1)
	}
	for n := s.random.IntN(1 + refilledBins*emptied); n > 0 && len(s.fleet) > 0 && s.live > 0 && !m.Done(); n-- {
		was := s.draw(refilledContest)
		old, fresh = append(old, was), append(fresh, s.place(s.topUp(was.Pattern)))
		s.charge(m)
	}
	for p, ok := s.next(); ok; p, ok = s.next() {
		fresh = append(fresh, s.place(p))
	}
	oldCost, oldSpread := s.measure(old)
	cost, spread := s.measure(fresh)
	if s.live == 0 && (cost != oldCost && cost < oldCost+slack || cost == oldCost && spread <= oldSpread) {
		s.fleet, s.cost = append(s.fleet, fresh...), s.cost+cost-oldCost
	} else {
		s.fleet = append(s.fleet, old...)
		for _, b := range fresh {
			s.types[b.Type].Take(-b.Count)
		}
		for _, b := range old {
			s.types[b.Type].Take(b.Count)
		}
	}
	s.empty()
}

// topUp returns one bin of a pattern after it has taken from the pool, and traded with it.
func (s *Search) topUp(p model.Pattern) model.Pattern {
	b := &s.spare[0]
	b.Reset(p.Type, p.Slots...)
	b.slots, b.worth = append(b.slots[:0], p.Slots...), model.Worth(p.Slots, s.prices)
	s.steps += 2 * len(b.slots)
	s.tidy()
	s.fill(b, 0)
	return model.Pattern{Count: 1, Slots: slices.Clone(b.slots), Type: b.Type}
}

// Mend offers the pieces in left to the bins of a fleet that has lost some, the most wasteful
// first. It takes over the fleet, and leaves in left the pieces that are then without a bin.
func (s *Search) Mend(m work.Meter, thrift float64, fleet []model.Pattern, left []int64) []model.Pattern {
	s.types, s.thrift = s.in.Types, thrift
	for class, count := range left {
		if count > 0 && s.live < poolClasses {
			s.add(class, count)
			left[class] = 0
		}
	}
	wastes := make([]float64, len(fleet))
	for i, p := range fleet {
		wastes[i] = s.charges[p.Type] - model.Worth(p.Slots, s.prices)
	}
	m.Spend(model.SortCost * len(fleet))
	for _, i := range model.Descending(wastes) {
		if s.charge(m); s.live == 0 || m.Done() || wastes[i] < usualWaste*s.charges[fleet[i].Type] {
			continue
		}
		fleet = append(fleet, s.topUp(fleet[i]))
		fleet[i].Count--
	}
	for _, e := range s.entries {
		left[e.class] += s.left[e.class]
	}
	s.empty()
	return slices.DeleteFunc(fleet, func(p model.Pattern) bool { return p.Count == 0 })
}

// draw takes one bin out of the fleet, the winner of a contest of up to so many.
func (s *Search) draw(contest int) placed {
	winner, most := 0, -1.0
	for range 1 + s.random.IntN(contest) {
		i := s.random.IntN(len(s.fleet))
		if blame := s.fleet[i].blame * s.random.Float64(); blame > most {
			winner, most = i, blame
		}
		s.steps += 4
	}
	b, last := s.fleet[winner], len(s.fleet)-1
	if s.fleet[winner].Count--; b.Count == 1 {
		s.fleet[winner], s.fleet = s.fleet[last], s.fleet[:last]
	}
	b.Count = 1
	return b
}

// measure returns what some bins cost, and a number that is less where their waste lies in few of them.
func (s *Search) measure(bins []placed) (cost, spread float64) {
	for _, b := range bins {
		cost += float64(b.Count) * float64(s.types[b.Type].Price)
		spread += float64(b.Count) * math.Sqrt(b.waste)
	}
	return cost, spread
}
