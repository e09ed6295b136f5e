package pack

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A valueCorrection packs bin after bin around the most expensive piece that is left. Between passes it
// raises the price of pieces that ended in wasteful bins, so that they go earlier and find better
// company: sequential value correction (Mukhacheva and Zalgaller, 1993).
type valueCorrection struct {
	*subproblem
	prices []float64
	fewest int64 // bins of any pass
	failed int   // passes since then
}

const (
	// mostOffered bounds the classes that one bin chooses from.
	mostOffered = 768
	// With more classes than mostCorrected, one pass takes most of a solve, and filling does as well.
	mostCorrected = 10_000
	// patientCorrections is the passes in a row that may gain nothing.
	patientCorrections = 30
)

func newValueCorrection(sub *subproblem) search.Tactic {
	if len(sub.in.Counts) > mostCorrected {
		return nil
	}
	return &valueCorrection{subproblem: sub, fewest: math.MaxInt64}
}

func (v *valueCorrection) Turn(work.Meter) bool {
	if v.failed >= patientCorrections {
		return false
	}
	// A pass that is cut short is worth little, so it runs past the end of its turn.
	patterns := v.pass(v.solver.meter)
	v.failed++
	if bins := model.CountBins(patterns); bins < v.fewest {
		v.fewest, v.failed = bins, 0
	}
	v.offer(patterns)
	return true
}

func (v *valueCorrection) pass(m work.Meter) []model.Pattern {
	if v.prices == nil {
		for _, bulk := range v.in.Bulk() {
			// The power 9/8 favours large pieces. Square roots, unlike math.Pow, are the same on every processor.
			v.prices = append(v.prices, bulk*math.Sqrt(math.Sqrt(math.Sqrt(bulk))))
		}
	}
	random, left := v.solver.random, slices.Clone(v.in.Counts)
	filler := model.NewFiller(v.in, v.prices, left)
	var patterns []model.Pattern
	var sample []int
	m.Spend(model.SortCost * len(left))
	for order := model.Descending(v.prices); len(order) > 0; {
		if m.Done() {
			patterns, _ = v.in.Complete(m, patterns, left)
			return patterns
		}
		sample = sample[:0]
		stride := 1 + len(order)/mostOffered
		for i := random.IntN(stride); i < len(order); i += stride {
			sample = append(sample, order[i])
		}
		slots := filler.Fill(m, 0, order[0], sample, random.Float64()/2)
		if stride > 1 { // a bin that has swallowed its sample may have room for more
			slots = filler.Extend(m, slots, order)
		}
		patterns = append(patterns, model.Pattern{Count: model.Repeat(slots, left, math.MaxInt64), Slots: slots})
		m.Spend(3 * len(order))
		order = slices.DeleteFunc(order, func(class int) bool { return left[class] == 0 })
	}
	v.correct(patterns)
	return patterns
}

// correct moves each price halfway to what would have made its bins worth 1.
func (v *valueCorrection) correct(patterns []model.Pattern) {
	const mostMarkup = 2 // the last bin is often nearly empty through no fault of its pieces
	sum, pieces := make([]float64, len(v.prices)), make([]float64, len(v.prices))
	for _, p := range patterns {
		markup := min(1/model.Worth(p.Slots, v.prices), mostMarkup)
		for _, s := range p.Slots {
			n := float64(p.Count) * float64(s.Count)
			sum[s.Class] += n * markup
			pieces[s.Class] += n
		}
	}
	for class, n := range pieces {
		v.prices[class] *= (1 + sum[class]/n) / 2
	}
}
