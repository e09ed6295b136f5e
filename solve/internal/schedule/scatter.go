package schedule

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/search"
)

// A scatter makes one more schedule, as Cormode and Veselý do after Im et al. (2019): it places
// the whole jobs first, and the containers at random. That is what their ratio rests on.
type scatter struct {
	*solver
	tried bool
}

func newScatter(s *solver) search.Tactic {
	if s.listed == nil || !slices.Contains(s.Containers, true) {
		return nil
	}
	return &scatter{solver: s}
}

func (s *scatter) Turn(work.Meter) bool {
	if s.tried {
		return false
	}
	s.tried = true
	a, lots := s.newAssignment(), s.cutLots(s.Hard.Counts)
	a.place(s.meter, slices.DeleteFunc(slices.Clone(lots), func(l lot) bool { return s.Containers[l.Class] }))
	if !s.scatter(a, slices.DeleteFunc(lots, func(l lot) bool { return !s.Containers[l.Class] }), float64(s.floor)) {
		return false
	}
	s.offer(a.note(s.meter))
	if a.bestPeak < s.listed.bestPeak {
		s.listed = a
	}
	return false
}

// scatter sends each container to a random machine, unless that has had more than its share of
// those; then it goes where the containers so turned away peak lowest. It reports false if that
// takes more than half of the work that is left.
func (s *solver) scatter(a *assignment, containers []lot, scale float64) bool {
	meter := s.meter.Part(s.meter.Left() / 2)
	m, dims := len(a.machines), len(a.machines[0].load)
	share := make([]float64, dims)
	for _, c := range containers {
		for k, size := range c.size {
			share[k] += size / float64(m)
		}
	}
	for k := range share {
		share[k] = max(share[k], scale/2) + s.epsilon*scale
	}
	drawn, turned := make([]float64, m*dims), make([]float64, m*dims)
	for _, c := range containers {
		if meter.Done() {
			return false
		}
		i, part := s.random.IntN(m), drawn
		if exceeds(drawn[i*dims:], share) {
			i, part = lowestWith(turned, c.size), turned
			meter.Spend(stepCost * len(turned))
		}
		a.machines[i].add(c)
		for k, size := range c.size {
			part[i*dims+k] += size
		}
		meter.Spend(lotCost)
	}
	return true
}

func exceeds(load, limit []float64) bool {
	for k, l := range limit {
		if load[k] > l {
			return true
		}
	}
	return false
}

// lowestWith returns the machine, of those whose loads lie end to end, that peaks lowest with size added.
func lowestWith(loads, size []float64) (best int) {
	least := math.Inf(1)
	for i := 0; i*len(size) < len(loads); i++ {
		peak := 0.0
		for k, s := range size {
			if load := loads[i*len(size)+k] + s; load > peak {
				peak = load
			}
		}
		if peak < least {
			best, least = i, peak
		}
	}
	return best
}
