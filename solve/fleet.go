package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/big"
	"math/bits"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/internal/base/work"
	"stowage/quantity"
	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
	"stowage/solve/internal/pack"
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
	ErrNoFleet = pack.ErrNone
	// ErrNoFleetFound says that the search ended with neither a fleet nor a proof that there is none.
	ErrNoFleetFound = pack.ErrNotFound
)

// priceDigits is the digits of the highest price in the solver's units. Finer digits are dropped,
// which can only lower the bound. The cost is added up from the prices as given.
const priceDigits = 15

// Fleet bounds the least cost of bins, of any mix of the types, that hold the stream. It ignores
// the options' MaxItems and BoundsOnly, and the bracket's projections.
func Fleet(ctx context.Context, b bracket.Bracket, types []BinType, o Options) (Mix, error) {
	if b.Items == 0 {
		return Mix{Plan: bracket.Plan{SandSlot: -1}}, nil
	}
	if len(types) == 0 || slices.ContainsFunc(types, func(t BinType) bool { return len(t.Capacity) != b.Dims || t.MaxItems < 0 || t.Limit < 0 }) {
		return Mix{}, fmt.Errorf("a fleet needs types, each with a capacity for the stream's %d dimensions and no negative limit", b.Dims)
	}
	m, c := o.start(ctx, b), newCatalog(b, types)
	m.Spend(sizeCost * (b.Dims + 10) * len(types))
	problem, indices := c.problem(m, b)
	switch {
	case len(indices) == 0:
		return Mix{Outcome: outcome(m, false)}, ErrOversize
	case problem.Lower == nil:
		return Mix{Outcome: outcome(m, false)}, ErrNoFleet
	}
	o.BoundsOnly = false
	result, err := pack.Solve(m, problem, o.goal())
	mix := Mix{Outcome: outcome(m, result.Exhausted)}
	if result.Lower != nil {
		lower := new(big.Rat).SetInt(result.Lower.Mul(result.Lower, big.NewInt(c.priceStep)))
		mix.Lower = decimal.Outward(decimal.Shift(lower, c.priceGrid.Exponent), decimal.Down)
	}
	if errors.Is(err, ErrNoFleet) || errors.Is(err, ErrNoFleetFound) {
		return mix, err
	} else if err != nil {
		return Mix{}, fmt.Errorf("internal error: %w", err)
	}

	if err := o.shuffle(problem.Hard[result.Alternative][0], result.Groups[0]); err != nil {
		return Mix{}, err
	}
	t := tabulate(b, indices[result.Alternative], true)
	mix.Plan = t.withPatterns(result.Groups[0], t.restate, decimal.Grid{}, func(int) int64 { return 0 })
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
	largest, highest := make([]quantity.Quantity, b.Dims), quantity.Quantity{}
	counted := false
	for _, t := range types {
		for k, c := range t.Capacity {
			largest[k] = greater(largest[k], c)
		}
		highest = greater(highest, t.Price)
		counted = counted || t.MaxItems > 0 && t.MaxItems < b.Items
	}
	capacity := make([]*big.Rat, b.Dims)
	for k, c := range largest {
		capacity[k] = positive(c).Rat()
	}
	c := catalog{envelope: newBin(capacity, 0), exact: true, priceGrid: decimal.GridFor(positive(highest).Rat(), priceDigits)}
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
// all fit some type. Its Lower is nil if the limits have too little room.
func (c *catalog) problem(m work.Meter, b bracket.Bracket) (p pack.Problem, indices []int) {
	var volume []*big.Int
	for k, total := range b.Total {
		volume = append(volume, decimal.Whole(c.envelope.grids[k].Scale(total.Rat()), decimal.Down))
	}
	if c.envelope.counts(decimal.Down) {
		volume = append(volume, big.NewInt(b.Items))
	}
	p = pack.Problem{Exact: b.Exact && c.exact, Lower: c.volumeBound(m, volume)}

	var hard []*model.Instance
	var usable []int
	var kept []float64 // the less an alternative has lost to rounding, the sooner it is packed
	for _, index := range plainAlternatives(b) {
		in, fit, exact := c.envelope.measure(piecesOf(b, index, true), decimal.Up)
		in.Types, p.Exact = c.hard, p.Exact && exact
		if !fit || dropUnplaceable(m, in) > 0 {
			continue
		}
		hard, usable, kept = append(hard, in), append(usable, index), append(kept, 0)
		for k, v := range volume {
			exact, _ := v.Float64()
			kept[len(kept)-1] += exact / max(in.Volume(k).Float64(), 1)
		}
	}
	for _, i := range model.Descending(kept) {
		p.Hard, indices = append(p.Hard, hard[i:i+1]), append(indices, usable[i])
	}
	p.Easy = func() (all []*model.Instance) {
		for _, easy := range easyOf(b) {
			if easy.Scale == 0 {
				in, _, _ := c.envelope.measure(easy.Classes, decimal.Down)
				in.Types = c.easy
				dropUnplaceable(m, in) // fewer pieces only lower the bound
				all = append(all, in)
			}
		}
		return all
	}
	return p, indices
}

// volumeBound returns the least cost of one bin, and of room for the volume, in each dimension alone
// and in all together. It returns nil if the limits have too little.
func (c *catalog) volumeBound(m work.Meter, volume []*big.Int) *big.Int {
	bound := big.NewInt(slices.MinFunc(c.easy, func(a, b model.BinType) int { return cmp.Compare(a.Price, b.Price) }).Price)
	dims := slices.DeleteFunc(model.Indices(len(volume)), func(k int) bool { return volume[k].IsInt64() && model.IsBar(c.easy, k, volume[k].Int64()) })
	if len(dims) == 0 {
		return bound
	}
	rooms, part := make([]*big.Int, len(c.easy)), m.Part(m.Left()/4)
	for _, k := range dims {
		if k != dims[0] && part.Done() {
			break
		}
		for t, bin := range c.easy {
			rooms[t] = big.NewInt(bin.Capacity[k])
		}
		if cost := colgen.LeastCost(m, volume[k], rooms, c.easy); cost == nil {
			return nil
		} else if cost.Cmp(bound) > 0 {
			bound = cost
		}
	}
	pooled := c.pooled(volume, dims)
	rates, _ := colgen.PlainRates(m.Part(m.Left()/4), pooled)
	if cost := rates.Bound(m, pooled, rates.Prices(m, pooled)); cost == nil || cost.Cmp(bound) > 0 {
		return cost
	}
	return bound
}

// pooled returns the stream's volume in some dimensions as an easy instance of grains, each in one dimension only. It
// keeps what rounding the sizes down has lost.
func (c *catalog) pooled(volume []*big.Int, dims []int) *model.Instance {
	in := &model.Instance{Capacity: slices.Repeat([]int64{model.MaxCapacity}, len(dims))}
	for _, bin := range c.easy {
		in.Types = append(in.Types, model.BinType{Capacity: make([]int64, len(dims)), Price: bin.Price, Limit: bin.Limit})
	}
	for i, k := range dims {
		// The grains are so coarse that their number fits an int64.
		shift, grain := max(0, volume[k].BitLen()-61+bits.Len(uint(len(dims)))), make([]int64, len(dims))
		grain[i] = 1
		in.Append(grain, new(big.Int).Rsh(volume[k], uint(shift)).Int64())
		for t, bin := range c.easy {
			in.Types[t].Capacity[i] = -(-bin.Capacity[k] >> shift) // rounded up
		}
	}
	return in
}

// dropUnplaceable empties the classes that no type holds, and returns their number.
func dropUnplaceable(m work.Meter, in *model.Instance) (dropped int) {
	t := 0 // the type that held the last class mostly holds the next
	for class := range in.Counts {
		tried := 0
		for ; tried < len(in.Types) && !in.Holds(t, class); tried++ {
			t = (t + 1) % len(in.Types)
		}
		m.Spend(tried * in.Dims())
		if tried == len(in.Types) {
			in.Counts[class] = 0
			dropped++
		}
	}
	return dropped
}
