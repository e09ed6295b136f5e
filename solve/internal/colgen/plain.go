package colgen

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"stowage/internal/base/work"
	"stowage/solve/internal/lp"
	"stowage/solve/internal/model"
)

const (
	// plainTolerance is how near to its best the bound from plain rates is brought.
	plainTolerance = 1e-7
	// boughtYield is the least that a type's room must be worth, for its price, to count as bought.
	boughtYield = 1 - 1e-4
)

// PlainRates returns rates that come from one price for each dimension, and the types worth buying at
// them. The prices are the duals of buying room for the summed volume, each type up to its limit.
// Where many types are bought, the pieces can mostly be shared out to suit them, so these rates are
// nearly the best. Their program has a row for each dimension, however many types there are.
func PlainRates(m work.Meter, in *model.Instance) (rates Rates, bought []int) {
	dims := in.Dims()
	volume := make([]float64, dims)
	for k := range volume {
		volume[k] = max(in.Volume(k).Float64(), 1)
	}
	offers, costUnit := offersFor(in.Types, volume)
	m.Spend(rowCost * dims * len(offers))

	// Each column is a whole purchase, and the last row mixes them (Dantzig and Wolfe, 1960).
	program := lp.New(slices.Repeat([]float64{1}, dims+1), append(slices.Repeat([]float64{shortagePenalty}, dims), 0))
	for k := range dims {
		program.AddLasting(0, []lp.Entry{{Row: k, Value: -1}})
	}
	best, bound := slices.Repeat([]float64{1 / float64(dims)}, dims), math.Inf(-1)
	for prices := slices.Clone(best); ; {
		m.Spend(columnCost + (4+2*dims)*len(offers))
		room, cost := purchase(offers, prices)
		if value := cost + floats.Sum(prices) - floats.Dot(prices, room); value > bound {
			best, bound = slices.Clone(prices), value
		}
		entries := []lp.Entry{{Row: dims, Value: 1}}
		for k, share := range room {
			entries = append(entries, lp.Entry{Row: k, Value: share})
		}
		program.Add(cost, entries)
		if !program.Solve(m) || m.Done() || program.Objective()-bound < plainTolerance*max(bound, plainTolerance) {
			break
		}
		last := slices.Clone(prices)
		for k := range prices {
			prices[k] = max(program.Duals()[k], 0)
		}
		if slices.Equal(prices, last) {
			break
		}
	}

	for t, o := range offers {
		if floats.Dot(best, o.room) >= o.cost*boughtYield {
			bought = append(bought, t)
		}
		rates = append(rates, floats.DivTo(make([]float64, dims), best, volume))
		floats.Scale(costUnit, rates[t])
	}
	rates.settle(in.Types)
	return rates, bought
}

// An offer is all the bins of a type that could be of use: their room as shares of the volume, and their cost.
type offer struct {
	room []float64
	cost float64
}

// offersFor returns each type's offer, and the cost that counts as 1 in them. That is what the volume
// costs if the dimensions are priced alike.
func offersFor(types []model.BinType, volume []float64) (offers []offer, costUnit float64) {
	yields := make([]float64, len(types))
	for t, bin := range types {
		o, bins := offer{room: make([]float64, len(volume))}, 0.0
		for k, c := range bin.Capacity {
			if o.room[k] = float64(c) / volume[k]; c > 0 {
				bins = max(bins, 2/o.room[k]) // more than enough, so that only a true limit binds
			}
		}
		bins = min(bins, float64(bin.Limit))
		floats.Scale(bins, o.room)
		o.cost = bins * float64(bin.Price)
		offers, yields[t] = append(offers, o), floats.Sum(o.room)/max(o.cost, 1)
	}
	left := float64(len(volume))
	for _, t := range model.Descending(yields) {
		if room := floats.Sum(offers[t].room); room > 0 && offers[t].cost > 0 && left > 0 {
			costUnit, left = float64(len(volume))/yields[t], left-room
		}
	}
	costUnit = max(costUnit, 1)
	for t := range offers {
		offers[t].cost /= costUnit
	}
	return offers, costUnit
}

// purchase sums the offers that are worth more than they cost, at some prices.
func purchase(offers []offer, prices []float64) (room []float64, cost float64) {
	room = make([]float64, len(prices))
	for _, o := range offers {
		if floats.Dot(prices, o.room) > o.cost {
			floats.Add(room, o.room)
			cost += o.cost
		}
	}
	return room, cost
}
