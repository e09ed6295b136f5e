package solve

import (
	"fmt"
	"math/big"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
	"stowage/solve/internal/model"
	"stowage/solve/internal/schedule"
)

// jobs is one hard instance and its machines, restated for the scheduling solver.
type jobs struct {
	table
	stream  bracket.Bracket
	scale   []quantity.Quantity
	problem schedule.Problem

	grid decimal.Grid
	// divisors is the scale in floats, by which sizes are divided before they are measured. It is
	// nil if all dimensions have the same scale: then sizes stay exact, and the result is divided.
	divisors []float64
	step     int64 // units of the grid in one unit of the problem
	// lots gives, for each class of the problem, the jobs of the table that make one piece.
	lots []model.Slot
}

func newJobs(b bracket.Bracket, index int, machines int64, scale []quantity.Quantity) *jobs {
	j := &jobs{table: tabulate(b, index, false), stream: b, scale: scale, step: 1}
	j.problem = schedule.Problem{Machines: machines, Exact: b.Exact}
	if slices.ContainsFunc(scale, func(q quantity.Quantity) bool { return q.Cmp(scale[0]) != 0 }) {
		for _, q := range scale {
			j.divisors = append(j.divisors, q.Float64())
		}
	}
	j.grid = decimal.GridFor(decimal.Rat(j.roughMakespan()), schedule.LoadDigits)
	j.measureHard()
	if j.problem.Exact {
		j.divideByStep()
		return j
	}
	for _, in := range easyOf(b) {
		if in.Scale == 0 {
			j.problem.Easy = append(j.problem.Easy, j.measureEasy(in.Classes))
		}
	}
	for k, total := range b.Total {
		share := j.grid.Scale(total.Rat())
		share.Quo(share, big.NewRat(machines, 1))
		if j.divisors != nil {
			share.Quo(share, scale[k].Rat())
		}
		j.problem.Lower = max(j.problem.Lower, decimal.Whole(share, decimal.Down).Int64())
	}
	return j
}

// units measures a size of dimension k, times 10^digits, and reports whether that was exact.
func (j *jobs) units(size float64, k, digits int, r decimal.Rounding) (_ int64, exact bool) {
	grid := decimal.Grid{Exponent: j.grid.Exponent - digits}
	if j.divisors == nil || size == 0 {
		return grid.Units(size, r)
	}
	const margin = 1e-15 // over the error of two decimals and two operations
	factor := 1 - margin
	if r == decimal.Up {
		factor = 1 + margin
	}
	units, _ := grid.Units(size/j.divisors[k]*factor, r)
	return units, false
}

// roughMakespan returns a positive number a little above the largest piece, and above an even
// share of all of them.
func (j *jobs) roughMakespan() float64 {
	sand := j.stream.Hard[j.plan.Instance].Sand
	rough := 0.0
	for k := range j.scale {
		volume, largest := sand.Total.Float64(), sand.Largest
		for _, c := range j.classes {
			volume, largest = volume+c.Size[k]*float64(c.Count), max(largest, c.Size[k])
		}
		load := max(volume/float64(j.problem.Machines), largest)
		if j.divisors != nil {
			load /= j.divisors[k]
		}
		rough = max(rough, load*1.001)
	}
	if rough == 0 {
		return 1
	}
	return rough
}

// measureHard restates the table in integers. Where a machine gets many millions of one job,
// they are measured by the thousand or more, so that rounding each one up adds little.
func (j *jobs) measureHard() {
	const mostEach = 1e7
	in := &model.Instance{Capacity: make([]int64, len(j.scale))}
	size := make([]int64, len(j.scale))
	for class, c := range j.classes {
		for left := c.Count; left > 0; {
			digits := 0
			for left/int64(decimal.Powers[digits])/j.problem.Machines > mostEach {
				digits++
			}
			for k := range size {
				var exact bool
				size[k], exact = j.units(c.Size[k], k, digits, decimal.Up)
				j.problem.Exact = j.problem.Exact && exact && digits == 0
			}
			each := int64(decimal.Powers[digits])
			in.Append(size, left/each)
			j.lots = append(j.lots, model.Slot{Class: class, Count: each})
			j.problem.Containers = append(j.problem.Containers, c.Holds > 0)
			left %= each
		}
	}
	if sand := j.stream.Hard[j.plan.Instance].Sand; sand.Count > 0 {
		in.Sand.Total = model.Uint128Of(decimal.Whole(j.grid.Scale(sand.Total.Rat()), decimal.Up))
		in.Sand.Largest, _ = j.grid.Units(sand.Largest, decimal.Up)
	}
	j.problem.Hard = in
}

func (j *jobs) measureEasy(classes []bracket.Class) *model.Instance {
	in := &model.Instance{Capacity: make([]int64, len(j.scale))}
	size := make([]int64, len(j.scale))
	for _, c := range classes {
		for k := range size {
			size[k], _ = j.units(c.Size[k], k, 0, decimal.Down)
		}
		if c.Count > 0 {
			in.Append(size, c.Count)
		}
	}
	return in
}

// divideByStep uses that every load is a multiple of what divides all jobs, which lets the
// bounds be rounded up to one.
func (j *jobs) divideByStep() {
	sizes, step := j.problem.Hard.Sizes, int64(0)
	for _, size := range sizes {
		step = decimal.GCD(size, step)
	}
	j.step = max(step, 1)
	for i := range sizes {
		sizes[i] /= j.step
	}
}

func (j *jobs) solve(m work.Meter, epsilon float64, warm *schedule.Warm) (Makespan, error) {
	in := j.problem.Hard
	result := schedule.Solve(m, j.problem, epsilon, warm)
	machines := model.BinType{Capacity: slices.Repeat([]int64{result.Makespan}, in.Dims()), Limit: j.problem.Machines}
	if err := in.WithTypes([]model.BinType{machines}).Check(result.Patterns); err != nil {
		return Makespan{}, fmt.Errorf("internal error: the schedule failed its check: %w", err)
	}
	patterns := result.Patterns
	if idle := j.problem.Machines - model.CountBins(patterns); idle > 0 && (!in.Sand.Total.IsZero() || len(patterns) == 0) {
		patterns = append(slices.Clip(patterns), model.Pattern{Count: idle})
	}
	lower := decimal.Shift(big.NewRat(result.Lower*j.step, 1), j.grid.Exponent)
	if j.divisors == nil {
		lower.Quo(lower, j.scale[0].Rat())
	}
	makespan := Makespan{Lower: decimal.Outward(lower, decimal.Down), Plan: j.planOf(patterns, result.Level)}
	makespan.Upper, makespan.Loads = j.weigh(makespan.Plan)
	return makespan, nil
}

// planOf restates patterns in the table's jobs, with sand poured up to level.
func (j *jobs) planOf(patterns []model.Pattern, level int64) bracket.Plan {
	restate := func(s model.Slot) bracket.Slot {
		lot := j.lots[s.Class]
		return bracket.Slot{Size: lot.Class, Count: lot.Count * s.Count}
	}
	return j.withPatterns(patterns, restate, j.grid, func(i int) int64 { return max(0, level-j.problem.Hard.Load(patterns[i].Slots)[0]) })
}

// weigh adds up the plan's loads exactly, from the sizes as written, so that the estimate rests
// on the plan alone and not on the solver's units.
func (j *jobs) weigh(plan bracket.Plan) (makespan float64, loads [][]float64) {
	sand, dims := j.stream.Hard[plan.Instance].Sand, len(j.scale)
	allSand, largestSand := sand.Total.Float64(), quantity.New(decimal.Of(sand.Largest))
	sizes := make([]quantity.Quantity, 0, len(j.classes)*dims)
	for _, c := range j.classes {
		for _, size := range c.Size {
			sizes = append(sizes, quantity.New(decimal.Of(size)))
		}
	}
	peaks, rough := make([]quantity.Total, dims), make([]float64, dims)
	for _, p := range plan.Patterns {
		load := make([]float64, dims)
		for k := range load {
			var sum quantity.Total
			for _, slot := range p.Slots {
				sum.Add(sizes[slot.Size*dims+k], slot.Count)
			}
			// A machine takes less sand than its share and one item more, and no more than there is.
			if share := p.Sand.Float64(); share > 0 && share+sand.Largest > allSand {
				sum.Merge(sand.Total)
			} else if share > 0 {
				sum.Add(p.Sand, 1)
				sum.Add(largestSand, 1)
			}
			load[k] = sum.Float64()
			if load[k] > rough[k] || load[k] == rough[k] && sum.Rat().Cmp(peaks[k].Rat()) > 0 {
				peaks[k], rough[k] = sum, load[k]
			}
		}
		loads = append(loads, load)
	}
	for k, peak := range peaks {
		makespan = max(makespan, decimal.Outward(new(big.Rat).Quo(peak.Rat(), j.scale[k].Rat()), decimal.Up))
	}
	return makespan, loads
}
