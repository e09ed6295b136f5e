package stream

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"stowage/bracket"
	"stowage/internal/base/decimal"
)

// mostApart is the most like pieces of a bin that are dealt out one by one. More stay together.
const mostApart = 8

// A shuffle deals like items out to their slots in another order, in memory that follows the plan
// and not the items. Each slot of a pattern gets bins of its own to be placed in, and a random
// one-to-one map leads from those back to the pattern's.
type shuffle struct {
	plans []bracket.Plan
	ends  []int64 // of the bins of each of their patterns
	maps  []affineMap
}

// An affineMap sends i to first + (factor × i + offset) mod bins. It is one to one, since the factor
// shares no divisor with bins.
type affineMap struct{ first, bins, factor, offset uint64 }

func newShuffle(plans []bracket.Plan, seed uint64) shuffle {
	type part struct {
		bracket.Pattern
		first int64
	}
	var s shuffle
	var first, end int64
	random := rand.New(rand.NewPCG(seed, 3))
	for _, plan := range plans {
		var parts []part
		for _, p := range plan.Patterns {
			if !p.Sand.IsZero() {
				parts = append(parts, part{bracket.Pattern{Count: p.Count, Sand: p.Sand}, first})
			}
			for _, slot := range p.Slots {
				times := int64(1)
				if slot.Count <= mostApart {
					times, slot.Count = slot.Count, 1
				}
				parts = append(parts, slices.Repeat([]part{{bracket.Pattern{Count: p.Count, Slots: []bracket.Slot{slot}}, first}}, int(times))...)
			}
			first += p.Count
		}
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		plan.Patterns = make([]bracket.Pattern, len(parts))
		for i, p := range parts {
			m := affineMap{first: uint64(p.first), bins: uint64(p.Count), offset: random.Uint64N(uint64(p.Count))}
			for m.factor == 0 || decimal.GCD(m.factor, m.bins) != 1 {
				m.factor = 1 + random.Uint64N(m.bins)
			}
			end += p.Count
			plan.Patterns[i], s.ends, s.maps = p.Pattern, append(s.ends, end), append(s.maps, m)
		}
		s.plans = append(s.plans, plan)
	}
	return s
}

// bin returns the true bin of one that the shuffle's plans have.
func (s shuffle) bin(placed int64) int64 {
	i, _ := slices.BinarySearch(s.ends, placed+1)
	if i == len(s.maps) { // the items take no room, and go in the first bin
		return 0
	}
	m := s.maps[i]
	high, low := bits.Mul64(m.factor, uint64(s.ends[i]-1-placed))
	return int64(m.first + (bits.Rem64(high, low, m.bins)+m.offset)%m.bins)
}
