package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/quantity"
	"stowage/solve"
)

// The causes for which a fleet has no estimate, beside [ErrOversize]. Test for them with [errors.Is].
var (
	// ErrNoFleet means that the types' limits are proven too low for the items.
	ErrNoFleet = errors.New("no fleet exists")
	// ErrNoFleetFound means that the solve found no fleet within the limits, and no proof that there is none.
	ErrNoFleetFound = errors.New("no fleet was found in time")
)

// A TypeCount is the bins of one type in a fleet.
type TypeCount struct {
	Name  string  `json:"name"`
	Count int64   `json:"count"`
	Cost  float64 `json:"cost"` // Count × Price
	Price float64 `json:"price"`
	// Capacity is that of one bin, less the reserve and the headroom.
	Capacity []quantity.Quantity `json:"capacity"`
	// Utilization is the share of each dimension that the plan fills.
	Utilization []float64 `json:"utilization"`
}

// A SingleType is the cheapest fleet of one type alone that was found.
type SingleType struct {
	Name  string  `json:"name"`
	Count int64   `json:"count"`
	Cost  float64 `json:"cost"`
	// LowerCost is a bound that no fleet of one type can beat.
	LowerCost float64 `json:"lower_cost"`
	// Saving encloses the cost of the best single type, less that of the best mix.
	Saving Interval `json:"saving"`
}

// singleShare is the part of a fleet's work that goes to the best single type, and singleSolves
// the solves that this is first divided among. With a warm start, one fleet in singleRefresh gets
// all of that work. The others get so much less, and begin with the type that was best last time.
const (
	singleShare   = 8
	singleSolves  = 4
	singleRefresh = 32
)

// solveFleet answers a question that has types.
func (u *union) solveFleet(ctx context.Context, b *budget, answer solution) (solution, error) {
	o := u.lead.order
	holds := newFrontier(o, answer.types)
	for _, class := range realItems(answer.Bracket) {
		if !holds.holds(class.Size) {
			return answer, fmt.Errorf("%w: no type holds %s", ErrOversize, u.lead.describeSize(class.Size))
		}
	}
	before := b.left
	single := u.bestSingle(ctx, b, answer)
	types := make([]solve.BinType, len(answer.types))
	for i, t := range answer.types {
		types[i] = solve.BinType{Capacity: toStored(o, t.Capacity), Price: exactly(t.Price), MaxItems: t.MaxItems, Limit: t.limit()}
	}
	options := answer.options
	options.Effort = max(answer.options.Effort-(before-b.left), 1)
	mix, err := solve.Fleet(ctx, answer.Bracket, types, options)
	b.charge(mix.Outcome)
	answer.lower, answer.upper, answer.plans, answer.exhausted = mix.Lower, mix.Cost, []bracket.Plan{mix.Plan}, mix.Exhausted
	undecided := errors.Is(err, solve.ErrOversize) || errors.Is(err, solve.ErrNoFleetFound)
	if single.plans != nil && (undecided || err == nil && single.Cost < mix.Cost) {
		answer.upper, answer.plans, err = single.Cost, single.plans, nil
	}
	if err != nil {
		return answer, u.explainNoFleet(answer, err)
	}
	if single.plans != nil {
		single.LowerCost = max(single.LowerCost, answer.lower) // one type alone is a mix too
		single.Saving = Interval{max(0, decimal.Difference(single.LowerCost, answer.upper, decimal.Down)), decimal.Difference(single.Cost, answer.lower, decimal.Up)}
		answer.single = &single.SingleType
	}
	return answer, nil
}

func (u *union) explainNoFleet(answer solution, err error) error {
	switch {
	case errors.Is(err, solve.ErrOversize):
		return fmt.Errorf("%w: the summary has rounded or combined items past every type", mayNotFitError{})
	case errors.Is(err, solve.ErrNoFleetFound):
		return fmt.Errorf("%w: one may exist within the types' limits; raise the time limit, the budget or the limits", ErrNoFleetFound)
	case !errors.Is(err, solve.ErrNoFleet):
		return err
	}
	for d, place := range u.lead.order {
		var room quantity.Total
		limited := true
		for _, t := range answer.types {
			room.Add(t.Capacity[d], t.limit())
			limited = limited && (t.limit() > 0 || t.Capacity[d].IsZero())
		}
		if total := answer.Total[place]; limited && room.Rat().Cmp(total.Rat()) < 0 {
			return fmt.Errorf("%w: the items sum to %s, and the types' limits give %v",
				ErrNoFleet, labelled(u.lead.active.Dimensions, len(u.lead.order), d, total), room)
		}
	}
	return fmt.Errorf("%w: the items need more bins than the limits of the types that hold them allow", ErrNoFleet)
}

// describeSize names a size, which is in the summary's order, in a message.
func (s *Stream) describeSize(size []float64) string {
	values := make([]string, len(size))
	for d, place := range s.order {
		values[d] = exactly(size[place]).String()
		if names := s.active.Dimensions; names != nil {
			values[d] = names[d] + "=" + values[d]
		}
	}
	return "the size " + strings.Join(values, ",")
}

type singleFleet struct {
	SingleType
	plans []bracket.Plan // nil if no type was found to hold the stream alone
}

// bestSingle solves the types one by one, in the order of what their volume costs, until none of
// the rest can be cheaper or its share of the work is spent.
func (u *union) bestSingle(ctx context.Context, whole *budget, fleet solution) singleFleet {
	warm, share := cmp.Or(fleet.warm, new(Warm)), fleet.options.Effort/singleShare
	if warm.fleets++; warm.fleets%singleRefresh != 1 {
		share /= singleRefresh
	}
	b := &budget{left: share}
	defer func() {
		whole.charge(solve.Outcome{Spent: share - b.left, CutShort: b.cutShort, Discarded: b.discarded})
	}()
	type bounded struct {
		index int
		cost  float64 // no more than the type's true one
	}
	var order []bounded
	present, totals := u.present(fleet.Bracket), sumsOf(fleet.Total)
	for i, t := range fleet.types {
		capacity := floats(toStored(u.lead.order, t.Capacity))
		if bins := volumeBins(totals, capacity, fleet.Items, t.MaxItems); within(present, capacity) && bins < math.Inf(1) && (t.limit() == 0 || bins <= float64(t.limit())) {
			order = append(order, bounded{i, decimal.Product(bins, t.Price, decimal.Down)})
		}
	}
	slices.SortStableFunc(order, func(a, b bounded) int { return cmp.Compare(a.cost, b.cost) })
	if i := slices.IndexFunc(order, func(b bounded) bool { return fleet.types[b.index].Name == warm.single }); i > 0 {
		order = slices.Concat(order[i:i+1], order[:i], order[i+1:])
	}
	best := singleFleet{SingleType: SingleType{Cost: math.Inf(1), LowerCost: math.Inf(1)}}
	for n, next := range order {
		if next.cost >= best.Cost || n > 0 && (b.left <= 0 || b.cutShort) {
			best.LowerCost = min(best.LowerCost, next.cost)
			break
		}
		t := fleet.types[next.index]
		asked := fleet.on(t)
		asked.options.BoundsOnly, asked.options.Warm, asked.options.Epsilon = false, fleet.warm.forCandidate(t.Name), max(asked.options.Epsilon, defaultEpsilon)
		b.solves = singleSolves
		answer, err := u.solveSizes(ctx, b, b.begin(fleet.Result, asked))
		best.LowerCost = min(best.LowerCost, max(next.cost, decimal.Product(answer.lower, t.Price, decimal.Down)))
		if price := decimal.Product(answer.upper, t.Price, decimal.Up); err == nil && price < best.Cost && answer.upper <= 1<<53 && (t.limit() == 0 || answer.upper <= float64(t.limit())) {
			best.Name, best.Count, best.Cost, best.plans = t.Name, int64(answer.upper), price, answer.plans
			for _, plan := range best.plans {
				for i := range plan.Patterns {
					plan.Patterns[i].Type = next.index
				}
			}
		}
	}
	warm.single = best.Name
	return best
}

// volumeBins returns a lower bound on the bins of one capacity, which is +Inf if it lacks a dimension.
func volumeBins(totals, capacity []float64, items, maxItems int64) float64 {
	const margin = 1 - 1e-14 // over the error of the floats
	bins := 1.0
	for k, total := range totals {
		if total > 0 {
			bins = max(bins, math.Ceil(total/capacity[k]*margin))
		}
	}
	if maxItems > 0 {
		bins = max(bins, math.Ceil(float64(items)/float64(maxItems)*margin))
	}
	return bins
}

// fleet returns the types in use, the costliest first, and the share of each dimension that the
// stream takes of all their room.
func (a solution) fleet(o order) (counts []TypeCount, utilization []float64) {
	bins, loads := make([]int64, len(a.types)), make([][]float64, len(a.types))
	for _, plan := range a.plans {
		for _, p := range plan.Patterns {
			bins[p.Type] += p.Count
			if loads[p.Type] == nil {
				loads[p.Type] = make([]float64, len(o))
			}
			loads[p.Type][0] += float64(p.Count) * p.Sand.Float64()
			for _, slot := range p.Slots {
				for k, size := range plan.Sizes[slot.Size] {
					loads[p.Type][k] += float64(p.Count) * float64(slot.Count) * size
				}
			}
		}
	}
	room := make([]float64, len(o))
	for i, t := range a.types {
		if bins[i] == 0 {
			continue
		}
		price, _ := new(big.Rat).Mul(big.NewRat(bins[i], 1), exactly(t.Price).Rat()).Float64()
		count := TypeCount{Name: t.Name, Count: bins[i], Cost: price, Price: t.Price, Capacity: t.Capacity}
		for d, load := range fromStored(o, loads[i]) {
			own := float64(bins[i]) * t.Capacity[d].Float64()
			count.Utilization = append(count.Utilization, filled(load, own))
			room[d] += own
		}
		counts = append(counts, count)
	}
	slices.SortStableFunc(counts, func(x, y TypeCount) int { return cmp.Compare(y.Cost, x.Cost) })
	for d, total := range fromStored(o, a.Total) {
		utilization = append(utilization, filled(total.Float64(), room[d]))
	}
	return counts, utilization
}

// filled returns the share of some room that a load takes, and 0 if there is no room.
func filled(load, room float64) float64 {
	if room == 0 {
		return 0
	}
	return min(1, load/room)
}
