package place

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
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
		if !r.undoBlock(data) {
			return errUncovered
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
	for len(data) > 0 {
		r := run{int64(binary.LittleEndian.Uint32(data)), 1, 1}
		data = data[4:]
		if r.first == longRun {
			r = run{int64(binary.LittleEndian.Uint64(data)), int64(binary.LittleEndian.Uint64(data[8:])), int64(binary.LittleEndian.Uint64(data[16:]))}
			data = data[24:]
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

// undoBlock undoes the steps of a block, from the last.
func (r *resolver) undoBlock(block []byte) bool {
	for len(block) > 0 {
		// A short cut for the arrival of one item, which is most of a trace of few shapes.
		if to, ok := lastIsArrival(block); ok && len(r.piles[to]) > 0 {
			r.piles[Arrivals] = append(r.piles[Arrivals], run{r.piles[to].takeOne(), 1, 1})
			block = block[:len(block)-4]
			continue
		}
		var s step
		s, block = lastStep(block)
		if !r.undo(s) {
			return false
		}
	}
	return true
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

// longRun is the word before a run that is written in full. Any other word is the bin of one item.
const longRun = math.MaxUint32

// drainArrivals appends the runs of the items undone so far, first item first.
func (r *resolver) drainArrivals(b []byte) []byte {
	for _, placed := range slices.Backward(r.piles[Arrivals]) {
		if placed.bins == 1 && placed.each == 1 && placed.first < longRun {
			b = binary.LittleEndian.AppendUint32(b, uint32(placed.first))
			continue
		}
		b = binary.LittleEndian.AppendUint32(b, longRun)
		for _, n := range [...]int64{placed.first, placed.bins, placed.each} {
			b = binary.LittleEndian.AppendUint64(b, uint64(n))
		}
	}
	r.piles[Arrivals] = r.piles[Arrivals][:0]
	return b
}
