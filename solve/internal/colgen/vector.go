package colgen

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A vectorPricer fills bins greedily as long as that finds patterns, and searches by branch and
// bound when a proof is wanted. Of many types, the fractional knapsack rules most out.
type vectorPricer struct {
	rows   *model.Instance
	types  []model.BinType
	random *rand.Rand
	filler *filler
	tree   tree
	budget int64 // of work for one proof; it grows when it proves too small
	cheap  bool  // the last proof took little work
	// reached is, for each type, the part of its fractional ceiling that a bin last reached.
	// Small types promise much and hold little, and would else be tried in every round.
	reached []float64
}

const (
	// priceUnit is the whole price of the most expensive bin that holds one row alone. It leaves room
	// in an int64 for a bin of millions of rows, and rounding to it costs nothing that shows.
	priceUnit = 1 << 40
	// greedyBins is the bins that are filled in one round, and greedyTypes the most types they are of.
	greedyBins  = 48
	greedyTypes = 16
	// A proof starts with firstBudget. One of under cheapProof is made in every round.
	firstBudget = 1 << 19
	cheapProof  = 1 << 22
	mostBudget  = 1 << 27
	// forgiveness is the part of its shortfall that a type is forgiven in each round.
	forgiveness = 0.05
)

func newVectorPricer(rows *model.Instance, tolerance float64, random *rand.Rand) *vectorPricer {
	limits, types := rows.Limits(), rows.TypesLeft()
	p := &vectorPricer{
		rows: rows, types: types, random: random, budget: firstBudget,
		filler:  newFiller(rows, slices.Clone(limits)),
		tree:    tree{rows: rows, limits: limits, tolerance: tolerance},
		reached: slices.Repeat([]float64{1}, len(types)),
	}
	if rows.Types != nil { // a fleet has a good bound from its rates, which only a finished search can beat
		p.budget = max(firstBudget, min(int64(64*len(limits)*len(limits)), mostBudget))
	}
	return p
}

func (p *vectorPricer) price(m work.Meter, prices, costs []float64, prove bool) (q quote) {
	offer := slices.DeleteFunc(model.Descending(prices), func(row int) bool { return prices[row] <= 0 })
	if len(offer) == 0 {
		return q
	}
	m.Spend(model.SortCost * len(prices))
	scale := p.setPrices(prices)
	q.proof = Certificate{Rows: p.rows, types: p.types, prices: p.tree.prices, ceilings: make([]int64, len(p.types))}
	promise := make([]float64, len(p.types))
	for t, multipliers := range cover(m, p.rows, p.tree.floatPrices, floats.ScaleTo(promise, scale, costs)) {
		ceiling := wholeCeiling(model.Dot(multipliers, p.types[t].Capacity))
		q.proof.ceilings[t] = ceiling
		p.reached[t] += forgiveness * (1 - p.reached[t])
		promise[t] = float64(ceiling) * p.reached[t] / costs[t]
	}
	order := model.Descending(promise)
	m.Spend(model.SortCost * len(order))

	p.filler.prices = prices
	bestYield := 0.0 // the most whole price for its cost of any pattern found
	if p.rows.Types != nil {
		bestYield = scale // the types that were ruled out may reach that
	}
	tried := order[:min(len(order), greedyTypes)]
	for len(tried) > 1 && promise[tried[len(tried)-1]] < scale {
		tried = tried[:len(tried)-1]
	}
	for _, t := range tried {
		best := scale * p.fillGreedily(m, &q, t, offer, greedyBins/len(tried))
		p.reached[t] = best / float64(max(q.proof.ceilings[t], 1))
		bestYield = max(bestYield, best/costs[t])
	}
	if prove || p.cheap {
		p.search(m, &q, offer, order, costs, bestYield)
	}
	return q
}

// setPrices gives the tree the prices in whole numbers, and returns the factor between the two.
func (p *vectorPricer) setPrices(prices []float64) (scale float64) {
	topPrice := 0.0
	for row, price := range prices {
		topPrice = max(topPrice, price*float64(p.tree.limits[row]))
	}
	t, scale := &p.tree, priceUnit/topPrice
	t.prices, t.floatPrices = make([]int64, len(prices)), make([]float64, len(prices))
	for row, price := range prices {
		t.prices[row] = int64(price * scale)
		t.floatPrices[row] = float64(t.prices[row])
	}
	return scale
}

// fillGreedily adds so many bins of a type to q, each around another row, and returns the best worth.
func (p *vectorPricer) fillGreedily(m work.Meter, q *quote, t int, offer []int, bins int) (best float64) {
	for _, i := range p.random.Perm(len(offer)) {
		if bins > 0 && p.rows.Holds(t, offer[i]) {
			slots := p.filler.fill(m, t, offer[i], offer, p.random.Float64())
			q.patterns = append(q.patterns, model.Pattern{Slots: slots, Type: t})
			best = max(best, model.Worth(slots, p.filler.prices))
			bins--
		}
	}
	return best
}

// search lowers the ceiling of each type that may yield more than the best so far.
func (p *vectorPricer) search(m work.Meter, q *quote, offer, order []int, costs []float64, bestYield float64) {
	open := func(t int) bool { return !p.tree.within(q.proof.ceilings[t], int64(bestYield*costs[t])) }
	order = slices.DeleteFunc(order, func(t int) bool { return !open(t) })
	q.searched = true
	start, left, complete := m.Spent(), p.budget, true
	for i, t := range order {
		if !open(t) {
			continue
		}
		p.tree.prepare(m, t, offer)
		// Most trees are small, so each may take more than an even share.
		own := m.Part(4 * left / int64(len(order)-i+3))
		found, best, ceiling := p.tree.search(own, int64(bestYield*costs[t]))
		for _, slots := range found {
			q.patterns = append(q.patterns, model.Pattern{Slots: slots, Type: t})
		}
		q.proof.ceilings[t] = min(q.proof.ceilings[t], ceiling)
		bestYield = max(bestYield, float64(best)/costs[t])
		left, complete = max(left-own.Spent(), 0), complete && own.Left() > 0
	}
	p.cheap = complete && m.Spent()-start < cheapProof
	if !complete && p.budget < mostBudget {
		p.budget, q.hasty = 2*p.budget, true
	}
}
