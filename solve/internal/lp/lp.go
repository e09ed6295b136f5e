// Package lp is a revised simplex for column generation: it keeps its basis while
// columns are added, and it gives duals. It works in floats, so its answers guide a
// search and prove nothing.
package lp

import (
	"iter"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// An Entry is a column's coefficient in one row.
type Entry struct {
	Row   int
	Value float64
}

type column struct {
	id      int
	cost    float64
	entries []Entry
	reduced float64
	weight  float64 // Devex reference weight
	basic   bool
}

func (c *column) dot(v []float64) (sum float64) {
	for _, e := range c.entries {
		sum += e.Value * v[e.Row]
	}
	return sum
}

// A Problem is: minimise c·x subject to Ax = b and x >= 0. Its tolerances are
// absolute, so the coefficients and the largest entry of b should be near 1.
type Problem struct {
	rhs     []float64
	columns []*column
	nextID  int

	basis  []*column
	values []float64 // of the basic columns
	duals  []float64
	// inverse is the transpose of the basis inverse: a column of the inverse, which is
	// what each step adds up, lies in one run of memory.
	inverse *mat.Dense

	direction, pivotRow []float64
}

// New returns a problem with the right-hand side rhs >= 0. Its first len(rhs) columns,
// which are the first basis, form the identity matrix, and have the given costs.
func New(rhs, costs []float64) *Problem {
	m := len(rhs)
	p := &Problem{
		rhs: slices.Clone(rhs), values: slices.Clone(rhs), inverse: mat.NewDense(m, m, nil),
		duals: make([]float64, m), direction: make([]float64, m), pivotRow: make([]float64, m),
	}
	for i, cost := range costs {
		p.duals[i] = cost
		p.inverse.Set(i, i, 1)
		p.Add(cost, []Entry{{i, 1}})
		p.columns[i].basic = true
	}
	p.basis = slices.Clone(p.columns)
	return p
}

// Add adds a column and keeps entries. Columns are numbered from 0 in the order added.
func (p *Problem) Add(cost float64, entries []Entry) {
	p.columns = append(p.columns, &column{id: p.nextID, cost: cost, entries: entries})
	p.nextID++
}

// AddLimit adds a row that later columns may fill up to limit >= 0, and returns its number.
// It adds one column too, the row's slack, which joins the basis.
func (p *Problem) AddLimit(limit float64) int {
	m := len(p.rhs)
	inverse := mat.NewDense(m+1, m+1, nil)
	inverse.Copy(p.inverse)
	inverse.Set(m, m, 1)
	p.inverse = inverse
	p.Add(0, []Entry{{m, 1}})
	slack := p.columns[len(p.columns)-1]
	slack.basic = true
	p.basis = append(p.basis, slack)
	p.rhs, p.values = append(p.rhs, limit), append(p.values, limit)
	p.duals, p.direction, p.pivotRow = append(p.duals, 0), append(p.direction, 0), append(p.pivotRow, 0)
	return m
}

// Prune drops the least promising columns until at most keep are left that could be
// dropped. Basic columns stay, and so do those for whose number permanent is true.
func (p *Problem) Prune(keep int, permanent func(column int) bool) {
	stays := func(c *column) bool { return c.basic || permanent(c.id) }
	var costs []float64
	for _, c := range p.columns {
		if !stays(c) {
			costs = append(costs, c.reduced)
		}
	}
	if len(costs) <= keep {
		return
	}
	slices.Sort(costs)
	p.columns = slices.DeleteFunc(p.columns, func(c *column) bool { return c.reduced >= costs[keep] && !stays(c) })
}

// Columns yields the number of each column that has not been dropped.
func (p *Problem) Columns() iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, c := range p.columns {
			if !yield(c.id) {
				return
			}
		}
	}
}

// Objective returns the cost of the current solution.
func (p *Problem) Objective() (sum float64) {
	for i, c := range p.basis {
		sum += c.cost * p.values[i]
	}
	return sum
}

// Duals returns the rows' prices. The next Solve overwrites them.
func (p *Problem) Duals() []float64 { return p.duals }

// Solution yields the number and value of each column in use.
func (p *Problem) Solution() iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for i, c := range p.basis {
			if p.values[i] > 0 && !yield(c.id, p.values[i]) {
				return
			}
		}
	}
}
