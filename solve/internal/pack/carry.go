package pack

import (
	"slices"

	"stowage/internal/base/work"
	"stowage/solve/internal/model"
)

// places is a checked packing, boiled down to what it has room for. While a stream has changed
// little, nearly all its pieces fit those places, and only the rest need packing.
type places struct {
	in   *model.Instance // canonical
	bins int64           // without the sand's own
	free []model.Gap     // of a scalar packing, for the sand
	gap  float64         // between the bounds, when it was made
}

// restRows is the sizes to which the scalar pieces without a place are rounded up. They are
// few, so what that wastes is a small part of the whole.
const restRows = 48

func (sub *subproblem) places(gap float64) places {
	p := places{in: sub.in, bins: model.CountBins(sub.best), gap: gap}
	if sub.in.Dims() == 1 && sub.in.Types == nil {
		p.free = sub.in.Gaps(sub.best)
	}
	return p
}

// carry returns a number of bins that is enough for a canonical instance, if it can tell.
func (p places) carry(m work.Meter, in *model.Instance) (bins int64, ok bool) {
	if p.in == nil || in.Types != nil || p.in.Types != nil || !slices.Equal(p.in.Capacity, in.Capacity) {
		return 0, false
	}
	rest := in.Unplaced(p.in)
	if in.Dims() == 1 && len(rest.Counts) > restRows {
		rest = rest.RoundedUp(restRows).Rows
	} else if len(rest.Counts) > max(restRows, len(in.Counts)/4) {
		return 0, false
	}
	patterns, _ := rest.Complete(m, nil, slices.Clone(rest.Counts))
	if rest.Check(patterns) != nil {
		m.Discard()
		return 0, false
	}
	bins = p.bins + model.CountBins(patterns)
	if !in.Sand.Total.IsZero() {
		bins += in.BinsBeside(p.free, rest.Gaps(patterns))
	}
	return bins, true
}
