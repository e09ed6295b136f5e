package model

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"stowage/internal/base/work"
)

// NoLimit is the Limit of a type of which any number can be had.
const NoLimit = math.MaxInt64

// A BinType is one kind of bin.
type BinType struct {
	Capacity []int64 // 0 in a dimension that the type lacks
	Price    int64
	Limit    int64 // the most bins that can be had
	// Takes says which kinds of piece it may hold, if the instance is [Instance.Folded].
	Takes []bool
}

// Take lowers the limit by so many bins, if there is one.
func (t *BinType) Take(bins int64) {
	if t.Limit != NoLimit {
		t.Limit -= bins
	}
}

// TypesLeft returns a copy of the instance's types, with their limits less the bins of some patterns.
func (in *Instance) TypesLeft(patterns ...Pattern) []BinType {
	if in.Types == nil {
		return []BinType{{Capacity: in.Capacity, Price: 1, Limit: NoLimit}}
	}
	left := slices.Clone(in.Types)
	for _, p := range patterns {
		left[p.Type].Take(p.Count)
	}
	return left
}

// Limited returns how many of some types have a limit.
func (in *Instance) Limited(types []int) (n int) {
	for _, t := range types {
		if in.Types[t].Limit != NoLimit {
			n++
		}
	}
	return n
}

// Cost returns about the price of the patterns' bins. It is exact below 2^53.
func (in *Instance) Cost(patterns []Pattern) (cost float64) {
	if in.Types == nil {
		return float64(CountBins(patterns))
	}
	for _, p := range patterns {
		cost += float64(p.Count) * float64(in.Types[p.Type].Price)
	}
	return cost
}

// WithTypes returns the same pieces with other types, and the least Capacity that holds those.
func (in *Instance) WithTypes(types []BinType) *Instance {
	other := *in
	other.Types, other.Capacity = types, slices.Repeat([]int64{1}, in.Dims())
	for _, t := range types {
		for k, c := range t.Capacity {
			other.Capacity[k] = max(other.Capacity[k], c)
		}
	}
	return &other
}

// UpTo returns a canonical instance with only the types of at most a price, and at least one.
func (in *Instance) UpTo(price float64) *Instance {
	cheap := *in
	for n := len(in.Types); n > 1 && float64(in.Types[n-1].Price) > price*(1+1e-9); n-- {
		cheap.Types = in.Types[:n-1]
	}
	return &cheap
}

// mostCompared is how many of the most expensive types so far may displace the next. It keeps the work
// linear, and a cheaper one seldom holds what none of those does.
const mostCompared = 256

// chooseTypes gives a distinct instance the types that can matter, the cheapest first, and returns
// their places among those given. It cuts each down to the room that the pieces can use, and leaves
// out those that an unlimited type, no more expensive, then holds. Neither changes the least cost.
func (in *Instance) chooseTypes(m work.Meter, given []BinType, dims []int) (origin []int) {
	volumes, steps := make([]int64, len(dims)), make([]int64, len(dims))
	for k := range dims {
		// A power of two seldom changes as the stream does, so a warm start finds the same types.
		volumes[k], steps[k] = 1<<bits.Len64(uint64(min(in.Volume(k).Ceil(1), MaxCapacity))), max(in.Step(k), 1)
	}
	order := Indices(len(given))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(given[a].Price, given[b].Price) })
	pieces := max(in.Pieces(), 1)
	for _, t := range order {
		bin := BinType{make([]int64, len(dims)), given[t].Price, given[t].Limit, given[t].Takes}
		if bin.Limit >= pieces { // no fleet needs more bins than there are pieces
			bin.Limit = NoLimit
		}
		for k, dim := range dims {
			bin.Capacity[k] = min(given[t].Capacity[dim], volumes[k]) / steps[k] * steps[k]
		}
		compared := in.Types[max(0, len(in.Types)-mostCompared):]
		m.Spend(2*SortCost + fitCost*(len(compared)/2+len(dims)))
		if slices.ContainsFunc(compared, func(other BinType) bool {
			return other.Limit == NoLimit && Within(bin.Capacity, other.Capacity) && other.takesAll(bin)
		}) {
			continue
		}
		in.Types, origin = append(in.Types, bin), append(origin, t)
	}
	*in = *in.WithTypes(in.Types)
	return origin
}
