package summaries

import (
	"math"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/work"
	"stowage/summaries/internal/shapes"
)

// A union is the parts that one bracket is made of.
type union struct {
	question Question
	// spec is that of an Auto summary made for the question, as fine as the finest part.
	spec    Spec
	meter   work.Meter
	sources []source
	// Sources that are plain tables of shapes are read in place, and the others through their brackets.
	tables []*shapes.Table
	tabled []Part // the parts of the tables
	others []source
}

// A source is what can be enclosed by itself: a part, or all the parts of a stream with removals.
type source struct {
	parts []Part
	state summarizer
}

const (
	// unionBudgets is how many budgets of classes a union may have before it is compressed.
	// Fewer would round a stream of a few partitions twice, and more would slow the solver.
	unionBudgets = 4
	// mostClasses is more than any solver can search within a time limit of seconds.
	mostClasses = 2 * mostDefaultBudget
)

// The work of the steps of a union.
const (
	copyCost  = 12 // to make one value of a class
	countCost = 15 // to count one value in a table
	sumCost   = 1  // to add up one byte of summaries with removals
)

func newUnion(q Question, streams [][]Part, meter work.Meter) *union {
	u := &union{question: q, meter: meter, spec: Spec{Capacity: q.Capacity, MaxItems: q.MaxItems, Machines: q.Machines, Epsilon: 1}}
	for _, parts := range streams {
		var subtracting []Part
		for i, p := range parts {
			own := p.Summary.Spec()
			u.spec.Jobs, u.spec.Dims = own.Jobs, own.Dims
			u.spec.Epsilon, u.spec.Budget = min(u.spec.Epsilon, own.Epsilon), max(u.spec.Budget, own.Budget)
			if q.Machines == 0 {
				u.spec.Machines = max(u.spec.Machines, own.Machines)
			}
			if own.Removals {
				subtracting = append(subtracting, p)
			} else {
				u.add(source{parts[i : i+1], p.Summary.state})
			}
		}
		if subtracting != nil {
			u.addNet(subtracting)
		}
	}
	return u
}

func (u *union) addNet(parts []Part) {
	states := make([]*signed, len(parts))
	for i, p := range parts {
		states[i], _ = p.Summary.state.(*signed) // the one summarizer that subtracts
		u.meter.Spend(sumCost * states[i].memoryBytes())
	}
	u.add(source{parts, netOf(states)})
}

func (u *union) add(s source) {
	u.sources = append(u.sources, s)
	if table := exactShapes(s.state); table != nil {
		u.tables, u.tabled = append(u.tables, table), append(u.tabled, s.parts...)
	} else {
		u.others = append(u.others, s)
	}
}

// limit returns the most classes that an instance of the union may have without being compressed.
func (u *union) limit() int {
	if u.spec.problems() == vectorJobs {
		return min(unionBudgets*u.spec.containerBudget(), mostClasses)
	}
	return min(unionBudgets*u.spec.budget(), mostClasses)
}

func (u *union) enclose() *enclosure {
	if len(u.sources) > 1 {
		if e := u.sideBySide(); e != nil {
			return e
		}
	} else if e := u.bracketOf(u.sources[0], ""); classesOf(e.Bracket) <= u.limitAlone(u.sources[0]) {
		return e
	}
	return u.compress()
}

// limitAlone is limit for a source that is the whole union. A summary keeps what its method
// promises, unless it is too large to solve. One that is tracked must not be compressed.
func (u *union) limitAlone(s source) int {
	switch summary := s.parts[0].Summary; {
	case summary.settings.Removals:
		return u.limit()
	case summary.method.has(budgeted | tracks):
		return math.MaxInt
	default:
		return max(u.limit(), mostDefaultBudget)
	}
}

// bracketOf returns the whole bracket of a source. For only, see [enclosure].
func (u *union) bracketOf(s source, only string) *enclosure {
	e, added := newEnclosure(u.question), make([]float64, u.spec.Dims)
	e.only = only
	for _, p := range s.parts {
		e.count(p.Items, p.Total, nil)
		raise(added, p.Largest)
	}
	s.state.enclose(e)
	for k := range added {
		e.Largest[k] = min(e.Largest[k], added[k]) // each is a bound on every item
	}
	for _, in := range slices.Concat(e.Hard, e.Easy) {
		u.meter.Spend(copyCost * len(in.Classes) * u.spec.Dims)
	}
	return e
}

// classesOf returns the number of classes in the largest alternative.
func classesOf(b bracket.Bracket) (most int) {
	classes := 0
	for i, in := range b.Hard {
		if i > 0 && in.Kind != b.Hard[i-1].Kind {
			classes = 0
		}
		classes += len(in.Classes)
		most = max(most, classes)
	}
	return most
}

// sideBySide joins the sources without loss, or returns nil as soon as that takes too many classes.
func (u *union) sideBySide() *enclosure {
	if !u.mergeTables() {
		return nil
	}
	all, classes := u.totalsOfTables(), 0
	var brackets []bracket.Bracket
	for _, table := range u.tables {
		e := newEnclosure(u.question)
		e.exact(instanceOf(kindExact, rowsOf(table)))
		brackets, classes = append(brackets, e.Bracket), table.Len()
	}
	for _, s := range u.others {
		e := u.bracketOf(s, "")
		classes += classesOf(e.Bracket)
		if classes > u.limit() {
			return nil
		}
		all.include(e)
		brackets = append(brackets, e.Bracket)
	}
	all.join(brackets)
	return all
}

// mergeTables replaces the tables by their sum, unless that has too many shapes.
func (u *union) mergeTables() bool {
	if len(u.tables) == 0 {
		return true
	}
	sum := shapes.New(u.spec.Dims)
	for _, table := range u.tables {
		u.meter.Spend(countCost * table.Len() * u.spec.Dims)
		for p := range rowsOf(table) {
			sum.Add(p.Size, p.Count)
			if sum.Len() > u.limit() {
				return false
			}
		}
	}
	u.tables = []*shapes.Table{&sum}
	return true
}

// totalsOfTables returns an enclosure of no instance, with the figures of the sources that are tables.
func (u *union) totalsOfTables() *enclosure {
	e := newEnclosure(u.question)
	for _, p := range u.tabled {
		e.count(p.Items, p.Total, nil)
	}
	for _, table := range u.tables {
		for p := range rowsOf(table) {
			raise(e.Largest, p.Size)
		}
	}
	return e
}
