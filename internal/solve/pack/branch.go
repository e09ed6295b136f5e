package pack

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"stowage/internal/solve/lp"
)

// A brancher prices a vector master: greedily as long as that finds patterns, and by
// branch and bound when a proof is wanted.
type brancher struct {
	rows      *Instance
	limits    []int64
	tolerance float64
	random    *rand.Rand
	filler    *filler
	budget    int // of work for one tree; it grows when it proves too small

	prices     []int64
	order      []int       // the rows worth branching on
	planes     [][]float64 // by place in order; see fitPlanes
	free       []int64
	path       []Slot
	lists      []int // a stack of the candidate lists of the nodes on the path
	best, open int64 // the best price found, and a ceiling on all branches not searched
	work       int
	found      [][]Slot
	ctx        context.Context
}

const (
	priceUnit    = 1 << 40 // the whole price of a bin worth 1
	greedyStarts = 48      // in one round
)

func newBrancher(rows *Instance, tolerance float64, random *rand.Rand) *brancher {
	limits := rows.limits()
	return &brancher{rows: rows, limits: limits, tolerance: tolerance, random: random,
		filler: newFiller(rows, nil, slices.Clone(limits)), budget: 1 << 17}
}

func (b *brancher) price(ctx context.Context, prices []float64, prove bool) (q quote) {
	b.filler.prices = prices
	offer := slices.DeleteFunc(descending(prices), func(row int) bool { return prices[row] <= 0 })
	for _, i := range b.random.Perm(len(offer))[:min(len(offer), greedyStarts)] {
		q.patterns = append(q.patterns, b.filler.fill(offer[i], offer, b.random.Float64()))
	}
	if !prove || len(offer) == 0 {
		return q
	}
	b.prices = make([]int64, len(prices))
	for row, p := range prices {
		b.prices[row] = int64(p * priceUnit)
	}
	b.ctx, b.best, b.open, b.work, b.found = ctx, 0, 0, b.budget, nil
	for _, slots := range q.patterns {
		b.best = max(b.best, int64(worth(slots, prices)*priceUnit))
	}
	b.order = b.undominated(offer)
	b.fitPlanes()
	b.free, b.lists = slices.Clone(b.rows.Capacity), indices(len(b.order))
	b.branch(b.lists, 0)
	if b.work <= 0 && b.budget < 1<<25 {
		b.budget, q.hasty = 2*b.budget, true
	}
	q.patterns = append(q.patterns, b.found[max(0, len(b.found)-greedyStarts):]...)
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

// fitPlanes finds, for each tail of b.order, a few sets of prices for room at which
// every piece of the tail costs at least what it is worth. What the room in a bin costs
// at any of them is then a ceiling on what the tail can add. They are the duals of the
// fractional knapsack, for an empty bin and for bins that are short of one dimension.
func (b *brancher) fitPlanes() {
	d := b.rows.Dims()
	b.planes = make([][]float64, len(b.order))
	for short := -1; short < min(d, 6); short++ {
		room := slices.Repeat([]float64{1}, d)
		if short >= 0 {
			room[short] = 0.1
		}
		knapsack := lp.New(room, 0)
		plane, previous := make([]float64, d), make([]float64, d)
		for place, row := range slices.Backward(b.order) {
			if b.cost(previous, row) < float64(b.prices[row]) {
				b.addColumn(knapsack, row)
				knapsack.Solve(b.ctx)
				for k, dual := range knapsack.Duals() {
					plane[k] = (max(0, -dual) + 1e-12) * priceUnit / float64(b.rows.Capacity[k])
				}
				b.lift(plane, b.order[place:])
				copy(previous, plane)
			} else {
				b.addColumn(knapsack, row)
			}
			b.planes[place] = append(b.planes[place], previous...)
		}
	}
}

func (b *brancher) addColumn(knapsack *lp.Problem, row int) {
	most := float64(copies(b.rows.Size(row), b.rows.Capacity))
	entries := make([]lp.Entry, b.rows.Dims())
	for k, s := range b.rows.Size(row) {
		entries[k] = lp.Entry{Row: k, Value: most * float64(s) / float64(b.rows.Capacity[k])}
	}
	knapsack.Add(-most*float64(b.prices[row])/priceUnit, entries)
}

func (b *brancher) cost(plane []float64, row int) (sum float64) {
	for k, s := range b.rows.Size(row) {
		sum += plane[k] * float64(s)
	}
	return sum
}

// lift scales a plane until it covers the rows, so that nothing rests on the simplex.
func (b *brancher) lift(plane []float64, rows []int) {
	factor := 0.0
	for _, row := range rows {
		factor = max(factor, float64(b.prices[row])/b.cost(plane, row))
	}
	for k := range plane {
		plane[k] *= factor
	}
}

// ceiling bounds what rows from a place in b.order onwards can add in the free room.
// Its margin is a thousand times the rounding error of the sums behind it.
func (b *brancher) ceiling(place int) int64 {
	least := float64(math.MaxInt64 / 4)
	for planes := b.planes[place]; len(planes) > 0; planes = planes[len(b.free):] {
		sum := 0.0
		for k, free := range b.free {
			sum += planes[k] * float64(free)
		}
		if sum < least {
			least = sum
		}
	}
	return int64(least*(1+1e-11)) + 1
}

// branch tries each way to add pieces from list, which are places in b.order and all
// fit, to a bin that is worth value so far.
func (b *brancher) branch(list []int, value int64) {
	if value > b.best {
		b.best, b.found = value, append(b.found, slices.Clone(b.path))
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
