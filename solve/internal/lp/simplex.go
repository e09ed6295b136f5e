package lp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"stowage/internal/base/work"
)

const (
	costTolerance  = 1e-8  // a reduced cost above its negative is no gain
	pivotTolerance = 1e-7  // a smaller pivot would ruin the inverse
	valueTolerance = 1e-12 // how far below 0 a step may push a value
	driftTolerance = 1e-7  // of the basic columns' reduced costs, before a fresh inverse
	zeroTolerance  = 1e-14 // a smaller entry of the inverse is rounding error, and is not worth a pass
)

// A solve of m rows that takes more than basePivots + m × pivotsPerRow is taken to cycle.
const (
	basePivots   = 1000
	pivotsPerRow = 50
)

// The work of a pivot.
const (
	columnCost     = 12 // for each column
	rowCost        = 20 // for each row
	entriesPerUnit = 4  // of the inverse, which are updated with vector instructions
)

// Solve pivots from the current basis and reports whether it reached an optimum. It
// gives up when m is done, when the problem is unbounded, and when it seems to cycle;
// the solution is feasible all the same.
func (p *Problem) Solve(m work.Meter) bool {
	m.Spend(columnCost * len(p.columns))
	if p.reprice() > driftTolerance {
		m.Spend(len(p.rhs) * len(p.rhs) * len(p.rhs) / 2)
		if !p.refactor() {
			return false
		}
		p.reprice()
	}
	entering := p.steepest()
	for range basePivots + pivotsPerRow*len(p.rhs) {
		if entering == nil {
			return true
		}
		if m.Done() {
			return false
		}
		row := p.leaving(entering)
		if row < 0 {
			return false
		}
		updated := p.pivot(entering, row)
		m.Spend(columnCost*len(p.columns) + len(p.rhs)*(rowCost+updated/entriesPerUnit))
		entering = p.steepest()
	}
	return false
}

// reprice computes the reduced costs afresh, and returns the largest one of a basic
// column, which would be 0 without rounding errors.
func (p *Problem) reprice() (drift float64) {
	for _, c := range p.columns {
		c.reduced, c.weight = c.cost-c.dot(p.duals), 1
		if c.basic {
			drift = max(drift, math.Abs(c.reduced))
		}
	}
	return drift
}

// steepest picks the entering column by the Devex rule (Harris, 1973).
func (p *Problem) steepest() (best *column) {
	slope := 0.0
	for _, c := range p.columns {
		if c.reduced < -costTolerance && !c.basic && c.reduced*c.reduced > slope*c.weight {
			best, slope = c, c.reduced*c.reduced/c.weight
		}
	}
	return best
}

// leaving sets p.direction for the entering column and returns the row that leaves, or
// -1. Of the rows that block the step at nearly the same point, it takes the largest pivot.
func (p *Problem) leaving(entering *column) int {
	clear(p.direction)
	for _, e := range entering.entries {
		floats.AddScaled(p.direction, e.Value, p.inverse.RawRowView(e.Row))
	}
	step := math.Inf(1)
	for i, d := range p.direction {
		if d > pivotTolerance && p.values[i]+valueTolerance < step*d {
			step = (p.values[i] + valueTolerance) / d
		}
	}
	row, largest := -1, pivotTolerance
	for i, d := range p.direction {
		if d > largest && p.values[i] <= step*d {
			row, largest = i, d
		}
	}
	return row
}

// pivot returns how many columns of the inverse it had to update.
func (p *Problem) pivot(entering *column, row int) (updated int) {
	pivot := p.direction[row]
	step := p.values[row] / pivot
	for i, d := range p.direction {
		p.values[i] = max(0, p.values[i]-step*d)
	}
	p.values[row] = step

	for j := range p.pivotRow {
		inverse := p.inverse.RawRowView(j)
		factor := inverse[row] / pivot
		if math.Abs(factor) < zeroTolerance {
			factor = 0
		} else {
			floats.AddScaled(inverse, -factor, p.direction)
			updated++
		}
		inverse[row], p.pivotRow[j] = factor, factor
	}

	gain, weight := entering.reduced, entering.weight
	floats.AddScaled(p.duals, gain, p.pivotRow)
	p.basis[row].basic, p.basis[row].reduced, p.basis[row].weight = false, 0, 1
	p.basis[row] = entering
	entering.basic, entering.reduced = true, 0
	for _, c := range p.columns {
		if !c.basic {
			ratio := c.dot(p.pivotRow)
			c.reduced -= gain * ratio
			if w := ratio * ratio * weight; w > c.weight {
				c.weight = w
			}
		}
	}
	return updated
}

// refactor inverts the basis anew, and reports whether that was possible.
func (p *Problem) refactor() bool {
	m := len(p.rhs)
	transposed, costs := mat.NewDense(m, m, nil), make([]float64, m)
	for i, c := range p.basis {
		costs[i] = c.cost
		for _, e := range c.entries {
			transposed.RawRowView(i)[e.Row] += e.Value
		}
	}
	var inverse mat.Dense
	if inverse.Inverse(transposed) != nil {
		return false
	}
	p.inverse = &inverse
	clear(p.values)
	for j, b := range p.rhs {
		floats.AddScaled(p.values, b, inverse.RawRowView(j))
		p.duals[j] = floats.Dot(costs, inverse.RawRowView(j))
	}
	for i, v := range p.values {
		p.values[i] = max(0, v)
	}
	return true
}
