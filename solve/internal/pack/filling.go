package pack

import (
	"slices"

	"stowage/internal/base/fill"
	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A filling packs very many distinct vectors in one pass, a bin at a time, and spends more on
// ending each bin well in every pass. First fit would take the square of their number, and
// waste a few percent.
type filling struct {
	*subproblem
	effort int
	passes uint64
}

const (
	// The first packing ends a bin with firstEnding of work. Each pass has endingGrowth times as
	// much, up to lastEnding.
	firstEnding  = 4000
	endingGrowth = 4
	lastEnding   = 2_000_000
	// hastyEnding is for the bins that are left when the work is spent.
	hastyEnding = 100
)

func newFilling(sub *subproblem) search.Tactic { return &filling{subproblem: sub, effort: firstEnding} }

func (f *filling) Turn(work.Meter) bool {
	if f.effort >= lastEnding {
		return false
	}
	f.effort *= endingGrowth
	f.passes++
	// A pass that is cut short is worth little, so it runs past the end of its turn.
	f.offer(f.fill(f.effort, f.passes))
	return true
}

func (sub *subproblem) fill(effort int, seed uint64) (patterns []model.Pattern) {
	m, in := sub.solver.meter, sub.in
	var filler fill.Filler
	filler.Start(in.Capacity, in.Sizes, in.Counts, fill.Options{Effort: effort, Seed: seed})
	for p, ok := filler.Next(); ok; p, ok = filler.Next() {
		slots := slices.Grow([]model.Slot(nil), len(p.Slots))
		for _, s := range p.Slots {
			slots = append(slots, model.Slot(s))
		}
		patterns = append(patterns, model.Pattern{Count: p.Count, Slots: slots})
		m.Spend(filler.Work() + realiseCost)
		if m.Done() {
			filler.SetEffort(hastyEnding)
		}
	}
	return patterns
}
