// Package colgen is the column generation of Gilmore and Gomory (1961), for one type of bin
// or a fleet of them. Floats guide it. What it proves is a [Certificate] in whole numbers.
package colgen

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/lp"
	"stowage/solve/internal/model"
)

// A Master is the linear program that covers some rows with patterns at the least cost,
// fractions of a bin allowed. Patterns are generated as the rows' prices call for them.
type Master struct {
	// Rows are distinct and, if scalar, descend. Their capacity holds that of every type.
	Rows *model.Instance
	// Proof is the best certificate so far.
	Proof Certificate
	// Finished says that the value is within the tolerance of the optimum, or will get no nearer.
	Finished bool
	// Rough makes it finish once patterns are hard to find, or gain little. That suits a program
	// that only guides a search, since proofs take most of the work for vectors.
	Rough bool

	types     []model.BinType
	tolerance float64
	random    *rand.Rand
	pricer    pricer
	rounds    int
	stalled   int // rounds since the value last fell by the tolerance, to mark
	mark      float64
	proven    float64 // about what Proof or the volume proves

	program  *lp.Problem
	columns  []model.Pattern // by number; with no slots for one that is no bin
	limitRow map[int]int     // of each limited type that has a column

	// The program's tolerances want numbers near 1, so it counts in these units.
	perRow   []int64   // pieces in one unit of each row: a bin full of its own
	rowCost  []float64 // what that bin costs, which no price need exceed
	binUnit  float64
	costUnit float64

	smoothing
}

const (
	// perturbation is the most by which a row's demand is raised at random. With no ties
	// among the rows, the simplex does not cycle.
	perturbation = 1e-7
	// shortagePenalty is the cost of a row that only limited types hold, in prices of the
	// most expensive type, when those have run out. It must outweigh any way to make room for the row.
	shortagePenalty = 1e4
	// finestTolerance is near the error of the simplex itself.
	finestTolerance = 1e-6
	// proofInterval is the rounds between proofs, while patterns are found without one.
	proofInterval = 8
	// patientRounds in a row may gain less than the tolerance, in a rough program.
	patientRounds = 3
	// The program keeps so many idle columns, and twice its rows more. Fewer are soon
	// generated again, and more slow every pivot.
	spareColumns = 64
	// columnCost is the work of adding a column.
	columnCost = 300
)

// Options set a master up.
type Options struct {
	Seeds     []model.Pattern // its first patterns
	Tolerance float64         // how near to the optimum it stops
	Random    *rand.Rand
	// Start, if not nil, is good prices of the rows, at which no bin is worth more than it is charged.
	Start []float64
}

// NewMaster returns the program of some rows. Some type must hold each.
func NewMaster(m work.Meter, rows *model.Instance, o Options) *Master {
	n := len(rows.Counts)
	master := &Master{Rows: rows, types: rows.TypesLeft(), tolerance: o.Tolerance, random: o.Random, limitRow: map[int]int{}}
	master.startProgram()
	for row := range n {
		master.addLasting(lp.Entry{Row: row, Value: -1})
		if rows.Dims() == 1 && row > 0 { // a piece may take the place of a larger one
			ratio := float64(master.perRow[row-1]) / float64(master.perRow[row])
			master.addLasting(lp.Entry{Row: row - 1, Value: -1}, lp.Entry{Row: row, Value: ratio})
		}
	}
	for _, p := range o.Seeds {
		master.add(p)
	}
	master.pricer = newPricer(rows, o.Tolerance, o.Random)
	master.centreOnVolume()
	if o.Start != nil {
		master.centre, master.centreValue = slices.Clone(o.Start), 0
		for row, count := range rows.Counts {
			master.centreValue += o.Start[row] * float64(count)
		}
	}
	m.Spend(columnCost*len(master.columns) + 8*len(rows.Sizes)*len(master.types))
	return master
}

// startProgram gives each row a first column: the bin that holds its pieces alone most cheaply.
func (m *Master) startProgram() {
	topPrice := 1.0
	for _, t := range m.types {
		topPrice = max(topPrice, float64(t.Price))
	}
	var demand []float64
	for row, count := range m.Rows.Counts {
		column, each, cost := model.Pattern{}, int64(1), shortagePenalty*topPrice
		for t, bin := range m.types {
			n := min(count, m.Rows.PerBin(t, row))
			if bin.Limit == model.NoLimit && float64(bin.Price)*float64(each) < cost*float64(n) {
				column, each, cost = model.Pattern{Slots: []model.Slot{{Class: row, Count: n}}, Type: t}, n, float64(bin.Price)
			}
		}
		m.columns, m.perRow, m.rowCost = append(m.columns, column), append(m.perRow, each), append(m.rowCost, cost)
		demand = append(demand, float64(count)/float64(each))
	}
	m.binUnit, m.costUnit = slices.Max(demand), max(1, min(slices.Min(m.rowCost), topPrice), topPrice/shortagePenalty)
	costs := make([]float64, len(demand))
	for row := range demand {
		demand[row] *= (1 + perturbation*m.random.Float64()) / m.binUnit
		costs[row] = m.rowCost[row] / m.costUnit
	}
	m.program = lp.New(demand, costs)
}

func (m *Master) addLasting(entries ...lp.Entry) {
	m.program.AddLasting(0, entries)
	m.columns = append(m.columns, model.Pattern{})
}

func (m *Master) add(p model.Pattern) {
	entries := make([]lp.Entry, len(p.Slots), len(p.Slots)+1)
	for i, s := range p.Slots {
		entries[i] = lp.Entry{Row: s.Class, Value: float64(s.Count) / float64(m.perRow[s.Class])}
	}
	// A limit gets its row with the type's first column, since most types never have one.
	if limit := m.types[p.Type].Limit; limit != model.NoLimit {
		if _, ok := m.limitRow[p.Type]; !ok {
			m.limitRow[p.Type] = m.program.AddRow(float64(limit)*(1+2*perturbation)/m.binUnit, 0)
			m.columns = append(m.columns, model.Pattern{})
		}
		entries = append(entries, lp.Entry{Row: m.limitRow[p.Type], Value: 1})
	}
	m.program.Add(float64(m.types[p.Type].Price)/m.costUnit, entries)
	m.columns = append(m.columns, p)
}

// Value returns the cost of the current fractional packing.
func (m *Master) Value() float64 { return m.program.Objective() * m.binUnit * m.costUnit }

// Prices returns the best price so far of one piece of each row. The caller must not change them.
func (m *Master) Prices() []float64 { return m.centre }

// Proven returns about the best lower bound on the value. [Master.Proof] settles it exactly.
func (m *Master) Proven() float64 { return m.proven }

// Improve generates patterns until the value is at most low, more than high is proven, the
// two meet, or the meter is done. It can be called again.
func (m *Master) Improve(meter work.Meter, low, high float64) {
	for !m.Finished {
		solved := m.program.Solve(meter)
		if meter.Done() || m.Value() <= low || m.proven > high*(1+1e-12) {
			return
		}
		m.rounds++
		m.program.Prune(2*len(m.perRow) + spareColumns)
		m.Finished = !solved || m.Value() <= m.proven*(1+m.tolerance) || m.tailsOff() ||
			!m.generate(meter, m.rounds%proofInterval == 0 && !m.Rough) && !meter.Done()
	}
}

// tailsOff reports whether a rough program of vectors has stalled.
func (m *Master) tailsOff() bool {
	m.stalled++
	if value := m.Value(); m.rounds == 1 || value < m.mark*(1-m.tolerance) {
		m.stalled, m.mark = 0, value
	}
	return m.Rough && m.Rows.Dims() > 1 && m.stalled >= patientRounds
}

// Sharpen lets a finished program go on to a finer tolerance, and reports whether that could
// prove a higher whole cost.
func (m *Master) Sharpen() bool {
	const noise = 1e-4 // of the value, from the perturbation and the simplex
	if m.tolerance < finestTolerance || m.Value()-noise <= math.Ceil(m.proven) {
		return false
	}
	m.tolerance /= 8
	m.Finished = false
	m.pricer = newPricer(m.Rows, m.tolerance, m.random)
	return true
}

// A Fraction is a pattern of a fractional packing. Its Count is not used.
type Fraction struct {
	model.Pattern
	Bins float64
}

// Whole returns the whole bins of the fraction. The simplex may leave one a little short.
func (f Fraction) Whole() int64 { return int64(min(f.Bins+finestTolerance, 1<<62)) }

// Fractions returns the current packing, the most used pattern first.
func (m *Master) Fractions() []Fraction {
	var all []Fraction
	for column, value := range m.program.Solution() {
		if m.columns[column].Slots != nil {
			all = append(all, Fraction{m.columns[column], value * m.binUnit})
		}
	}
	slices.SortStableFunc(all, func(a, b Fraction) int { return cmp.Compare(b.Bins, a.Bins) })
	return all
}

// Patterns returns the patterns that the program has generated and kept, in use or not.
func (m *Master) Patterns() (all []model.Pattern) {
	for column := range m.program.Columns() {
		if column >= len(m.perRow) && m.columns[column].Slots != nil {
			all = append(all, m.columns[column])
		}
	}
	return all
}
