package colgen

import (
	"math"
	"slices"

	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/solve/internal/lp"
	"stowage/solve/internal/model"
)

// The ceilings here come from multipliers: a price for a unit of room in each dimension. If every
// piece costs at least what it is worth, no set of them is worth more than the room that it fits.
// That is the surrogate relaxation of the knapsack, and the best multipliers are the duals of the
// fractional one.

const (
	// margin is well over the rounding error of the floats behind a ceiling.
	margin = 1 + 1e-11
	// scarceDims is how many dimensions get multipliers for a bin that is short of just them,
	// and scarceRoom is what such a bin has left there.
	scarceDims = 6
	scarceRoom = 0.1
	// fittedTypes is how many types get multipliers of their own in a round. Types come in few
	// shapes, so the others are served as well by those.
	fittedTypes = 10
)

// wholeCeiling returns a whole number above x, however x was rounded.
func wholeCeiling(x float64) int64 { return int64(min(x*margin, math.MaxInt64/4)) + 1 }

// A fractionalKnapsack finds multipliers for one room, as rows are added.
type fractionalKnapsack struct {
	*tree
	program *lp.Problem
	added   []int
}

// newKnapsack takes the room in shares of the rows' capacity.
func (t *tree) newKnapsack(room []float64) *fractionalKnapsack {
	return &fractionalKnapsack{tree: t, program: lp.New(room, make([]float64, len(room)))}
}

func (t *tree) shares(capacity []int64) []float64 {
	room := make([]float64, len(capacity))
	for k, c := range capacity {
		room[k] = float64(c) / float64(t.rows.Capacity[k])
	}
	return room
}

func (k *fractionalKnapsack) add(m work.Meter, row int) {
	most := float64(model.Copies(k.rows.Size(row), k.rows.Capacity))
	entries := make([]lp.Entry, k.rows.Dims())
	for dim, s := range k.rows.Size(row) {
		entries[dim] = lp.Entry{Row: dim, Value: most * float64(s) / float64(k.rows.Capacity[dim])}
	}
	k.program.Add(-most*float64(k.prices[row])/priceUnit, entries)
	k.added = append(k.added, row)
	m.Spend(columnCost)
}

// multipliers returns some that cover the rows added so far. They are scaled until they do, so
// nothing rests on the simplex.
func (k *fractionalKnapsack) multipliers(m work.Meter) []float64 {
	const least = 1e-12 // so that every piece costs something
	k.program.Solve(m)
	multipliers := make([]float64, k.rows.Dims())
	for dim, dual := range k.program.Duals() {
		multipliers[dim] = (max(0, -dual) + least) * priceUnit / float64(k.rows.Capacity[dim])
	}
	factor := 0.0
	for _, row := range k.added {
		factor = max(factor, float64(k.prices[row])/model.Dot(multipliers, k.rows.Size(row)))
	}
	m.Spend(2 * rowCost * len(k.added))
	for dim := range multipliers {
		multipliers[dim] *= factor
	}
	return multipliers
}

// fractionalCeilings returns a ceiling on the worth of a bin of each type, without a search.
// It fits multipliers to the types that seem to yield most for their cost.
func (t *tree) fractionalCeilings(m work.Meter, offer []int, types []model.BinType, costs []float64) []int64 {
	var all int64
	for _, row := range offer {
		all += t.limits[row] * t.prices[row]
	}
	ceilings, fitted := slices.Repeat([]int64{all}, len(types)), make([]bool, len(types))
	for range min(fittedTypes, len(types)) {
		next := slices.Index(fitted, false)
		for i, ceiling := range ceilings {
			if !fitted[i] && float64(ceiling)*costs[next] > float64(ceilings[next])*costs[i] {
				next = i
			}
		}
		fitted[next] = true
		knapsack := t.newKnapsack(t.shares(types[next].Capacity))
		for _, row := range offer {
			knapsack.add(m, row)
		}
		multipliers := knapsack.multipliers(m)
		for i, bin := range types {
			ceilings[i] = min(ceilings[i], wholeCeiling(model.Dot(multipliers, bin.Capacity)))
		}
		m.Spend(2 * rowCost * len(types))
	}
	return ceilings
}

// fitSurrogates finds multipliers for each tail of t.order: for an empty bin, and for bins
// that are short of one dimension.
func (t *tree) fitSurrogates(m work.Meter, capacity []int64) {
	t.surrogates = make([][]float64, len(t.order))
	for scarce := -1; scarce < min(t.rows.Dims(), scarceDims); scarce++ {
		room := t.shares(capacity)
		if scarce >= 0 {
			room[scarce] *= scarceRoom
		}
		knapsack, multipliers := t.newKnapsack(room), make([]float64, len(room))
		for place, row := range slices.Backward(t.order) {
			knapsack.add(m, row)
			if model.Dot(multipliers, t.rows.Size(row)) < float64(t.prices[row]) {
				multipliers = knapsack.multipliers(m)
			}
			t.surrogates[place] = append(t.surrogates[place], multipliers...)
		}
	}
}

// ceiling bounds what rows from a place in t.order onwards can add in the free room.
func (t *tree) ceiling(place int) int64 {
	least := float64(t.tailWorth[place])
	for rest := t.surrogates[place]; len(rest) > 0; rest = rest[len(t.free):] {
		if sum := model.Dot(rest, t.free); sum < least {
			least = sum
		}
	}
	for i := range t.lagrangians {
		l := &t.lagrangians[i]
		if sum := model.Dot(l.multipliers, t.free) + l.gain[place*l.width+int(t.free[l.dim]/l.step)]; sum < least {
			least = sum
		}
	}
	t.meter.Spend(len(t.surrogates[place]) + len(t.lagrangians)*(len(t.free)+rowCost))
	return wholeCeiling(least)
}

// A lagrangian is the Lagrangian relaxation of all dimensions but one, whose sizes are few
// multiples of a step, such as cores or shares of a GPU. Multipliers alone overlook the room
// that such sizes leave unused. This charges for the other dimensions, and solves its own exactly.
type lagrangian struct {
	dim         int
	step        int64
	width       int       // steps in a bin, plus one
	multipliers []float64 // 0 in dim
	// gain holds, by place and then by free steps, the most that a tail can earn above what the
	// multipliers charge.
	gain []float64
}

const (
	// A table costs its steps times the rows in every proof, and each one slows every node.
	mostSteps       = 2048
	mostLagrangians = 3
	// nearBest is how far above the best bin a tail's ceiling lies, where a search spends its time.
	nearBest = 1.02
)

func newLagrangians(rows *model.Instance) (all []lagrangian) {
	for k, capacity := range rows.Capacity {
		step := decimal.GCD(rows.Step(k), capacity)
		if capacity/step <= mostSteps && len(all) < mostLagrangians {
			all = append(all, lagrangian{dim: k, step: step, width: int(capacity/step) + 1})
		}
	}
	return all
}

// fitLagrangian fills in the table, with the multipliers of the longest tail whose ceiling is
// near the best worth known. Any multipliers that are not negative would be valid.
func (t *tree) fitLagrangian(m work.Meter, l *lagrangian, best int64) {
	tail := 0
	for tail+1 < len(t.order) && model.Dot(t.surrogates[tail], t.rows.Capacity) > nearBest*float64(best) {
		tail++
	}
	l.multipliers = slices.Clone(t.surrogates[tail][:t.rows.Dims()])
	l.multipliers[l.dim] = 0
	l.gain = append(l.gain[:0], make([]float64, (len(t.order)+1)*l.width)...)
	m.Spend(len(l.gain))
	for place, row := range slices.Backward(t.order) {
		gain := l.gain[place*l.width:][:l.width]
		copy(gain, l.gain[(place+1)*l.width:])
		profit := float64(t.prices[row])*margin - model.Dot(l.multipliers, t.rows.Size(row))
		steps := int(t.rows.Size(row)[l.dim] / l.step)
		for g := steps; g < l.width && profit > 0; g++ {
			if steps == 0 {
				gain[g] += profit * float64(t.limits[row])
			} else if sum := gain[g-steps] + profit; sum > gain[g] {
				gain[g] = sum
			}
		}
	}
}
