package pack

import (
	"context"
	"math/rand/v2"
	"slices"
)

// A brancher prices a vector master: greedily as long as that finds patterns, and by
// branch and bound when a proof is wanted.
type brancher struct {
	rows      *Instance
	limits    []int64
	tolerance float64
	random    *rand.Rand
	filler    *filler
	cheap     bool // the last tree was small
	budget    int  // of work for one tree; it grows when it proves too small

	prices     []int64
	order      []int       // the rows worth branching on
	planes     [][]float64 // by place in order; see fitPlanes
	lanes      []lane
	free       []int64
	path       []Slot
	lists      []int // a stack of the candidate lists of the nodes on the path
	best, open int64 // the best price found, and a ceiling on all branches not searched
	work       int
	found      []find // for each row, the best full bin seen that holds it
	ctx        context.Context
}

type find struct {
	value int64
	slots []Slot
}

const (
	priceUnit    = 1 << 40 // the whole price of a bin worth 1
	greedyStarts = 48      // in one round
)

func newBrancher(rows *Instance, tolerance float64, random *rand.Rand) *brancher {
	limits := rows.limits()
	return &brancher{rows: rows, limits: limits, tolerance: tolerance, random: random,
		filler: newFiller(rows, nil, slices.Clone(limits)), budget: 1 << 17, lanes: rows.lanes()}
}

func (b *brancher) price(ctx context.Context, prices []float64, prove bool) (q quote) {
	b.filler.prices = prices
	offer := slices.DeleteFunc(descending(prices), func(row int) bool { return prices[row] <= 0 })
	for _, i := range b.random.Perm(len(offer))[:min(len(offer), greedyStarts)] {
		q.patterns = append(q.patterns, b.filler.fill(offer[i], offer, b.random.Float64()))
	}
	if !prove && !b.cheap || len(offer) == 0 {
		return q
	}
	b.prices = make([]int64, len(prices))
	for row, p := range prices {
		b.prices[row] = int64(p * priceUnit)
	}
	b.ctx, b.best, b.open, b.work, b.found = ctx, 0, 0, b.budget, make([]find, len(prices))
	for _, slots := range q.patterns {
		b.best = max(b.best, int64(worth(slots, prices)*priceUnit))
	}
	b.order = b.undominated(offer)
	b.fitPlanes()
	for i := range b.lanes {
		b.fitLane(&b.lanes[i])
	}
	b.free, b.lists = slices.Clone(b.rows.Capacity), indices(len(b.order))
	b.branch(b.lists, 0)
	if b.cheap = b.work > 0 && b.budget-b.work < 1<<20; b.work <= 0 && b.budget < 1<<25 {
		b.budget, q.hasty = 2*b.budget, true
	}
	for _, found := range b.found {
		if found.slots != nil {
			q.patterns = append(q.patterns, found.slots)
		}
	}
	q.proof = certificate{b.rows, b.prices, max(b.best, b.open)}
	return q
}

// undominated drops each row whose place is as well filled by pieces of a plentiful one.
// Rows are distinct, so two cannot drop each other.
func (b *brancher) undominated(offer []int) []int {
	plentiful := slices.DeleteFunc(slices.Clone(offer), func(row int) bool {
		return b.limits[row] < copies(b.rows.Size(row), b.rows.Capacity)
	})
	return slices.DeleteFunc(slices.Clone(offer), func(row int) bool {
		size := b.rows.Size(row)
		return slices.ContainsFunc(plentiful, func(other int) bool {
			return other != row && fits(b.rows.Size(other), size) &&
				copies(b.rows.Size(other), size)*b.prices[other] >= b.prices[row]
		})
	})
}

// branch tries each way to add pieces from list, which are places in b.order and all
// fit, to a bin that is worth value so far.
func (b *brancher) branch(list []int, value int64) {
	if len(list) == 0 || value > b.best {
		b.record(value)
	}
	for i, place := range list {
		if b.settled(value + b.ceiling(place)) {
			return
		}
		row := b.order[place]
		size := b.rows.Size(row)
		for n := min(b.limits[row], copies(size, b.free)); n > 0; n-- {
			take(b.free, size, n)
			b.path = append(b.path, Slot{row, n})
			b.descend(list[i+1:], value+n*b.prices[row])
			b.path = b.path[:len(b.path)-1]
			take(b.free, size, -n)
			if b.work <= 0 {
				b.settled(value + b.ceiling(place))
				return
			}
		}
	}
}

func (b *brancher) record(value int64) {
	b.best = max(b.best, value)
	var slots []Slot
	for _, s := range b.path {
		if value > b.found[s.Class].value {
			if slots == nil {
				slots = slices.Clone(b.path)
			}
			b.found[s.Class] = find{value, slots}
		}
	}
}

func (b *brancher) descend(rest []int, value int64) {
	if b.work -= 8; len(rest) > 0 && value <= b.best && b.settled(value+b.ceiling(rest[0])) {
		return
	}
	if b.work -= len(rest); b.ctx.Err() != nil {
		b.work = 0
	}
	start := len(b.lists)
	for _, place := range rest {
		if fits(b.rows.Size(b.order[place]), b.free) {
			b.lists = append(b.lists, place)
		}
	}
	b.branch(b.lists[start:], value)
	b.lists = b.lists[:start]
}

// settled reports whether a branch with this ceiling is left unsearched, and if so notes it.
func (b *brancher) settled(ceiling int64) bool {
	if b.work > 0 && float64(ceiling) > float64(b.best)*(1+b.tolerance) {
		return false
	}
	b.open = max(b.open, ceiling)
	return true
}
