package lp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"stowage/internal/base/work"
)

const (
	costTolerance  = 1e-8  // a reduced cost above its negative is no gain
	pivotTolerance = 1e-7  // a smaller pivot would ruin the factors
	valueTolerance = 1e-12 // how far below 0 a step may push a value
	driftTolerance = 1e-7  // of the basic columns' reduced costs, before fresh factors
	zeroTolerance  = 1e-14 // a smaller entry of the factors is rounding error
)

// A solve of m rows that takes more than basePivots + m × pivotsPerRow is taken to cycle.
const (
	basePivots   = 1000
	pivotsPerRow = 50
)

// The work of a pivot, and of a factorization.
const (
	columnCost = 4  // for each column, beside its entries
	rowCost    = 24 // for each row
	entryCost  = 2  // for each entry of the factors
	stepCost   = 4  // for each step of a factorization
)

// Solve pivots from the current basis and reports whether it reached an optimum. It
// gives up when m is done, when the problem is unbounded, and when it seems to cycle;
// the solution is feasible all the same.
func (p *Problem) Solve(m work.Meter) bool {
	m.Spend(3 * columnCost * len(p.columns))
	for _, c := range p.columns {
		c.weight = 1
	}
	if p.reprice() > driftTolerance {
		p.credit = -1
	}
	for range basePivots + pivotsPerRow*len(p.rhs) {
		if p.credit < 0 && !p.refactor(m) {
			return false
		}
		entering := p.steepest()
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
		entries := p.pivot(entering, row)
		m.Spend(columnCost*len(p.columns) + entries + rowCost*len(p.rhs) + entryCost*p.factors.size)
		p.credit -= entryCost * max(p.factors.size-p.freshSize, len(p.factors.updates))
	}
	return false
}

// reprice computes the reduced costs afresh, and returns the largest one of a basic
// column, which would be 0 without rounding errors.
func (p *Problem) reprice() (drift float64) {
	for _, c := range p.columns {
		c.reduced = c.cost - dot(c.entries, p.duals)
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
	clear(p.scratch)
	subtract(p.scratch, -1, entering.entries)
	p.factors.solve(p.direction, p.scratch)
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

// pivot returns how many entries of the columns it read.
func (p *Problem) pivot(entering *column, row int) (entries int) {
	pivot := p.direction[row]
	step := p.values[row] / pivot
	for i, d := range p.direction {
		p.values[i] = max(0, p.values[i]-step*d)
	}
	p.values[row] = step

	clear(p.scratch)
	p.scratch[row] = 1
	p.factors.solveTransposed(p.pivotRow, p.scratch)
	p.factors.replace(row, pivot)
	floats.Scale(1/pivot, p.pivotRow)

	gain, weight := entering.reduced, entering.weight
	floats.AddScaled(p.duals, gain, p.pivotRow)
	p.basis[row].basic, p.basis[row].reduced, p.basis[row].weight = false, 0, 1
	p.basis[row] = entering
	entering.basic, entering.reduced = true, 0
	for _, c := range p.columns {
		if !c.basic {
			ratio := dot(c.entries, p.pivotRow)
			entries += len(c.entries)
			c.reduced -= gain * ratio
			if w := ratio * ratio * weight; w > c.weight {
				c.weight = w
			}
		}
	}
	return entries
}

// refactor factorizes the basis anew, and reports whether that was possible. It rids the
// solution and the prices of the rounding errors that they have gathered.
func (p *Problem) refactor(m work.Meter) bool {
	steps, ok := p.factors.factor(p.basis)
	cost := stepCost*steps + 4*rowCost*len(p.rhs) + 3*columnCost*len(p.columns)
	m.Spend(cost)
	if !ok {
		return false
	}
	p.freshSize, p.credit = p.factors.size, cost
	copy(p.scratch, p.rhs)
	p.factors.solve(p.values, p.scratch)
	for i, c := range p.basis {
		p.values[i], p.scratch[i] = max(0, p.values[i]), c.cost
	}
	p.factors.solveTransposed(p.duals, p.scratch)
	p.reprice()
	return true
}
