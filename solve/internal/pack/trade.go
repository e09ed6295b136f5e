package pack

import (
	"cmp"
	"math"
	"slices"

	"stowage/solve/internal/model"
)

const (
	// heaviestTried is how many classes of the pool are tried in a step.
	heaviestTried = 8
	// Once a trade is found, a better one is sought in the first binsCompared bins only.
	binsCompared = 256
	// In a bin with more classes than mostPaired, pairs are tried only among neighbours.
	mostPaired = 12
	// A piece that finds no trade gains between these parts of its weight. Less takes long to
	// move it, and more forgets which pieces are hard.
	leastGain, mostGain = 0.02, 0.12
	// Past mostWeight the weights start again, long before they would overflow.
	mostWeight = 1e100
	// mostChanges bounds the memory of what is known.
	mostChanges = 1 << 14
)

// A pair is up to two pieces, by class; none stands for a missing one.
type pair [2]int

const none = -1

// An eviction is the lightest pieces that make room for a pair, in any bin.
type eviction struct {
	bin    int // or none
	out    pair
	weight float64
	at     int // the number of changes that it knows of
}

func (s *emptyBinSearch) weigh(pieces pair) (weight float64) {
	for _, class := range pieces {
		if class != none {
			weight += s.weight[class]
		}
	}
	return weight
}

// step makes the first trade that lightens the pool. If there is none, the pool grows heavier.
func (s *emptyBinSearch) step() {
	slices.SortFunc(s.pool, func(a, b model.Slot) int { return cmp.Compare(s.weight[b.Class], s.weight[a.Class]) })
	s.steps += 8 * len(s.pool)
	front := s.pool[:min(len(s.pool), heaviestTried)]
	for _, a := range front {
		if s.trade(pair{a.Class, none}) {
			return
		}
	}
	for i, a := range front {
		for j, b := range front[i:] {
			if (j > 0 || a.Count > 1) && s.trade(pair{min(a.Class, b.Class), max(a.Class, b.Class)}) {
				return
			}
		}
	}
	for _, a := range s.pool {
		s.weight[a.Class] *= 1 + leastGain + (mostGain-leastGain)*s.solver.random.Float64()
		if s.weight[a.Class] > mostWeight {
			s.forget()
			copy(s.weight, s.bulk)
		}
	}
}

// trade puts pieces of the pool into the bin where they push out the least weight, if that is
// less than their own.
func (s *emptyBinSearch) trade(in pair) bool {
	enough := s.weigh(in) * (1 - 1e-9) // so that like pieces are not traded for each other
	e := s.bestEviction(in, enough)
	if e.weight >= enough {
		return false
	}
	if len(s.changes) == mostChanges {
		s.forget()
	}
	s.changes = append(s.changes, e.bin)
	b := &s.open[e.bin]
	b.slots, b.changed = slices.Clone(b.slots), len(s.changes) // a packing that was handed out may share the slots
	s.shift(b, in, 1)
	s.shift(b, e.out, -1)
	s.steps += 32
	return true
}

func (s *emptyBinSearch) forget() {
	clear(s.known)
	s.changes = s.changes[:0]
	for i := range s.open {
		s.open[i].changed = 0
	}
}

// bestEviction looks through all bins, or only through those that have changed since it last did.
// Among very many, it stops early with one that is lighter than enough.
func (s *emptyBinSearch) bestEviction(in pair, enough float64) eviction {
	s.steps += 10
	for k, size := range s.in.Size(in[0]) {
		if in[1] != none {
			size += s.in.Size(in[1])[k]
		}
		s.wanted[k] = size
	}
	if !model.Within(s.wanted, s.in.Capacity) {
		return eviction{weight: math.Inf(1)}
	}
	e, ok := s.known[in]
	if ok && len(s.changes)-e.at < len(s.open) && (e.bin == none || s.open[e.bin].changed <= e.at && s.weigh(e.out) == e.weight) {
		if e.at == len(s.changes) {
			return e
		}
		for _, bin := range s.changes[e.at:] {
			s.evict(bin, in, &e)
		}
	} else {
		e = eviction{bin: none, weight: math.Inf(1)}
		first := s.solver.random.IntN(len(s.open))
		for seen := range s.open {
			if e.weight == 0 || seen > binsCompared && e.weight < enough {
				return e
			}
			bin := first + seen
			if bin >= len(s.open) {
				bin -= len(s.open)
			}
			s.evict(bin, in, &e)
		}
	}
	e.at = len(s.changes)
	s.known[in] = e
	return e
}

func (s *emptyBinSearch) shift(b *openBin, pieces pair, n int64) {
	for _, class := range pieces {
		if class != none {
			b.slots, s.pool = model.Adjust(b.slots, class, n), model.Adjust(s.pool, class, -n)
			b.room.Add(class, n)
		}
	}
}

// evict improves e, if it can, by pieces that make room in a bin for in, whose size is s.wanted.
// It passes over those that would only take their own place.
func (s *emptyBinSearch) evict(bin int, in pair, e *eviction) {
	b := &s.open[bin]
	s.steps += 1 + len(s.need)/2 + len(b.slots)
	if !b.room.Lacks(s.wanted, s.need) {
		e.bin, e.out, e.weight = bin, pair{none, none}, 0
		return
	}
	for i, first := range b.slots {
		weight, size := s.weight[first.Class], s.in.Size(first.Class)
		if weight >= e.weight || first.Class == in[0] || first.Class == in[1] {
			continue
		}
		if model.Within(s.need, size) {
			e.bin, e.out, e.weight = bin, pair{first.Class, none}, weight
			continue
		}
		others := b.slots[i:min(len(b.slots), i+mostPaired)]
		if first.Count == 1 {
			others = others[1:]
		}
		s.steps += len(others)
		for _, second := range others {
			if both := weight + s.weight[second.Class]; both < e.weight && second.Class != in[0] && s.need.MadeUpBy(size, s.in.Size(second.Class)) {
				e.bin, e.out, e.weight = bin, pair{first.Class, second.Class}, both
			}
		}
	}
}
