package fleet

import (
	"math"
	"math/big"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// An enumeration closes a fleet of few items, where fractions of bins bound the cost poorly. It
// is a dynamic program over the sub-multisets of the pieces: the cheapest fleet for one is some
// bin, and the cheapest fleet for what that leaves. It ignores the types' limits, which can only
// lower the cost, so its cost is a lower bound, and its fleet counts only if it keeps them.
//
// A sub-multiset is a number whose digits are the counts of its classes.
type enumeration struct {
	*subproblem
	strides []int // the value of one piece of each class
	subsets int
	work    int64
}

const (
	mostLoads = 1 << 18 // numbers that the loads of all sub-multisets take
	splitCost = 3       // the work of trying one bin on one sub-multiset
	noType    = -1
)

func newEnumeration(sub *subproblem) search.Tactic {
	e, splits := &enumeration{subproblem: sub, subsets: 1}, 1.0
	for _, count := range sub.in.Counts {
		if count >= int64(mostLoads/sub.in.Dims()/e.subsets) {
			return nil
		}
		e.strides = append(e.strides, e.subsets)
		e.subsets *= int(count + 1)
		splits *= float64((count + 1) * (count + 2) / 2)
	}
	e.work = int64(splits*splitCost) + int64(e.subsets*len(sub.types)*typeCost/4)
	if dearest := sub.types[len(sub.types)-1].Price; !sub.solver.exact || dearest >= math.MaxInt64/sub.in.Pieces() {
		return nil
	}
	return e
}

// Turn does all of the work or none, since part of it proves nothing.
func (e *enumeration) Turn(m work.Meter) bool {
	if e.work == 0 || e.work > e.solver.meter.Left()/2 {
		return false
	}
	// The other tactics may end the search for less, but waiting for them must leave enough for this one.
	if e.work > m.Left() && e.work < (e.solver.meter.Left()-m.Left())/4 {
		m.Spend(int(m.Left()))
		return true
	}
	m.Spend(int(e.work))
	e.work = 0
	types := e.cheapestTypes()
	cost, lastBins := e.cheapestFleets(types)
	if cost == math.MaxInt64 {
		return false
	}
	var fleet []model.Pattern
	for rest := e.subsets - 1; rest > 0; rest -= lastBins[rest] {
		fleet = append(fleet, model.Pattern{Count: 1, Slots: e.slots(lastBins[rest]), Type: types[lastBins[rest]]})
	}
	if !slices.ContainsFunc(typesLeft(e.types, fleet), func(t model.BinType) bool { return t.Limit < 0 }) {
		e.offer(fleet)
	}
	e.solver.raise(big.NewInt(cost))
	return false
}

func (e *enumeration) count(subset, class int) int {
	return subset / e.strides[class] % int(e.in.Counts[class]+1)
}

func (e *enumeration) slots(subset int) (slots []model.Slot) {
	for class := range e.strides {
		if n := e.count(subset, class); n > 0 {
			slots = append(slots, model.Slot{Class: class, Count: int64(n)})
		}
	}
	return slots
}

// cheapestTypes returns the cheapest type that holds each sub-multiset in one bin, or noType.
func (e *enumeration) cheapestTypes() []int {
	dims := e.in.Dims()
	types, loads := make([]int, e.subsets), make([]int64, e.subsets*dims)
	for subset := 1; subset < e.subsets; subset++ {
		class := 0
		for e.count(subset, class) == 0 {
			class++
		}
		smaller, load := subset-e.strides[class], loads[subset*dims:][:dims]
		types[subset] = noType
		if types[smaller] == noType {
			continue
		}
		for k, size := range e.in.Size(class) {
			load[k] = loads[smaller*dims+k] + size
		}
		// A type that is too small for a part of the load is too small for all of it.
		for t := types[smaller]; t < len(e.types) && types[subset] == noType; t++ {
			if e.types[t].Limit > 0 && model.Fits(load, e.types[t].Capacity) {
				types[subset] = t
			}
		}
	}
	return types
}

// cheapestFleets returns the least cost of all the pieces, or math.MaxInt64 if there is no fleet,
// and one bin of the cheapest fleet of each sub-multiset.
func (e *enumeration) cheapestFleets(types []int) (cost int64, lastBins []int) {
	costs, bins := slices.Repeat([]int64{math.MaxInt64}, e.subsets), make([]int, 0, e.subsets)
	costs[0], lastBins = 0, make([]int, e.subsets)
	for subset := 1; subset < e.subsets; subset++ {
		// The bins are listed a class at a time. One that no type holds has no larger that does.
		bins = append(bins[:0], 0)
		for class, stride := range e.strides {
			count := e.count(subset, class)
			for _, bin := range bins {
				for n := 0; n < count && types[bin+stride] != noType; n++ {
					bin += stride
					bins = append(bins, bin)
				}
			}
		}
		for _, bin := range bins[1:] {
			if price, rest := e.types[types[bin]].Price, costs[subset-bin]; rest < costs[subset]-price {
				costs[subset], lastBins[subset] = rest+price, bin
			}
		}
	}
	return costs[e.subsets-1], lastBins
}
