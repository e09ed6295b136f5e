package pack

import (
	"context"
	"slices"
)

// A base is a checked packing, boiled down to what it has room for. While a stream has
// changed little, nearly all its pieces fit those places, and only the rest need packing.
type base struct {
	places *Instance // canonical
	bins   int64     // without the sand's own
	gaps   []gap     // of a scalar packing, for the sand
	width  float64   // the gap between the bounds when it was made
}

// A gap is the free room in each of some bins.
type gap struct{ bins, free int64 }

// restRows is the sizes to which the scalar pieces without a place are rounded up. They are
// few, so what that wastes is a small part of the whole.
const restRows = 48

func (s *side) base(width float64) base {
	b := base{places: s.in, bins: CountBins(s.best), width: width}
	if s.in.Dims() == 1 {
		b.gaps = s.in.gaps(s.best)
	}
	return b
}

// carry returns a number of bins that is enough for a canonical instance, if it can tell.
func (b base) carry(ctx context.Context, in *Instance) (bins int64, ok bool) {
	if b.places == nil || !slices.Equal(b.places.Capacity, in.Capacity) {
		return 0, false
	}
	rest := b.unplaced(in)
	if in.Dims() == 1 && len(rest.Counts) > restRows {
		rest = rest.group(rest.ranges(len(rest.Counts), restRows, true), true).rows
	} else if len(rest.Counts) > max(restRows, len(in.Counts)/4) {
		return 0, false
	}
	patterns := rest.complete(ctx, nil, slices.Clone(rest.Counts))
	if rest.Check(patterns) != nil {
		return 0, false
	}
	bins = b.bins + CountBins(patterns)
	if !in.Sand.Total.IsZero() {
		bins += in.binsBeside(b.gaps, rest.gaps(patterns))
	}
	return bins, true
}

// unplaced returns the pieces that are left when each scalar piece has taken a place of at
// least its size, and each vector a place of its own size. Both instances descend.
func (b base) unplaced(in *Instance) *Instance {
	rest := in.emptyLike(len(in.Counts))
	place, free := 0, int64(0)
	for class, count := range in.Counts {
		if in.Dims() == 1 {
			for ; place < len(b.places.Sizes) && b.places.Sizes[place] >= in.Sizes[class]; place++ {
				free += b.places.Counts[place]
			}
		} else if own, found := b.places.find(in.Size(class)); found {
			free = b.places.Counts[own]
		}
		if count > free {
			rest.Append(in.Size(class), count-free)
		}
		if free = max(0, free-count); in.Dims() > 1 {
			free = 0
		}
	}
	return rest
}
