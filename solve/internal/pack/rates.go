package pack

import (
	"stowage/internal/base/work"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/refill"
	"stowage/solve/internal/search"
)

// A quote is the types' rates, and what follows from them.
type quote struct {
	rates  colgen.Rates
	bought []int     // the types that the program behind them buys
	prices []float64 // of a piece of each class
	bound  float64
	search *refill.Search
}

// A rateFitting solves the assignment program on ever larger samples. Its rates bound a fleet, and
// tell the local search what a piece is worth.
type rateFitting struct{ *subproblem }

const (
	// The first sample has firstSample classes, or one in sampleStride: it takes about as long to
	// solve that as to price all classes by the result. The work grows with the square of the sample,
	// and past mostSample the bound gains under a hundredth of a percent.
	firstSample, sampleStride = 128, 256
	sampleGrowth, mostSample  = 4, 2048
	// quoteCost is about the work of sorting and pricing one class, with a real catalogue.
	quoteCost = 1500
	// A program that buys more than manyBought types is slow, so packing does not wait for it.
	manyBought = 16
)

func newRateFitting(sub *subproblem) search.Tactic { return rateFitting{sub} }

// newRateBound is for the easy side. An instance that is packed too has its rates from that.
func newRateBound(sub *subproblem) search.Tactic {
	if sub.groups != nil {
		return nil
	}
	return rateFitting{sub}
}

func (f rateFitting) nextSample() int {
	return min(max(firstSample, len(f.in.Counts)/sampleStride, f.sampled*sampleGrowth), len(f.in.Counts), mostSample)
}

func (f rateFitting) NextWork() int64 {
	if f.quoted == nil { // all else waits for the first
		return 0
	}
	return f.quoted.programWork(f.in, f.nextSample()) + 2*quoteCost*int64(len(f.in.Counts))
}

// programWork returns about the work of an assignment program of so many classes. Each type that is
// bought stays in the program, with a row for each dimension.
func (q *quote) programWork(in *model.Instance, classes int) int64 {
	return (50 + int64(len(q.bought)*len(q.bought)*in.Dims()/3)) * int64(classes) * int64(classes)
}

// Turn solves one whole program, since part of one is worth little. Plain
// rates come first, and choose the types that it starts with.
func (f rateFitting) Turn(work.Meter) bool {
	if f.sampled >= f.nextSample() {
		return false
	}
	m := f.solver.meter
	var bought []int
	if f.quoted == nil {
		var rates colgen.Rates
		rates, bought = colgen.PlainRates(m.Part(m.Left()/4), f.in)
		// Where pricing the classes takes much of the work, it is saved for the better rates.
		if len(bought) > manyBought || 32*int64(len(f.in.Counts))*int64(len(f.in.Types)) < m.Left() {
			f.requote(rates, bought)
		}
		if f.quoted != nil && len(bought) > manyBought {
			return true
		}
	}
	if f.quoted != nil {
		bought = f.quoted.bought
	}
	f.sampled = f.nextSample()
	f.requote(colgen.FitRates(m.Part(m.Left()/2), f.in, f.sampled, bought))
	return true
}

// requote bounds the subproblem by some rates, and keeps them if they are the best so far.
func (sub *subproblem) requote(rates colgen.Rates, bought []int) {
	m := sub.solver.meter
	prices := rates.Prices(m.Part(m.Left()/2), sub.in)
	bound := rates.Bound(m, sub.in, prices)
	sub.raise(bound)
	if value := approximately(bound); bound != nil && (sub.quoted == nil || value > sub.quoted.bound) {
		sub.quoted = &quote{rates, bought, prices, value, refill.New(sub.in, rates, prices, bought, sub.solver.random)}
		sub.solver.scheduler.Wake()
	}
}
