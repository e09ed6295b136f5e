package pack

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// A reassignment gathers the room that many scalar bins leave, a little each, by ruin and
// recreate. It empties the emptiest bins, takes one piece out of the others, and packs them all
// again by best fit. Each hole then gets the largest piece that it holds, so the full bins grow
// fuller, and smaller pieces are left over for fewer bins. A pass takes time n log n.
type reassignment struct {
	*subproblem
	current []model.Pattern
	seen    int // the subproblem's start that current comes from
	failed  int // passes since a bin was saved
}

const (
	// patientPasses in a row may save no bin. They still move room about.
	patientPasses = 40
	// Every pass splits like bins. It stops at so many patterns for each size, and never below fewPatterns.
	patternsPerSize = 8
	fewPatterns     = 4096
	// ruinCost is the work of taking a piece out of one pattern.
	ruinCost = 200
)

func newReassignment(sub *subproblem) search.Tactic { return &reassignment{subproblem: sub} }

func (r *reassignment) Turn(m work.Meter) bool {
	// A start that is no better has not had its room gathered, so it would lose what was.
	if r.seen != r.starts && (r.current == nil || r.costOf(r.start) < r.costOf(r.current)) {
		r.current, r.failed = r.start, 0
	}
	for r.failed < patientPasses && len(r.current) <= max(fewPatterns, patternsPerSize*len(r.in.Counts)) {
		r.seen = r.starts
		if m.Done() || r.cost <= r.target() {
			return true
		}
		r.failed++
		if next := r.pass(m); r.costOf(next) <= r.costOf(r.current) {
			r.current = next
		}
		if r.offer(r.current) {
			r.failed = 0
		}
	}
	r.seen = r.starts
	return false
}

func (r *reassignment) pass(m work.Meter) []model.Pattern {
	random, left := r.solver.random, make([]int64, len(r.in.Counts))
	room := make([]float64, len(r.current))
	for i, p := range r.current {
		room[i] = float64(r.in.ScalarFree(p.Slots))
	}
	// Too few bins emptied leave most holes with the piece that they had, and too many are packed
	// worse than they were. The bins that might be saved give the scale.
	emptied := 1 + int64(r.cost-r.floor)*4>>random.IntN(6)
	order := model.Descending(room)
	// Bins with next to no room can take no larger piece, so most passes leave the fullest alone.
	taking := max(len(order)>>(1+random.IntN(3)), min(len(order), fewPatterns))
	holed := make([]model.Pattern, 0, taking)
	for _, i := range order[:taking] {
		p := r.current[i]
		n := min(p.Count, emptied)
		for _, s := range p.Slots {
			left[s.Class] += n * s.Count
		}
		emptied -= n
		p.Count -= n
		if p.Count > 0 {
			class := p.Slots[random.IntN(len(p.Slots))].Class
			left[class] += p.Count
			p.Slots = model.Adjust(slices.Clone(p.Slots), class, -1)
			holed = append(holed, p)
		}
	}
	m.Spend(model.SortCost*len(order) + ruinCost*taking)
	next, _ := r.in.Complete(m, holed, left)
	next = slices.DeleteFunc(next, func(p model.Pattern) bool { return len(p.Slots) == 0 })
	for _, i := range order[taking:] {
		next = append(next, r.current[i])
	}
	return next
}
