package solve

import (
	"math/big"

	"stowage/bracket"
	"stowage/internal/base/decimal"
	"stowage/solve/internal/model"
)

// capacityDigits is the digits of a capacity in the solver's units. It is two more than sizes
// are read to, so that a sum that a summary rounded up is not rounded by as much again.
const capacityDigits = 17

// A bin is a capacity, with the grids that sizes are measured on against it. A limit on
// the items is one more dimension, the last.
type bin struct {
	capacity []*big.Rat
	grids    []decimal.Grid
	maxItems int64
}

func newBin(capacity []*big.Rat, maxItems int64) bin {
	b := bin{capacity: capacity, maxItems: maxItems}
	for _, c := range capacity {
		b.grids = append(b.grids, decimal.GridFor(c, capacityDigits))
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
		if ratio := new(big.Rat).Quo(b.capacity[k], decimal.Rat(basis)); k == 0 || ratio.Cmp(fraction) < 0 {
			fraction = ratio
		}
	}
	return newBin([]*big.Rat{fraction.Mul(fraction, decimal.Rat(in.Scale))}, b.maxItems)
}

// holds reports whether a size, which may be nil for one that is unknown, fits the bin.
func (b bin) holds(size []float64) bool {
	for k, s := range size {
		if decimal.Rat(s).Cmp(b.capacity[k]) > 0 {
			return false
		}
	}
	return size != nil
}

func (b bin) volumeBound(stream bracket.Bracket) int64 {
	bins := int64(1)
	for k, total := range stream.Total {
		if needed := decimal.Whole(new(big.Rat).Quo(total.Rat(), b.capacity[k]), decimal.Up); needed.IsInt64() {
			bins = max(bins, needed.Int64())
		}
	}
	if b.maxItems > 0 {
		bins = max(bins, (stream.Items-1)/b.maxItems+1)
	}
	return bins
}

// counts reports whether pieces rounded that way have their number as a dimension. A limit past
// the solver's range is lowered for the hard side, and lifted for the easy one.
func (b bin) counts(r decimal.Rounding) bool {
	return b.maxItems > 0 && (b.maxItems <= model.MaxCapacity || r == decimal.Up)
}

// measure restates classes in integers. The capacity is rounded the other way than they are,
// so that what fits on the hard side fits in truth, and what fits in truth fits on the easy side.
// It reports whether all of them fit, and whether nothing was rounded. A piece that does not
// fit is cut down to the capacity.
func (b bin) measure(classes []bracket.Class, r decimal.Rounding) (in *model.Instance, fit, exact bool) {
	in, fit, exact = &model.Instance{}, true, true
	for k, c := range b.capacity {
		units := b.grids[k].Scale(c)
		in.Capacity = append(in.Capacity, decimal.Whole(units, !r).Int64())
		exact = exact && units.IsInt()
	}
	exact = exact && b.maxItems <= model.MaxCapacity
	if b.counts(r) {
		in.Capacity = append(in.Capacity, min(b.maxItems, model.MaxCapacity))
	}
	in.Sizes, in.Counts = make([]int64, 0, in.Dims()*len(classes)), make([]int64, 0, len(classes))
	for _, c := range classes {
		for k, limit := range in.Capacity {
			units, unrounded := max(c.Holds, 1), true
			if k < len(b.grids) {
				units, unrounded = b.grids[k].Units(c.Size[k], r)
			}
			in.Sizes = append(in.Sizes, min(units, limit))
			fit, exact = fit && units <= limit, exact && unrounded
		}
		in.Counts = append(in.Counts, c.Count)
	}
	return in, fit, exact
}

// easyOf returns the easy instances of a bracket. An exact one is its own.
func easyOf(b bracket.Bracket) []bracket.Instance {
	if b.Exact {
		return b.Hard[:1]
	}
	return b.Easy
}

func (b bin) easy(stream bracket.Bracket) (all []*model.Instance) {
	for _, easy := range easyOf(stream) {
		in, _, _ := b.of(easy).measure(easy.Classes, decimal.Down)
		all = append(all, in)
	}
	return all
}

// A group is a hard instance, ready for the packing solver.
type group struct {
	index  int  // in the bracket
	poured bool // the sand is poured into the gaps, and not a class
	in     *model.Instance
	grid   decimal.Grid // of the sand
	exact  bool
}

// alternatives returns the hard alternatives whose pieces all fit.
func (b bin) alternatives(stream bracket.Bracket) (all [][]group) {
	var groups []group
	usable := true
	for index, in := range stream.Hard {
		g, fit := b.of(in).group(stream, index)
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

func (b bin) group(stream bracket.Bracket, index int) (g group, fit bool) {
	sand, poured := b.pour(stream.Hard[index].Sand)
	g = group{index: index, poured: poured, grid: b.grids[0]}
	g.in, fit, g.exact = b.measure(piecesOf(stream, index, !poured), decimal.Up)
	g.in.Sand = sand
	return g, fit
}

// pour returns sand in integers, unless its items are better packed one by one, each at
// the largest size: when they must be counted, or are not small beside this bin.
func (b bin) pour(sand bracket.Sand) (_ model.Sand, poured bool) {
	if sand.Count == 0 || b.maxItems > 0 {
		return model.Sand{}, false
	}
	g := b.grids[0]
	capacity := decimal.Whole(g.Scale(b.capacity[0]), decimal.Down).Int64()
	largest, _ := g.Units(sand.Largest, decimal.Up)
	if largest == 0 || largest > capacity/2 {
		return model.Sand{}, false
	}
	total := model.Uint128Of(decimal.Whole(g.Scale(sand.Total.Rat()), decimal.Up))
	if (sand.Count-1)/(capacity/largest)+1 < total.Ceil(capacity-largest) {
		return model.Sand{}, false
	}
	return model.Sand{Total: total, Largest: largest}, true
}

// plan restates a packing of the group in the user's units.
func (g group) plan(stream bracket.Bracket, patterns []model.Pattern, capacity []*big.Rat) bracket.Plan {
	t := tabulate(stream, g.index, !g.poured)
	plan := t.withPatterns(patterns, t.restate, g.grid, func(i int) int64 {
		if g.in.Sand.Total.IsZero() {
			return 0
		}
		return g.in.SandShare(patterns[i].Slots)
	})
	in := stream.Hard[plan.Instance]
	if in.Scale == 0 {
		return plan
	}
	room := make([]float64, len(capacity))
	for k, c := range capacity {
		room[k], _ = c.Float64()
	}
	basis := in.Basis
	if basis == nil {
		basis = room
	}
	for i, share := range plan.Sizes {
		plan.Sizes[i] = make([]float64, len(room))
		for k := range room {
			plan.Sizes[i][k] = min(share[0]*basis[k]/in.Scale, room[k])
		}
	}
	return plan
}
