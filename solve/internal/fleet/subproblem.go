package fleet

import (
	"cmp"
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
)

// A subproblem is one instance of a bracket, and what is known of it so far.
type subproblem struct {
	solver   *solver
	raw      *model.Instance
	distinct model.Grouping
	// in is the distinct pieces that take room and fit some type, in the dimensions that any of
	// them uses. Its capacity holds that of every type.
	in     *model.Instance
	types  []model.BinType // those that can matter, the cheapest first
	origin []int           // each type's place among those given

	best   []model.Pattern
	cost   float64        // of best, or +Inf
	solved *colgen.Master // a linear program on in, once it is near its optimum
}

// typeCost is the work of trying one size on one type.
const typeCost = 6

func (s *solver) newSubproblem(raw *model.Instance, given []model.BinType) *subproblem {
	sub := &subproblem{solver: s, raw: raw, cost: math.Inf(1)}
	dims := slices.DeleteFunc(model.Indices(raw.Dims()), func(k int) bool { return raw.Volume(k).IsZero() })
	if len(dims) == 0 {
		dims = []int{0}
	}
	sub.distinct = raw.Project(dims).Distinct()
	sub.in = sub.distinct.Rows
	s.meter.Spend(2 * model.SortCost * len(raw.Counts))
	sub.chooseTypes(given, dims)
	return sub
}

// chooseTypes cuts each type down to the room that the pieces can use, and leaves out those that
// an unlimited type, no dearer, then holds. Neither changes the cheapest cost.
func (sub *subproblem) chooseTypes(given []model.BinType, dims []int) {
	in := sub.in
	volumes, steps := make([]int64, len(dims)), make([]int64, len(dims))
	for k := range dims {
		volumes[k], steps[k] = in.Volume(k).Ceil(1), in.Step(k)
	}
	order := model.Indices(len(given))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(given[a].Price, given[b].Price) })
	in.Capacity = slices.Repeat([]int64{1}, len(dims))
	pieces := max(in.Pieces(), 1)
	for _, t := range order {
		bin := model.BinType{Capacity: make([]int64, len(dims)), Price: given[t].Price, Limit: given[t].Limit}
		if bin.Limit >= pieces { // no fleet needs more bins than there are pieces
			bin.Limit = model.NoLimit
		}
		for k, dim := range dims {
			room := min(given[t].Capacity[dim], volumes[k])
			bin.Capacity[k] = room - room%max(steps[k], 1)
		}
		sub.solver.meter.Spend(model.SortCost + typeCost*len(sub.types)/2)
		if slices.ContainsFunc(sub.types, func(other model.BinType) bool {
			return other.Limit == model.NoLimit && model.Fits(bin.Capacity, other.Capacity)
		}) {
			continue
		}
		sub.types, sub.origin = append(sub.types, bin), append(sub.origin, t)
		for k, c := range bin.Capacity {
			in.Capacity[k] = max(in.Capacity[k], c)
		}
	}
}

func costOf(types []model.BinType, patterns []model.Pattern) (cost float64) {
	for _, p := range patterns {
		cost += float64(p.Count) * float64(types[p.Type].Price)
	}
	return cost
}

// typesLeft returns the types with their limits less the bins of some patterns.
func typesLeft(types []model.BinType, patterns []model.Pattern) []model.BinType {
	left := slices.Clone(types)
	for _, p := range patterns {
		left[p.Type].Take(p.Count)
	}
	return left
}

// offer keeps a fleet if it is the cheapest so far, and reports whether it is. Nobody may change
// the fleet afterwards.
func (sub *subproblem) offer(patterns []model.Pattern) bool {
	cost := costOf(sub.types, patterns)
	if cost >= sub.cost {
		return false
	}
	sub.best, sub.cost = patterns, cost
	if s := sub.solver; cost < s.cost {
		s.best, s.cost = sub, cost
	}
	sub.solver.scheduler.Wake()
	return true
}

func (sub *subproblem) packGreedily(m work.Meter) {
	if len(sub.in.Counts) == 0 { // the empty pieces need one bin
		sub.offer([]model.Pattern{{Count: 1}})
	} else if patterns, ok := complete(m, sub.in, sub.types, nil, sub.in.Counts); ok {
		sub.offer(patterns)
	}
}

// rawFleet returns the best fleet over the raw instance and the types that were given.
func (sub *subproblem) rawFleet() []model.Pattern {
	left := slices.Clone(sub.raw.Counts)
	patterns := model.WithEmptyPieces(sub.distinct.Realise(sub.best, left), left)
	for i, p := range patterns {
		patterns[i].Type = sub.origin[p.Type]
	}
	return patterns
}
