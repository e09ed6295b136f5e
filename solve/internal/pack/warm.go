package pack

import (
	"context"
	"slices"
)

// Warm is what one solve leaves for the next: a packing to add to, patterns to pack by,
// and prices to bound by. Each is checked against the new instance, so a stale Warm costs
// only time. The zero value is ready for use.
type Warm struct {
	kind     int // the alternative that base and template are of
	base     base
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

// carry tries to answer from the last packing. It lets the gap widen by a quarter of the
// aim, after which a full solve lays a new base.
func (s *search) carry(ctx context.Context) (Result, bool) {
	warm := s.goal.Warm
	if warm.kind >= len(s.hard) || len(s.hard[warm.kind]) != 1 {
		return Result{}, false
	}
	bins, ok := warm.base.carry(ctx, s.hard[warm.kind][0].in)
	if !ok {
		return Result{}, false
	}
	allowed := min(warm.base.width+s.aim()/4, s.aim())
	s.bound(ctx, func() bool { return bins <= within(s.lower(), allowed) })
	return Result{Lower: s.lower(), Bins: bins}, bins <= within(s.lower(), allowed)
}

func (s *search) remember() {
	leader := s.hard[s.leader()][0]
	width := float64(s.upper())/float64(max(s.lower(), 1)) - 1
	warm := Warm{kind: s.leader(), base: leader.base(width), template: leader.template, reached: s.goal.Warm.reached}
	if !s.met() && width <= s.goal.Epsilon {
		warm.reached = width
	}
	for _, side := range s.easy {
		if side.proof.rows != nil && side.floor == s.lower() {
			warm.proof = side.proof
		}
	}
	*s.goal.Warm = warm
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
	counts, row := make([]int64, len(c.prices)), 0
	for class, count := range s.in.Counts {
		size := s.in.Size(class)
		for row < len(counts) && slices.Compare(c.rows.Size(row), size) > 0 {
			row++
		}
		if row < len(counts) && fits(c.rows.Size(row), size) { // a piece counts as a smaller one
			counts[row] += count
		}
	}
	if bins := c.bound(counts); bins > s.floor {
		s.floor, s.proof = bins, c
	}
}
