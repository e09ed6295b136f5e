package pack

import (
	"math"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// Rates take a bin for a fluid, which is nearly true of a large one. A bin of a few pieces wastes
// room that they cannot see. A smallBinBound gives the cheapest types patterns, and leaves the others
// at their rates, so that its program needs no search of large bins.
type smallBinBound struct {
	*subproblem
	smallBins
	master *colgen.Master
}

// smallBins is prices of some sizes, at which no bin of the first few types is worth more than its rates charge.
type smallBins struct {
	rates  colgen.Rates
	types  int
	rows   *model.Instance
	prices []float64
}

const (
	// A type is small if it costs at most smallBinPieces of the mean price. Patterns of larger ones
	// take ten times as long to prove, and gain next to nothing.
	smallBinPieces = 2.5
	// A piece of which a small bin holds fluidPieces is priced no higher than that type's rates
	// charge. That keeps the prices regular, which halves the work.
	fluidPieces = 8
	// smallBinTolerance is how near to its optimum the program is solved. Its whole gain is a few times this.
	smallBinTolerance = 5e-4
)

func newSmallBinBound(sub *subproblem) search.Tactic { return &smallBinBound{subproblem: sub} }

// NextWork holds the program back on many classes, where it would not end.
func (b *smallBinBound) NextWork() int64 {
	return 3 * int64(len(b.in.Counts)) * int64(len(b.in.Counts))
}

func (b *smallBinBound) Turn(m work.Meter) bool {
	if b.rates == nil && b.quoted != nil && b.sampled >= min(len(b.in.Counts), firstSample+1) {
		b.start(b.solver.meter, b.quoted)
	}
	if b.master == nil || b.master.Finished {
		return false
	}
	proven := b.master.Proven()
	if b.master.Improve(m, 0, math.Inf(1)); b.master.Proven() > proven {
		b.prices = b.master.Proof.Prices()
		b.proveSmall(b.smallBins)
	}
	return true
}

// start makes the program of the classes that some small type holds, unless there are none.
func (b *smallBinBound) start(m work.Meter, q *quote) {
	types := slices.Clone(b.in.UpTo(smallBinPieces * q.bound / float64(b.in.Pieces())).Types)
	b.rates, b.types = q.rates, len(types)
	counts := slices.Clone(b.in.Counts)
	for class := range counts {
		if !b.heldByFirst(b.types, class) {
			counts[class] = 0
		}
	}
	rows, origin, place := b.in.Subset(counts)
	if len(origin) == 0 {
		return
	}
	o := colgen.Options{Tolerance: smallBinTolerance, Random: b.solver.random, Outside: q.rates.Prices(m, rows, b.types)}
	o.Seeds = model.Renumbered(slices.DeleteFunc(slices.Clone(b.best), func(p model.Pattern) bool { return p.Type >= b.types }), place)
	for _, class := range origin {
		o.Start = append(o.Start, q.prices[class])
	}
	for t, charge := range q.rates.Charges(types) {
		// A limit is charged for in the rates, and so needs no row.
		types[t].Price, types[t].Limit = int64(min(charge*(1+0x1p-51), model.MaxCapacity)), model.NoLimit
		for row := range origin {
			if rows.PerBin(t, row) >= fluidPieces {
				o.Outside[row] = min(o.Outside[row], model.Dot(q.rates[t], rows.Size(row)))
			}
		}
	}
	b.rows = rows.WithTypes(types)
	b.master = colgen.NewMaster(m, b.rows, o)
}

func (sub *subproblem) heldByFirst(types, class int) bool {
	t := types - 1
	for t >= 0 && !sub.in.Holds(t, class) {
		t--
	}
	sub.solver.meter.Spend((types - t) * sub.in.Dims())
	return t >= 0
}

// proveSmall bounds the subproblem. A piece that a small type holds is priced as a row that is no
// larger, or by a large type if that is less. So no bin of any type is worth more than its charge.
func (sub *subproblem) proveSmall(s smallBins) {
	m := sub.solver.meter
	prices := s.rates.Prices(m, sub.in, s.types)
	for class := range prices {
		size, price := sub.in.Size(class), 0.0
		row, found := s.rows.Find(size)
		if !found && !sub.heldByFirst(s.types, class) {
			continue
		}
		for ; row < len(s.prices) && (price == 0 || !found) && m.Left() > 0; row++ {
			if m.Spend(len(size)); s.prices[row] > price && model.Within(s.rows.Size(row), size) {
				price = s.prices[row]
			}
		}
		prices[class] = min(prices[class], price)
	}
	if sub.raise(s.rates.Bound(m, sub.in, prices)) {
		sub.small = &s
	}
}
