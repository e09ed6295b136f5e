package solve

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/quantity"
	"stowage/solve/internal/fleet"
	"stowage/solve/internal/model"
)

// A BinType is one kind of bin that a fleet may have.
type BinType struct {
	Capacity []quantity.Quantity // it may be 0 in any dimension
	Price    quantity.Quantity
	// MaxItems limits the items in one bin, and Limit the bins. 0 is no limit.
	MaxItems, Limit int64
}

// A Mix is an interval that holds the cost of the cheapest fleet, and a fleet that reaches its upper end.
type Mix struct {
	// Lower and Cost are rounded outward, so they hold as they are printed.
	Lower, Cost float64
	// Plan gives each pattern's type, as an index in those that were given.
	Plan bracket.Plan
	Outcome
}

// The causes for which there is no fleet, beside [ErrOversize].
var (
	// ErrNoFleet says that the limits are proven too low.
	ErrNoFleet = fleet.ErrNone
	// ErrNoFleetFound says that the search ended with neither a fleet nor a proof that there is none.
	ErrNoFleetFound = fleet.ErrNotFound
)

// priceDigits is the digits of the dearest price in the solver's units. Finer digits are dropped,
// which can only lower the bound. The cost is added up from the prices as given.
const priceDigits = 15

// Fleet bounds the least cost of bins, of any mix of the types, that hold the stream. It ignores
// the options' MaxItems, BoundsOnly and Warm, and the bracket's projections.
func Fleet(ctx context.Context, b bracket.Bracket, types []BinType, o Options) (Mix, error) {
	if b.Items == 0 {
		return Mix{Plan: bracket.Plan{SandSlot: -1}}, nil
	}
	if len(types) == 0 || slices.ContainsFunc(types, func(t BinType) bool { return len(t.Capacity) != b.Dims || t.MaxItems < 0 || t.Limit < 0 }) {
		return Mix{}, fmt.Errorf("a fleet needs types, each with a capacity for the stream's %d dimensions and no negative limit", b.Dims)
	}
	m, c := o.meter(ctx), newCatalog(b, types)
	m.Spend(planCost * (len(b.Hard[0].Classes) + len(types)))
	for _, in := range slices.Concat(b.Hard, b.Easy) {
		m.Spend(sizeCost * b.Dims * len(in.Classes))
	}
	problem, indices := c.problem(b)
	if len(indices) == 0 {
		return Mix{Outcome: outcome(m)}, ErrOversize
	}
	result, err := fleet.Solve(m, problem, o.epsilon())
	mix := Mix{Outcome: outcome(m)}
	if result.Lower != nil {
		lower := new(big.Rat).SetInt(result.Lower.Mul(result.Lower, big.NewInt(c.priceStep)))
		mix.Lower = decimal.Outward(decimal.Shift(lower, c.priceGrid.Exponent), decimal.Down)
	}
	if errors.Is(err, ErrNoFleet) || errors.Is(err, ErrNoFleetFound) {
		return mix, err
	} else if err != nil {
		return Mix{}, fmt.Errorf("internal error: %w", err)
	}

	if err := o.shuffle(problem.Hard[result.Alternative], problem.HardTypes, result.Patterns); err != nil {
		return Mix{}, err
	}
	t := tabulate(b, indices[result.Alternative], true)
	mix.Plan = t.withPatterns(result.Patterns, t.restate, decimal.Grid{}, func(int) int64 { return 0 })
	var cost quantity.Total
	for _, p := range mix.Plan.Patterns {
		cost.Add(types[p.Type].Price, p.Count)
	}
	mix.Cost = decimal.Outward(cost.Rat(), decimal.Up)
	if mix.Lower > mix.Cost {
		return Mix{}, errCrossed
	}
	return mix, nil
}

// A catalog is the types in integers. Sizes are measured against a bin that holds any of them.
type catalog struct {
	envelope   bin
	hard, easy []model.BinType
	exact      bool
	priceGrid  decimal.Grid
	priceStep  int64 // units of priceGrid in one of the solver's
}

func newCatalog(b bracket.Bracket, types []BinType) catalog {
	largest, dearest := make([]quantity.Quantity, b.Dims), quantity.Quantity{}
	counted := false
	for _, t := range types {
		for k, c := range t.Capacity {
			largest[k] = greater(largest[k], c)
		}
		dearest = greater(dearest, t.Price)
		counted = counted || t.MaxItems > 0 && t.MaxItems < b.Items
	}
	capacity := make([]*big.Rat, b.Dims)
	for k, c := range largest {
		capacity[k] = positive(c).Rat()
	}
	c := catalog{envelope: newBin(capacity, 0), exact: true, priceGrid: decimal.GridFor(positive(dearest).Rat(), priceDigits)}
	if counted {
		c.envelope.maxItems = b.Items
	}
	for _, t := range types {
		c.hard, c.easy = append(c.hard, c.measure(t, decimal.Down)), append(c.easy, c.measure(t, decimal.Up))
		c.exact = c.exact && slices.Equal(c.hard[len(c.hard)-1].Capacity, c.easy[len(c.easy)-1].Capacity)
		c.priceStep = decimal.GCD(c.hard[len(c.hard)-1].Price, c.priceStep)
	}
	// Every cost is a multiple of what divides all prices, which lets the bound be rounded up to one.
	c.priceStep = max(c.priceStep, 1)
	for t := range types {
		c.hard[t].Price /= c.priceStep
		c.easy[t].Price /= c.priceStep
	}
	return c
}

func greater(a, b quantity.Quantity) quantity.Quantity {
	if a.Cmp(b) < 0 {
		return b
	}
	return a
}

func positive(q quantity.Quantity) quantity.Quantity {
	if q.IsZero() {
		return quantity.New(1, 0)
	}
	return q
}

// measure restates a type with its capacity rounded one way, in the dimensions that the envelope
// has for pieces rounded the other.
func (c *catalog) measure(t BinType, r decimal.Rounding) model.BinType {
	measured := model.BinType{Limit: t.Limit}
	if t.Limit == 0 {
		measured.Limit = model.NoLimit
	}
	mantissa, exponent := t.Price.Decimal()
	measured.Price, _ = c.priceGrid.UnitsOf(mantissa, exponent, decimal.Down)
	for k, capacity := range t.Capacity {
		mantissa, exponent := capacity.Decimal()
		units, _ := c.envelope.grids[k].UnitsOf(mantissa, exponent, r)
		measured.Capacity = append(measured.Capacity, units)
	}
	if c.envelope.counts(!r) {
		items := c.envelope.maxItems
		if t.MaxItems > 0 {
			items = min(items, t.MaxItems)
		}
		measured.Capacity = append(measured.Capacity, min(items, model.MaxCapacity))
	}
	return measured
}

// problem restates the bracket. It returns the index in b.Hard of each alternative whose pieces
// all fit some type.
func (c *catalog) problem(b bracket.Bracket) (p fleet.Problem, indices []int) {
	p = fleet.Problem{HardTypes: c.hard, EasyTypes: c.easy, Exact: b.Exact && c.exact}
	for _, index := range plainAlternatives(b) {
		in, fit, exact := c.envelope.measure(piecesOf(b, index, true), decimal.Up)
		p.Exact = p.Exact && exact
		if fit && dropHomeless(in, c.hard) == 0 {
			p.Hard, indices = append(p.Hard, in), append(indices, index)
		}
	}
	if !p.Exact {
		for _, easy := range easyOf(b) {
			if easy.Scale == 0 {
				in, _, _ := c.envelope.measure(easy.Classes, decimal.Down)
				dropHomeless(in, c.easy) // fewer pieces only lower the bound
				p.Easy = append(p.Easy, in)
			}
		}
	}
	for k, total := range b.Total {
		p.Volume = append(p.Volume, decimal.Whole(c.envelope.grids[k].Scale(total.Rat()), decimal.Down))
	}
	if c.envelope.counts(decimal.Down) {
		p.Volume = append(p.Volume, big.NewInt(b.Items))
	}
	return p, indices
}

// dropHomeless empties the classes that no type holds, and returns their number.
func dropHomeless(in *model.Instance, types []model.BinType) (dropped int) {
	last := 0 // the type that held the last class mostly holds the next
	for class := range in.Counts {
		holds := func(t model.BinType) bool { return model.Fits(in.Size(class), t.Capacity) }
		if holds(types[last]) {
			continue
		}
		if t := slices.IndexFunc(types, holds); t >= 0 {
			last = t
		} else {
			in.Counts[class] = 0
			dropped++
		}
	}
	return dropped
}
