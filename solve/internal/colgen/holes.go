package colgen

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/lp"
	"stowage/solve/internal/model"
)

// Holes is the assignment program with its large pieces kept whole. Rates cannot see that little
// fits beside a piece that takes most of a bin. Here such a piece has a bin of its own, and the hole
// that it leaves is filled in the same way: by a piece that is large for the hole, or by a fluid of
// the small ones that fit it. Columns are sparse, so the program ends far sooner than a [Master].
type Holes struct {
	*assignment
	// Proof is the best certificate so far. It holds for any counts of its rows.
	Proof  Certificate
	proven float64

	// The search of one type.
	meter           work.Meter
	prices          []float64
	room            model.Room
	knapsack        fractionalKnapsack
	path            []part  // the whole pieces
	enough, ceiling float64 // the most that a bin may be worth, and the most that one may be
	found           [][]part
}

// holeTolerance is how near to its optimum the program is solved. Its whole gain is about ten times this.
const holeTolerance = 3e-4

// NewHoles returns the program of an instance with types, which starts with some of them. A piece
// is small for a room that holds at least fluid of it.
func NewHoles(m work.Meter, in *model.Instance, fluid int64, start []int) *Holes {
	return &Holes{assignment: newAssignment(m, in, len(in.Counts), fluid, start)}
}

// Improve goes on until m is done or the program is solved, and reports whether it is.
func (h *Holes) Improve(m work.Meter) (solved bool) {
	for h.meter = m; h.program.Solve(m) && !m.Done(); {
		h.program.Prune(2 * len(h.pieces))
		var rates Rates
		h.prices, rates = h.duals()
		added, ceilings := h.assign(m, h.prices, rates), make([]float64, len(rates))
		for _, e := range h.entered {
			ceilings[e.t] = h.search(e.t, h.cost(e), nil)
			for _, parts := range h.found {
				h.add(e, parts)
				added = true
			}
		}
		if !added && !h.prove(rates, ceilings) && !m.Done() {
			return true
		}
	}
	return !m.Done()
}

// cost returns what a bin costs the program: its type's price, and that of its limit.
func (h *Holes) cost(e enteredType) float64 {
	cost := float64(h.sample.Types[e.t].Price)
	if e.limitRow >= 0 {
		cost -= min(h.program.Duals()[e.limitRow], 0) * h.costUnit / e.binUnit
	}
	return max(cost, finestTolerance*h.costUnit)
}

// add adds a column of like bins, so many that they use up one of their classes.
func (h *Holes) add(e enteredType, parts []part) {
	bins, entries := math.Inf(1), make([]lp.Entry, len(parts), len(parts)+1)
	for _, p := range parts {
		bins = min(bins, h.pieces[p.row]/p.pieces)
	}
	for i, p := range parts {
		parts[i].pieces *= bins
		entries[i] = lp.Entry{Row: p.row, Value: parts[i].pieces / h.pieces[p.row]}
	}
	if e.limitRow >= 0 {
		entries = append(entries, lp.Entry{Row: e.limitRow, Value: bins / e.binUnit})
	}
	h.columns[h.program.Add(bins*float64(h.sample.Types[e.t].Price)/h.costUnit, entries)] = column{e.t, parts}
	h.meter.Spend(2 * columnCost)
}

// prove completes the ceilings with those of the types that have no rates, and makes a certificate.
// It enters the types that are worth most over their price, and reports whether there are any.
func (h *Holes) prove(rates Rates, ceilings []float64) bool {
	costs, yields := h.typeCosts(h.prices), make([]float64, len(rates))
	for t, multipliers := range cover(h.meter, h.sample, h.prices, costs) {
		if rates[t] != nil {
			continue
		}
		if ceilings[t] = model.Dot(multipliers, h.sample.Types[t].Capacity); ceilings[t] > costs[t] && !h.meter.Done() {
			if ceilings[t] = h.search(t, costs[t], multipliers); len(h.found) > 0 {
				yields[t] = ceilings[t] / costs[t]
			}
		}
	}
	// Some type holds each piece, so no price is above the highest ceiling.
	c := Certificate{Rows: h.sample, Unit: max(slices.Max(ceilings), slices.Max(h.prices), 1) * 0x1p-60, types: h.sample.Types}
	for _, price := range h.prices {
		c.prices = append(c.prices, int64(price/c.Unit))
	}
	for _, ceiling := range ceilings {
		c.ceilings = append(c.ceilings, wholeCeiling(ceiling/c.Unit))
	}
	if value := c.value(h.counts); value > h.proven {
		h.Proof, h.proven = c, value
	}
	return h.enterBest(h.meter, yields)
}

// search returns a ceiling on the worth of a type's bins, and lists in found some that are worth more than a cost.
func (h *Holes) search(t int, cost float64, multipliers []float64) float64 {
	h.room, h.enough, h.ceiling, h.found = h.sample.Room(t), cost*(1+holeTolerance), 0, nil
	h.knapsack.rows, h.knapsack.prices, h.knapsack.unit = h.sample, h.prices, h.enough
	h.descend(model.Indices(len(h.prices)), multipliers, 0)
	return h.ceiling
}

// descend covers every way to fill the room, in a bin that is worth so much, from the rows on offer.
// The multipliers, unless nil, are a guess at the best for it.
func (h *Holes) descend(offer []int, multipliers []float64, worth float64) {
	h.meter.Spend(nodeCost + (rowCost+len(h.room.Free))*len(offer))
	offer = slices.DeleteFunc(slices.Clone(offer), func(row int) bool { return h.prices[row] == 0 || !h.room.Admits(row) })
	loose := math.Inf(1) // a ceiling that needs no search
	if multipliers != nil {
		_, factor := leastCovered(h.meter, h.sample, h.prices, offer, multipliers)
		loose = worth + factor*model.Dot(multipliers, h.room.Free)
	}
	if loose <= h.enough || multipliers != nil && h.meter.Done() {
		h.ceiling = max(h.ceiling, loose)
		return
	}

	h.meter.Spend(columnCost + rowCost*len(offer))
	knapsack := h.knapsack.start(h.meter, h.room.Free, -1)
	multipliers = knapsack.multipliers(h.meter, slices.DeleteFunc(slices.Clone(offer), func(row int) bool { return h.large(row, h.room.Free) }))
	for k, capacity := range h.sample.Capacity { // every piece must cost something, for them to be scaled
		multipliers[k] = max(multipliers[k], 1e-15*h.enough/float64(capacity))
	}
	filled := worth + model.Dot(multipliers, h.room.Free)
	if h.ceiling = max(h.ceiling, filled); filled > h.enough {
		h.found = append(h.found, merged(slices.Concat(h.path, knapsack.parts())))
		if len(h.path) > 0 { // one column for these whole pieces is enough
			h.ceiling = max(h.ceiling, loose)
			return
		}
	}

	// A bin that is worth more has a piece that the multipliers do not cover. Each is tried as the first such.
	// The margin of a whole ceiling covers the trifle by which a piece may go uncovered.
	var uncovered []int
	var excesses []float64
	for _, row := range offer {
		if e := h.prices[row] - (1+1e-12)*model.Dot(multipliers, h.sample.Size(row)); e > 0 {
			uncovered, excesses = append(uncovered, row), append(excesses, e)
		}
	}
	for _, i := range model.Descending(excesses) {
		row := uncovered[i]
		h.room.Add(row, 1)
		h.path = append(h.path, part{row, 1})
		h.descend(offer, multipliers, worth+h.prices[row])
		h.path = h.path[:len(h.path)-1]
		h.room.Add(row, -1)
		offer = slices.DeleteFunc(offer, func(other int) bool { return other == row })
	}
}

// merged joins the parts of one row.
func merged(parts []part) (joined []part) {
	for _, p := range parts {
		if i := slices.IndexFunc(joined, func(q part) bool { return q.row == p.row }); i >= 0 {
			joined[i].pieces += p.pieces
		} else {
			joined = append(joined, p)
		}
	}
	return joined
}

// Quotas returns, for each type that the program buys, the pieces of each class that it gets.
func (h *Holes) Quotas() [][]int64 {
	quotas, given := make([][]int64, len(h.sample.Types)), make([]float64, len(h.counts))
	whole := func(row int) int64 { return min(int64(min(given[row]+0.5, 1<<62)), h.counts[row]) }
	for id, value := range h.program.Solution() {
		c := h.columns[id]
		for _, p := range c.parts {
			if quotas[c.t] == nil {
				quotas[c.t] = make([]int64, len(h.counts))
			}
			quotas[c.t][p.row] -= whole(p.row)
			given[p.row] += value * p.pieces
			quotas[c.t][p.row] += whole(p.row)
		}
	}
	return quotas
}
