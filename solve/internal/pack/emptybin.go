package pack

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// An emptyBinSearch is a local search that does without one more bin. It tips the emptiest bin
// into a pool, and trades pieces of the pool for lighter ones in the other bins until the pool is
// empty. A piece that stays in the pool grows heavier, and so at length pushes out pieces that
// are easier to place.
type emptyBinSearch struct {
	*subproblem
	seen  int   // the subproblem's start that the bins come from
	spent int64 // since a bin was last saved

	bulk, weight []float64
	fixed        []model.Pattern // bins that take no part
	open         []openBin
	pool         []model.Slot
	wanted       []int64 // scratch
	need         model.Shortfall
	steps        int // not yet charged

	changes []int // the bin of each trade since the last was tipped
	known   map[pair]eviction
}

type openBin struct {
	slots   []model.Slot
	room    model.Room
	changed int // how many changes there had been, with its last
}

const (
	// mostOpenBins take part, and mostAlike of one pattern unless all bins can.
	mostOpenBins = 2048
	mostAlike    = 16
	// tradeCost is the work of looking at one piece of a bin.
	tradeCost = 5
)

func newEmptyBinSearch(sub *subproblem) search.Tactic { return &emptyBinSearch{subproblem: sub} }

func (s *emptyBinSearch) Turn(m work.Meter) bool {
	if s.in.SandBins(s.best) > 0 {
		return false // a bin saved would go to the sand
	}
	if s.seen != s.starts {
		s.load(m, s.start)
	}
	if patterns := s.run(m, int64(s.target())); patterns != nil {
		s.offer(patterns)
		s.spent = 0
	}
	s.seen = s.starts
	s.spent += m.Spent()
	return s.patient(s.spent) && (len(s.pool) > 0 || len(s.open) > 1)
}

// load starts again from a packing. Its emptiest bins take part.
func (s *emptyBinSearch) load(m work.Meter, patterns []model.Pattern) {
	*s = emptyBinSearch{subproblem: s.subproblem, bulk: s.in.Bulk(), known: map[pair]eviction{}}
	s.wanted, s.need = make([]int64, s.in.Dims()), make([]int64, s.in.Dims())
	s.weight = slices.Clone(s.bulk)
	emptiness := make([]float64, len(patterns))
	for i, p := range patterns {
		emptiness[i] = -model.Worth(p.Slots, s.bulk)
	}
	each, room := int64(max(1, min(mostOpenBins/len(patterns), mostAlike))), int64(mostOpenBins)
	if model.CountBins(patterns) <= room {
		each = room
	}
	for _, i := range model.Descending(emptiness) {
		p := patterns[i]
		n := min(p.Count, each, room)
		for range n {
			s.open = append(s.open, openBin{slots: p.Slots, room: s.in.Room(0, p.Slots...)})
		}
		room -= n
		if n < p.Count {
			s.fixed = append(s.fixed, model.Pattern{Count: p.Count - n, Slots: p.Slots})
		}
	}
	m.Spend(model.SortCost*(len(patterns)+len(s.open)) + 2*tradeCost*len(s.in.Sizes))
}

// run searches until the packing has at most goal bins, or m is done. It returns the best
// packing of this call, or nil.
func (s *emptyBinSearch) run(m work.Meter, goal int64) (best []model.Pattern) {
	goal -= model.CountBins(s.fixed)
	for !m.Done() {
		switch {
		case len(s.pool) > 0:
			s.step()
		case int64(len(s.open)) > max(goal, 1):
			s.tip()
		default:
			return best
		}
		if len(s.pool) == 0 {
			best = append(best[:0], s.fixed...)
			for _, b := range s.open {
				best = append(best, model.Pattern{Count: 1, Slots: b.slots})
			}
			s.steps += len(best)
		}
		m.Spend(tradeCost * s.steps)
		s.steps = 0
	}
	return best
}

func (s *emptyBinSearch) tip() {
	emptiest, least := 0, model.Worth(s.open[0].slots, s.bulk)
	for i, b := range s.open {
		if w := model.Worth(b.slots, s.bulk); w < least {
			emptiest, least = i, w
		}
	}
	s.pool = slices.Clone(s.open[emptiest].slots)
	s.open = slices.Delete(s.open, emptiest, emptiest+1)
	for class, bulk := range s.bulk {
		s.weight[class] = (s.weight[class] + bulk) / 2
	}
	s.forget()
	s.steps += 3*len(s.open) + len(s.bulk)/2
}
