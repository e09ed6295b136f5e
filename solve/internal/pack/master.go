package pack

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"stowage/solve/internal/lp"
)

// A pricer looks for the patterns that are worth most at given prices, which are in
// [0, 1]. If prove is set, it also puts a ceiling on the worth of all patterns.
type pricer interface {
	price(ctx context.Context, prices []float64, prove bool) quote
}

type quote struct {
	patterns [][]Slot
	proof    certificate
	hasty    bool // the pricer will look harder if it is asked again
}

// A master is the linear program of Gilmore and Gomory (1961): cover the rows with as
// few patterns as possible, fractions allowed. Patterns are generated as prices call for them.
type master struct {
	rows     *Instance
	limits   []int64
	pricer   pricer
	program  *lp.Problem
	patterns [][]Slot // by column; nil for a column that is no bin
	fixed    int      // columns that are never pruned
	unit     float64  // bins in one unit of the program

	// Prices swing wildly from round to round. Pricing nearer to the best ones so
	// far finds more useful patterns (Wentges, 1997).
	centre      []float64
	centreValue float64

	random    *rand.Rand
	tolerance float64
	volume    float64 // in bins, of the fullest dimension
	proof     certificate
	rounds    int
	finished  bool
}

// newMaster starts from the given patterns, and will stop within tolerance of the optimum.
func newMaster(rows *Instance, seeds []Pattern, tolerance float64, random *rand.Rand) *master {
	m := &master{rows: rows, limits: rows.limits(), tolerance: tolerance, random: random}
	// A row counts in bins full of its own pieces, which keeps coefficients within 1.
	demand := make([]float64, len(rows.Counts))
	for row, count := range rows.Counts {
		demand[row] = float64(count) / float64(m.limits[row])
		m.patterns = append(m.patterns, []Slot{{row, m.limits[row]}})
	}
	m.unit = slices.Max(demand)
	for row := range demand {
		demand[row] *= (1 + 1e-7*random.Float64()) / m.unit // no ties, so no cycling
	}
	m.program = lp.New(demand, 1)
	for row := range demand {
		m.addFree(lp.Entry{Row: row, Value: -1})
		if rows.Dims() == 1 && row > 0 { // a piece may take the place of a larger one
			ratio := float64(m.limits[row-1]) / float64(m.limits[row])
			m.addFree(lp.Entry{Row: row - 1, Value: -1}, lp.Entry{Row: row, Value: ratio})
		}
	}
	m.fixed = len(m.patterns)
	for _, p := range seeds {
		m.add(p.Slots)
	}
	m.choosePricer()
	m.centreOnVolume()
	return m
}

func (m *master) choosePricer() {
	if m.rows.Dims() == 1 {
		m.pricer = newKnapsack(m.rows, m.tolerance)
	} else {
		m.pricer = newBrancher(m.rows, m.tolerance/2, m.random)
	}
}

// sharpen lets a finished program go on to a finer tolerance, if that could show in a
// whole number of bins.
func (m *master) sharpen() bool {
	if m.tolerance < 1e-6 || m.value()-1e-4 <= float64(m.lower()) {
		return false
	}
	m.tolerance, m.finished = m.tolerance/8, false
	m.choosePricer()
	return true
}

func (m *master) addFree(entries ...lp.Entry) {
	m.program.Add(0, entries)
	m.patterns = append(m.patterns, nil)
}

func (m *master) add(slots []Slot) {
	entries := make([]lp.Entry, len(slots))
	for i, s := range slots {
		entries[i] = lp.Entry{Row: s.Class, Value: float64(s.Count) / float64(m.limits[s.Class])}
	}
	m.program.Add(1, entries)
	m.patterns = append(m.patterns, slots)
}

func (m *master) centreOnVolume() {
	m.centre = make([]float64, len(m.rows.Counts))
	for k, capacity := range m.rows.Capacity {
		if bins := m.rows.Volume(k).Float64() / float64(capacity); bins > m.centreValue {
			m.centreValue = bins
			for row := range m.centre {
				m.centre[row] = float64(m.rows.Size(row)[k]) / float64(capacity)
			}
		}
	}
	m.volume = m.centreValue
}

// value returns the bins of the current fractional packing.
func (m *master) value() float64 { return m.program.Objective() * m.unit }

// lower returns a lower bound on the bins that the rows need.
func (m *master) lower() int64 { return max(m.proof.bound(m.rows.Counts), m.rows.volumeBound()) }

// improve generates patterns until the value is at most low, the lower bound is at
// least high, the two meet, or ctx ends. It can be called again.
func (m *master) improve(ctx context.Context, low float64, high int64) {
	for !m.finished {
		solved := m.program.Solve(ctx)
		if ctx.Err() != nil || m.value() <= low || m.lower() >= high {
			return
		}
		m.rounds++
		m.program.Prune(2*len(m.limits)+64, m.fixed)
		m.finished = !solved || m.value() <= max(m.volume, m.proof.value())*(1+m.tolerance) ||
			!m.generate(ctx, m.rounds%8 == 0) && ctx.Err() == nil
	}
}

// generate adds patterns that lower the value, and reports whether there may be more.
func (m *master) generate(ctx context.Context, prove bool) bool {
	duals := slices.Clone(m.program.Duals())
	for row, limit := range m.limits {
		duals[row] = min(max(duals[row], 0), 1) / float64(limit)
	}
	var q quote
	for _, pull := range []float64{0.8, 0.5, 0, 0} {
		prices := make([]float64, len(duals))
		for row := range prices {
			prices[row] = pull*m.centre[row] + (1-pull)*duals[row]
		}
		q = m.pricer.price(ctx, prices, prove)
		if m.learn(prices, q); m.adopt(q.patterns, duals) {
			return true
		}
		if pull == 0 && q.proof.ceiling > 0 {
			break
		}
		prove = prove || pull < 0.8
	}
	return q.hasty
}

func (m *master) learn(prices []float64, q quote) {
	if q.proof.value() > m.proof.value() {
		m.proof = q.proof
	}
	var total, best float64
	for row, count := range m.rows.Counts {
		total += prices[row] * float64(count)
	}
	over := 1.0 // the centre may have been judged by patterns that were not the best
	for _, slots := range q.patterns {
		best, over = max(best, worth(slots, prices)), max(over, worth(slots, m.centre))
	}
	floats.Scale(1/over, m.centre)
	m.centreValue /= over
	if best > 0 && total/best > m.centreValue && (q.proof.ceiling > 0 || total/best < m.value()) {
		m.centreValue = total / best
		for row, p := range prices {
			m.centre[row] = p / best
		}
	}
}

// adopt adds the distinct patterns that are worth more than a bin at the duals.
func (m *master) adopt(patterns [][]Slot, duals []float64) bool {
	seen := map[uint64]bool{}
	for _, slots := range patterns {
		if key := fingerprint(slots); worth(slots, duals) > 1+m.tolerance/4 && !seen[key] {
			seen[key] = true
			m.add(slots)
		}
	}
	return len(seen) > 0
}

// fingerprint hashes slots, whatever their order.
func fingerprint(slots []Slot) (sum uint64) {
	for _, s := range slots {
		h := uint64(s.Class+1) * 0x9e3779b97f4a7c15
		sum += (h ^ h>>29) * 0xbf58476d1ce4e5b9 * uint64(s.Count)
	}
	return sum
}

// A fraction is a pattern of a fractional packing.
type fraction struct {
	bins  float64
	slots []Slot
}

// fractions returns the current packing, the most used pattern first.
func (m *master) fractions() []fraction {
	var all []fraction
	for column, value := range m.program.Solution() {
		if m.patterns[column] != nil {
			all = append(all, fraction{value * m.unit, m.patterns[column]})
		}
	}
	slices.SortStableFunc(all, func(a, b fraction) int { return cmp.Compare(b.bins, a.bins) })
	return all
}
