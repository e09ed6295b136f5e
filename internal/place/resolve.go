package place

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"stowage/bracket"
)

var errUncovered = errors.New("the plan has no room for some of the items")

// Resolve calls emit with the bin of each item, in the order of arrival. Bins are
// numbered from 0 through the patterns of the plans. piles gives the pile of each class
// of each hard instance; a class that items reach by rank has Nowhere, or none.
//
// Memory follows the size of the summary, not the number of items. The trace stays
// usable: more may be recorded, and it may be resolved again.
func (t *Trace) Resolve(hard []bracket.Instance, piles [][]Pile, plans []bracket.Plan, emit func(bin int64) error) error {
	t.flush()
	defer func(end int64) { t.end = end }(t.end) // the placed blocks are written after the trace
	r := resolver{piles: make([]supply, max(t.lastPile, Arrivals)+1)}
	if err := r.start(hard, piles, plans); err != nil {
		return err
	}
	var data []byte
	placed := make([]extent, len(t.blocks))
	for i, block := range slices.Backward(t.blocks) {
		if data = t.read(block, data); t.err != nil {
			return t.err
		}
		for rest := data; len(rest) > 0; {
			var s step
			s, rest = lastStep(rest)
			if !r.undo(s) {
				return errUncovered
			}
		}
		data = r.drainArrivals(data[:0])
		placed[i] = t.write(data)
	}
	for _, block := range placed {
		if data = t.read(block, data); t.err != nil {
			return t.err
		}
		if err := emitRuns(data, emit); err != nil {
			return err
		}
	}
	return nil
}

func (t *Trace) read(at extent, buffer []byte) []byte {
	buffer = slices.Grow(buffer[:0], at.length)[:at.length]
	if t.err == nil {
		if n, err := t.scratch.ReadAt(buffer, at.offset); n < len(buffer) {
			t.err = fmt.Errorf("reading the scratch space: %w", err)
		} else if crc32.ChecksumIEEE(buffer) != at.checksum {
			t.err = errors.New("the scratch space does not hold what was written to it")
		}
	}
	return buffer
}

// emitRuns reads what drainArrivals wrote.
func emitRuns(data []byte, emit func(bin int64) error) error {
	next := func() int64 {
		n := binary.LittleEndian.Uint64(data)
		data = data[8:]
		return int64(n)
	}
	for len(data) > 0 {
		r := run{next(), 1, 1}
		if r.first < 0 {
			r = run{^r.first, next(), next()}
		}
		for bin := range r.bins {
			for range r.each {
				if err := emit(r.first + bin); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// A resolver knows, for one moment of the trace, the bins of the pieces in every pile.
// The piles of the alternatives that were not chosen stay empty.
type resolver struct {
	piles []supply
	ranks ranks
}

// reach makes sure that a pile has a supply.
func (r *resolver) reach(pile Pile) {
	if missing := int(pile) + 1 - len(r.piles); missing > 0 {
		r.piles = append(r.piles, make([]supply, missing)...)
	}
}

// start gives each class the slots that the plans have for it.
func (r *resolver) start(hard []bracket.Instance, piles [][]Pile, plans []bracket.Plan) error {
	var bin int64
	for _, plan := range plans {
		slots := make([]supply, len(plan.Sizes))
		for _, pattern := range plan.Patterns {
			for _, slot := range pattern.Slots {
				slots[slot.Size].add(run{bin, pattern.Count, slot.Count})
			}
			if !pattern.Sand.IsZero() && pattern.Count > 0 {
				r.ranks.shares = append(r.ranks.shares, share{bin, pattern.Count, pattern.Sand})
			}
			bin += pattern.Count
		}
		instance := hard[plan.Instance]
		for i, class := range instance.Classes {
			var given supply
			if slots[plan.SlotOf[i]].take(class.Count, &given) > 0 {
				return errUncovered
			}
			if named := piles[plan.Instance]; i < len(named) && named[i] != Nowhere {
				r.reach(named[i])
				r.piles[named[i]] = given
			} else {
				r.ranks.classes = append(r.ranks.classes, rankedClass{size: class.Size[0], free: given})
			}
		}
		if r.ranks.sand.Merge(instance.Sand); instance.Sand.Count > 0 && plan.SandSlot >= 0 {
			r.ranks.slots = slots[plan.SandSlot]
		}
	}
	r.ranks.sort()
	return nil
}

// undo steps back, and reports whether every piece that had to find a bin did.
func (r *resolver) undo(s step) bool {
	from, to := &r.piles[s.from], &r.piles[s.to]
	switch s.operation {
	case opMove:
		return len(*to) == 0 && s.from != Arrivals || to.take(s.count, from) == 0
	case opRank:
		return !r.ranks.inUse() && s.from != Arrivals || r.ranks.take(s.size, s.count, from) == 0
	case opOpen:
		*to = (*to)[:0]
	case opFill:
		for _, container := range *to {
			from.add(run{container.first, container.bins, container.each * s.count})
		}
	}
	return true
}

// drainArrivals appends the runs of the items undone so far, first item first. A run of one
// item is its bin alone, and any other starts with the complement of its first.
func (r *resolver) drainArrivals(b []byte) []byte {
	for _, placed := range slices.Backward(r.piles[Arrivals]) {
		if placed.bins == 1 && placed.each == 1 {
			b = binary.LittleEndian.AppendUint64(b, uint64(placed.first))
			continue
		}
		for _, n := range [...]int64{^placed.first, placed.bins, placed.each} {
			b = binary.LittleEndian.AppendUint64(b, uint64(n))
		}
	}
	r.piles[Arrivals] = r.piles[Arrivals][:0]
	return b
}
