package placement

import (
	"math"
	"slices"

	"stowage/internal/base/work"
)

// Every placement is tried of up to mostExhausted items, with up to exhaustWork. A search that needs
// more of either seldom ends.
const mostExhausted, exhaustWork = 24, 100_000_000

// An exhaustion is a depth-first search over every way to place the items.
type exhaustion struct {
	*fleet
	meter work.Meter
	items []int // the class of each
	best  []Pattern
	limit float64   // that a fleet must cost less than
	rates []float64 // by demand, as far as they were needed
}

// exhaust looks for the cheapest fleet under a cost, and reports whether it looked at all of them.
func (o *outline) exhaust(m work.Meter, limit float64) (best []Pattern, complete bool) {
	e := &exhaustion{fleet: newFleet(o, nil), meter: m.Part(exhaustWork), limit: limit}
	for _, class := range e.byBulk(o.counts()) {
		if o.classes[class].count > int64(mostExhausted-len(e.items)) {
			return nil, false
		}
		e.items = append(e.items, slices.Repeat([]int{class}, int(o.classes[class].count))...)
	}
	complete = e.place(0, 0)
	return e.best, complete
}

// place tries each bin for an item, and reports false if the work ran out. Like items take bins in
// ascending order, from the first that is given.
func (e *exhaustion) place(item, first int) bool {
	if e.steps += 10; e.done(e.meter) {
		return false
	}
	if e.faults(); e.cost+e.shortfall() >= e.limit || slices.ContainsFunc(e.breached, func(rule int) bool { return e.rules[rule].kind == capKind }) {
		return true // more items mend no cap
	}
	if item == len(e.items) {
		if len(e.breached) == 0 {
			e.best, e.limit = e.patterns(), e.cost
		}
		return true
	}
	class, length := e.items[item], len(e.journal)
	c := &e.classes[class]
	descend := func(b *bin) bool {
		defer e.undo(length)
		e.move(class, 1, nil, b)
		return e.place(item+1, b.places[ofFleet]*oneIf[int](item+1 < len(e.items) && e.items[item+1] == class))
	}
	for i := first; i < len(e.bins); i++ {
		if b := e.bins[i]; c.allowed.has[b.pool] && within(c.size, b.room) && !descend(b) {
			return false
		}
	}
	for _, pool := range c.allowed.list {
		for _, t := range e.pools[pool] {
			if e.steps++; e.cost+e.types[t].price < e.limit && e.available(t) && within(c.size, e.types[t].capacity) && !descend(e.open(t)) {
				return false
			}
		}
	}
	return true
}

// shortfall returns a lower bound on the cost of the bins that the demands still call for.
func (e *exhaustion) shortfall() (cost float64) {
	e.steps += len(e.demands) / 2
	for i, d := range e.demands {
		if e.surplus[i] < -d.amount*1e-9 {
			cost = max(cost, -e.surplus[i]*e.rate(i)*(1-1e-6))
		}
	}
	return cost
}

// rate returns the least price of a unit of supply for a demand.
func (e *exhaustion) rate(demand int) float64 {
	for len(e.rates) <= demand {
		d, least := &e.demands[len(e.rates)], math.Inf(1)
		for _, pool := range d.pools.list {
			for _, t := range e.pools[pool] {
				if supply := d.supply(&e.types[t]); supply > 0 {
					least = min(least, e.types[t].price/supply)
				}
			}
			e.steps += len(e.pools[pool])
		}
		e.rates = append(e.rates, least)
	}
	return e.rates[demand]
}
