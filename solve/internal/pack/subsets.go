package pack

import (
	"math"
	"math/big"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A subsetSearch closes a fleet of few items, where fractions of bins bound the cost poorly. It
// is a dynamic program over the sub-multisets of the pieces: the cheapest fleet for one is some
// bin, and the cheapest fleet for what that leaves. It ignores the types' limits, which can only
// lower the cost, so its cost is a lower bound, and its fleet counts only if it keeps them.
//
// A sub-multiset is a number whose digits are the counts of its classes.
type subsetSearch struct {
	*subproblem
	strides []int // the value of one piece of each class
	subsets int
	work    int64
}

const (
	mostSubsets = 1 << 17 // bounds the memory
	splitCost   = 3       // the work of trying one bin on one sub-multiset
	noType      = -1
)

func newSubsetSearch(sub *subproblem) search.Tactic {
	s, splits := &subsetSearch{subproblem: sub, subsets: 1}, 1.0
	for _, count := range sub.in.Counts {
		if count >= int64(mostSubsets/s.subsets) {
			return nil
		}
		s.strides = append(s.strides, s.subsets)
		s.subsets *= int(count + 1)
		splits *= float64((count + 1) * (count + 2) / 2)
	}
	s.work = int64(splits*splitCost) + int64(s.subsets*len(sub.in.Types)*sub.in.Dims()/2)
	if topPrice := sub.in.Types[len(sub.in.Types)-1].Price; !sub.solver.exact || topPrice >= math.MaxInt64/sub.in.Pieces() {
		return nil
	}
	return s
}

// Turn does all of the work or none, since part of it proves nothing.
func (s *subsetSearch) Turn(m work.Meter) bool {
	if s.work == 0 || s.work > s.solver.meter.Left()/2 {
		return false
	}
	// The other tactics may end the search for less, but waiting for them must leave enough for this one.
	if s.work > m.Left() && s.work < (s.solver.meter.Left()-m.Left())/4 {
		m.Spend(int(m.Left()))
		return true
	}
	m.Spend(int(s.work))
	s.work = 0
	types := s.cheapestTypes()
	cost, lastBins := s.cheapestFleets(types)
	if cost == math.MaxInt64 {
		return false
	}
	var fleet []model.Pattern
	for rest := s.subsets - 1; rest > 0; rest -= lastBins[rest] {
		fleet = append(fleet, model.Pattern{Count: 1, Slots: s.slots(lastBins[rest]), Type: types[lastBins[rest]]})
	}
	if !slices.ContainsFunc(s.in.TypesLeft(fleet...), func(t model.BinType) bool { return t.Limit < 0 }) {
		s.offer(fleet)
	}
	s.raise(big.NewInt(cost))
	return false
}

func (s *subsetSearch) count(subset, class int) int {
	return subset / s.strides[class] % int(s.in.Counts[class]+1)
}

func (s *subsetSearch) slots(subset int) (slots []model.Slot) {
	for class := range s.strides {
		if n := s.count(subset, class); n > 0 {
			slots = append(slots, model.Slot{Class: class, Count: int64(n)})
		}
	}
	return slots
}

// cheapestTypes returns the cheapest type that holds each sub-multiset in one bin, or noType.
func (s *subsetSearch) cheapestTypes() []int {
	types, room := make([]int, s.subsets), s.in.Room(0)
	for subset := 1; subset < s.subsets; subset++ {
		class := 0
		for ; s.count(subset, class) == 0; class++ {
			room.Add(class, -s.in.Counts[class])
		}
		room.Add(class, 1)
		// A type that is too small for a part of the pieces is too small for all of them.
		t, slots := types[subset-s.strides[class]], s.slots(subset)
		for t != noType && (s.in.Types[t].Limit == 0 || !room.MovesTo(t, slots)) {
			if t++; t == len(s.in.Types) {
				t = noType
			}
		}
		types[subset] = t
	}
	return types
}

// cheapestFleets returns the least cost of all the pieces, or math.MaxInt64 if there is no fleet,
// and one bin of the cheapest fleet of each sub-multiset.
func (s *subsetSearch) cheapestFleets(types []int) (cost int64, lastBins []int) {
	costs, bins := slices.Repeat([]int64{math.MaxInt64}, s.subsets), make([]int, 0, s.subsets)
	costs[0], lastBins = 0, make([]int, s.subsets)
	for subset := 1; subset < s.subsets; subset++ {
		// The bins are listed a class at a time. One that no type holds has no larger that does.
		bins = append(bins[:0], 0)
		for class, stride := range s.strides {
			count := s.count(subset, class)
			for _, bin := range bins {
				for n := 0; n < count && types[bin+stride] != noType; n++ {
					bin += stride
					bins = append(bins, bin)
				}
			}
		}
		for _, bin := range bins[1:] {
			if price, rest := s.in.Types[types[bin]].Price, costs[subset-bin]; rest < costs[subset]-price {
				costs[subset], lastBins[subset] = rest+price, bin
			}
		}
	}
	return costs[s.subsets-1], lastBins
}
