package colgen

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A tree solves the knapsack problem in several dimensions by branch and bound. When its work
// runs out, the branches that it has not searched count at their ceilings, so its result is
// weaker and still holds.
type tree struct {
	rows        *model.Instance
	limits      []int64
	tolerance   float64
	prices      []int64
	floatPrices []float64 // the same

	order      []int       // the rows worth branching on, the most expensive first
	surrogates [][]float64 // by place in order: multipliers, end to end, that cover the rows from there on
	tailWorth  []int64     // by place in order: what all the pieces from there on are worth

	meter      work.Meter
	stopped    bool
	room       model.Room
	path       []model.Slot
	lists      []int // a stack of the candidate lists of the nodes on the path
	best, open int64 // the best worth found, and a ceiling on all branches not searched
	found      []bin // for each row, the best full bin seen that holds it
}

type bin struct {
	worth int64
	slots []model.Slot
}

// The work of a node, and of each row that it tries.
const (
	nodeCost = 55
	rowCost  = 4
)

// prepare readies the tree for a search of a type among some rows.
func (t *tree) prepare(m work.Meter, binType int, offer []int) {
	t.room, offer = t.rows.Room(binType), held(t.rows, binType, offer)
	t.order = t.undominated(offer)
	m.Spend(rowCost * len(offer) * len(offer) / 8)
	t.tailWorth = make([]int64, len(t.order)+1)
	for place, row := range slices.Backward(t.order) {
		t.tailWorth[place] = t.tailWorth[place+1] + t.limits[row]*t.prices[row]
	}
	t.fitSurrogates(m, t.room.Free)
}

// undominated drops each row whose place is as well filled by pieces of a plentiful one.
// Rows are distinct, so two cannot drop each other.
func (t *tree) undominated(offer []int) []int {
	plentiful := slices.DeleteFunc(slices.Clone(offer), func(row int) bool {
		return t.limits[row] < model.Copies(t.rows.Size(row), t.rows.Capacity)
	})
	return slices.DeleteFunc(slices.Clone(offer), func(row int) bool {
		size := t.rows.Size(row)
		return slices.ContainsFunc(plentiful, func(other int) bool {
			return other != row && model.Within(t.rows.Size(other), size) &&
				model.Copies(t.rows.Size(other), size)*t.prices[other] >= t.prices[row]
		})
	})
}

// search looks for bins that are worth more than enough. It returns good ones,
// the best worth or else enough, and a ceiling on the worth of every bin.
func (t *tree) search(m work.Meter, enough int64) (found [][]model.Slot, best, ceiling int64) {
	t.meter, t.stopped, t.best, t.open = m, false, enough, 0
	t.found = append(t.found[:0], make([]bin, len(t.prices))...)
	t.lists = model.Indices(len(t.order))
	t.descend(t.lists, 0)
	for _, b := range t.found {
		if b.slots != nil {
			found = append(found, b.slots)
		}
	}
	return found, t.best, max(t.best, t.open)
}

// descend goes on from a bin that is worth so much, with those of rest that fit. They are
// places in t.order.
func (t *tree) descend(rest []int, worth int64) {
	t.meter.Spend(nodeCost)
	if len(rest) > 0 && worth <= t.best && t.pruned(worth+t.ceiling(rest[0])) {
		return
	}
	t.meter.Spend(rowCost * len(rest))
	t.stopped = t.meter.Done()
	start := len(t.lists)
	for _, place := range rest {
		if t.room.Admits(t.order[place]) {
			t.lists = append(t.lists, place)
		}
	}
	t.branch(t.lists[start:], worth)
	t.lists = t.lists[:start]
}

// branch tries each way to add pieces from list, which all fit.
func (t *tree) branch(list []int, worth int64) {
	if len(list) == 0 || worth > t.best {
		t.record(worth)
	}
	for i, place := range list {
		// The ceiling at a place covers all later places too.
		if t.pruned(worth + t.ceiling(place)) {
			return
		}
		row := t.order[place]
		for n := min(t.limits[row], t.room.Copies(row)); n > 0; n-- {
			t.room.Add(row, n)
			t.path = append(t.path, model.Slot{Class: row, Count: n})
			t.descend(list[i+1:], worth+n*t.prices[row])
			t.path = t.path[:len(t.path)-1]
			t.room.Add(row, -n)
			if t.stopped || t.meter.Left() == 0 {
				t.stopped = true
				t.open = max(t.open, worth+t.ceiling(place))
				return
			}
		}
	}
}

func (t *tree) record(worth int64) {
	t.best = max(t.best, worth)
	var slots []model.Slot
	for _, s := range t.path {
		if worth > t.found[s.Class].worth {
			if slots == nil {
				slots = slices.Clone(t.path)
			}
			t.found[s.Class] = bin{worth, slots}
		}
	}
}

// pruned reports whether a branch with this ceiling is left unsearched, and if so notes it.
func (t *tree) pruned(ceiling int64) bool {
	if !t.stopped && !t.within(ceiling, t.best) {
		return false
	}
	t.open = max(t.open, ceiling)
	return true
}

// within reports whether a ceiling is too near a worth to be searched.
func (t *tree) within(ceiling, worth int64) bool {
	return float64(ceiling) <= float64(worth)*(1+t.tolerance)
}
