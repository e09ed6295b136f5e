package pack

import (
	"math"
	"slices"

	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
)

// A subproblem is one instance of a bracket, and what is known of it so far.
type subproblem struct {
	solver    *solver
	groups    alternative // that it is part of; nil on the easy side
	raw       *model.Instance
	canonical model.Grouping
	in        *model.Instance // canonical.Rows; nil until it is prepared

	floor int64              // a lower bound on this instance's bins
	proof colgen.Certificate // of floor, if prices gave it

	bins int64           // those of best, with the sand's
	best []model.Pattern // over in
	// start is the packing that local searches should start from: the best, or a new one as good.
	// starts counts them.
	start  []model.Pattern
	starts int

	relaxed relaxed // the fractional packing that best came from, if any
	// solved is a finished linear program on the instance's own sizes, with its rows.
	solved     *colgen.Master
	solvedRows model.Grouping
}

// unpacked is a subproblem's bins until it has a packing.
const unpacked = math.MaxInt64

// An alternative is subproblems that are packed in separate bins, and together cover the stream.
type alternative []*subproblem

func (a alternative) bins() (bins int64) {
	for _, sub := range a {
		if sub.bins == unpacked {
			return unpacked
		}
		bins += sub.bins
	}
	return bins
}

func (a alternative) floor() (bins int64) {
	for _, sub := range a {
		bins += sub.floor
	}
	return bins
}

func (s *solver) newSubproblem(raw *model.Instance) *subproblem {
	return &subproblem{solver: s, raw: raw, floor: raw.VolumeBound(), bins: unpacked}
}

// prepared makes the canonical instance, which takes a sort, if it is not there yet.
func (sub *subproblem) prepared() *subproblem {
	if sub.in == nil {
		sub.canonical = sub.raw.Canonical()
		sub.in = sub.canonical.Rows
		sub.floor = max(sub.floor, sub.in.VolumeBound())
		sub.solver.meter.Spend(2 * model.SortCost * len(sub.raw.Counts))
	}
	return sub
}

// raise keeps a lower bound if it is the best so far, and reports whether it is.
func (sub *subproblem) raise(floor int64) bool {
	if floor <= sub.floor {
		return false
	}
	sub.floor = floor
	sub.solver.scheduler.Wake()
	return true
}

// prove raises the floor by a certificate, for counts of its rows that the instance dominates.
func (sub *subproblem) prove(c colgen.Certificate, counts []int64) {
	if c.Rows != nil && sub.raise(c.Bound(counts).Int64()) {
		sub.proof = c
	}
}

// binsOf returns the bins of a packing, with those that the sand needs beside it.
func (sub *subproblem) binsOf(patterns []model.Pattern) int64 {
	bins := model.CountBins(patterns) + sub.in.SandBins(patterns)
	if bins == 0 && sub.raw.Pieces() > 0 {
		return 1 // for the empty pieces
	}
	return bins
}

// offer keeps a packing if it is the best so far, and reports whether it is. Nobody may change
// the packing afterwards.
func (sub *subproblem) offer(patterns []model.Pattern) bool {
	bins := sub.binsOf(patterns)
	if bins >= sub.bins {
		return false
	}
	sub.best, sub.bins = patterns, bins
	sub.startFrom(patterns)
	return true
}

func (sub *subproblem) startFrom(patterns []model.Pattern) {
	sub.start = patterns
	sub.starts++
	sub.solver.scheduler.Wake()
}

func (sub *subproblem) packGreedily() {
	regime := sub.prepared().regime()
	if regime != manyVectors {
		sub.offer(sub.in.Complete(sub.solver.meter, nil, slices.Clone(sub.in.Counts)))
	}
	if regime == manyVectors || regime == distinctVectors && sub.bins > sub.floor {
		sub.offer(sub.fill(firstEnding, 0))
	}
}

// rawPacking returns the best packing over the raw instance, with bins for the sand, and with
// the empty pieces in the first bin.
func (sub *subproblem) rawPacking() []model.Pattern {
	left := slices.Clone(sub.raw.Counts)
	patterns := sub.canonical.Realise(sub.best, left)
	if bins := sub.raw.SandBins(patterns); bins > 0 {
		patterns = append(patterns, model.Pattern{Count: bins})
	}
	return model.WithEmptyPieces(patterns, left)
}
