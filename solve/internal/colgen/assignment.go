package colgen

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/lp"
	"stowage/solve/internal/model"
)

// An assignment is the linear program in which a piece may be shared among the types that hold it,
// and a type needs only room for the sum of its shares. Its duals are [Rates]. It has a row for each
// class of a sample, and one for each dimension of each type that has come to seem worth buying.
type assignment struct {
	sample  *model.Instance // with no end of pieces in each class
	pieces  []float64       // that each class of the sample stands for
	counts  []int64         // of the instance
	fluid   int64           // a piece is shared only among the types that hold so many of it
	program *lp.Problem
	columns map[int]column // those that place pieces, by number
	entered []enteredType
	limited int // of those, the types with a limit
	// costUnit is the cost that counts as 1, since the program's tolerances want numbers near that.
	costUnit float64
}

type enteredType struct {
	t, firstRow, column int
	limitRow            int     // or -1
	dims                []int   // that can bind, each with a row
	binUnit             float64 // the bins that count as 1
}

// A column gives some pieces to a type.
type column struct {
	t     int
	parts []part
}

type part struct {
	row    int
	pieces float64
}

const (
	// enteringTypes get their rows at once. More save rounds, and leave more idle rows behind.
	// Limits may call for hundreds, so the number grows with the limited types that have entered.
	enteringTypes = 3
	// enteringYield is the least that a type's room must be worth, for its price, to enter.
	enteringYield = 1 + 1e-5
)

// FitRates returns the best rates for a sample of about so many classes of an instance with types,
// or those that it has reached when m is done. It starts with the given types, and returns those in use.
func FitRates(m work.Meter, in *model.Instance, classes int, start []int) (rates Rates, used []int) {
	a := newAssignment(m, in, classes, 1, start)
	for again := true; again; {
		solved := a.program.Solve(m) && !m.Done()
		a.program.Prune(len(a.pieces))
		var prices []float64
		prices, rates = a.duals()
		again = solved && a.assign(m, prices, rates) || a.enterBest(m, a.coverRest(m, prices, rates)) && solved
	}
	rates.settle(in.Types)
	for column := range a.program.Solution() {
		if i := slices.IndexFunc(a.entered, func(e enteredType) bool { return e.column == column }); i >= 0 {
			used = append(used, a.entered[i].t)
		}
	}
	return rates, used
}

// newAssignment starts each class at the least that a type with no limit asks for its fullest dimension.
func newAssignment(m work.Meter, in *model.Instance, classes int, fluid int64, start []int) *assignment {
	a := &assignment{counts: in.Counts, fluid: fluid, columns: map[int]column{}}
	a.sample, a.pieces = sample(m, in, classes)
	m.Spend(rowCost * len(a.sample.Sizes) * len(in.Types))
	costs, topPrice := make([]float64, len(a.pieces)), float64(max(in.Types[len(in.Types)-1].Price, 1))
	for row, pieces := range a.pieces {
		unlimited, typical := shortagePenalty*topPrice, topPrice
		for t, bin := range in.Types {
			if a.sample.Holds(t, row) {
				cost := float64(bin.Price) * binsFor(a.sample.Size(row), bin.Capacity)
				if a.large(row, bin.Capacity) {
					cost = float64(bin.Price) / float64(a.sample.PerBin(t, row))
				}
				if bin.Limit == model.NoLimit {
					unlimited = min(unlimited, cost)
				}
				if cost > 0 {
					typical = min(typical, cost)
				}
			}
		}
		costs[row] = min(unlimited, shortagePenalty*typical) * pieces
		a.costUnit += typical * pieces / float64(len(costs))
	}
	for row := range costs {
		costs[row] /= a.costUnit
	}
	a.program = lp.New(slices.Repeat([]float64{1}, len(costs)), costs)
	for _, t := range start {
		a.enter(m, t)
	}
	return a
}

// large reports whether so few pieces of a row fit a room that they are no fluid in it. A size that
// divides the room, as under a cap of one to a bin, loses nothing by being taken for one.
func (a *assignment) large(row int, room []int64) bool {
	for k, size := range a.sample.Size(row) {
		if size*a.fluid > room[k] && room[k]%size != 0 {
			return true
		}
	}
	return false
}

// binsFor returns the greatest share of a capacity that a size takes, in any dimension that it has.
func binsFor(size, capacity []int64) (bins float64) {
	for k, c := range capacity {
		if c > 0 {
			bins = max(bins, float64(size[k])/float64(c))
		}
	}
	return bins
}

// sample draws about n classes at even steps of their summed volume, in the order of their shapes.
// It returns them with the pieces that each stands for. If that is all classes, they keep their order.
func sample(m work.Meter, in *model.Instance, n int) (rows *model.Instance, pieces []float64) {
	if rows = in.EmptyLike(n); len(in.Counts) <= n {
		for class, count := range in.Counts {
			rows.Append(in.Size(class), math.MaxInt64)
			pieces = append(pieces, float64(count))
		}
		return rows, pieces
	}
	m.Spend(model.SortCost * len(in.Counts))
	perUnit, volumes, shapes := make([]float64, in.Dims()), make([]float64, len(in.Counts)), make([]float64, len(in.Counts))
	for k := range perUnit {
		perUnit[k] = 1 / max(in.Volume(k).Float64(), 1)
	}
	if in.Folded() {
		perUnit[in.Dims()-1] *= 1e-9 // the number of a kind is no volume
	}
	total := 0.0
	for class := range volumes {
		size := in.Size(class)
		volumes[class] = model.Dot(perUnit, size)
		total += volumes[class] * float64(in.Counts[class])
		shapes[class] = float64(size[0]+1) / float64(size[min(1, len(size)-1)]+1)
	}
	step, owed := total/float64(n), 0.0
	for i, class := range model.Descending(shapes) {
		if owed += volumes[class] * float64(in.Counts[class]); owed >= step || i == len(volumes)-1 {
			rows.Append(in.Size(class), math.MaxInt64)
			pieces, owed = append(pieces, owed/volumes[class]), 0
		}
	}
	return rows, pieces
}

// enter gives a type its rows, and the column that buys its bins.
func (a *assignment) enter(m work.Meter, t int) {
	bin := a.sample.Types[t]
	e, entries := enteredType{t: t, firstRow: len(a.program.Duals()), limitRow: -1}, []lp.Entry(nil)
	for row, pieces := range a.pieces {
		e.binUnit += pieces * min(binsFor(a.sample.Size(row), bin.Capacity), 1) / float64(len(a.pieces))
	}
	if e.binUnit == 0 { // it has no room that the sample could use
		e.binUnit = 1
	}
	own := a.sample.WithTypes(a.sample.Types[t : t+1])
	own.Counts = make([]int64, len(a.pieces))
	for _, row := range held(own, 0, model.Indices(len(a.pieces))) {
		own.Counts[row] = 1
	}
	own.Types = nil
	e.dims = own.BindingDims(m)
	m.Spend(rowCost * len(own.Sizes))
	for k := range e.dims {
		// With a little room of its own in each row, there are no ties for the simplex to cycle on.
		entries = append(entries, lp.Entry{Row: a.program.AddRow(perturbation/float64(1+e.firstRow+k), 0), Value: -1})
	}
	if bin.Limit != model.NoLimit {
		a.limited++
		e.limitRow = a.program.AddRow(float64(bin.Limit)/e.binUnit, 0)
		entries = append(entries, lp.Entry{Row: e.limitRow, Value: 1})
	}
	e.column = a.program.AddLasting(float64(bin.Price)*e.binUnit/a.costUnit, entries)
	a.entered = append(a.entered, e)
}

// duals returns the price of one piece of each class of the sample, and the rates of the types that have rows.
func (a *assignment) duals() (prices []float64, rates Rates) {
	duals, rates := a.program.Duals(), make(Rates, len(a.sample.Types))
	for row, pieces := range a.pieces {
		prices = append(prices, max(duals[row], 0)*a.costUnit/pieces)
	}
	for _, e := range a.entered {
		rates[e.t] = make([]float64, a.sample.Dims())
		for i, k := range e.dims {
			rates[e.t][k] = max(-duals[e.firstRow+i], 0) * a.costUnit / e.binUnit / float64(max(a.sample.Types[e.t].Capacity[k], 1))
		}
	}
	return prices, rates
}

// assign adds a column for each class and type that charges less than the class's price, and reports
// whether there is any.
func (a *assignment) assign(m work.Meter, prices []float64, rates Rates) (added bool) {
	m.Spend((1 + a.sample.Dims()) * len(prices) * len(a.entered))
	for row, price := range prices {
		size := a.sample.Size(row)
		for _, e := range a.entered {
			if gain := price - model.Dot(rates[e.t], size); gain*a.pieces[row] < finestTolerance*a.costUnit ||
				!a.sample.Holds(e.t, row) || a.large(row, a.sample.Types[e.t].Capacity) {
				continue
			}
			entries := append(make([]lp.Entry, 0, 4), lp.Entry{Row: row, Value: 1})
			for i, k := range e.dims {
				if size[k] > 0 {
					share := float64(size[k]) / float64(a.sample.Types[e.t].Capacity[k])
					entries = append(entries, lp.Entry{Row: e.firstRow + i, Value: a.pieces[row] * share / e.binUnit})
				}
			}
			a.columns[a.program.Add(0, entries)] = column{e.t, []part{{row, a.pieces[row]}}}
			m.Spend(columnCost)
			added = true
		}
	}
	return added
}

// typeCosts returns the types' prices, raised where they would be no divisor for the worth of pieces.
func (a *assignment) typeCosts(prices []float64) (costs []float64) {
	least := max(finestTolerance*slices.Max(prices), math.SmallestNonzeroFloat64)
	for _, bin := range a.sample.Types {
		costs = append(costs, max(float64(bin.Price), least))
	}
	return costs
}

// coverRest gives the other types rates that cover the prices, and returns what the room of each is then worth for its price.
func (a *assignment) coverRest(m work.Meter, prices []float64, rates Rates) (yields []float64) {
	costs, yields := a.typeCosts(prices), make([]float64, len(rates))
	for t, multipliers := range cover(m, a.sample, prices, costs) {
		if rates[t] == nil {
			rates[t], yields[t] = multipliers, model.Dot(multipliers, a.sample.Types[t].Capacity)/costs[t]
		}
	}
	return yields
}

// enterBest enters the types of the highest yields, and reports whether any is worth it.
func (a *assignment) enterBest(m work.Meter, yields []float64) bool {
	before := len(a.entered)
	m.Spend(model.SortCost * len(yields))
	for _, t := range model.Descending(yields)[:min(len(yields), max(enteringTypes, a.limited/2))] {
		if yields[t] > enteringYield {
			a.enter(m, t)
		}
	}
	return len(a.entered) > before
}
