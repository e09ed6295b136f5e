package solve

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"stowage/bracket"
	"stowage/quantity"
	"stowage/solve/internal/pack"
)

// A Packing is an interval that holds the fewest bins, and a way to reach its upper end.
type Packing struct {
	Lower, Bins int64
	// Plans has a plan for each group of the best alternative. Bins are numbered through
	// them in order.
	Plans []bracket.Plan
}

// Pack bounds the bins of the given capacity that the stream needs. A stream with any
// item needs a bin, even if its items take no room.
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
		if capacity[k] = deadline.Rat(); k < len(scale) {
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
	ctx, cancel, epsilon := o.begin(ctx)
	defer cancel()
	if o.MaxItems >= b.Items {
		o.MaxItems = 0
	}
	user := newBin(capacity, o.MaxItems)
	alternatives := user.alternatives(b, !o.BoundsOnly)
	if len(alternatives) == 0 {
		return Packing{}, ErrOversize
	}
	problem := pack.Problem{Exact: b.Exact && alternatives[0][0].exact, Lower: user.volumeBound(b)}
	for _, groups := range alternatives {
		var instances []*pack.Instance
		for _, g := range groups {
			instances = append(instances, g.in)
		}
		problem.Hard = append(problem.Hard, instances)
	}
	problem.Easy = func() []*pack.Instance { return user.easy(b) }

	result, err := pack.Solve(ctx, problem, pack.Goal{Epsilon: epsilon, BoundsOnly: o.BoundsOnly, Warm: o.Warm})
	if err != nil {
		return Packing{}, fmt.Errorf("internal error: %w", err)
	}
	packing := Packing{Lower: result.Lower, Bins: max(result.Bins, 1)}
	for i, patterns := range result.Groups {
		if result.Bins == 0 && i == 0 {
			patterns = []pack.Pattern{{Count: 1}} // for sand of size 0
		}
		packing.Plans = append(packing.Plans, alternatives[result.Alternative][i].plan(patterns, capacity))
	}
	if packing.Lower > packing.Bins {
		return Packing{}, errCrossed
	}
	return packing, nil
}

var errCrossed = errors.New("internal error: the lower bound exceeds the estimate")

// A bin is a capacity, with the grids that sizes are measured on against it. A limit on
// the items is one more dimension, the last.
type bin struct {
	capacity []*big.Rat
	grids    []grid
	maxItems int64
}

func newBin(capacity []*big.Rat, maxItems int64) bin {
	b := bin{capacity: capacity, maxItems: maxItems}
	for _, c := range capacity {
		b.grids = append(b.grids, gridFor(c, 17))
	}
	return b
}

// of returns the bin that an instance is packed in.
func (b bin) of(in bracket.Instance) bin {
	if in.Scale == 0 {
		return b
	}
	// The bin holds at least this fraction of the basis in every dimension.
	fraction := big.NewRat(1, 1)
	for k, basis := range in.Basis {
		if ratio := new(big.Rat).Quo(b.capacity[k], exactly(basis)); k == 0 || ratio.Cmp(fraction) < 0 {
			fraction = ratio
		}
	}
	return newBin([]*big.Rat{fraction.Mul(fraction, exactly(in.Scale))}, b.maxItems)
}

// holds reports whether a size, which may be nil for one that is unknown, fits the bin.
func (b bin) holds(size []float64) bool {
	for k, s := range size {
		if exactly(s).Cmp(b.capacity[k]) > 0 {
			return false
		}
	}
	return size != nil
}

func (b bin) volumeBound(stream bracket.Bracket) int64 {
	bins := int64(1)
	for k, total := range stream.Total {
		if needed := whole(new(big.Rat).Quo(total.Rat(), b.capacity[k]), up); needed.IsInt64() {
			bins = max(bins, needed.Int64())
		}
	}
	if b.maxItems > 0 {
		bins = max(bins, (stream.Items-1)/b.maxItems+1)
	}
	return bins
}

// measure restates classes in integers. It reports whether all of them fit, and whether
// nothing was rounded. A piece that does not fit is cut down to the capacity.
func (b bin) measure(classes []bracket.Class, r rounding) (in *pack.Instance, fit, exact bool) {
	in, fit, exact = &pack.Instance{}, true, true
	for k, c := range b.capacity {
		units := b.grids[k].scale(c)
		in.Capacity, exact = append(in.Capacity, whole(units, !r).Int64()), exact && units.IsInt()
	}
	// A limit past the solver's range is lowered for the hard side, and lifted for the easy one.
	inRange := b.maxItems <= pack.MaxCapacity
	if exact = exact && inRange; b.maxItems > 0 && (inRange || r == up) {
		in.Capacity = append(in.Capacity, min(b.maxItems, pack.MaxCapacity))
	}
	in.Sizes, in.Counts = make([]int64, 0, in.Dims()*len(classes)), make([]int64, 0, len(classes))
	for _, c := range classes {
		for k, limit := range in.Capacity {
			units, unrounded := max(c.Holds, 1), true
			if k < len(b.grids) {
				units, unrounded = b.grids[k].units(c.Size[k], r)
			}
			in.Sizes, fit, exact = append(in.Sizes, min(units, limit)), fit && units <= limit, exact && unrounded
		}
		in.Counts = append(in.Counts, c.Count)
	}
	return in, fit, exact
}

func (b bin) easy(stream bracket.Bracket) (all []*pack.Instance) {
	instances := stream.Easy
	if stream.Exact {
		instances = stream.Hard[:1]
	}
	for _, easy := range instances {
		in, _, _ := b.of(easy).measure(easy.Classes, down)
		all = append(all, in)
	}
	return all
}

// A group is a hard instance, ready for the packing solver.
type group struct {
	table
	in    *pack.Instance
	grid  grid    // of the sand
	scale float64 // of a projection
	basis []float64
	exact bool
}

// alternatives returns the hard alternatives whose pieces all fit.
func (b bin) alternatives(stream bracket.Bracket, planned bool) (all [][]group) {
	var groups []group
	usable := true
	for index, in := range stream.Hard {
		g, fit := b.of(in).group(stream, index, planned)
		// A projected item that is cut down to a whole bin is alone in it, and so fits if every item does.
		fit = fit || in.Scale != 0 && b.holds(stream.Largest)
		groups, usable = append(groups, g), usable && fit
		if index+1 == len(stream.Hard) || stream.Hard[index+1].Kind != in.Kind {
			if usable {
				all = append(all, groups)
			}
			groups, usable = nil, true
		}
	}
	return all
}

func (b bin) group(stream bracket.Bracket, index int, planned bool) (g group, fit bool) {
	g.grid, g.scale, g.basis = b.grids[0], stream.Hard[index].Scale, stream.Hard[index].Basis
	sand, poured := b.pour(stream.Hard[index].Sand)
	if planned {
		g.table = tabulate(stream, index, !poured)
	} else {
		g.classes = piecesOf(stream, index, !poured)
	}
	g.in, fit, g.exact = b.measure(g.classes, up)
	g.in.Sand = sand
	return g, fit
}

// pour returns sand in integers, unless its items are better packed one by one, each at
// the largest size: when they must be counted, or are not small beside this bin.
func (b bin) pour(sand bracket.Sand) (_ pack.Sand, poured bool) {
	if sand.Count == 0 || b.maxItems > 0 {
		return pack.Sand{}, false
	}
	g := b.grids[0]
	capacity := whole(g.scale(b.capacity[0]), down).Int64()
	largest, _ := g.units(sand.Largest, up)
	if largest == 0 || largest > capacity/2 {
		return pack.Sand{}, false
	}
	total := pack.WideOf(whole(g.scale(sand.Total.Rat()), up))
	if (sand.Count-1)/(capacity/largest)+1 < total.Ceil(capacity-largest) {
		return pack.Sand{}, false
	}
	return pack.Sand{Total: total, Largest: largest}, true
}

func (g group) plan(patterns []pack.Pattern, capacity []*big.Rat) bracket.Plan {
	plan := g.withPatterns(patterns, g.grid, func(i int) int64 {
		if g.in.Sand.Total.IsZero() {
			return 0
		}
		return g.in.SandShare(patterns[i].Slots)
	})
	if g.scale != 0 {
		room := make([]float64, len(capacity))
		for k, c := range capacity {
			room[k], _ = c.Float64()
		}
		if g.basis == nil {
			g.basis = room
		}
		for i, share := range plan.Sizes {
			plan.Sizes[i] = make([]float64, len(room))
			for k := range room {
				plan.Sizes[i][k] = min(share[0]*g.basis[k]/g.scale, room[k])
			}
		}
	}
	return plan
}
