package fleet

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// classesPerCompanion says how many sizes there are for each that is alike enough to share a type.
// Without it, sizes that do not repeat would each open the smallest type that holds them.
const classesPerCompanion = 8

// complete adds the pieces in left to a fleet, which is within the limits, by first fit, and
// then gives each bin the cheapest type that holds it. It reports false if the limits leave a
// piece without a bin. It changes none of its arguments.
func complete(m work.Meter, in *model.Instance, types []model.BinType, fleet []model.Pattern, left []int64) ([]model.Pattern, bool) {
	available, left := typesLeft(types, fleet), slices.Clone(left)
	// Pieces that are dear even in their own best type go first, and the others fill their gaps.
	costs, own := make([]float64, len(left)), make([]int, len(left))
	var company int64 // the pieces that may be expected to share a bin with any one
	for _, count := range left {
		company += min(count, 1)
	}
	company /= classesPerCompanion
	for class, count := range left {
		if count > 0 {
			own[class], costs[class] = bestType(m, in.Size(class), max(count, company), available)
		}
	}
	open := func(class int) int {
		if own[class] >= 0 && available[own[class]].Limit == 0 {
			own[class], _ = bestType(m, in.Size(class), left[class], available)
		}
		return own[class]
	}
	patterns := make([]model.Pattern, len(fleet))
	for i, p := range fleet {
		patterns[i] = model.Pattern{Count: p.Count, Slots: slices.Clone(p.Slots), Type: p.Type}
	}
	patterns = in.CompleteFleet(m, available, patterns, left, model.Descending(costs), open)
	if slices.Max(left) > 0 {
		return nil, false
	}
	return downsize(m, in, types, patterns), true
}

// hastyTypes is how many types are compared once the work is spent. Real catalogues have fewer.
const hastyTypes = 2048

// bestType returns the type, of those still to be had, that holds so many pieces of a size at
// the least cost for each, and that cost. It returns -1 if none holds one. In haste it takes the
// best of the first sample of types that has any.
func bestType(m work.Meter, size []int64, count int64, types []model.BinType) (best int, cost float64) {
	stride := 1
	if len(types) > hastyTypes && m.Done() {
		stride = (len(types)-1)/hastyTypes + 1
	}
	best = -1
	for first := 0; first < stride && best < 0; first++ {
		m.Spend(2 * typeCost * len(types) / stride)
		best, cost = bestOfSample(size, count, types, first, stride)
	}
	return best, cost
}

func bestOfSample(size []int64, count int64, types []model.BinType, first, stride int) (best int, cost float64) {
	best, cost = -1, math.Inf(1)
	for t := first; t < len(types); t += stride {
		bin := &types[t]
		if bin.Limit == 0 || !model.Fits(size, bin.Capacity) {
			continue
		}
		copies := float64(count)
		for k, s := range size {
			if float64(s)*copies > float64(bin.Capacity[k]) {
				copies = float64(bin.Capacity[k]) / float64(s)
			}
		}
		if each := float64(bin.Price) / math.Floor(max(copies, 1)); each < cost {
			best, cost = t, each
		}
	}
	return best, cost
}

// downsize moves bins to the cheapest type that holds their load and is still to be had. It
// changes the patterns in place, and may split them.
func downsize(m work.Meter, in *model.Instance, types []model.BinType, patterns []model.Pattern) []model.Pattern {
	available := typesLeft(types, patterns)
	for i := 0; i < len(patterns); i++ { // a split adds a pattern
		p, load := patterns[i], in.Load(patterns[i].Slots)
		m.Spend(model.SortCost + typeCost*p.Type/2)
		t := slices.IndexFunc(available[:p.Type], func(bin model.BinType) bool {
			return bin.Limit > 0 && bin.Price < types[p.Type].Price && model.Fits(load, bin.Capacity)
		})
		if t < 0 {
			continue
		}
		moved := min(p.Count, available[t].Limit)
		if moved < p.Count {
			patterns = append(patterns, model.Pattern{Count: p.Count - moved, Slots: p.Slots, Type: p.Type})
		}
		patterns[i].Count, patterns[i].Type = moved, t
		available[t].Take(moved)
		available[p.Type].Take(-moved)
	}
	return patterns
}
