package colgen

import (
	"math/rand/v2"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A Dive turns a fractional packing into a whole one: it fixes the patterns that are used most,
// solves the program again for the pieces that are left, and so on. Where that cannot beat the
// best packing, it backs up and takes the next choice, a limited number of times on any path
// (limited discrepancy search, as in Sadykov et al., 2019).
type Dive struct {
	// Cutoff returns the highest cost that would be an improvement.
	Cutoff func() float64
	// Finish is given the bins fixed so far, and the counts of the rows that are left. It may
	// complete them in its own way, and must not change either.
	Finish func(m work.Meter, fixed []model.Pattern, left []int64)

	rows      *model.Instance
	tolerance float64
	random    *rand.Rand
	root      node
	path      []node
	allowed   int  // discrepancies on a path, in this sweep
	limited   bool // that has left some choice untried
}

// A node is some fixed bins and the program of what they leave. Its patterns are over the dive's rows.
type node struct {
	fixed []model.Pattern
	cost  float64
	left  []int64
	types []model.BinType // with what is left of their limits

	master    *Master // until it is solved
	origin    []int   // the dive's row for each of the master's
	pool      []model.Pattern
	fractions []Fraction

	tried, discrepancies int
}

const (
	// mostDiscrepancies ends the dive. Each more multiplies the nodes by the depth.
	mostDiscrepancies = 16
	// stride is the part of the remaining bins that a step may fix. Early choices seldom matter,
	// and their programs are the largest.
	stride = 16
	// nearlyWhole is the least fraction that is fixed along with a better one.
	nearlyWhole = 0.5
)

// NewDive starts from the present solution of a master, which it does not keep.
func NewDive(m *Master) *Dive {
	root := node{left: m.Rows.Counts, types: m.types, pool: m.Patterns(), fractions: m.Fractions()}
	return &Dive{rows: m.Rows, tolerance: m.tolerance, random: m.random, root: root}
}

// Run goes on until m is done or the cutoff moves, and reports whether nodes are left.
func (d *Dive) Run(m work.Meter) bool {
	for cutoff := d.Cutoff(); !m.Done() && cutoff == d.Cutoff(); {
		if len(d.path) == 0 {
			if d.allowed == mostDiscrepancies || d.allowed > 0 && !d.limited {
				return false
			}
			d.allowed, d.limited = d.allowed+1, false
			d.path = append(d.path, d.root)
		}
		switch n := &d.path[len(d.path)-1]; {
		case n.master != nil:
			d.solve(m, n, cutoff)
		case n.tried == len(n.fractions) || n.discrepancies+n.tried > d.allowed:
			d.limited = d.limited || n.tried < len(n.fractions)
			d.path = d.path[:len(d.path)-1]
		default:
			d.branch(m, n)
		}
	}
	return true
}

// solve works on a node's program. If that cannot reach the cutoff, the node gets no children.
func (d *Dive) solve(m work.Meter, n *node, cutoff float64) {
	allowed := cutoff - n.cost
	n.master.Improve(m, 0, allowed)
	hopeless := n.master.Proven() > allowed*(1+finestTolerance) || n.master.Finished && n.master.Value() > allowed*(1+d.tolerance)
	if !hopeless && m.Done() {
		return
	}
	if !hopeless {
		n.pool = model.Renumbered(n.master.Patterns(), n.origin)
		for _, f := range n.master.Fractions() {
			n.fractions = append(n.fractions, Fraction{model.Renumbered([]model.Pattern{f.Pattern}, n.origin)[0], f.Bins})
		}
	}
	n.master = nil
}

// branch adds the next child of n to the path.
func (d *Dive) branch(m work.Meter, n *node) {
	child := node{
		fixed: slices.Clip(n.fixed), cost: n.cost, left: slices.Clone(n.left), types: slices.Clone(n.types),
		discrepancies: n.discrepancies + n.tried,
	}
	for _, p := range n.choice() {
		p.Count = model.Repeat(p.Slots, child.left, min(p.Count, child.types[p.Type].Limit))
		if p.Count == 0 {
			continue
		}
		child.fixed = append(child.fixed, p)
		child.cost += float64(p.Count) * float64(child.types[p.Type].Price)
		child.types[p.Type].Take(p.Count)
	}
	n.tried++
	m.Spend(columnCost * len(n.fractions))
	if len(child.fixed) == len(n.fixed) || child.cost > d.Cutoff() {
		return
	}
	d.Finish(m, child.fixed, child.left)
	if d.startMaster(m, &child, n.pool) {
		d.path = append(d.path, child)
	}
}

// choice returns the bins that the node's next child fixes: at first all whole bins, if there
// are any, and else the next fraction, with some that are nearly whole.
func (n *node) choice() (bins []model.Pattern) {
	total := 0.0
	for _, f := range n.fractions {
		total += f.Bins
		f.Count = f.Whole()
		if f.Count > 0 && n.tried == 0 {
			bins = append(bins, f.Pattern)
		}
	}
	for _, f := range n.fractions[max(n.tried, len(bins)):] {
		if len(bins) > 0 && (f.Bins < nearlyWhole || float64(len(bins)+1) > total/stride) {
			break
		}
		f.Count = 1
		bins = append(bins, f.Pattern)
	}
	return bins
}

// startMaster gives a node the program of what it leaves, and reports whether that is anything.
// The patterns of the pool are cut down to the pieces that remain.
func (d *Dive) startMaster(m work.Meter, n *node, pool []model.Pattern) bool {
	rows, origin, place := d.rows.Subset(n.left)
	n.origin = origin
	if len(n.origin) == 0 {
		return false
	}
	// A type that is used up, or costs more than may still be spent, holds nothing.
	nothing, allowed := make([]int64, rows.Dims()), d.Cutoff()-n.cost
	for t, bin := range n.types {
		if bin.Limit == 0 || float64(bin.Price) > allowed {
			n.types[t].Capacity, n.types[t].Limit = nothing, 0
		}
	}
	var seeds []model.Pattern
	for _, p := range pool {
		seed := model.Pattern{Type: p.Type}
		for _, s := range p.Slots {
			if count := min(s.Count, n.left[s.Class]); count > 0 {
				seed.Slots = append(seed.Slots, model.Slot{Class: place[s.Class], Count: count})
			}
		}
		// One that has lost many of its rows is far from full, and only slows the program.
		if 4*len(seed.Slots) > 3*len(p.Slots) && n.types[p.Type].Limit > 0 {
			seeds = append(seeds, seed)
		}
	}
	m.Spend(columnCost * len(pool))
	if rows.Types != nil {
		rows.Types = n.types
	}
	n.master = NewMaster(m, rows, Options{Seeds: seeds, Tolerance: d.tolerance, Random: d.random})
	n.master.Rough = true
	return true
}
