package schedule

import (
	"slices"

	"stowage/solve/internal/model"
)

// Warm is what one solve leaves for the next: a schedule to add to, and a makespan that was
// refuted. Both are checked against the new jobs, so a stale Warm costs only time. The zero value
// is ready for use.
type Warm struct {
	machines int64
	jobs     *model.Instance // that patterns are over; nil if a greedy schedule was enough
	patterns []model.Pattern
	easy     []*model.Instance // distinct and descending; one has no schedule below refuted
	refuted  int64
}

// restart takes from the last solve what still holds, if the greedy schedule is not enough.
func (s *solver) restart(w *Warm) {
	if s.within(s.epsilon) || w.jobs == nil || w.machines != s.Machines || w.jobs.Dims() != s.Hard.Dims() {
		return
	}
	// More or longer jobs have no shorter schedule.
	easy := s.distinctEasy()
	outgrown := func(old *model.Instance) bool {
		return slices.ContainsFunc(easy, func(now *model.Instance) bool { return len(old.Unplaced(now).Counts) == 0 })
	}
	if !slices.ContainsFunc(w.easy, func(old *model.Instance) bool { return !outgrown(old) }) {
		s.refuted, s.Result.Lower = w.refuted, max(s.Result.Lower, w.refuted)
	}
	if s.listed == nil || model.CountBins(w.patterns) > int64(len(s.listed.machines)) {
		return
	}
	a := s.refill(w)
	s.offer(a.note(s.meter))
	if a.bestPeak < s.listed.bestPeak {
		s.listed = a
	}
}

// refill puts jobs in the places of the last schedule, and the others where they fit best.
func (s *solver) refill(w *Warm) *assignment {
	distinct, left := s.Hard.Distinct(), slices.Clone(s.Hard.Counts)
	patterns := distinct.Rows.SlotsFor(w.jobs).Realise(w.patterns, slices.Clone(distinct.Rows.Counts))
	a, next := s.newAssignment(), 0
	for _, p := range distinct.Realise(patterns, left) {
		for range p.Count {
			for _, slot := range p.Slots {
				// One job apart from the rest lets local search make small moves.
				a.machines[next].add(s.newLot(model.Slot{Class: slot.Class, Count: 1}))
				slot.Count--
				if slot.Count > 0 {
					a.machines[next].add(s.newLot(slot))
				}
			}
			s.meter.Spend(lotCost * len(p.Slots))
			next++
		}
	}
	a.place(s.meter, s.cutLots(left))
	return a
}

func (s *solver) distinctEasy() (all []*model.Instance) {
	for _, in := range s.Easy {
		all = append(all, in.Distinct().Rows)
		s.meter.Spend(model.SortCost * len(in.Counts))
	}
	return all
}

// remember keeps the result, if it took more than the greedy schedule.
func (s *solver) remember(w *Warm, searched bool) {
	*w = Warm{machines: s.Machines}
	if searched {
		w.jobs, w.patterns = s.Hard, s.Result.Patterns
	}
	if s.refuted > 0 {
		w.easy, w.refuted = s.distinctEasy(), s.refuted
	}
}
