package colgen

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// A Certificate is a whole price for each of some rows, and for each type a ceiling on what
// one bin of those rows is worth. It proves a lower bound whatever the prices are, so nothing
// rests on the simplex that suggested them. The zero value proves nothing.
type Certificate struct {
	Rows *model.Instance
	// Unit is what a whole price of 1 stands for, in the types' prices, or 0 if that is not known.
	Unit     float64
	types    []model.BinType
	prices   []int64
	ceilings []int64
}

// Bound returns a lower bound on the cost of other counts of the same rows, or nil if the
// types' limits cannot hold them.
func (c Certificate) Bound(m work.Meter, counts []int64) *big.Int {
	var worth model.Uint128
	for row, count := range counts {
		// Where a row has fewer pieces than a bin holds, the ceilings count on that. More
		// pieces could make a bin worth more, so they are left out.
		if own := c.Rows.Counts[row]; count > own && own < model.Copies(c.Rows.Size(row), c.Rows.Capacity) {
			count = own
		}
		worth = worth.Plus(count, c.prices[row])
	}
	ceilings := make([]*big.Int, len(c.ceilings))
	for t, ceiling := range c.ceilings {
		ceilings[t] = big.NewInt(ceiling)
	}
	return LeastCost(m, worth.Big(), ceilings, c.types)
}

// LeastCost returns the least that it can cost to hold pieces of a total worth, when a bin of
// each type holds at most its ceiling. It returns nil if the limits cannot hold that much.
//
// No fleet is cheaper than buying worth at the best rate, fractions of a bin allowed, up to
// each type's limit. With one type that is worth / ceiling, the bound of Farley (1990).
// Costs are whole numbers, so the result is rounded up.
func LeastCost(m work.Meter, worth *big.Int, ceilings []*big.Int, types []model.BinType) *big.Int {
	var x, y big.Int
	byRate := func(a, b int) int {
		return x.Mul(x.SetInt64(types[a].Price), ceilings[b]).Cmp(y.Mul(y.SetInt64(types[b].Price), ceilings[a]))
	}
	var order, unlimited []int
	for t, bin := range types {
		if ceilings[t].Sign() > 0 && bin.Limit == model.NoLimit {
			unlimited = append(unlimited, t)
		} else if ceilings[t].Sign() > 0 {
			order = append(order, t)
		}
	}
	if len(unlimited) > 0 { // the best of them is the last type bought
		order = append(order, slices.MinFunc(unlimited, byRate))
	}
	m.Spend(model.SortCost * (4*len(order) + len(types)/2))
	slices.SortFunc(order, byRate)
	cost, left := new(big.Int), new(big.Int).Set(worth)
	for _, t := range order {
		price, limit := big.NewInt(types[t].Price), big.NewInt(types[t].Limit)
		if held := x.Mul(limit, ceilings[t]); types[t].Limit != model.NoLimit && held.Cmp(left) < 0 {
			left.Sub(left, held)
			cost.Add(cost, y.Mul(limit, price))
			continue
		}
		rest, remainder := x.QuoRem(left.Mul(left, price), ceilings[t], &y)
		return cost.Add(cost, rest.Add(rest, big.NewInt(int64(remainder.Sign()))))
	}
	if left.Sign() > 0 {
		return nil
	}
	return cost
}

// Price returns the whole price of a piece of a row.
func (c Certificate) Price(row int) int64 { return c.prices[row] }

// value returns about the bound on some counts of the rows, before it is rounded up. It is
// LeastCost in floats, and only chooses among certificates.
func (c Certificate) value(counts []int64) (cost float64) {
	var left float64
	for row, price := range c.prices {
		left += float64(price) * float64(counts[row])
	}
	if left == 0 {
		return 0
	}
	rate := func(t int) float64 { return float64(c.types[t].Price) / float64(c.ceilings[t]) }
	openRate := math.Inf(1) // the best of the types with no limit
	var limited []int
	for t, ceiling := range c.ceilings {
		switch {
		case ceiling == 0:
		case c.types[t].Limit == model.NoLimit:
			openRate = min(openRate, rate(t))
		default:
			limited = append(limited, t)
		}
	}
	slices.SortFunc(limited, func(a, b int) int { return cmp.Compare(rate(a), rate(b)) })
	for _, t := range limited {
		held := min(left, float64(c.types[t].Limit)*float64(c.ceilings[t]))
		cost += held * min(rate(t), openRate)
		left -= held
		if left == 0 {
			return cost
		}
	}
	return cost + left*openRate
}
