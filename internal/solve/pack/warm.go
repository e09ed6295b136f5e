package pack

import (
	"context"
	"slices"
)

// Warm is what one solve leaves for the next: patterns to pack by, and prices to bound
// by. Both are checked against the new instance, so a stale Warm costs only time. The
// zero value is ready for use.
type Warm struct {
	template template
	proof    certificate
	reached  float64 // a gap within epsilon that searching did not narrow
}

// A template is a fractional packing of some rows.
type template struct {
	rows      *Instance
	fractions []fraction
	volume    float64 // of the instance that it was made for
}

// restart packs s by a template, scaled by how much the instance has grown.
func (s *side) restart(ctx context.Context, t template) bool {
	if t.rows == nil || !slices.Equal(t.rows.Capacity, s.in.Capacity) {
		return false
	}
	fractions := slices.Clone(t.fractions)
	growth := s.in.Volume(0).Float64() / t.volume
	for i := range fractions {
		fractions[i].bins *= growth
	}
	s.offer(s.follow(ctx, s.in.slotsFor(t.rows), fractions))
	s.template = t
	return true
}

// rebound bounds s by an earlier certificate.
func (s *side) rebound(c certificate) {
	if c.rows == nil || !slices.Equal(c.rows.Capacity, s.in.Capacity) {
		return
	}
	counts := make([]int64, len(c.prices))
	for class, count := range s.in.Counts {
		// A scalar piece counts as the largest row that is no larger.
		if row, found := c.rows.find(s.in.Size(class)); found || s.in.Dims() == 1 && row < len(counts) {
			counts[row] += count
		}
	}
	if bins := c.bound(counts); bins > s.floor {
		s.floor, s.proof = bins, c
	}
}
