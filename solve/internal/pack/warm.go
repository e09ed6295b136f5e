package pack

import (
	"slices"

	"stowage/solve/internal/colgen"
	"stowage/solve/internal/model"
)

// Warm is what one solve leaves for the next: a packing to add to, patterns to pack by, and
// prices to bound by. Each is checked against the new instance, so a stale Warm makes no bound false.
// The zero value is ready for use.
type Warm struct {
	alternative int // that places and relaxed are of
	places      places
	relaxed     relaxed
	proof       colgen.Certificate
	reached     float64 // a gap within epsilon that searching did not narrow
}

// relaxed is a fractional packing of some rows.
type relaxed struct {
	rows      *model.Instance
	fractions []colgen.Fraction
	volume    float64 // of the instance that it was made for
}

// drift is the part of the wanted gap by which carrying may widen the interval, before a full solve.
const drift = 0.25

// carry tries to answer from the last packing.
func (s *solver) carry() (Result, bool) {
	warm := s.goal.Warm
	if warm.alternative >= len(s.hard) || len(s.hard[warm.alternative]) != 1 {
		return Result{}, false
	}
	bins, ok := warm.places.carry(s.meter, s.hard[warm.alternative][0].prepared().in)
	if !ok {
		return Result{}, false
	}
	allowed := min(warm.places.gap+drift*s.wantedGap(), s.wantedGap())
	enough := func() bool { return bins <= within(s.lower(), allowed) }
	s.boundQuickly(enough)
	return Result{Lower: s.lower(), Bins: bins}, enough()
}

func (s *solver) remember() {
	leader := s.hard[s.leader()][0]
	gap := float64(s.upper())/float64(max(s.lower(), 1)) - 1
	warm := Warm{alternative: s.leader(), places: leader.places(gap), relaxed: leader.relaxed, reached: s.goal.Warm.reached}
	if !s.satisfied() && gap <= s.goal.Epsilon {
		warm.reached = gap
	}
	for _, sub := range s.easy {
		if sub.proof.Rows != nil && sub.floor == s.lower() {
			warm.proof = sub.proof
		}
	}
	*s.goal.Warm = warm
}

// restart packs by an earlier fractional packing, scaled by how much the instance has grown.
func (sub *subproblem) restart(r relaxed) bool {
	if r.rows == nil || !slices.Equal(r.rows.Capacity, sub.in.Capacity) {
		return false
	}
	fractions := slices.Clone(r.fractions)
	growth := sub.in.Volume(0).Float64() / r.volume
	for i := range fractions {
		fractions[i].Bins *= growth
	}
	sub.offer(sub.follow(sub.in.SlotsFor(r.rows), fractions))
	sub.relaxed = r
	return true
}

// reuse bounds the subproblem by an earlier certificate for the same capacity. A piece counts
// as a row that is no larger, and otherwise not at all, so the pieces dominate what is counted.
func (sub *subproblem) reuse(c colgen.Certificate) {
	if c.Rows == nil || !slices.Equal(c.Rows.Capacity, sub.in.Capacity) {
		return
	}
	counts, row := make([]int64, len(c.Rows.Counts)), 0
	for class, count := range sub.in.Counts {
		size := sub.in.Size(class)
		for row < len(counts) && slices.Compare(c.Rows.Size(row), size) > 0 {
			row++
		}
		if row < len(counts) && model.Fits(c.Rows.Size(row), size) {
			counts[row] += count
		}
	}
	sub.prove(c, counts)
}
