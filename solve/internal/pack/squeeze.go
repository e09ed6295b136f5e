package pack

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
)

// A squeezer is a local search that does without one more bin. It tips the emptiest bin
// into a pool, and trades pieces of the pool for lighter ones in the other bins until
// the pool is empty. A piece that stays in the pool grows heavier, and so at length
// pushes out pieces that are easier to place.
type squeezer struct {
	in           *Instance
	random       *rand.Rand
	bulk, weight []float64
	fixed        []Pattern // bins that take no part
	bins         []batch   // of one bin each
	pool         []Slot
	need         []int64
	work         int
}

const (
	mostLooseBins = 2048 // bins that take part
	mostPaired    = 12   // in a bin with more classes, pairs are tried only among neighbours
)

func newSqueezer(in *Instance, patterns []Pattern, random *rand.Rand) *squeezer {
	s := &squeezer{in: in, random: random, bulk: in.bulk(), need: make([]int64, in.Dims())}
	s.weight = slices.Clone(s.bulk)
	emptiness := make([]float64, len(patterns))
	for i, p := range patterns {
		emptiness[i] = -worth(p.Slots, s.bulk)
	}
	each, room := int64(max(1, min(mostLooseBins/len(patterns), 16))), int64(mostLooseBins)
	if CountBins(patterns) <= room {
		each = room
	}
	for _, i := range descending(emptiness) {
		p := patterns[i]
		loose := min(p.Count, each, room)
		for range loose {
			s.bins = append(s.bins, batch{Pattern: Pattern{1, slices.Clone(p.Slots)}, free: in.Free(p.Slots)})
		}
		if room -= loose; loose < p.Count {
			s.fixed = append(s.fixed, Pattern{p.Count - loose, p.Slots})
		}
	}
	return s
}

// squeeze searches until the packing has at most goal bins, about work steps have passed
// with no bin saved, or ctx ends. It returns the best packing of this call, or nil.
func (s *squeezer) squeeze(ctx context.Context, goal int64, work int) (best []Pattern) {
	goal -= CountBins(s.fixed)
	for s.work = work; s.work > 0 && ctx.Err() == nil; {
		switch {
		case len(s.pool) > 0:
			s.step()
		case int64(len(s.bins)) > max(goal, 1):
			s.tip()
		default:
			return best
		}
		if len(s.pool) == 0 {
			best, s.work = s.packing(best), work
		}
	}
	return best
}

// packing returns the bins as patterns. It overwrites those given.
func (s *squeezer) packing(patterns []Pattern) []Pattern {
	patterns = append(patterns[:0], s.fixed...)
	for _, b := range s.bins {
		patterns = append(patterns, b.Pattern)
	}
	return patterns
}

func (s *squeezer) tip() {
	emptiest, least := 0, 2.0*float64(s.in.Dims())
	for i, b := range s.bins {
		if w := worth(b.Slots, s.bulk); w < least {
			emptiest, least = i, w
		}
	}
	s.pool = slices.Clone(s.bins[emptiest].Slots)
	s.bins = slices.Delete(s.bins, emptiest, emptiest+1)
	for class, bulk := range s.bulk {
		s.weight[class] = (s.weight[class] + bulk) / 2
	}
}

// A pair is up to two pieces, by class; none stands for a missing one.
type pair [2]int

const none = -1

func (s *squeezer) step() {
	slices.SortFunc(s.pool, func(a, b Slot) int { return cmp.Compare(s.weight[b.Class], s.weight[a.Class]) })
	front := s.pool[:min(len(s.pool), 8)]
	for _, a := range front {
		if s.trade(pair{a.Class, none}) {
			return
		}
	}
	for i, a := range front {
		for j, b := range front[i:] {
			if (j > 0 || a.Count > 1) && s.trade(pair{a.Class, b.Class}) {
				return
			}
		}
	}
	for _, a := range s.pool {
		s.weight[a.Class] += (0.02 + 0.1*s.random.Float64()) * s.weight[a.Class]
	}
}

// trade puts pieces of the pool into the bin where they push out the least weight, if
// that is less than their own.
func (s *squeezer) trade(in pair) bool {
	cost := s.weight[in[0]]
	if in[1] != none {
		cost += s.weight[in[1]]
	}
	cost *= 1 - 1e-9
	where, out := none, pair{}
	i := s.random.IntN(len(s.bins))
	for seen := range s.bins {
		if i++; i == len(s.bins) {
			i = 0
		}
		if where != none && (cost == 0 || seen > 256) {
			break
		}
		if cheaper, c := s.evict(&s.bins[i], in, cost); c < cost {
			where, out, cost = i, cheaper, c
		}
	}
	if where == none {
		return false
	}
	b := &s.bins[where]
	b.Slots = slices.Clone(b.Slots) // a packing that was handed out may share them
	s.shift(b, in, 1)
	s.shift(b, out, -1)
	return true
}

func (s *squeezer) shift(b *batch, pieces pair, n int64) {
	for _, class := range pieces {
		if class != none {
			b.Slots, s.pool = adjust(b.Slots, class, n), adjust(s.pool, class, -n)
			take(b.free, s.in.Size(class), n)
		}
	}
}

// evict returns the lightest pieces, below the weight cost, that make room in b for in.
func (s *squeezer) evict(b *batch, in pair, cost float64) (out pair, _ float64) {
	short := false
	for k, size := range s.in.Size(in[0]) {
		if in[1] != none {
			size += s.in.Size(in[1])[k]
		}
		s.need[k] = size - b.free[k]
		short = short || s.need[k] > 0
	}
	if s.work -= 2 + len(b.Slots); !short {
		return pair{none, none}, 0
	}
	for i, first := range b.Slots {
		weight, size := s.weight[first.Class], s.in.Size(first.Class)
		if weight >= cost {
			continue
		}
		if fits(s.need, size) {
			out, cost = pair{first.Class, none}, weight
			continue
		}
		others := b.Slots[i:min(len(b.Slots), i+mostPaired)]
		if first.Count == 1 {
			others = others[1:]
		}
		s.work -= len(others)
		for _, second := range others {
			if both := weight + s.weight[second.Class]; both < cost && covers(size, s.in.Size(second.Class), s.need) {
				out, cost = pair{first.Class, second.Class}, both
			}
		}
	}
	return out, cost
}

func covers(a, b, need []int64) bool {
	for k, n := range need {
		if a[k]+b[k] < n {
			return false
		}
	}
	return true
}
