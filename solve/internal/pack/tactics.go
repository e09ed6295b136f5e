package pack

import (
	"math"

	"stowage/solve/internal/search"
)

// A regime is a kind of instance, on which some tactics do better than others.
type regime int

const (
	distinctScalars regime = iota // few bins, and sizes that seldom repeat
	repeatedScalars
	distinctVectors
	repeatedVectors
	manyVectors // more sizes than a linear program can hold
	mixed       // several types
	regimes
)

// A tactic is a row of a table: how to make it, and its weight in each regime. At 0 it is not made.
type tactic struct {
	// make may return nil, where the tactic does not apply.
	make    func(*subproblem) search.Tactic
	weights [regimes]float64
}

// packingTactics lower the estimate. Linear programs pay where pieces repeat, and local search
// where they do not. Vectors lose much to rounding, so when a program cannot hold them all,
// greedy filling leads.
var packingTactics = []tactic{
	{newBinCompletion, [regimes]float64{distinctScalars: 1, repeatedScalars: 1, distinctVectors: 1, repeatedVectors: 1}},
	{newSubsetSearch, [regimes]float64{mixed: 4}},
	{newRateFitting, [regimes]float64{mixed: 3}},
	{newHoleFitting, [regimes]float64{mixed: 6}},
	{newRefilling, [regimes]float64{mixed: 4}},
	{newRelaxation, [regimes]float64{distinctScalars: 2, repeatedScalars: 6, distinctVectors: 2, repeatedVectors: 6, manyVectors: 1, mixed: 6}},
	{newDive, [regimes]float64{distinctScalars: 4, repeatedScalars: 2, distinctVectors: 2, repeatedVectors: 2, mixed: 3}},
	{newFilling, [regimes]float64{distinctVectors: 0.25, manyVectors: 4}},
	{newReassignment, [regimes]float64{distinctScalars: 0.5, repeatedScalars: 4}},
	{newEmptyBinSearch, [regimes]float64{distinctScalars: 2, repeatedScalars: 1, distinctVectors: 2, repeatedVectors: 1, manyVectors: 3}},
}

// boundingTactics raise the lower bound.
var boundingTactics = []tactic{
	{newRateBound, [regimes]float64{mixed: 1}},
	{newHoleBound, [regimes]float64{mixed: 1.5}},
	{newPriceBound, [regimes]float64{distinctScalars: 4, repeatedScalars: 3, distinctVectors: 1, repeatedVectors: 1, manyVectors: 1, mixed: 1}},
	{newExhaustiveBound, [regimes]float64{distinctScalars: 1, repeatedScalars: 1, distinctVectors: 1, repeatedVectors: 1}},
}

const (
	// Sizes count as repeated past so many pieces of each, and scalars past so many bins too:
	// rounding a program's fractions then costs a small part of the whole.
	repeatedPieces = 8
	repeatedBins   = 500
	// mixedRows halve the weight of a program over many types. One of more seldom ends within the default time limit.
	mixedRows = 100
	// trailingWeight is the part of its weight that a tactic keeps while it is unlikely to help.
	trailingWeight = 0.25
)

func (sub *subproblem) regime() regime {
	in := sub.in
	repeated := in.Pieces() > repeatedPieces*int64(len(in.Counts))
	switch {
	case in.Types != nil:
		return mixed
	case in.Dims() == 1 && (repeated || sub.floor > repeatedBins):
		return repeatedScalars
	case in.Dims() == 1:
		return distinctScalars
	case len(in.Counts) > mostRows:
		return manyVectors
	case repeated:
		return repeatedVectors
	}
	return distinctVectors
}

// schedule gives every subproblem its tactics. One that is not prepared gets them in a turn of
// its own, since the search may well end before.
func (s *solver) schedule() {
	if s.goal.Cost == 0 { // or only a yes or a no is a gain
		s.scheduler.Gap = func() float64 { return s.upper() - s.lower }
	}
	for _, groups := range s.hard {
		for _, sub := range groups {
			if sub.packed {
				sub.add(packingTactics, sub.regime(), sub.priority)
				continue
			}
			var work int64
			if sub.raw.Types != nil && s.upper() < math.Inf(1) { // it takes rates to tell what it is worth
				work = quoteCost * int64(len(sub.raw.Counts))
			}
			s.scheduler.Once(work, func() {
				if sub.hopeful() {
					sub.packGreedily()
					sub.add(packingTactics, sub.regime(), sub.priority)
				}
			})
		}
	}
	for _, sub := range s.easy {
		sub.add(boundingTactics, sub.regime(), s.boundPriority)
	}
}

// add schedules the tactics of a table that apply, at their weights times a priority. Patterns over
// many types take work that grows with the square of the rows, so their weight falls by that.
func (sub *subproblem) add(table []tactic, r regime, priority func() float64) {
	for _, row := range table {
		if row.weights[r] == 0 || len(sub.in.Counts) == 0 {
			continue
		}
		if t := row.make(sub); t != nil {
			weight := func() float64 { return row.weights[r] * priority() }
			if program, ok := t.(interface{ rows() int }); ok && r == mixed {
				weight = func() float64 {
					return row.weights[r] * priority() / (1 + float64(program.rows()*program.rows())/(mixedRows*mixedRows))
				}
			}
			sub.solver.scheduler.Add(t, weight)
		}
	}
}

// priority scales the weights of the tactics that pack a hard subproblem.
func (sub *subproblem) priority() float64 {
	switch cost := sub.groups.cost(); {
	case math.IsInf(cost, 1) && len(sub.groups) > 1 || !sub.hopeful():
		return 0
	case cost > sub.solver.upper():
		return trailingWeight
	}
	return 1
}

// boundPriority scales the weights of the tactics that bound.
func (s *solver) boundPriority() float64 {
	if s.wasteless {
		return trailingWeight
	}
	return 1
}
