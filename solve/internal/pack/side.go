package pack

import (
	"context"
	"math"
	"slices"
)

// A side is one instance of a bracket, and what is known of it so far.
type side struct {
	raw       *Instance
	canonical grouping
	in        *Instance // canonical.rows

	floor int64     // a lower bound on this instance's bins
	bins  int64     // those of best, with the sand's
	best  []Pattern // over in
	// fresh is a packing that local search should start from, though it may not be the best.
	fresh []Pattern

	template template    // the packing that the next solve can start from
	proof    certificate // and the bound
}

// unpacked is a side's bins until it has a packing.
const unpacked = math.MaxInt64

func newSide(raw *Instance) *side {
	s := &side{raw: raw, canonical: raw.canonical(), bins: unpacked}
	s.in = s.canonical.rows
	s.floor = s.in.volumeBound()
	return s
}

// offer keeps a packing if it is the best so far, and reports whether it is.
func (s *side) offer(patterns []Pattern) bool {
	bins := CountBins(patterns) + s.in.sandBins(patterns)
	if bins == 0 && s.raw.Pieces() > 0 {
		bins = 1 // for the empty pieces
	}
	if bins >= s.bins {
		return false
	}
	s.best, s.bins, s.fresh = patterns, bins, patterns
	return true
}

// follow packs by a fractional packing of g's rows: its whole bins, then those of the
// rest that can still be filled, then what is left over.
func (s *side) follow(ctx context.Context, g grouping, fractions []fraction) []Pattern {
	var whole []Pattern
	rests := make([]float64, len(fractions))
	for i, f := range fractions {
		count := int64(min(f.bins+1e-6, 1<<62))
		if rests[i] = f.bins - float64(count); count > 0 {
			whole = append(whole, Pattern{count, f.slots})
		}
	}
	left := slices.Clone(s.in.Counts)
	patterns := g.realise(whole, left)
	for _, i := range descending(rests) {
		if rests[i] < 0.3 || ctx.Err() != nil {
			break
		}
		for _, p := range g.realise([]Pattern{{1, fractions[i].slots}}, left) {
			if s.in.matches(p.Slots, g.rows, fractions[i].slots) {
				patterns = append(patterns, p)
				continue
			}
			for _, slot := range p.Slots {
				left[slot.Class] += slot.Count
			}
		}
	}
	return s.in.complete(ctx, patterns, left)
}

// matches reports whether slots fill a bin nearly as well as the model's slots over rows.
func (in *Instance) matches(slots []Slot, rows *Instance, model []Slot) bool {
	got, want := in.Free(slots), rows.Free(model)
	for k, capacity := range in.Capacity {
		if got[k]-want[k] > capacity/32 {
			return false
		}
	}
	return true
}

// packing returns the best packing over the raw instance, with bins for the sand, and with
// the empty pieces in the first bin.
func (s *side) packing() []Pattern {
	left := slices.Clone(s.raw.Counts)
	patterns := s.canonical.realise(s.best, left)
	if bins := s.raw.sandBins(patterns); bins > 0 {
		patterns = append(patterns, Pattern{Count: bins})
	}
	first := Pattern{Count: 1}
	for class, count := range left {
		if count > 0 {
			first.Slots = append(first.Slots, Slot{class, count})
		}
	}
	if len(first.Slots) == 0 {
		return patterns
	}
	if len(patterns) == 0 {
		return []Pattern{first}
	}
	first.Slots = slices.Concat(patterns[0].Slots, first.Slots)
	if patterns[0].Count--; patterns[0].Count == 0 {
		patterns = patterns[1:]
	}
	return append(patterns, first)
}
