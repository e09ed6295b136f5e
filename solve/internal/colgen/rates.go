package colgen

import (
	"math"
	"math/big"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// Rates spread each type's price over its dimensions: they are, by type and dimension, what it charges
// for a unit of room. If a piece is priced at the least that a type which holds it charges, no bin is
// worth more than its type charges for a whole one. So any rates give a bound, and no size is rounded.
// Unlike the bound from volume, it cannot use one type's processors with another's memory.
type Rates [][]float64

// settle scales each type's rates so that it charges its price for a bin. One with a limit may charge more.
func (r Rates) settle(types []model.BinType) {
	for t, bin := range types {
		if model.Dot(r[t], bin.Capacity) == 0 { // nothing says which of its dimensions is scarce
			for k, c := range bin.Capacity {
				r[t][k] = 1e-9 / float64(max(c, 1))
			}
		}
		charge := model.Dot(r[t], bin.Capacity)
		for k := 0; k < len(r[t]) && charge > 0 && (bin.Limit == model.NoLimit || charge < float64(bin.Price)); k++ {
			r[t][k] *= float64(bin.Price) / charge
		}
	}
}

// Charges returns what each type charges for a whole bin.
func (r Rates) Charges(types []model.BinType) []float64 {
	charges := make([]float64, len(types))
	for t, bin := range types {
		charges[t] = model.Dot(r[t], bin.Capacity)
	}
	return charges
}

// Prices returns, for each class, the least that any type charges for a piece,
// or +Inf if none holds one. Once m is done, it takes the least rate of any type in each dimension.
func (r Rates) Prices(m work.Meter, in *model.Instance) []float64 {
	prices, lowest := make([]float64, len(in.Counts)), slices.Clone(r[0])
	for _, rates := range r {
		for k, rate := range rates {
			lowest[k] = min(lowest[k], rate)
		}
	}
	for class := range prices {
		if m.Done() {
			prices[class] = model.Dot(lowest, in.Size(class))
			continue
		}
		size, least, t := in.Size(class), math.Inf(1), 0
		for floor := model.Dot(lowest, size); t < len(r) && least > floor; t++ {
			if charge := model.Dot(r[t], size); charge < least && in.Holds(t, class) {
				least = charge
			}
		}
		m.Spend(t * (1 + in.Dims()))
		prices[class] = least
	}
	return prices
}

// Bound returns a lower bound on an instance's cost, or nil if the limits cannot hold it. No bin may
// be worth more at the prices than its type charges, but for the rounding of a few operations.
func (r Rates) Bound(m work.Meter, in *model.Instance, prices []float64) *big.Int {
	m.Spend(model.SortCost * len(r))
	worth := 0.0
	for class, count := range in.Counts {
		if !math.IsInf(prices[class], 1) {
			worth += prices[class] * float64(count)
		}
	}
	// No term is negative, so each operation errs by 2^-53 of the result at most.
	slack := float64(len(in.Counts)+in.Dims()+8) * 0x1p-51
	whole := func(x float64) *big.Int {
		n, _ := big.NewFloat(x).Int(nil)
		return n
	}
	ceilings := make([]*big.Int, len(r))
	for t, charge := range r.Charges(in.Types) {
		ceilings[t] = whole(math.Ceil(charge * (1 + slack) * 0x1p60))
	}
	return LeastCost(m, whole(worth*(1-slack)*0x1p60), ceilings, in.Types)
}
