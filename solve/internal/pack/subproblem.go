package pack

import (
	"math"
	"math/big"
	"slices"

	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
)

// A subproblem is one instance of a bracket, and what is known of it so far. Its costs are floats,
// which only steer the search: the result has its bound exactly, and its packing.
type subproblem struct {
	solver    *solver
	groups    alternative // that it is part of; nil on the easy side
	raw       *model.Instance
	canonical model.Grouping
	in        *model.Instance // canonical.Rows; nil until it is prepared

	floor float64            // a lower bound on this instance's cost
	proof colgen.Certificate // of floor, if a linear program gave it
	// quoted is set once the types have rates.
	quoted *quote
	// worths are prices of the classes that see more than the quote's do, or nil.
	worths  []float64
	sampled int // the classes behind the last rates
	thrift  int // the place in thrifts of the one that suits its pieces

	packed bool            // a first packing was tried
	cost   float64         // of best, with the sand's bins, or +Inf
	best   []model.Pattern // over in
	// start is the packing that local searches should start from: the best, or a new one as good.
	// starts counts them.
	start  []model.Pattern
	starts int

	relaxed relaxed // the fractional packing that best came from, if any
	// solved is a finished linear program on the instance's own sizes, with its rows.
	solved     *colgen.Master
	solvedRows model.Grouping
}

// An alternative is subproblems that are packed in separate bins, and together cover the stream.
type alternative []*subproblem

func (a alternative) cost() (cost float64) {
	for _, sub := range a {
		cost += sub.cost
	}
	return cost
}

func (a alternative) floor() (cost float64) {
	for _, sub := range a {
		cost += sub.floor
	}
	return cost
}

func (s *solver) newSubproblem(raw *model.Instance, groups alternative) *subproblem {
	sub := &subproblem{solver: s, groups: groups, raw: raw, cost: math.Inf(1)}
	if raw.Types == nil {
		sub.floor = float64(raw.VolumeBound())
	}
	return sub
}

// prepared makes the canonical instance, which takes a sort, if it is not there yet.
func (sub *subproblem) prepared() *subproblem {
	if sub.in == nil {
		sub.canonical = sub.raw.Canonical(sub.solver.meter)
		sub.in = sub.canonical.Rows
		sub.solver.meter.Spend(2 * model.SortCost * len(sub.raw.Counts))
		if sub.in.Types == nil {
			sub.raise(big.NewInt(max(sub.in.VolumeBound(), sub.raw.VolumeBound())))
		}
	}
	return sub
}

// raise keeps a lower bound if it is the best so far, and reports whether it is. nil says that no
// packing exists. The bound holds for the stream too, unless the instance was rounded up.
func (sub *subproblem) raise(bound *big.Int) bool {
	s, floor := sub.solver, approximately(bound)
	if (sub.groups == nil || s.exact) && s.bound != nil && (bound == nil || bound.Cmp(s.bound) > 0) {
		s.bound, s.lower = bound, floor
	}
	if floor <= sub.floor {
		return false
	}
	sub.floor = floor
	s.scheduler.Wake()
	return true
}

func approximately(bound *big.Int) float64 {
	if bound == nil {
		return math.Inf(1)
	}
	f, _ := bound.Float64()
	return f
}

// prove raises the floor by a certificate, for counts of its rows that the instance dominates.
func (sub *subproblem) prove(c colgen.Certificate, counts []int64) {
	if c.Rows != nil && sub.raise(c.Bound(sub.solver.meter, counts)) {
		sub.proof = c
	}
}

// costOf returns the cost of a packing, with the bins that the sand needs beside it.
func (sub *subproblem) costOf(patterns []model.Pattern) float64 {
	if len(patterns) == 0 && sub.raw.Pieces() > 0 && sub.in.Sand.Total.IsZero() {
		patterns = []model.Pattern{{Count: 1}} // for the empty pieces
	}
	return sub.in.Cost(patterns) + float64(sub.in.SandBins(patterns))
}

// offer keeps a packing if it is the best so far, and reports whether it is. Nobody may change
// the packing afterwards.
func (sub *subproblem) offer(patterns []model.Pattern) bool {
	cost := sub.costOf(patterns)
	if cost >= sub.cost {
		return false
	}
	sub.best, sub.cost = patterns, cost
	sub.startFrom(patterns)
	return true
}

// complete adds the pieces in left to some bins greedily, and offers the result, which is nil if there is none.
// It takes over both arguments. Part of a packing is worth little, so it may run past the end of a turn.
func (sub *subproblem) complete(patterns []model.Pattern, left []int64) (_ []model.Pattern, better bool) {
	if sub.quoted != nil {
		patterns = sub.quoted.search.Build(sub.solver.meter, thrifts[sub.thrift], patterns, left)
	}
	patterns, ok := sub.in.Complete(sub.solver.meter, patterns, left)
	if !ok {
		return nil, false
	}
	return patterns, sub.offer(patterns)
}

func (sub *subproblem) startFrom(patterns []model.Pattern) {
	sub.start = patterns
	sub.starts++
	sub.solver.scheduler.Wake()
}

// firstFleetWork is the work of a first fleet before it hurries. It is soon replaced by a better one.
const firstFleetWork = 2_000_000

func (sub *subproblem) packGreedily() {
	m, regime := sub.solver.meter, sub.prepared().regime()
	if sub.packed = true; regime == mixed {
		m = m.Part(firstFleetWork)
	}
	if regime != manyVectors {
		if patterns, ok := sub.in.Complete(m, nil, slices.Clone(sub.in.Counts)); ok {
			sub.offer(patterns)
		}
	}
	if regime == manyVectors || regime == distinctVectors && sub.cost > sub.floor {
		sub.offer(sub.fill(firstEnding, 0))
	}
}
