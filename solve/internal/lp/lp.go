// Package lp is a revised simplex for column generation: it keeps its basis while
// columns are added, and it gives duals. It works in floats, so its answers guide a
// search and prove nothing.
package lp

import (
	"iter"
	"slices"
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
	lasting bool // it is never dropped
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

	factors lu
	// The factors are made anew once their updates have cost the solves as much as that does.
	freshSize, credit int

	direction, pivotRow, scratch []float64
}

// New returns a problem with the right-hand side rhs >= 0. Its first len(rhs) columns,
// which are the first basis, form the identity matrix, and have the given costs.
func New(rhs, costs []float64) *Problem {
	p := new(Problem)
	for row, cost := range costs {
		p.AddRow(rhs[row], cost)
	}
	return p
}

// Add adds a column, keeps entries, and returns its number. Columns are numbered from 0 in the order added.
func (p *Problem) Add(cost float64, entries []Entry) int {
	p.columns = append(p.columns, &column{id: p.nextID, cost: cost, entries: entries})
	p.nextID++
	return p.nextID - 1
}

// AddLasting adds a column that Prune leaves alone.
func (p *Problem) AddLasting(cost float64, entries []Entry) int {
	id := p.Add(cost, entries)
	p.columns[len(p.columns)-1].lasting = true
	return id
}

// AddRow adds a row with the right-hand side rhs >= 0, and returns its number. It adds a lasting
// column too, which joins the basis: a 1 in that row, at the given cost.
func (p *Problem) AddRow(rhs, cost float64) int {
	row := len(p.rhs)
	p.AddLasting(cost, []Entry{{row, 1}})
	unit := p.columns[len(p.columns)-1]
	unit.basic = true
	p.basis, p.rhs, p.values, p.duals = append(p.basis, unit), append(p.rhs, rhs), append(p.values, rhs), append(p.duals, cost)
	p.direction, p.pivotRow, p.scratch = append(p.direction, 0), append(p.pivotRow, 0), append(p.scratch, 0)
	p.credit = -1
	return row
}

// Prune drops the least promising columns until at most keep are left that could be
// dropped. Basic and lasting columns stay.
func (p *Problem) Prune(keep int) {
	stays := func(c *column) bool { return c.basic || c.lasting }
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
