package colgen

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A pricer looks for the patterns that are worth most, at the rows' prices, for what a bin of
// their type costs. If prove is set, it also puts a ceiling on the worth of all patterns.
type pricer interface {
	price(m work.Meter, prices, costs []float64, prove bool) quote
}

type quote struct {
	patterns []model.Pattern
	proof    Certificate
	searched bool // all patterns were looked at, within the tolerance or the pricer's budget
	hasty    bool // the pricer will look harder if it is asked again
}

func newPricer(rows *model.Instance, tolerance float64, random *rand.Rand) pricer {
	if rows.Dims() == 1 {
		return newScalarPricer(rows, tolerance)
	}
	return newVectorPricer(rows, tolerance/2, random)
}

// The duals swing wildly from round to round. Pricing nearer to the best prices so far, the
// centre, finds more useful patterns (Wentges, 1997).
type smoothing struct {
	centre      []float64
	centreValue float64 // the bound that it would prove, if no better pattern exists than those seen
}

// pulls are the weights of the centre in successive tries of one round. The last two are at
// the duals themselves, where finding nothing means that the program is solved.
var pulls = [...]float64{0.8, 0.5, 0, 0}

// centreOnVolume prices the rows by their size in one dimension, at the best rate of any type.
func (m *Master) centreOnVolume() {
	m.centre = make([]float64, len(m.Rows.Counts))
	for k := range m.Rows.Capacity {
		rate := math.Inf(1)
		for _, t := range m.types {
			if t.Capacity[k] > 0 {
				rate = min(rate, float64(t.Price)/float64(t.Capacity[k]))
			}
		}
		if cost := m.Rows.Volume(k).Float64() * rate; cost > m.centreValue {
			m.centreValue = cost
			for row := range m.centre {
				m.centre[row] = float64(m.Rows.Size(row)[k]) * rate
			}
		}
	}
	m.proven = m.centreValue
}

// duals returns the program's price of one piece of each row, and what a bin of each type
// costs it: the type's price, and that of its limit. limits is what all the limits are worth.
func (m *Master) duals() (prices, costs []float64, limits float64) {
	duals := m.program.Duals()
	prices, costs = make([]float64, len(m.perRow)), make([]float64, len(m.types))
	for row, each := range m.perRow {
		prices[row] = min(max(duals[row]*m.costUnit, 0), m.rowCost[row]) / float64(each)
	}
	for t, bin := range m.types {
		costs[t] = max(float64(bin.Price), finestTolerance*m.costUnit) // a divisor
		if row, ok := m.limitRow[t]; ok && duals[row] < 0 {
			costs[t] -= duals[row] * m.costUnit
			limits -= duals[row] * m.costUnit * float64(bin.Limit)
		}
	}
	return prices, costs, limits
}

// generate adds patterns that lower the value, and reports whether there may be more.
func (m *Master) generate(meter work.Meter, prove bool) bool {
	duals, costs, limits := m.duals()
	var q quote
	for i, pull := range pulls {
		prices := make([]float64, len(duals))
		for row := range prices {
			prices[row] = pull*m.centre[row] + (1-pull)*duals[row]
		}
		q = m.pricer.price(meter, prices, costs, prove)
		meter.Spend(columnCost*len(q.patterns) + 20*len(m.types))
		if value := q.proof.value(m.Rows.Counts); value > m.Proof.value(m.Rows.Counts) {
			m.Proof, m.proven = q.proof, max(m.proven, value)
		}
		m.recentre(q, prices, costs, limits)
		if m.adopt(q.patterns, duals, costs) {
			return true
		}
		if pull == 0 && q.searched {
			break
		}
		prove = prove || i > 0
	}
	return q.hasty && !m.Rough
}

// recentre moves the centre to the prices, if they promise a better bound.
func (m *Master) recentre(q quote, prices, costs []float64, limits float64) {
	var total float64
	for row, count := range m.Rows.Counts {
		total += prices[row] * float64(count)
	}
	best, over := 0.0, 1.0 // the centre may have been judged by patterns that were not the best
	for _, p := range q.patterns {
		best = max(best, model.Worth(p.Slots, prices)/costs[p.Type])
		over = max(over, model.Worth(p.Slots, m.centre)/costs[p.Type])
	}
	floats.Scale(1/over, m.centre)
	m.centreValue /= over
	if value := total/best - limits; best > 0 && value > m.centreValue && (q.searched || value < m.Value()) {
		m.centreValue = value
		floats.ScaleTo(m.centre, 1/best, prices)
	}
}

// adopt adds the distinct patterns that are worth more than their bin at the duals.
func (m *Master) adopt(patterns []model.Pattern, duals, costs []float64) bool {
	seen := map[uint64]bool{}
	for _, p := range patterns {
		if key := fingerprint(p); model.Worth(p.Slots, duals) > costs[p.Type]*(1+m.tolerance/4) && !seen[key] {
			seen[key] = true
			m.add(p)
		}
	}
	return len(seen) > 0
}

// fingerprint hashes a pattern, whatever the order of its slots.
func fingerprint(p model.Pattern) uint64 {
	sum := uint64(p.Type)
	for _, s := range p.Slots {
		h := uint64(s.Class+1) * 0x9e3779b97f4a7c15
		sum += (h ^ h>>29) * 0xbf58476d1ce4e5b9 * uint64(s.Count)
	}
	return sum
}
