package fleet

import (
	"math"
	"math/big"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/lp"
	"stowage/solve/internal/model"
	"stowage/solve/internal/search"
)

// volumeBound returns the least cost of bins that have room for the volume in every dimension,
// fractions allowed, or nil if the limits have too little. A linear program suggests a price for
// the room in each dimension, and the bound follows from those exactly.
func volumeBound(m work.Meter, volume []*big.Int, types []model.BinType) *big.Int {
	// The stream has an item, which needs a bin.
	bound := big.NewInt(slices.MinFunc(types, func(a, b model.BinType) int { return int(a.Price - b.Price) }).Price)
	suggested := [][]*big.Int{roomPrices(m, volume, types)}
	for k := range volume { // each dimension alone, in case the program failed
		alone := slices.Repeat([]*big.Int{new(big.Int)}, len(volume))
		alone[k] = big.NewInt(1)
		suggested = append(suggested, alone)
	}
	for _, prices := range suggested {
		worth, ceilings := new(big.Int), make([]*big.Int, len(types))
		priced := slices.DeleteFunc(model.Indices(len(prices)), func(k int) bool { return prices[k].Sign() == 0 })
		var term big.Int
		for _, k := range priced {
			worth.Add(worth, term.Mul(prices[k], volume[k]))
		}
		for t, bin := range types {
			ceilings[t] = new(big.Int)
			for _, k := range priced {
				ceilings[t].Add(ceilings[t], term.Mul(prices[k], term.SetInt64(bin.Capacity[k])))
			}
		}
		m.Spend(len(types) * (model.SortCost + 4*typeCost*len(priced)))
		cost := colgen.LeastCost(worth, ceilings, types)
		if cost == nil {
			return nil
		}
		if cost.Cmp(bound) > 0 {
			bound = cost
		}
	}
	return bound
}

// roomPrices returns whole prices for a unit of each dimension, from the duals of covering the
// volume with types. A type gets a row for its limit once the program has passed it.
func roomPrices(m work.Meter, volume []*big.Int, types []model.BinType) []*big.Int {
	const (
		shortage   = 1e4 // the cost of volume that no type covers, in prices of the dearest type
		mostLimits = 64  // rounds of adding them
	)
	dims, dearest := len(volume), 1.0
	largest, demand := slices.Repeat([]float64{1}, dims), make([]float64, dims)
	for _, bin := range types {
		dearest = max(dearest, float64(bin.Price))
		for k, c := range bin.Capacity {
			largest[k] = max(largest[k], float64(c))
		}
	}
	for k, v := range volume {
		f, _ := v.Float64()
		demand[k] = f / largest[k]
	}
	unit := max(slices.Max(demand), math.SmallestNonzeroFloat64)
	for k := range demand {
		demand[k] /= unit
	}
	var program *lp.Problem
	bounded := make([]bool, len(types))
	for round, again := 0, true; again && round < mostLimits; round++ {
		program, again = lp.New(demand, slices.Repeat([]float64{shortage}, dims)), false
		typeOf := slices.Repeat([]int{-1}, 2*dims)
		for k := range dims {
			program.Add(0, []lp.Entry{{Row: k, Value: -1}})
		}
		for t, bin := range types {
			entries := make([]lp.Entry, dims, dims+1)
			for k, c := range bin.Capacity {
				entries[k] = lp.Entry{Row: k, Value: float64(c) / largest[k]}
			}
			if bounded[t] {
				entries, typeOf = append(entries, lp.Entry{Row: program.AddLimit(float64(bin.Limit) / unit), Value: 1}), append(typeOf, -1)
			}
			program.Add(float64(bin.Price)/dearest, entries)
			typeOf = append(typeOf, t)
		}
		m.Spend(model.SortCost * len(types))
		program.Solve(m)
		for column, value := range program.Solution() {
			if t := typeOf[column]; t >= 0 && !bounded[t] && value*unit > float64(types[t].Limit) {
				bounded[t], again = true, !m.Done()
			}
		}
	}
	prices := make([]*big.Int, dims)
	for k := range prices {
		// A capacity is below 2^57, so this keeps some forty bits of each price.
		prices[k], _ = big.NewFloat(max(0, program.Duals()[k]) / largest[k] * 0x1p100).Int(nil)
	}
	return prices
}

// boundSharpness is that of the tariff behind a bound. Each more gains a few hundredths of a percent.
const boundSharpness = 10

// An assignmentBound values each piece at the least that a type charges for it under a tariff. No bin
// then holds more worth than its type charges for a whole one, so any tariff gives a bound, and no
// size is rounded. Unlike the volume bound, it cannot use one type's processors with another's memory.
type assignmentBound struct {
	*subproblem
	done bool
}

func newAssignmentBound(sub *subproblem) search.Tactic {
	if sub.in.Dims() == 1 || len(sub.types) == 1 || sub.solver.exact && len(sub.in.Counts) <= fewestRows {
		return nil // the volume or the relaxation does as well
	}
	return &assignmentBound{subproblem: sub}
}

// Turn makes the whole proof, since part of one is worth little.
func (a *assignmentBound) Turn(work.Meter) bool {
	if m := a.solver.meter; !a.done {
		a.done = true
		a.solver.raise(fitTariff(m.Part(m.Left()/4), a.in, a.types, boundSharpness).bound(m))
	}
	return false
}

// bound returns the least cost of the pieces that it has valued when m is done, or nil if the
// limits cannot hold them.
func (f *tariff) bound(m work.Meter) *big.Int {
	worth, list := 0.0, make([]float64, len(f.types))
	for class := 0; class < len(f.in.Counts) && !m.Done(); class++ {
		if least := f.charges(m, f.in.Size(class), list); !math.IsInf(least, 1) {
			worth += least * float64(f.in.Counts[class])
		}
	}
	// No term is negative, so each operation errs by 2^-53 of the result at most. A room is
	// charged 0 or about 1 and more, so the margin also covers the cut to whole numbers.
	margin := float64(len(f.in.Counts)+f.in.Dims()+8) * 0x1p-51
	whole := func(x float64) *big.Int {
		n, _ := big.NewFloat(x * 0x1p60).Int(nil)
		return n
	}
	ceilings := make([]*big.Int, len(f.types))
	for t := range ceilings {
		ceilings[t] = whole(f.room(t) * (1 + margin))
	}
	return colgen.LeastCost(whole(worth*(1-margin)), ceilings, f.types)
}

// A priceBound bounds a subproblem by linear programs whose rows are rounded down. Every piece is
// at least its row, so a bound on the rows holds for the pieces.
type priceBound struct {
	*subproblem
	asked  int // rows
	master *colgen.Master
}

func newPriceBound(sub *subproblem) search.Tactic {
	if sub.solver.exact && len(sub.in.Counts) <= mostRows {
		return nil // the relaxation has all of its rows, and gives the bound as well
	}
	return &priceBound{subproblem: sub}
}

func (p *priceBound) Turn(m work.Meter) bool {
	s := p.solver
	if p.master == nil {
		if p.asked >= min(mostRows, len(p.in.Counts)) {
			return false
		}
		p.asked = min(max(fewestRows, 2*p.asked), mostRows)
		rows := p.in.Coarsen(m, p.asked, decimal.Down).Rows.Distinct().Rows // a low corner may be 0
		if len(rows.Counts) == 0 {
			return true
		}
		p.master = colgen.NewMaster(m, rows, p.types, nil, tolerance, s.random)
	}
	p.master.Improve(m, s.lower, s.cost/(1+s.aim()))
	s.prove(p.master)
	if p.master.Finished || p.master.Value() <= s.lower {
		p.master = nil
	}
	return true
}

// prove raises the lower bound by a program whose rows the stream dominates.
func (s *solver) prove(master *colgen.Master) {
	if master.Proof.Rows != nil && master.Proven() > s.lower {
		s.raise(master.Proof.Bound(master.Rows.Counts))
	}
}
