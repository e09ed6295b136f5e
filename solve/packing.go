package solve

import (
	"context"
	"fmt"
	"math/big"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve/internal/model"
	"stowage/solve/internal/pack"
)

// A Packing is an interval that holds the fewest bins, and a way to reach its upper end.
type Packing struct {
	Lower, Bins int64
	// Plans has a plan for each group of the best alternative. Bins are numbered through
	// them in order.
	Plans []bracket.Plan
	Outcome
}

// Pack bounds the bins of the given capacity that the stream needs. A stream with any
// item needs a bin, even if its items take no room.
//
// With [ErrOversize], Lower still holds if the items do fit after all.
func Pack(ctx context.Context, b bracket.Bracket, capacity []quantity.Quantity, o Options) (Packing, error) {
	exact := make([]*big.Rat, len(capacity))
	for k, c := range capacity {
		exact[k] = c.Rat()
	}
	return packInto(ctx, b, exact, o)
}

// Machines bounds the machines that finish all jobs by the deadline, which is in multiples
// of scale unless that is nil.
func Machines(ctx context.Context, b bracket.Bracket, deadline quantity.Quantity, scale []quantity.Quantity, o Options) (Packing, error) {
	capacity := make([]*big.Rat, b.Dims)
	for k := range capacity {
		capacity[k] = deadline.Rat()
		if k < len(scale) {
			capacity[k].Mul(capacity[k], scale[k].Rat())
		}
	}
	o.MaxItems = 0
	return packInto(ctx, b, capacity, o)
}

func packInto(ctx context.Context, b bracket.Bracket, capacity []*big.Rat, o Options) (Packing, error) {
	if b.Items == 0 {
		return Packing{}, nil
	}
	if len(capacity) != b.Dims || slices.ContainsFunc(capacity, func(c *big.Rat) bool { return c.Sign() <= 0 }) {
		return Packing{}, fmt.Errorf("the capacity needs a positive value for each of the stream's %d dimensions", b.Dims)
	}
	if o.MaxItems >= b.Items {
		o.MaxItems = 0
	}
	m, user := o.start(ctx, b), newBin(capacity, o.MaxItems)
	problem := pack.Problem{Lower: big.NewInt(user.volumeBound(b)), Easy: func() []*model.Instance { return user.easy(b) }}
	alternatives := user.alternatives(b)
	if len(alternatives) == 0 {
		lower := pack.Bound(m, problem)
		return Packing{Lower: lower.Int64(), Outcome: outcome(m, false)}, ErrOversize
	}
	problem.Exact = b.Exact && alternatives[0][0].exact
	for _, groups := range alternatives {
		var instances []*model.Instance
		for _, g := range groups {
			instances = append(instances, g.in)
		}
		problem.Hard = append(problem.Hard, instances)
	}
	result, err := pack.Solve(m, problem, o.goal())
	if err != nil {
		return Packing{}, fmt.Errorf("internal error: %w", err)
	}
	packing := Packing{Lower: result.Lower.Int64(), Bins: max(result.Bins, 1), Outcome: outcome(m, result.Exhausted)}
	for i, patterns := range result.Groups {
		if result.Bins == 0 && i == 0 {
			patterns = []model.Pattern{{Count: 1}} // for sand of size 0
		}
		g := alternatives[result.Alternative][i]
		if err := o.shuffle(g.in, patterns); err != nil {
			return Packing{}, err
		}
		packing.Plans = append(packing.Plans, g.plan(b, patterns, capacity))
	}
	if packing.Lower > packing.Bins {
		return Packing{}, errCrossed
	}
	return packing, nil
}
